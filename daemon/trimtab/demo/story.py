"""A day on the backbone, told through the same gRPC calls that any program can make."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime

from trimtab.client import Client
from trimtab.core.lifecycle import is_open
from trimtab.core.wording import percent
from trimtab.demo import abilene
from trimtab.v1.recommendation_pb2 import STATUS_PROPOSED, Recommendation
from trimtab.v1.service_pb2 import SubscribeResponse
from trimtab.v1.simulation_pb2 import Scenario
from trimtab.views import daemon as daemon_views
from trimtab.views.blocks import Block, Note
from trimtab_model import Event, EventKind, TrimtabError

_CONGESTED = 0.8


class Story:
    def __init__(self, client: Client, show: Callable[[Iterable[Block]], None]) -> None:
        self._client, self._show = client, show
        self._shown: set[str] = set()
        self._sequence = 0

    def play(self) -> None:
        self._traffic_at(8)
        self._scene("A quiet morning: only relays and management tunnels need advice.")

        self._traffic_at(20)
        self._scene("The evening peak arrives.")

        plan = next(self._client.recommendations(kind="weights"), None)
        if plan is None:
            raise TrimtabError("the demo expected a weights plan at the peak, and none came")
        self._client.accept(plan.id, actor="demo", reason="evening peak")
        changes = plan.weights.changes
        self._report(*(_event(EventKind.METRIC_CHANGE, link=c.link, metric=c.new) for c in changes))
        self._scene("The engineer on call accepts the plan and types it in.", ("weights",))

        # The mildest failure that congests a link: the worst ones cut too much for metrics to mend.
        sweep = self._client.what_if(Scenario(sweep=["link"])).failures
        *_, circuit = (failure.name for failure in sweep if failure.max_utilization > _CONGESTED)
        self._report(_event(EventKind.LINK_DOWN, link=circuit))
        self._scene(f"The circuit from {circuit.replace('>', ' to ')} fails.")

    def follow(self) -> None:
        """Print what the daemon publishes, until it stops."""
        self._print_until(lambda update: False)

    def _scene(
        self, caption: str, kinds: tuple[str, ...] = ("weights", "relays", "tunnels")
    ) -> None:
        utilization = percent(self._client.networks()[0].max_utilization)
        text = f"{datetime.now(UTC):%H:%M:%S} UTC. {caption} The busiest link is at {utilization}."
        self._show([Note(text, warning=True)])
        for kind in kinds:
            for result in self._client.solve(kind=kind):
                if result.outcome == "failed":
                    raise TrimtabError(f"the demo's {kind} solver failed: {result.reason}")
            self._print_until(lambda update: update.HasField("synced"))

    def _print_until(self, is_last: Callable[[SubscribeResponse], bool]) -> None:
        for update in self._client.subscribe(after_sequence=self._sequence):
            self._sequence = update.sequence
            if update.HasField("recommendation"):
                self._print(update.recommendation)
            if is_last(update):
                return

    def _print(self, recommendation: Recommendation) -> None:
        is_new = recommendation.id not in self._shown
        if is_new or recommendation.status != STATUS_PROPOSED:
            self._show([Note(daemon_views.headline(recommendation))])
        if is_new and is_open(recommendation) and recommendation.kind == "weights":
            self._show([*daemon_views.describe_plan(recommendation)])
        self._shown.add(recommendation.id)

    def _traffic_at(self, hour: int) -> None:
        """The day is told in a minute, but by the clock that the events and the advice go by."""
        now = datetime.now(UTC)
        self._client.push_traffic([replace(abilene.traffic(now.replace(hour=hour)), time=now)])

    def _report(self, *events: Event) -> None:
        self._client.push_events(events)


def _event(kind: EventKind, link: str, metric: int | None = None) -> Event:
    return Event(time=datetime.now(UTC), kind=kind, link=link, metric=metric)
