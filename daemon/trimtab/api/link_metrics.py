"""The per-link series."""

from collections.abc import Iterable

from trimtab.api.exposition import Exposition, Labels, labels
from trimtab.core.counters import utilizations
from trimtab.engine.assessing.assessment import Assessment
from trimtab_model.graph import DOWN

_HELP = {
    "up": "Whether the link can carry traffic.",
    "utilization_ratio": "Offered load over capacity, before loss.",
    "red_loss_ratio": "The part of what reaches the link that RED drops there.",
    "modelled_bytes_per_second": "Load by the demands, for links whose load is also measured.",
    "measured_bytes_per_second": "Load by the interface's counters.",
    "measured_utilization_ratio": "Load over capacity by the last reading of the counters.",
    "model_gap_ratio": "Measured less modelled load over capacity, or 0 where that is noise.",
}


def add_links(exposition: Exposition, network_name: str, assessment: Assessment) -> None:
    def add(name: str, samples: Iterable[tuple[Labels, float]]) -> None:
        exposition.add(f"trimtab_link_{name}", _HELP[name], samples)

    network, simulation = assessment.state.network, assessment.simulation
    if network is None:
        return
    links = [
        labels(network=network_name, link=link.id, source=link.source, target=link.target)
        for link in network.links
    ]
    add("up", zip(links, (network.metrics != DOWN).tolist(), strict=True))
    # These outlast a change of routing, so that only new counters can end an alert.
    counters, capacities = assessment.state.counters, network.capacities
    measured = utilizations(network, counters)
    add("measured_utilization_ratio", ((links[i], ratio) for i, ratio in measured.items()))
    gaps = ((i, counters[network.links[i].id].gap_bps) for i in measured)
    add("model_gap_ratio", ((links[i], gap / capacities[i]) for i, gap in gaps))
    if simulation is not None:
        add("utilization_ratio", zip(links, simulation.utilization.tolist(), strict=True))
        add("red_loss_ratio", zip(links, simulation.loss_ratio.tolist(), strict=True))
        compared = measured_links(assessment)
        add("modelled_bytes_per_second", ((links[i], model / 8) for i, model, _ in compared))
        add("measured_bytes_per_second", ((links[i], real / 8) for i, _, real in compared))


def measured_links(assessment: Assessment) -> list[tuple[int, float, float]]:
    """Position, modelled load and measured load of each link that has both."""
    network, simulation = assessment.state.network, assessment.simulation
    if network is None or simulation is None:
        return []
    return [
        (index, float(simulation.load_bps[index] - network.background[index]), measured)
        for link, measured in assessment.state.measured_bps.items()
        if (index := network.link_index.get(link)) is not None
    ]
