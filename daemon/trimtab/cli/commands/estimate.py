"""The command that turns link loads into a demands table."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from trimtab.analysis.doubts.answers import with_doubts
from trimtab.analysis.doubts.evidence import Evidence
from trimtab.analysis.doubts.judge import judge
from trimtab.cli.options import TopologyFlags, TrafficFlags, ratio_option
from trimtab.cli.terminal import warn
from trimtab.core.lost_routers import with_lost_routers
from trimtab.core.wire import to_json, traffic_message
from trimtab.v1.estimation_pb2 import LinkFit, TrafficEstimate, TrafficEstimates
from trimtab_adapters import Document
from trimtab_adapters.tables import demands_table
from trimtab_adapters.tables.loads import read_loads
from trimtab_model import InputError, TrafficMatrix
from trimtab_solvers import Limits

if TYPE_CHECKING:
    from trimtab_solvers.estimation import EstimationResult


def estimate(
    topology: TopologyFlags,
    loads: Annotated[Path, Option(metavar="FILE", help="The measured load of each link.")],
    known: TrafficFlags,
    edge_totals: Annotated[
        Path | None,
        Option(metavar="FILE", help="What enters and leaves the network at each router."),
    ] = None,
    saturation: Annotated[
        float,
        ratio_option("--saturation", "The utilization from which a link may be dropping traffic."),
    ] = 0.93,
    seconds: Annotated[float, Option(help="The most to spend on each matrix.")] = 60,
    json: Annotated[
        bool, Option("--json", help="Print the demands, and measured beside modelled load.")
    ] = False,
) -> None:
    """Estimate traffic between routers from link loads, and print it as a demands table.

    With --demands, such as flow records, the loads correct that traffic instead.
    """
    from trimtab_solvers import estimation
    from trimtab_solvers.estimation.screening import screened

    options, limits = estimation.EstimationOptions(saturation=saturation), Limits(seconds=seconds)
    network = topology.read()
    edges = Document.open(edge_totals) if edge_totals else None
    series = read_loads(Document.open(loads), network, edges)
    priors = known.read(network)
    network = with_lost_routers(network, priors)
    if priors and edges:
        raise InputError("give --demands or --edge-totals, not both: only links correct demands")
    estimation.warm_up()
    problems = [
        estimation.EstimationProblem(network, at.loads_bps, at.ingress_bps, at.egress_bps, time)
        for time, at in series.items()
    ]
    results = [
        estimation.correct(problem, _nearest(priors, problem.time), options, limits)
        if priors
        else estimation.solve(problem, options, limits)
        for problem in problems
    ]
    for warning in dict.fromkeys(warning for result in results for warning in result.warnings):
        warn(warning)
    doubts = judge(Evidence(network=network, traffic=priors))
    if json:
        estimates = map(
            _message, results, (screened(problem, saturation)[0].loads_bps for problem in problems)
        )
        print(to_json(with_doubts(TrafficEstimates(estimates=estimates), doubts)))
    else:
        for doubt in doubts:
            warn(f"{doubt.summary} {doubt.remedy}", label="doubt")
        sys.stdout.buffer.write(_table([result.traffic for result in results]).encode())


def _nearest(series: Sequence[TrafficMatrix], time: datetime | None) -> TrafficMatrix:
    """Or the latest, where times are lacking."""
    return min(reversed(series), key=lambda t: abs(t.time - time) if t.time and time else 0)


def _message(result: "EstimationResult", measured_bps: Mapping[str, float]) -> TrafficEstimate:
    links = (
        LinkFit(
            id=link,
            measured_bps=measured_bps.get(link),
            modelled_bps=modelled,
            dropped_bps=result.dropped_bps.get(link, 0),
        )
        for link, modelled in result.modelled_bps.items()
    )
    return TrafficEstimate(
        traffic=traffic_message(result.traffic),
        misfit_ratio=result.misfit_ratio,
        links=links,
        warnings=result.warnings,
    )


def _table(series: Sequence[TrafficMatrix]) -> str:
    """Whole bit/s, since further digits would only feign precision."""
    return demands_table([replace(t, rates_bps=t.rates_bps.round()) for t in series])


COMMANDS = (estimate,)
