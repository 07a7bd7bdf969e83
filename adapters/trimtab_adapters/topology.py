"""A network from one or more documents, whatever their format."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from trimtab_adapters import bgp_ls, equipment, headends, lsdb, snapshot
from trimtab_adapters.document import Document
from trimtab_adapters.equal_cost import with_split_note
from trimtab_adapters.lsdb.doubts.gaps import with_gaps
from trimtab_adapters.overlays import is_overlay, is_steering, overlaid
from trimtab_adapters.planning import (
    brite,
    gml,
    graphml,
    node_link,
    pyntm,
    repetita,
    rocketfuel,
    sndlib,
)
from trimtab_adapters.routing_file import is_routing_file, overlay_routing
from trimtab_adapters.sheets import links_merit
from trimtab_adapters.spelling.area_names import area_named
from trimtab_adapters.spelling.values import format_rate, quoted
from trimtab_adapters.spelling.wording import counted
from trimtab_adapters.tables import Column, has_columns, link_columns, links
from trimtab_model import BorderRule, Igp, InputError, Network, PrefixKind
from trimtab_model.bulk import in_bulk, replace_all


@dataclass(frozen=True, kw_only=True)
class TopologyOptions:
    format: str | None = None  # detected from the content when None
    area: str | None = None  # one OSPF area or IS-IS level; the whole network when None
    default_capacity_bps: float | None = 10e9  # None leaves missing capacities missing
    # These two win over the topology and its routing file.
    rfc1583: bool | None = None
    border_rule: BorderRule | None = None
    # A live topology loses links and routers. A policy that names one is then only invalid.
    lenient_policies: bool = False


_BINARY = re.compile(r"[\0-\6\x0e-\x1a]")  # control codes that no terminal leaves in a paste
_Reader = Callable[[Sequence[Document], TopologyOptions], Network]


@dataclass(frozen=True)
class _Format:
    names: tuple[str, ...]  # for `--format`
    matches: Callable[[Document], object]
    read: _Reader


def _one_file(read: Callable[[Document], Network]) -> _Reader:
    def read_only_file(documents: Sequence[Document], _: TopologyOptions) -> Network:
        if len(documents) > 1:
            if not documents[1].text.strip():
                raise documents[1].error("the file is empty")
            raise documents[1].error(
                f"{documents[0].name} is already the topology, so this file must be "
                "a routers table or an inventory, with a `router` column, or a policies table, "
                "with `headend` and `endpoint`"
            )
        return read(documents[0])

    return read_only_file


_LINKS = _Format(
    ("links",), lambda d: has_columns(d, link_columns.COLUMNS), _one_file(links.read_links)
)
_LSDB = _Format(lsdb.FORMATS, lsdb.is_database, lambda ds, o: lsdb.read_lsdb(ds, o.format, o.area))
_BGP_LS = _Format(("bgp-ls",), bgp_ls.is_bgp_ls, lambda ds, o: bgp_ls.read_bgp_ls(ds, o.area))
# In the order of detection: those with a firm signature come first.
_FORMATS = (
    _BGP_LS,
    _Format(("repetita",), repetita.is_graph, _one_file(repetita.read_graph)),
    _Format(("brite",), brite.is_brite, _one_file(brite.read_brite)),
    _Format(("pyntm",), pyntm.is_pyntm, _one_file(pyntm.read_pyntm)),
    _Format(("graphml",), graphml.is_graphml, _one_file(graphml.read_graphml)),
    _Format(("sndlib",), sndlib.is_sndlib, _one_file(sndlib.read_sndlib)),
    _Format(("gml",), gml.is_gml, _one_file(gml.read_gml)),
    _LINKS,
    _LSDB,
    _Format(("node-link",), node_link.is_node_link, _one_file(node_link.read_node_link)),
    _Format(("snapshot",), snapshot.is_snapshot, _one_file(snapshot.read_snapshot)),
    _Format(
        ("rocketfuel",), rocketfuel.is_rocketfuel, lambda ds, _: rocketfuel.read_rocketfuel(ds)
    ),
)
FORMAT_NAMES = tuple(sorted(name for format in _FORMATS for name in format.names))


@in_bulk()
def read_topology(documents: Sequence[Document], options: TopologyOptions | None = None) -> Network:
    """Read a network, and lay any routers tables and inventories among the documents over it."""
    options = options or TopologyOptions()
    if not documents:
        raise InputError("no topology file was given")
    documents = [document.sheet(_merit, "the columns of a topology") for document in documents]
    routing = list(filter(is_routing_file, documents))
    if len(routing) == len(documents):
        raise routing[0].error("this file only adds to a network: give the topology file too")
    main, overlays, detected = _sorted_out([d for d in documents if d not in routing])
    if not main or not (detected or options.format):
        lsdb.refuse_unread((main or overlays)[0])
        headends.refuse_unread((main or overlays)[0])
        raise _unrecognized((main or overlays)[0])
    format = _named(options.format) if options.format else detected[0]
    if detected != [format] * len(main):  # so that an error names the file that does not belong
        main.sort(key=lambda document: not format.matches(document))
    network = with_gaps(format.read(main, options))
    if options.area is not None and format not in (_LSDB, _BGP_LS):
        network = _one_area(network, options.area)
    network = overlaid(network, overlays, lenient=options.lenient_policies)
    for document in routing:
        network = overlay_routing(network, document)
    settings = {"rfc1583": options.rfc1583, "border_rule": options.border_rule}
    if given := {key: value for key, value in settings.items() if value is not None}:
        network = replace(network, igp=replace(network.igp, **given))  # type: ignore[arg-type]
    if guesses := [warning for document in documents for warning in document.warnings]:
        network = network.with_warnings(*guesses)
    return with_default_capacity(with_split_note(network), options.default_capacity_bps)


def completed(network: Network, overlays: Sequence[Document], options: TopologyOptions) -> Network:
    """What `read_topology` adds to a network, for one that does not come from documents."""
    sheets = [document.sheet(_merit, "the columns of a topology") for document in overlays]
    network = overlaid(with_gaps(network), sheets, lenient=options.lenient_policies)
    return with_default_capacity(with_split_note(network), options.default_capacity_bps)


def _sorted_out(
    documents: Sequence[Document],
) -> tuple[list[Document], list[Document], list[_Format]]:
    """Those that make the network, those that only add to it, and the formats of the first."""
    found = [
        None
        if equipment.is_export(d) or is_steering(d)
        else next((f for f in _FORMATS if f.matches(d)), None)
        for d in documents
    ]
    if not any(found):  # then a list of cables or neighbours is the network itself
        for at, document in enumerate(documents):
            is_links = link_columns.is_cables(document) or link_columns.is_terse_links(document)
            if is_links and all(is_overlay(other) for other in documents if other is not document):
                found[at] = _LINKS
                break
    main: list[Document] = []
    overlays: list[Document] = []
    for document, format in zip(documents, found, strict=True):
        only_adds = format is None and len(documents) > 1 and is_overlay(document)
        (overlays if only_adds else main).append(document)
        if format is _LSDB and headends.is_read(document):  # the log of a whole session
            overlays.append(document)
    return main, overlays, [format for format in found if format]


def _one_area(network: Network, wanted: str) -> Network:
    if wanted.strip().lower() == "all":
        return network
    if not any(link.area for link in network.links):
        return network.with_warnings(f"this format has no areas, so {wanted!r} is ignored")
    name = area_named(wanted, network.protocol)
    if name not in network.area_names:
        choices = ", ".join(network.area_names)
        raise InputError(f"there is no area {wanted!r}; --area takes {choices}")
    links = network.within(name).links
    inside = {end for link in links for end in (link.source, link.target)}
    own = (p for p in network.igp.prefixes if p.kind is PrefixKind.INTERNAL)
    prefixes = tuple(p for p in own if (p.area or network.protocol.backbone) == name)
    routers = tuple(router.within(name) for router in network.routers if router.name in inside)
    igp = Igp(prefixes=prefixes, addressing=network.igp.addressing, processes=network.igp.processes)
    return replace(network, routers=routers, links=links, igp=igp)


def with_default_capacity(network: Network, capacity_bps: float | None) -> Network:
    """Fill in missing capacities, and say so in the warnings."""
    missing = [link for link in network.links if link.capacity_bps is None]
    if capacity_bps is None or not missing:
        return network
    filled = iter(replace_all(missing, capacity_bps=capacity_bps, capacity_assumed=True))
    links = tuple(link if link.capacity_bps else next(filled) for link in network.links)
    count, rate = counted(len(missing), "link", "have"), format_rate(capacity_bps)
    warning = f"{count} no capacity, so {rate} is assumed"
    return replace(network, links=links).with_warnings(warning)


def _merit(sheet: Document) -> int:
    return links_merit(sheet) or is_overlay(sheet)


def _named(name: str) -> _Format:
    for format in _FORMATS:
        if name in format.names:
            return format
    raise InputError(f"unknown format {name!r}: use one of {', '.join(FORMAT_NAMES)}")


def _unrecognized(document: Document) -> InputError:
    text = document.text.lstrip()
    if not text:
        return document.error("the file is empty")
    if repetita.is_demands(document):
        return document.error("these are REPETITA demands: give them as --demands")
    if has_columns(document, [Column("termination_a")]):
        return document.error("these cables name no devices: in NetBox, export All Data")
    if any(has_columns(document, [end]) for end in link_columns.COLUMNS[:2]):
        try:
            links.read_links(document)
        except InputError as error:
            return error
    if headends.is_output(document):
        return document.error("policies and LSPs only add to a network: give the topology file too")
    if is_overlay(document):
        return document.error("this table only adds to a network: give the topology file too")
    if _BINARY.search(text, 0, 1000):
        return document.error("this is not text, a workbook, or text compressed with gzip or bzip2")
    line = document.text.count("\n", 0, len(document.text) - len(text)) + 1
    start = quoted(text[:100].partition("\n")[0].rstrip())
    return document.error(
        f"no known format starts with {start}. Expected a links table with the "
        "columns source and target, a JSON snapshot, a link-state database or a planning file. "
        f"If it is one, name it with --format: {', '.join(FORMAT_NAMES)}",
        line,
    )
