"""The `tags` column of links, routers and inventory tables."""

import re

from trimtab_adapters.tables.reader import Column, Row

COLUMN = Column("tags", ("tag",), required=False)


def with_tags(known: tuple[str, ...], row: Row) -> tuple[str, ...]:
    """Those known and the row's. Spaces separate them, or commas as NetBox exports them."""
    return tuple(sorted({*known, *re.findall(r"[^\s,;]+", row.text("tags"))}))
