"""`[networks.NAME.routers]`: what writing configuration needs and a topology does not say."""

from typing import Self

from pydantic import model_validator

from trimtab.core.sections import Section
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.spelling.stated_areas import with_protocol
from trimtab_model import InputError, Network, Protocol


class RouterSettings(Section):
    igp: Protocol | None = None
    vendor: Vendor = Vendor.FRR
    ospf_process: str | int | None = None
    ospf_area: str | int | None = None
    isis_instance: str | int | None = None
    isis_level: int | None = None
    ospf_version: int | None = None
    sr_os_instance: int | None = None
    vrf: str | int | None = None

    @model_validator(mode="after")
    def _names_are_safe_to_type(self) -> Self:
        try:
            self.names(IgpNames())
        except InputError as error:
            raise ValueError(error.cause) from None
        return self

    def names(self, defaults: IgpNames) -> IgpNames:
        given = self.model_dump(exclude={"igp", "vendor"}, exclude_none=True)
        # TOML lets a name that is a number go without quotes.
        return defaults.with_given(**{k: type(getattr(defaults, k))(v) for k, v in given.items()})

    def on(self, network: Network) -> Network:
        return with_protocol(network, self.igp)
