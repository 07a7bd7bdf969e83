"""The two ends of a demand, under the names that the network knows them by."""

from collections.abc import Callable

from trimtab_model import DoubtKind, InputError, Network


def may_lack_routers(network: Network) -> bool:
    """Whether its reader saw that it is not whole. An unknown name is then no sign of a slip."""
    present = {link.source for link in network.links}  # a routers table may add the bare name
    return any(
        not doubt.routers or not present.issuperset(doubt.routers)
        for doubt in network.doubts
        if doubt.kind == DoubtKind.INCOMPLETE_TOPOLOGY
    )


class Ends:
    """Without a network, every name passes as it is."""

    def __init__(self, network: Network | None, warn: Callable[[str], None]) -> None:
        self._network, self._warn = network, warn
        self._written: dict[str, str] = {}  # how the file spells a router, if not as the network
        self._takes_unknown = network is not None and may_lack_routers(network)
        self._has_warned = False

    def source(self, name: str) -> str:
        network = self._network
        if network is None or name in network.router_index or name in network.label_index:
            return name
        if self._takes_unknown and not network.spellings.candidates(name):
            if not self._has_warned:
                self._warn(f"the topology lacks {name!r}; traffic of such routers is unroutable")
            self._has_warned = True
            return name
        router = network.routers[network.find_router(name)].name
        if not self._written:
            self._warn(f"names are matched in any letter case and domain: {name!r} is {router!r}")
        earlier = self._written.setdefault(router, name)
        shorter, longer = sorted((f"{n.casefold().rstrip('.')}." for n in (earlier, name)), key=len)
        if not longer.startswith(shorter):
            first, second = (n.casefold().partition(".")[0] for n in (earlier, name))
            if first == second:
                raise InputError(
                    f"{earlier!r} and {name!r} are in different domains, but both fit {router!r}. "
                    "If they are one router, write it one way"
                )
        return router

    def target(self, name: str) -> str:
        """A router, or else an address, a prefix or a set of exits."""
        network = self._network
        if network is None or network.is_target(name):
            return name
        if not (self._takes_unknown or network.spellings.candidates(name)):
            network.check_target(name)
        return self.source(name)
