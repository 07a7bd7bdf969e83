"""What can be known about a configuration without starting the daemon."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from trimtab.config.daemon import Config
from trimtab.config.network import NetworkConfig
from trimtab.config.sources import Command, PollSettings
from trimtab.engine.access import Access
from trimtab.engine.sources.endpoint import Endpoint
from trimtab.engine.workers.cluster import workers_for
from trimtab_adapters import Document, read_demands, read_topology
from trimtab_adapters.flows.files import flows_in
from trimtab_adapters.overlays import read_policies
from trimtab_adapters.tables import inventory, routers
from trimtab_model import InputError


def check(config: Config) -> Iterator[str]:
    """Read every secret and input file as the daemon would. Yields warnings, or raises."""
    Access(config)
    workers_for(config.workers)
    for name, network in config.networks.items():
        yield from (f"{name}: {warning}" for warning in _check_network(network))


def _check_network(config: NetworkConfig) -> Iterator[str]:
    network = None
    if config.topology:
        documents = [Document.open(path) for path in config.topology]
        network = read_topology(documents, config.topology_options)
        yield from network.warnings
    if config.policies.files:
        said: list[str] = []
        documents = [Document.open(path) for path in config.policies.files]
        listings = read_policies(documents, network, said.append) if network else []
        yield from (*said, *(doubt.summary for each in listings for doubt in each.doubts))
    for commands in config.policies.commands_by_headend.values():
        _check_commands("policies", commands, config.policies.directory)
    if config.demands:
        assumed: list[str] = []
        demands = Document.open(config.demands)
        if network or not flows_in(demands):
            read_demands(demands, network, warn=assumed.append, flows=config.flows.options)
        yield from assumed
    logs = (config.events, config.flows.folder, *(config.syslog.files if config.syslog else ()))
    yield from (f"{log} does not exist yet" for log in logs if log and not log.exists())
    if config.bgp_ls and not config.bgp_ls.file.exists():
        yield f"{config.bgp_ls.file} does not exist yet"
    if config.poll:
        _check_poll(config.poll)
    if config.prometheus:
        Endpoint(config.prometheus.url, config.prometheus)
    for _, subject, settings in config.advisors():
        for attachment in settings.attachments(subject).values():
            attachment.check(Document.open(attachment.path), network)


def _check_commands(table: str, commands: Iterable[Command], directory: Path) -> None:
    for program, *_ in commands:
        if not shutil.which(directory / program if "/" in program else program):
            raise InputError(f"{table}.command: {program!r} is not a program that can be run")


def _check_poll(settings: PollSettings) -> None:
    """Nothing is run or fetched, as a check must be safe on any machine."""
    _check_commands("poll", settings.command, settings.directory)
    for url in settings.url:
        Endpoint(url, settings)
    for document in map(Document.open, settings.inventory):
        if not (inventory.is_inventory(document) or routers.is_routers(document)):
            raise document.error("this is neither an inventory nor a routers table")
