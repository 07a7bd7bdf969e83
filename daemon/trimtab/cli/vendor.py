"""The flags of every command that writes router configuration."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.names import NAMES

_PANEL = "Router configuration"


@dataclass(frozen=True, kw_only=True)
class VendorFlags:
    vendor: Annotated[
        Vendor | None,
        Option(
            help="Print every step, in this syntax where its router has no vendor; frr by default.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    ospf_process: Annotated[
        str | None,
        Option(
            help="For IOS-XR; by default the database's, or 1 for a table.", rich_help_panel=_PANEL
        ),
    ] = None
    ospf_area: Annotated[
        str | None,
        Option(help="For links that have no area; 0 by default.", rich_help_panel=_PANEL),
    ] = None
    isis_instance: Annotated[
        str | None,
        Option(
            help="For IOS-XR; by default the database's, or 1 for a table.", rich_help_panel=_PANEL
        ),
    ] = None
    isis_level: Annotated[
        int | None,
        Option(help="For links that have no level; 2 by default.", rich_help_panel=_PANEL),
    ] = None
    ospf_version: Annotated[
        int | None,
        Option(help="2 by default, or 3 if the topology shows it.", rich_help_panel=_PANEL),
    ] = None
    sr_os_instance: Annotated[
        int | None,
        Option(help="For SR OS; by default its own database's, or 0.", rich_help_panel=_PANEL),
    ] = None
    vrf: Annotated[
        str | None,
        Option(help="The process's VRF; by default the database's.", rich_help_panel=_PANEL),
    ] = None

    def names(self, defaults: IgpNames) -> IgpNames:
        given = {key: getattr(self, key) for key in NAMES}
        return defaults.with_given(**{key: name for key, name in given.items() if name is not None})
