"""Management tunnels as lines to paste: GRE outside the IGP, and a route for one prefix.

No adjacency forms over a tunnel, so only traffic for the management prefix can enter it.
"""

import zlib
from collections.abc import Iterator, Sequence
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from trimtab_adapters.router_config.dialects import DIALECTS
from trimtab_adapters.router_config.gre_dialects import GRE_DIALECTS, POLICY, GreDialect, Part
from trimtab_adapters.router_config.names import IgpNames, Vendor, level_of
from trimtab_adapters.router_config.processes import assumed, unknown
from trimtab_adapters.router_config.snippets import called, own_vendor
from trimtab_model import Addressing, InputError, Network, Protocol
from trimtab_model.igp import AreaKind, Prefix, PrefixKind

# Junos's units end at 16385. A number also picks the /30 inside its tunnel, and these stay clear
# of the link-local addresses that hosts and clouds reserve.
_NUMBERS = range(11_000, 16_000)
_LINK_LOCAL = IPv4Address("169.254.0.0")
_GATEWAY_METRIC = 1  # of the prefix, where the topology does not show it
_NO_PREFIX = (
    "The addresses that management traffic goes to are not known. Give --management-prefix,",
    "or management_prefix in the daemon.",
)
_NO_ENDS = (
    "The addresses of the tunnel's own circuit are not known. Give tunnel_source and",
    "tunnel_destination in the sources table. Between loopbacks it would ride the full links.",
)
_IN_WORDS = GreDialect(
    "the tunnel",
    Part("Build a GRE tunnel from {local} to {remote}, outside the IGP.", "Remove the tunnel."),
    Part("Add a static route for {prefix} into the tunnel.", "Remove the route for {prefix}."),
    Part("Redistribute {prefix} as type 1, with metric {metric}.", "Stop redistributing it."),
    Part("Redistribute {prefix} with metric {metric}.", "Stop redistributing it."),
)


class Gre(NamedTuple):
    router: str
    metric: int
    source: IPv4Address | None  # the two ends of the circuit that it runs over
    destination: IPv4Address | None


class SetupStep(NamedTuple):
    router: str
    vendor: Vendor
    title: str
    configuration: str
    rollback: str


def management_prefix(text: str) -> IPv4Network:
    try:
        return IPv4Network(text.strip())
    except ValueError:
        raise InputError(
            f"the management prefix must be an IPv4 subnet such as 192.0.2.0/28, not {text!r}"
        ) from None


def check_prefix(network: Network, prefix: IPv4Network) -> None:
    """Customers' traffic resolves over loopbacks, and would follow one into a tunnel."""
    for router in network.routers:
        try:
            loopback = IPv4Address(router.loopback or router.name)
        except ValueError:
            continue
        if loopback in prefix and not router.is_lan:
            raise InputError(
                f"the management prefix {prefix} holds the loopback of "
                f"{router.label or router.name}, so data traffic would enter the tunnels; give "
                "only the addresses of the management systems"
            )


class Setup:
    """The steps for one gateway's tunnels. `vendor` is for routers that have none of their own."""

    def __init__(
        self,
        network: Network,
        gateway: str,
        prefix: IPv4Network | None,
        vendor: Vendor,
        names: IgpNames,
    ) -> None:
        self._network, self._gateway, self._prefix = network, gateway, prefix
        self._vendor, self._names = Vendor(vendor), names
        self._shown: Prefix | None = next(
            (p for p in network.igp.prefixes if (p.prefix, p.router) == (str(prefix), gateway)),
            None,
        )

    def steps(self, tunnels: Sequence[Gre], *, advertise: bool) -> Iterator[SetupStep]:
        """In the order to type them. With `advertise`, tunnels draw other routers' traffic too."""
        base = self._shown.metric if self._shown else _GATEWAY_METRIC
        if advertise and not self._shown:
            yield self._advertisement(self._gateway, base)
        for tunnel, number in zip(tunnels, self._numbers(tunnels), strict=True):
            yield self._end(self._gateway, tunnel, number)
            yield self._end(tunnel.router, tunnel, number)
            yield self._step(
                tunnel.router,
                "send management traffic into the tunnel",
                self._dialect(tunnel.router).route,
                [],
                list(_NO_PREFIX) * (self._prefix is None),
                number=number,
            )
            # An overloaded router attracts no transit, but a prefix of its own would.
            router = self._network.routers[self._network.find_router(tunnel.router)]
            if advertise and not router.overloaded:
                yield self._advertisement(tunnel.router, base + tunnel.metric)

    def _numbers(self, tunnels: Sequence[Gre]) -> Iterator[int]:
        """From the names of the ends, so that a tunnel keeps its number from plan to plan."""
        taken: set[int] = set()
        for tunnel in tunnels:
            slot = zlib.crc32(f"{tunnel.router}>{self._gateway}".encode())
            while _NUMBERS[slot % len(_NUMBERS)] in taken:
                slot += 1
            taken.add(number := _NUMBERS[slot % len(_NUMBERS)])
            yield number

    def _end(self, router: str, tunnel: Gre, number: int) -> SetupStep:
        dialect, is_far = self._dialect(router), router == self._gateway
        ends = tunnel.source or "TUNNEL_SOURCE", tunnel.destination or "TUNNEL_DESTINATION"
        local, remote = ends[::-1] if is_far else ends
        other = called(self._network, tunnel.router if is_far else self._gateway)
        return self._step(
            router,
            f"build the tunnel {'from' if is_far else 'to'} {other}",
            dialect.tunnel,
            [f"{remote} must be routed over the tunnel's own circuit. Run no IGP on the tunnel."]
            + [dialect.caution] * bool(dialect.caution),
            list(_NO_ENDS) * (None in (tunnel.source, tunnel.destination)),
            in_shell=dialect.in_shell,
            number=number,
            local=local,
            remote=remote,
            inside=_LINK_LOCAL + 4 * number + 1 + is_far,
        )

    def _advertisement(self, router: str, metric: int) -> SetupStep:
        network, dialect = self._network, self._dialect(router)
        is_ospf, names = network.protocol is Protocol.OSPF, self._names.on(network, router)
        origin = dialect.connected if router == self._gateway else "static"
        needs = {
            Vendor.FRR: ("isis_instance",),
            Vendor.JUNOS: (),
        }.get(vendor := self._vendor_of(router), ("ospf_process", "isis_instance"))
        naming = DIALECTS[vendor]._replace(needs=needs)
        notes = list(assumed(network, router, naming, names))
        if dialect.replaces_redistribution:
            notes.append(
                f"If it redistributes {origin} routes already, extend that policy instead."
            )
        if router == self._gateway:
            notes.append(
                "The prefix must be on one of its interfaces, and in the IGP no other way."
            )
        area = network.home_area(self._gateway)
        return self._step(
            router,
            f"advertise the management prefix with metric {metric}",
            dialect.into_ospf if is_ospf else dialect.into_isis,
            notes,
            [*self._against_advertising(area), *unknown(network, router, naming, names)],
            metric=metric,
            origin=origin,
            ip_origin="static ip" if origin == "static" else origin,
            level=level_of(area) if area else names.isis_level,
            ospf_process=names.ospf_process,
            isis_instance=names.isis_instance,
        )

    def _against_advertising(self, area: str) -> Iterator[str]:
        network, shown = self._network, self._shown
        is_ospf = network.protocol is Protocol.OSPF
        if self._prefix is None:
            yield from _NO_PREFIX
        if shown and (
            shown.kind is not PrefixKind.EXTERNAL_1
            if is_ospf
            else shown.kind is PrefixKind.EXTERNAL_2
        ):
            wanted = "as an external of type 1" if is_ospf else "with an internal metric"
            yield f"The gateway advertises {shown.prefix} as {shown.kind}, so routers would not"
            yield f"compare distances. Have it advertised {wanted}, and plan again."
        if any(each.name == area and each.kind is AreaKind.STUB for each in network.igp.areas):
            yield "The gateway's area is a stub, into which nothing can be redistributed."

    def _step(
        self,
        router: str,
        title: str,
        part: Part,
        notes: list[str],
        obstacles: list[str],
        *,
        in_shell: bool = False,
        number: int = 10,
        **values: object,
    ) -> SetupStep:
        network, prefix, vendor = self._network, self._prefix, self._vendor_of(router)
        shell = DIALECTS[vendor]
        if in_shell or vendor not in GRE_DIALECTS:
            shell = shell._replace(enter=(), leave=(), comment="#" if in_shell else shell.comment)
        if vendor not in GRE_DIALECTS:
            obstacles = [*obstacles, f"No commands for this are known on {vendor}. In words:"]
        elif self._names.on(network, router).vrf not in ("", "default") or (
            network.igp.addressing not in (Addressing.IPV4, Addressing.BOTH_TOPOLOGIES)
        ):
            obstacles = [*obstacles, "These lines are for IPv4 in the default VRF. Adapt them."]
        values |= {
            "number": number,
            "interface": self._dialect(router).interface.format(number=number),
            "prefix": prefix or "PREFIX",
            "address": prefix.network_address if prefix else "PREFIX",
            "mask": prefix.netmask if prefix else "MASK",
            # A router may serve several gateways.
            "policy": f"{POLICY}-{prefix.network_address if prefix else 'PREFIX'}".replace(
                ".", "-"
            ),
        }

        def text(template: str, comments: list[str]) -> str:
            commands = [*shell.enter, *template.format(**values).splitlines(), *shell.leave]
            if obstacles:
                comments, commands = [*comments, *obstacles, *commands], []
            return "\n".join([*(f"{shell.comment} {line}" for line in comments), *commands]) + "\n"

        where = f"On {called(network, router)}"
        return SetupStep(
            router,
            vendor,
            title,
            text(part.do, [f"{where}: {title}", *notes]),
            text(part.undo, [f"{where}, undo: {title}"]),
        )

    def _vendor_of(self, router: str) -> Vendor:
        return own_vendor(self._network, router) or self._vendor

    def _dialect(self, router: str) -> GreDialect:
        return GRE_DIALECTS.get(self._vendor_of(router), _IN_WORDS)
