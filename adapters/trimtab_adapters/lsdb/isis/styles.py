"""Which routers stop at metric 63, and which topology is routed."""

from trimtab_adapters.lsdb.assembly.build import examples
from trimtab_adapters.lsdb.records import Adjacency, LinkKind, Lsp
from trimtab_adapters.spelling.wording import counted
from trimtab_model import Addressing, Protocol

_NARROW_LIMIT = Protocol.ISIS_NARROW.max_metric


def metric_style(lsps: list[Lsp], warnings: list[str]) -> tuple[Protocol, set[str]]:
    """The protocol, and under wide metrics the routers that cannot exceed narrow ones.

    A router that advertises both styles (RFC 3787 section 5) stops at 63, as Junos does by default
    and FRR in transition, unless a metric of its own shows otherwise.
    """
    styles: dict[str, set[LinkKind]] = {}
    wide, unseen = set(), set()
    for lsp in lsps:
        if lsp.pseudonode == "00" and lsp.links:
            styles.setdefault(lsp.system, set()).update(link.kind for link in lsp.links)
            if any((link.metric or 0) > _NARROW_LIMIT for link in lsp.links):
                wide.add(lsp.system)
            if not lsp.shows_style:
                unseen.add(lsp.system)
    narrow = {name for name, kinds in styles.items() if LinkKind.NARROW in kinds} - wide
    if unseen and not wide:
        narrow |= unseen
        warnings.append(
            "this output does not show the metric style and no metric is above 63, so plans stop "
            "there, as Junos does by default; give the `extensive` output, or --igp isis-wide"
        )
    if narrow and narrow == styles.keys():
        if not unseen and any(len(kinds) > 1 for kinds in styles.values()):
            warnings.append(
                "the routers advertise both metric styles, so plans stop at 63; for more, set "
                "wide metrics only (`wide-metrics-only` on Junos, `metric-style wide` elsewhere)"
            )
        return Protocol.ISIS_NARROW, set()
    if narrow:
        warnings.append(
            f"{counted(len(narrow), 'router', 'have')} narrow metrics among wide ones "
            f"({examples(sorted(narrow))}), so no plan sets more than 63 there"
        )
    return Protocol.ISIS_WIDE, narrow


def without_narrow_copies(links: list[Adjacency]) -> list[Adjacency]:
    wide = {link.neighbour for link in links if link.kind is LinkKind.WIDE}
    return [
        link for link in links if link.kind is not LinkKind.NARROW or link.neighbour not in wide
    ]


def keep_one_topology(lsps: list[Lsp], warnings: list[str]) -> Addressing:
    routers = [lsp for lsp in lsps if lsp.pseudonode == "00"]
    kinds = {link.kind for lsp in routers for link in lsp.links}
    is_only_ipv6 = {":" in prefix for lsp in lsps for prefix in lsp.prefixes} == {True}
    if LinkKind.IPV6 not in kinds:
        return Addressing.IPV6 if is_only_ipv6 else Addressing.IPV4
    if is_only_ipv6 or kinds == {LinkKind.IPV6}:
        for lsp in routers:
            lsp.links = [link for link in lsp.links if link.kind is LinkKind.IPV6]
            lsp.prefixes = {p: metric for p, metric in lsp.prefixes.items() if ":" in p}
        warnings.append("there is only an IPv6 topology, so that is routed")
        return Addressing.IPV6_TOPOLOGY
    ipv4, ipv6 = (
        {
            (lsp.scope.area, lsp.system, link.neighbour, link.metric)
            for lsp in routers
            for link in without_narrow_copies(lsp.links)
            if (link.kind is LinkKind.IPV6) == is_ipv6
        }
        for is_ipv6 in (False, True)
    )
    for lsp in lsps:
        lsp.links = [link for link in lsp.links if link.kind is not LinkKind.IPV6]
        if ipv4 != ipv6:
            lsp.prefixes = {p: metric for p, metric in lsp.prefixes.items() if ":" not in p}
    if ipv4 != ipv6:
        warnings.append(
            "the IPv6 topology is left out, with its prefixes, and no plan or drain moves its "
            "traffic"
        )
        return Addressing.IPV4
    warnings.append(
        "the IPv6 topology has the links and metrics of IPv4, so both are routed as one"
    )
    return Addressing.BOTH_TOPOLOGIES
