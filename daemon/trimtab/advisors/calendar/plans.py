"""Whether booked work would break a plan."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from trimtab.advisors.calendar.planner import calendar_of
from trimtab.advisors.calendar.wording import harm
from trimtab.advisors.steer.progress import swapped, swaps_in
from trimtab.core.wire import changes_from
from trimtab.core.wording import counted, listed
from trimtab.v1.calendar_pb2 import Calendar
from trimtab.v1.drain_pb2 import DrainPlan
from trimtab.v1.network_pb2 import MetricChange
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab_model import Doubt, DoubtKind, Network, TrafficMatrix
from trimtab_model.failures import FailureKind, after_failures, link_failure, router_failure
from trimtab_model.jobs import Job
from trimtab_solvers import Limits
from trimtab_solvers.calendar import CalendarProblem, Outlook

_ROUNDING = 1e-6


class BookedJobs:
    def __init__(
        self, network: Network, series: Sequence[TrafficMatrix], jobs: Sequence[Job], target: float
    ) -> None:
        self._network, self._jobs, self._target = network, jobs, target
        self._outlook = Outlook(series)

    @cached_property
    def calendar(self) -> Calendar:
        return self._under(self._network)

    def against(self, item: Recommendation) -> Doubt | None:
        match item.WhichOneof("plan"):
            case "weights":
                return _doubt(self._harms(self._changed(item.weights.changes)))
            case "steer":
                steps = swaps_in(item.steer.policy_steps)
                return _doubt(self._harms(swapped(self._changed(item.steer.changes), steps)))
            case "relays":
                return _doubt(self._taking_out(item.relays.relays))
            case "tunnels":
                return _doubt(self._taking_out(tunnel.router for tunnel in item.tunnels.tunnels))
        return None

    def against_drain(self, plan: DrainPlan) -> Doubt | None:
        """A drain has no time, so this is of the jobs that it must not overlap."""
        network, own = self._network, set(plan.links)
        out = [link_failure(network, link) for link in plan.links if link in network.link_index]
        out += [router_failure(network, r) for r in plan.routers if r in network.router_index]
        same = {job.name for job in self.calendar.jobs if own.issuperset(job.links)}
        drained = swapped(self._changed(plan.changes), swaps_in(plan.policy_steps))
        return _doubt(self._harms(after_failures(drained, out), but=same))

    def _under(self, network: Network) -> Calendar:
        problem = CalendarProblem(network, self._outlook, self._jobs, self._target)
        return calendar_of(problem, Limits())

    def _changed(self, changes: Iterable[MetricChange]) -> Network:
        known = (change for change in changes if change.link in self._network.link_index)
        return self._network.with_changes(changes_from(known))

    def _harms(self, planned: Network, but: Iterable[str] = ()) -> Iterator[str]:
        """What a job cuts off whatever the plan is no fault of the plan's."""
        anyway = {(tuple(clash.jobs), tuple(clash.cut_off)) for clash in self.calendar.clashes}
        for clash in self._under(planned).clashes:
            is_fuller = clash.max_utilization > clash.max_utilization_without_work + _ROUNDING
            cuts = clash.cut_off and (tuple(clash.jobs), tuple(clash.cut_off)) not in anyway
            if (cuts or (clash.congested and is_fuller)) and not set(but).issuperset(clash.jobs):
                start = f"{clash.start.ToDatetime():%F %R}Z"
                yield f"during {listed(clash.jobs)}, from {start}, {harm(clash)}"

    def _taking_out(self, routers: Iterable[str]) -> Iterator[str]:
        needed = set(routers)
        for job in self._jobs:
            out = (f.name for f in job.failures(self._network)[0] if f.kind is FailureKind.ROUTER)
            if names := sorted(needed.intersection(out)):
                yield f"{job.name} takes out {listed(names)} from {job.start:%F %R}Z"


def _doubt(harms: Iterable[str]) -> Doubt | None:
    if not (found := list(harms)):
        return None
    more = f" So it would at {counted(len(found) - 1, 'other time')}." * (len(found) > 1)
    return Doubt(
        DoubtKind.BOOKED_WORK,
        f"Booked work would break this plan: {found[0]}.{more}",
        "Keep the two apart, or move the job; `trimtab calendar` lists the bookings.",
    )
