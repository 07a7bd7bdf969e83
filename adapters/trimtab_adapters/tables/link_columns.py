"""The columns of a links table, under the headings that people and their tools give them."""

from dataclasses import replace

from trimtab_adapters.document import Document
from trimtab_adapters.tables import members, status, tags
from trimtab_adapters.tables.end_headings import DEVICE, FAR, NEAR, at_end, end_column
from trimtab_adapters.tables.header import compounds
from trimtab_adapters.tables.reader import Column, Table, has_columns

_INTERFACE = "interface port intf intrfce if ifname interface_name port_id termination"
_METRIC = "metric cost weight ospf_cost isis_metric igp_metric"
# A `circuit cost` is money, and a `TE metric` does not steer the IGP.
_MORE_METRICS = (
    *compounds("isis ospf igp l2 level_2 isis_l2 routing admin interface", "metric cost weight"),
    *compounds("link wide current", "metric weight"),
)
_MORE_SPEEDS = compounds(
    "port interface if line circuit link lag bundle max maximum", "speed bandwidth bw capacity"
) + compounds("port line circuit commit", "rate")


def _interface(name: str, ends: tuple[str, ...], *fallbacks: str) -> Column:
    # NetBox's import form calls a cable's interface `side_a_name`.
    sides = tuple(f"{end}_name" for end in ends if end.startswith("side"))
    return Column(name, (*at_end(ends, _INTERFACE), *sides), False, fallbacks)


COLUMNS = (
    end_column("source", NEAR),
    end_column("target", FAR),
    Column("id", ("link_id", "link"), required=False),
    Column("metric", required=False, fallbacks=(*at_end(NEAR, _METRIC), *_MORE_METRICS)),
    Column("capacity_bps", required=False, fallbacks=_MORE_SPEEDS),
    Column("reverse_metric", at_end(("reverse", *FAR), _METRIC), required=False),
    Column("delay_ms", required=False),
    _interface("interface", NEAR, "port", "intf", "ifname"),
    _interface("reverse_interface", FAR),
    Column("srlg", ("srlgs",), required=False),
    Column("red_threshold", required=False),
    Column("area", ("area_id", "ospf_area", "isis_level"), required=False),
    status.COLUMN,
    members.COLUMN,
    tags.COLUMN,
    # Named so that nobody's own extra column, such as `address` or `protocol`, is taken for one.
    Column("interface_address", required=False),
    Column("circuit_key", required=False),
    Column("link_flags", required=False),
    Column("source_flags", required=False),
    Column("target_flags", required=False),
    Column("metric_style", required=False),
)
CABLES = (
    *COLUMNS,
    Column("cable_type", ("type",), required=False),
    Column("source_type", ("side_a_type", "termination_a_type"), required=False),
    Column("target_type", ("side_b_type", "termination_b_type"), required=False),
)
# These headings are an inventory's too, and `a,b` may be a row. It takes one more to make links.
_TERSE = (
    end_column("source", NEAR, "a", *DEVICE.split()),
    end_column("target", FAR, "b", "z"),
    *COLUMNS[2:],
)
_LETTERS = (Column("a"), Column("b", ("z",)))


def columns_of(document: Document) -> tuple[Column, ...]:
    if is_cables(document):
        return CABLES
    return _TERSE if is_terse_links(document) and not has_columns(document, COLUMNS) else COLUMNS


def is_terse_links(document: Document) -> bool:
    marks = (c for c in COLUMNS if c.name in ("metric", "capacity_bps", "reverse_interface"))
    if any(has_columns(document, (*_TERSE[:2], replace(c, required=True))) for c in marks):
        return True
    return has_columns(document, _LETTERS) and _are_headings(Table(document, _LETTERS))


def _are_headings(table: Table) -> bool:
    """Not if rows come before `A,B`, or if those letters come again as routers."""
    header = table.header
    letters = {header.cells[at].strip() for at in header.positions.values()}
    cells = (cell.strip() for _, record in table.records() for cell in record)
    return header.line == 1 and letters.isdisjoint(cells)


def is_cables(document: Document) -> bool:
    """Whether it is NetBox's list of cables or of interface connections."""
    marks = Column("termination_a", ("side_a_name", "reachable"))
    return has_columns(document, (*COLUMNS[:2], marks))
