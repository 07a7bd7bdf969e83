"""The columns that say whose configuration syntax a router takes."""

from collections.abc import Iterable

from trimtab_adapters.router_config.names import Vendor, vendor_named
from trimtab_adapters.spelling.values import quoted
from trimtab_adapters.tables.reader import Column, Row

COLUMNS = (
    Column("vendor", ("manufacturer",), required=False),
    Column("platform", ("os", "nos", "network_os", "device_type"), required=False),
)


def vendor_of(row: Row) -> str:
    """Nothing if the row names no known one."""
    maker, platform = row.text("vendor"), row.text("platform")
    return str(vendor_named(platform) or vendor_named(f"{maker} {platform}") or "")


def unknown_vendors(rows: Iterable[Row], file: str) -> list[str]:
    """The note for routers that will be configured in the default syntax, perhaps wrongly."""
    row = next((row for row in rows if "vendor" in row and not vendor_of(row)), None)
    if row is None:
        return []
    return [
        f"{file}, line {row.line}: the vendor {quoted(row.text('vendor'))} does not say which "
        f"syntax the router takes, so it gets the default. Write one of {', '.join(Vendor)}"
    ]
