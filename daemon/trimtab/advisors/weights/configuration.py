"""A rollout's router configuration, written from the message alone so that any client can."""

from collections.abc import Sequence

from trimtab.core.wire import PROTOCOLS, changes_from
from trimtab.core.wire_igp import addressing_from, addressing_number, process_from, process_message
from trimtab.v1 import network_pb2
from trimtab.v1 import weights_pb2 as pb
from trimtab_adapters.router_config import IgpNames, Vendor, configure, roll_back
from trimtab_adapters.router_config.names import NAMES, areas_to_type
from trimtab_adapters.router_config.snippets import bare_lines, own_vendor
from trimtab_model import Addressing, Igp, Link, MetricChange, Network, Protocol, Router


def names_in(rollout: pb.Rollout) -> IgpNames:
    return IgpNames(
        ospf_process=rollout.ospf_process,
        ospf_area=rollout.ospf_area,
        isis_instance=rollout.isis_instance,
        isis_level=rollout.isis_level,
        ospf_version=rollout.ospf_version or 2,
        sr_os_instance=rollout.sr_os_instance,
        vrf=rollout.vrf,
        # A plan from before there were `given_names` has no `addressing` either.
        given=frozenset(rollout.given_names) if rollout.addressing else None,
    )


def add_step(rollout: pb.Rollout, network: Network, change: MetricChange) -> pb.RolloutStep:
    """A step with all that its configuration needs to know of the network."""
    link = network.links[network.find_link(change.link)]
    process = network.igp.process_of(link.source)
    rollout.addressing = addressing_number(network.igp.addressing)
    areas = areas_to_type(network, change)
    every_area = network.area_of(link), *dict(link.other_areas)
    return rollout.steps.add(
        link=link.id,
        interface=link.interface,
        address=link.address,
        source_label=network.routers[network.router_index[link.source]].label,
        target_label=network.routers[network.router_index[link.target]].label,
        vendor=own_vendor(network, link.source),
        areas=areas,
        separate_areas=[area for area in every_area if areas and area not in areas],
        process=process and process_message(process),
    )


def write_configuration(
    rollout: pb.Rollout,
    changes: Sequence[network_pb2.MetricChange],
    vendor: Vendor,
    names: IgpNames,
    limit: int | None = None,
) -> None:
    """Fill in the configuration and rollback of the steps, or of the first `limit`."""
    rollout.vendor, rollout.given_names[:] = vendor, list(filter(names.is_given, NAMES))
    for name in NAMES:
        setattr(rollout, name, getattr(names, name))
    protocol = next((p for p, n in PROTOCOLS.items() if n == rollout.protocol), Protocol.OSPF)
    for step, change in zip(rollout.steps, changes_from(changes[:limit]), strict=False):
        network = _network_of(step, change, protocol, addressing_from(rollout.addressing))
        set_lines(step, configure(network, change, vendor, names, list(step.via)))
        step.rollback = roll_back(network, change, vendor, names, list(step.via))
        back = [change.old, *step.via][::-1]
        for parts, metrics in ((step.lines, [*step.via, change.new]), (step.rollback_lines, back)):
            del parts[:]
            for metric in metrics:
                parts.add(**bare_lines(network, change, metric, vendor, names)._asdict())


def set_lines(step: pb.RolloutStep, whole: str) -> None:
    """Split a step's lines after the stops that are made."""
    step.configuration = whole.split("\n\n", step.stops_made)[-1]
    step.configuration_done = whole.removesuffix(step.configuration)


def _network_of(
    step: pb.RolloutStep, change: MetricChange, protocol: Protocol, addressing: Addressing
) -> Network:
    """As much of the network as the step touches."""
    area, *others = step.areas or [""]
    separate = [(other, change.new) for other in step.separate_areas]  # at any metric
    link = Link(
        id=change.link,
        source=change.source,
        target=change.target,
        metric=change.new,
        interface=step.interface,
        address=step.address,
        area=area,
        other_areas=(*((other, None) for other in others), *separate),
    )
    source = Router(name=change.source, label=step.source_label, vendor=step.vendor)
    target = Router(name=change.target, label=step.target_label)
    processes = (process_from(step.process),) if step.HasField("process") else ()
    igp = Igp(addressing=addressing, processes=processes)
    return Network((source, target), (link,), protocol, igp=igp)
