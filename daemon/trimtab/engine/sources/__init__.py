"""Where a network's inputs come from, other than pushes.

The configuration imports `settings` from here, so nothing else loads until a source is built.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from trimtab.config.network import NetworkConfig
    from trimtab.engine.journal.ledger import Ledger
    from trimtab.engine.sources.base import Source


def build_sources(ledger: "Ledger", config: "NetworkConfig") -> list["Source"]:
    """In the order in which they start."""
    from trimtab.core.lifecycle import Subject
    from trimtab.engine.advising.jobs import attachment_key
    from trimtab.engine.sources.bgp_ls import BgpLs
    from trimtab.engine.sources.event_log import EventLog
    from trimtab.engine.sources.files import AttachmentFile, DemandsFile, TopologyFiles
    from trimtab.engine.sources.flows import FlowFolder
    from trimtab.engine.sources.policies import PolicyFiles, PolicyPoll
    from trimtab.engine.sources.poll import Poll
    from trimtab.engine.sources.prometheus import Prometheus
    from trimtab.engine.sources.syslog import Syslog

    sources: list[Source] = []
    files = poll = None
    if config.topology:
        sources.append(files := TopologyFiles(ledger, config.topology, config.topology_options))
    if config.poll:
        sources.append(poll := Poll(ledger, config.poll, config.topology_options))
    if config.bgp_ls:
        sources.append(BgpLs(ledger, config.bgp_ls, config.topology_options))
    if config.policies.files:
        sources.append(PolicyFiles(ledger, config.policies))
    if config.policies.commands_by_headend:
        sources.append(PolicyPoll(ledger, config.policies))
    if config.demands:
        sources.append(DemandsFile(ledger, config.demands, config.scale, config.flows.options))
    if config.flows.folder:
        corrects = config.prometheus and config.prometheus.estimate is not False
        counters = config.prometheus if corrects else None
        sources.append(FlowFolder(ledger, config.flows, config.scale, counters))
    if config.events:
        sources.append(EventLog(ledger, config.events, files))
    if config.syslog:
        sources.append(Syslog(ledger, config.syslog, poll.hurry if poll else lambda: None))
    if config.prometheus:
        has_traffic = config.demands or config.flows.folder
        estimates = config.prometheus.estimate is not False and not has_traffic
        sources.append(Prometheus(ledger, config.prometheus, estimates=estimates, poll=poll))
    for kind, name, settings in config.advisors():
        for key, attachment in settings.attachments(name).items():
            source_name = attachment_key(Subject(ledger.name, kind, name), key)
            sources.append(AttachmentFile(ledger, source_name, attachment))
    return sources
