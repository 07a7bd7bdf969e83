"""Routers and interfaces, by the names that logs and monitoring give them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from trimtab_model import Network

_PORT = re.compile(r"\[(.*)\](?::\d+)?|([^:]*):\d+")
_KIND_AND_NUMBER = re.compile(r"(\D*?)\s*(\d.*)")


class DeviceNames:
    """A name that could mean several routers means none."""

    def __init__(self, network: Network, aliases: Mapping[str, str] | None = None) -> None:
        self.network = network
        self.leaving: dict[str, list[int]] = defaultdict(list)
        self.by_address: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(network.links):
            self.leaving[link.source].append(index)
            if link.address:
                self.by_address[link.address].append(index)
        routers = [router for router in network.routers if not router.is_lan]
        known = [(name, r.name) for r in routers for name in (r.name, r.label) if name]
        addresses = [(link.address, link.source) for link in network.links if link.address]
        self._names = _unique(addresses) | _unique(known) | {r.name: r.name for r in routers}
        self._hosts = _unique((_host_of(name), router) for name, router in known)
        self._aliases = {alias.casefold(): name for alias, name in (aliases or {}).items()}

    def router(self, name: str) -> str | None:
        """By alias, id, hostname or address, in any case, with or without a domain or a port."""
        bare = (port[1] or port[2] or "") if (port := _PORT.fullmatch(name)) else name
        name = self._aliases.get(name.casefold()) or self._aliases.get(bare.casefold(), bare)
        folded = name.casefold()
        return (
            self._names.get(name)
            or self._names.get(folded)
            or self._names.get(_host_of(folded))
            or self._hosts.get(folded)
            or (alike[0] if len(alike := self.network.spellings.candidates(name)) == 1 else None)
        )


def interface_key(name: str) -> str:
    """Equal for all spellings of an interface, such as `Gi0/1` and `GigabitEthernet0/1`."""
    name = name.strip().casefold()
    parts = _KIND_AND_NUMBER.fullmatch(name)
    return _long_kinds().get(parts[1], parts[1]) + parts[2] if parts else name


@cache
def _long_kinds() -> dict[str, str]:
    from netutils.constants import BASE_INTERFACES

    kinds = {**BASE_INTERFACES, "BE": "Bundle-Ether", "FH": "FourHundredGigE"}
    return {short.casefold(): long.casefold() for short, long in kinds.items()}


def _host_of(name: str) -> str:
    """Without its domain. Addresses and system ids have none."""
    is_number = re.fullmatch(r"[\d.]+|[\da-f]{4}(\.[\da-f]{4}){2}", name)
    return name if is_number else name.partition(".")[0]


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    routers = defaultdict(set)
    for name, router in pairs:
        routers[name.casefold()].add(router)
    return {name: found.pop() for name, found in routers.items() if len(found) == 1}
