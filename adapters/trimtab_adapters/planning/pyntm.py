"""pyNTM's model files: sections of tab-separated rows, whose columns go by position."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from trimtab_adapters.document import Document
from trimtab_adapters.planning.graph import Edge, Node, build_network, implied_nodes
from trimtab_adapters.planning.sections import Rows
from trimtab_adapters.planning.traffic import ListedDemand, build_traffic
from trimtab_adapters.spelling.values import parse_number, parse_rate
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables.header import split_record
from trimtab_model import Lsp, Network, Steering, TrafficMatrix
from trimtab_model.errors import located

_TITLE = re.compile(r"\s*([A-Z_]+)_TABLE[\s,;]*")
_MBPS = 1e6  # pyNTM has no unit, and only the ratio of traffic to capacity matters
_NO_RSVP = 1 << 31  # the affinity that stands for an interface without RSVP
_TRUE = ("t", "true")


def is_pyntm(document: Document) -> bool:
    return re.match(r"\s*INTERFACES_TABLE", document.text) is not None


def read_pyntm(document: Document) -> Network:
    edges, nodes, reservations, with_shortcuts = [], [], [], set()
    # Without circuit ids, the columns about RSVP move up.
    has_circuits = not re.search(
        r"(?mi)^\s*node_object_name.*capacity\W+rsvp_enabled", document.text
    )
    columns = "node, remote node, interface, cost and capacity"
    for line, fields in _section(document, "INTERFACES", 5, columns):
        source, target, name, cost, capacity, *rest = fields
        circuit, rsvp, percent, *_ = *[""] * (not has_circuits), *rest, "", "", ""
        with located(document.name, line):
            edge = Edge(
                source=source,
                target=target,
                directed=True,
                label=name,
                interface=name,
                weight=parse_number(cost),
                capacity_bps=parse_rate(capacity, _MBPS),
                circuit=circuit,
                line=line,
            )
            part = parse_number(percent) / 100 if percent else None
        edges.append(edge)
        if source != target:
            reservations.append((not rsvp or rsvp.lower() in _TRUE, part))
    if not edges:
        raise document.error("there are no rows under INTERFACES_TABLE")
    for line, fields in _section(document, "NODES", 1, "a name"):
        with located(document.name, line):
            east, north = (parse_number(text or "0") for text in [*fields, "", ""][1:3])
        nodes.append(Node(key=fields[0], longitude=east, latitude=north, line=line))
        if "".join(fields[3:4]).lower() in _TRUE:
            with_shortcuts.add(fields[0])
    warnings = ["pyNTM names no unit, so capacities and traffic are read as Mbit/s"]
    network = build_network(document, implied_nodes(edges, nodes), edges, warnings)
    rows = _section(document, "RSVP_LSP", 2, "source and dest")
    if not rows:
        return network
    with located(document.name):
        links = tuple(
            replace(
                link,
                affinities=0 if has_rsvp else _NO_RSVP,
                reservable_bps=None if part is None else part * (link.capacity_bps or 0),
            )
            for link, (has_rsvp, part) in zip(network.links, reservations, strict=True)
        )
    network = replace(network, links=links)
    if manual := sum(bool("".join(fields[4:5])) for _, fields in rows):
        network = network.with_warnings(
            f"{counted(manual, 'LSP', 'have')} a manual metric, which is ignored: an LSP counts "
            "as long as the IGP's path"
        )
    return network.with_policies(_lsps(document, network, rows, with_shortcuts))


def _lsps(document: Document, network: Network, rows: Rows, shortcuts: set[str]) -> Iterator[Lsp]:
    """One that states no bandwidth reserves its share of the file's traffic between its ends."""
    traffic: dict[tuple[str, str], float] = defaultdict(float)
    for demand in _demands(document)[0]:
        traffic[demand.source, demand.target] += demand.rate_bps
    distinct = {(*fields[:3],): (line, fields) for line, fields in reversed(rows)}
    parallel = Counter(key[:2] for key in distinct)
    excluded = _NO_RSVP * any(link.affinities for link in network.links)
    for line, fields in sorted(distinct.values()):
        source, target, name, bandwidth, *_ = *fields, "", ""
        share = traffic[source, target] / parallel[source, target]
        with located(document.name, line):
            lsp = Lsp(
                headend=network.routers[network.find_router(source)].name,
                endpoint=network.routers[network.find_router(target)].name,
                name=name,
                steering=Steering.SHORTCUT if source in shortcuts else Steering.INGRESS,
                bandwidth_bps=parse_rate(bandwidth, _MBPS) if bandwidth else share,
                exclude_any=excluded,
            )
        yield lsp


def read_demands(
    document: Document, network: Network | None, warn: Callable[[str], None]
) -> TrafficMatrix:
    demands, repeats = _demands(document)
    if repeats:
        warn(f"{repeats} demands repeat another's ends and name, so they are dropped, as in pyNTM")
    # Its demands are directed by definition, so one that has no reverse needs no remark.
    return build_traffic(document, demands, network, lambda _: None)


def _demands(document: Document) -> tuple[list[ListedDemand], int]:
    """With the number of rows that repeat another."""
    demands: dict[tuple[str, ...], ListedDemand] = {}
    rows = _section(document, "DEMANDS", 3, "source, dest and traffic")
    for line, (source, target, traffic, *name) in rows:
        with located(document.name, line):
            demand = ListedDemand(source, target, parse_rate(traffic, _MBPS), line)
        demands.setdefault((source, target, *name[:1]), demand)
    return list(demands.values()), len(rows) - len(demands)


def _section(document: Document, title: str, least: int, columns: str) -> Rows:
    """The rows below `TITLE_TABLE` and its header, each with `least` cells filled."""
    rows, inside = [], False
    for line, text in document.lines():
        if match := _TITLE.fullmatch(text):
            inside = match[1] == title
        elif inside:
            delimiter = next((mark for mark in "\t,;" if mark in text), " ")
            fields = [cell.strip() for cell in split_record([text], delimiter)[0]]
            if any(fields):
                rows.append((line, fields))
    for line, fields in rows[1:]:
        if len(fields) < least or not all(fields[:least]):
            raise document.error(f"expected {columns}", line)
    return rows[1:]
