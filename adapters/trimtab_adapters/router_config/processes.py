"""What a snippet says when nothing settles the process or the VRF that its lines name."""

from collections.abc import Iterator

from trimtab_adapters.router_config.dialects import Dialect
from trimtab_adapters.router_config.names import IgpNames, Vendor, names_shown
from trimtab_model import Network, Protocol

WORDS = {
    "ospf_process": "OSPF process",
    "isis_instance": "IS-IS instance",
    "sr_os_instance": "SR OS instance",
    "vrf": "VRF",
}


def assumed(network: Network, router: str, dialect: Dialect, names: IgpNames) -> Iterator[str]:
    """Defaults that are typed: any where no database was read, and SR OS's own instance 0."""
    for name in _unsettled(network, router, dialect, names):
        if name == "sr_os_instance" or (name != "vrf" and not network.igp.processes):
            yield f"{WORDS[name]} {getattr(names, name)} is assumed. {_remedy(name)}"


def unknown(network: Network, router: str, dialect: Dialect, names: IgpNames) -> Iterator[str]:
    """What a database has left open, and no default can stand in for."""
    if (process := network.igp.process_of(router)) is None:
        return
    for name in _unsettled(network, router, dialect, names):
        if name != "sr_os_instance":
            yield f"The database does not name the {WORDS[name]} in a form that can be typed here,"
            yield f"and a wrong name starts a second process. {_remedy(name)}"
    is_foreign = process.vendor == Vendor.SR_OS or "sr_os_instance" in dialect.needs
    if is_foreign and names.vrf and "vrf" in dialect.needs and not names.is_given("vrf"):
        yield "SR OS knows a VRF by the name of its service, which no title of a database shows."
        yield _remedy("vrf")


def _unsettled(network: Network, router: str, dialect: Dialect, names: IgpNames) -> Iterator[str]:
    process = network.igp.process_of(router)
    shown = names_shown(process, network.protocol) if process else {}
    other = "isis_instance" if network.protocol is Protocol.OSPF else "ospf_process"
    needed = (name for name in dialect.needs if name in WORDS and name != other)
    return (name for name in needed if name not in shown and not names.is_given(name))


def _remedy(name: str) -> str:
    return f"Set it with --{name.replace('_', '-')}, or routers.{name} in the daemon."
