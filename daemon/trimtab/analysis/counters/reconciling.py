"""Why counters and the model differ, for `trimtab reconcile` and the Reconcile call."""

from collections.abc import Mapping

from trimtab.core.wording import counted, listed
from trimtab.v1 import counters_pb2 as pb
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Network, TrafficMatrix
from trimtab_model.graph import DOWN
from trimtab_solvers import Limits, reconcile
from trimtab_solvers.reconcile import Finding, FindingKind

_SECONDS = 10


def reconciliation(
    network: Network,
    traffic: TrafficMatrix,
    loads_bps: Mapping[str, float],
    is_fitted: bool = False,
) -> pb.Reconciliation:
    problem = reconcile.ReconcileProblem(network, traffic, loads_bps)
    result = reconcile.solve(problem, limits=Limits(seconds=_SECONDS))
    links = [
        pb.LinkCounter(
            id=link.id,
            measured_bps=loads_bps[link.id],
            modelled_bps=result.modelled_bps[index],
            gap_bps=result.gap_bps[index],
            capacity_bps=link.capacity_bps or 0,
        )
        for index, link in enumerate(network.links)
        if link.id in loads_bps
    ]
    message = pb.Reconciliation(
        links=sorted(links, key=lambda link: -abs(link.measured_bps - link.modelled_bps)),
        findings=[_finding_message(network, traffic, finding) for finding in result.findings],
        unexplained_links=result.unexplained_links,
        unmeasured_links=[
            link.id
            for link, metric in zip(network.links, network.metrics.tolist(), strict=True)
            if link.id not in loads_bps and metric != DOWN
        ],
        noise_ratio=result.noise_ratio,
    )
    message.summary = _summary(message)
    if traffic.estimated or is_fitted:
        message.warnings.append(
            "The traffic was fitted to counters, so agreement with them proves little, and it may "
            "have absorbed a tunnel. To be sure, run `trimtab reconcile` on files of flow records."
        )
    return message


def _summary(message: pb.Reconciliation) -> str:
    among = f"the {counted(len(message.links), 'link')} with a counter"
    wrong = sum(bool(link.gap_bps) for link in message.links)
    if not (wrong or message.findings):
        return f"Counters and the model agree on {among}."
    gap = f"on {wrong:,} of {among}" if wrong else "only slightly on any one link"
    found = counted(len(message.findings), "cause") if message.findings else "no cause"
    left = listed(message.unexplained_links)
    return f"Counters and the model differ {gap}. Trimtab found {found}." + (
        f" The gap on {left} is not explained." if left else ""
    )


def _finding_message(
    network: Network, traffic: TrafficMatrix, finding: Finding
) -> pb.ReconcileFinding:
    return pb.ReconcileFinding(
        kind=finding.kind,
        summary=_sentence(network, traffic, finding),
        links=finding.links,
        rate_bps=finding.rate_bps,
        relieved_links=finding.relieved_links,
        source=finding.source,
        target=finding.target,
    )


def _sentence(network: Network, traffic: TrafficMatrix, finding: Finding) -> str:
    rate, source, target = format_rate(finding.rate_bps), finding.source, finding.target
    links, relieved = listed(finding.links), listed(finding.relieved_links)
    is_missing = finding.kind is FindingKind.MISSING_TRAFFIC
    match finding.kind:
        case FindingKind.HIDDEN_TUNNEL:
            hops = (network.links[network.find_link(link)].target for link in finding.links)
            usual = f"The model has it on {relieved}" if relieved else "The matrix lacks it too"
            goes = f"{rate} goes {', '.join((source, *hops))}"
            if known := [tunnel.title for tunnel in network.tunnels if tunnel.headend == source]:
                return (
                    f"{goes}. {usual}. Check the path and the steering of {listed(known)} at "
                    f"{source}, or look for another tunnel or a static route there."
                )
            return (
                f"{goes}, which is not the IGP's path. {usual}. "
                f"Look for a tunnel, a policy or a static route at {source}, or before it."
            )
        case FindingKind.UNEVEN_ECMP:
            return (
                f"{source} splits unevenly over equal-cost paths: {rate} more than its share takes "
                f"{links}, and less takes {relieved}. Look for a few large flows, a polarized "
                "hash, or a limit on paths."
            )
        case FindingKind.BAD_COUNTER:
            link = network.links[network.find_link(finding.links[0])]
            return (
                f"The counter of {links} is {rate} off, and no link before or after it shows that "
                f"traffic. Check the counter and its interface name. If it is right, the demand "
                f"from {link.source} to {link.target} is wrong."
            )
        case _ if source:
            return (
                f"The matrix {'lacks' if is_missing else 'overstates by'} {rate} that passes from "
                f"{source} to {target}, over {links}. Check the demands that take this way."
            )
    return (
        f"All links carry about {finding.rate_bps / traffic.total_bps:.0%} "
        f"{'more' if is_missing else 'less'} than the matrix gives them, which is {rate} in all. "
        "Check the time that the matrix is for, and its sampling rate."
    )
