"""Columns that are not read, although their headings suggest that they change the answer."""

import re
from collections.abc import Iterator

from trimtab_adapters.spelling.values import quoted
from trimtab_adapters.tables.reader import Table

# By words in a heading, what a person may think that the column does.
_MEANINGFUL = re.compile(
    r"\b(?:te (?:metric|cost)|affinity|admin groups?|colou?rs?|flex|algo(?:rithm)?|reserv\w+|rsvp"
    r"|lsps?|tunnels?|polic(?:y|ies)|segments?|steering|members?|lag|bundle|class|cos|qos|dscp"
    r"|priority|vrf|topology|max (?:delay|latency)|sla|fallback|backup|protect\w*|tags?|srlg"
    r"|shared risk|drain(?:ed)?|overload(?:ed)?|maintenance|shutdown|disabled|enabled|growth"
    r"|(?:reverse|return) (?:capacity|bandwidth|speed|delay|rate)|utili[sz]ation|max paths|ecmp)\b"
)
_SAMPLED_ROWS = 1_000


def unused_columns(table: Table, said: str = "") -> Iterator[str]:
    """One note at most. A column that is empty, or that `said` names, misleads nobody."""
    header = table.header
    suspects = {
        at: cell.strip()
        for at, cell in enumerate(header.cells)
        if at not in header.positions.values() and _MEANINGFUL.search(_words(cell))
    }
    rows = zip(range(_SAMPLED_ROWS if suspects else 0), table.records(), strict=False)
    filled = {at for _, (_, row) in rows for at in suspects if "".join(row[at : at + 1]).strip()}
    if names := [name for at in sorted(filled) if (name := quoted(suspects[at])) not in said]:
        subject = f"column {names[0]} is" if len(names) == 1 else f"columns {', '.join(names)} are"
        yield f"the {subject} not used, and no figure takes that into account"


def _words(heading: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", heading).lower()
