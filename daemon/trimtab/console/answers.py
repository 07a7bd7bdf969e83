"""What the page asks the daemon. It only reads: decisions go through the API like anyone's."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from aiohttp import web

from trimtab.api.fair_queue import FairQueue, Quota
from trimtab.api.http_guard import CALLER
from trimtab.api.methods import methods_of
from trimtab.api.questions import Asked, asked
from trimtab.api.service import Service
from trimtab.api.state_messages import summary_message
from trimtab.console import address, live, policies
from trimtab.console.questions import QUESTIONS
from trimtab.console.workbench import Workbench
from trimtab.core.counters import utilizations
from trimtab.core.lifecycle import is_open, was_accepted
from trimtab.core.wire import to_dict
from trimtab.engine.daemon import Daemon
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.live_network import LiveNetwork
from trimtab.engine.tasks import in_thread
from trimtab.pages.blocks import encode
from trimtab.pages.layout import Layout
from trimtab.pages.scene import Json
from trimtab.store import history
from trimtab.v1.recommendation_pb2 import Recommendation
from trimtab.v1.service_pb2 import ListRecommendationsRequest, WhatIfRequest
from trimtab.v1.simulation_pb2 import Scenario
from trimtab.v1.timeline_pb2 import GetTimelineRequest
from trimtab.views import daemon as daemon_views
from trimtab_model.errors import unknown

_FAILED = {
    "link": "failed_links",
    "router": "failed_routers",
    "srlg": "failed_srlgs",
    "member": "failed_members",
    "policy": "removed_policies",
}
_HISTORY, _TIMELINE = 50, 1_000
_DRAWING, _MOST_DRAWINGS = Quota(at_once=3, per_caller=2), 256


class Answers:
    """A method for each `/console/NAME`."""

    def __init__(self, daemon: Daemon, service: Service, bench: Workbench | None) -> None:
        self._daemon, self._service, self._bench = daemon, service, bench
        self._methods = methods_of(service)
        self._layouts: WeakKeyDictionary[Ledger, Layout] = WeakKeyDictionary()
        self._drawings = FairQueue(lambda: _MOST_DRAWINGS)

    async def pulse(self, request: web.Request) -> web.Response:
        """Cheap enough to poll. Its `stamp` changes when the other answers would."""
        networks = self._daemon.networks
        chosen = networks.get(request.query.get("network", "")) or next(iter(networks.values()))
        summaries = {name: summary_message(n, n.assessor.latest) for name, n in networks.items()}
        summary, latest = summaries[chosen.name], chosen.assessor.latest
        # From the same assessment as the peak, which the map can trail by many seconds.
        loads = latest.simulation.utilization.copy() if latest.simulation else np.empty(0)
        if latest.simulation and (network := latest.state.network):
            for link, measured in utilizations(network, latest.state.current_counters).items():
                loads[link] = max(loads[link], measured)
        sequence = await self._daemon.store.run(history.last_sequence)
        tables = (
            daemon_views.list_solves(summary.solves),
            daemon_views.list_sources(summary.sources),
        )
        return web.json_response(
            {
                "caller": {"name": request[CALLER].name, "role": request[CALLER].role},
                "networks": [to_dict(each) for each in summaries.values()],
                "network": chosen.name,
                "now": datetime.now(UTC).isoformat(),
                # A reload makes a new object.
                "stamp": f"{id(chosen)}/{latest.state.version}/{sequence}",
                "congested": int((loads > summary.congestion_threshold).sum()),
                "has_traffic": bool(chosen.ledger.state.traffic),
                "unsolved": [s.subject.kind for s in chosen.solvers if not s.record.latest],
                "files": self._bench and self._bench.listing(),
                "advice": [_card(item) for item in self._advice(chosen)],
                "failures": [to_dict(impact) for impact in chosen.assessor.worst_failures],
                **dict(zip(("solves", "sources"), encode(tables), strict=True)),
            }
        )

    async def map(self, request: web.Request) -> web.Response:
        if "at" in request.query:
            return await self._supposed("Then", request, Scenario())
        network = self._network(request)
        assessment, advice = await network.assessor.current(), self._advice(network)
        layout, state = self._layout(network), assessment.state
        is_series = self._bench is not None and not self._bench.files.events

        def draw() -> Json:
            picture = live.present(assessment, network.config, advice, layout)
            return picture | live.busiest(state) if is_series else picture

        return await self._drawn(request, draw)

    async def history(self, request: web.Request) -> web.Response:
        question = ListRecommendationsRequest(
            network=self._network(request).name, include_closed=True, page_size=_HISTORY
        )
        page = await self._service.list_recommendations(question, request[CALLER])
        return web.json_response([_card(item) for item in page.recommendations])

    async def recommendation(self, request: web.Request) -> web.Response:
        item = await self._daemon.board.get(request.query.get("id", ""))
        network = self._daemon.network(item.network)
        state, layout = network.ledger.state, self._layout(network)
        return await self._drawn(
            request, lambda: _card(item) | live.explained(item, state, network.config, layout)
        )

    async def demands(self, request: web.Request) -> web.Response:
        scenario = address.scenario(request)
        scenario.demands_on_link = request.query.get("link", "")
        about = await self._about(request)
        return await self._drawn(request, lambda: live.demands(about, scenario))

    async def failure(self, request: web.Request) -> web.Response:
        scenario, kind = address.scenario(request), request.query.get("kind", "")
        if kind not in _FAILED:
            raise unknown("kind of failure", kind, _FAILED)
        getattr(scenario, _FAILED[kind]).append(request.query.get("name", ""))
        return await self._supposed("Without it", request, scenario)

    async def policy(self, request: web.Request) -> web.Response:
        about, layout = await self._about(request), self._layout(self._network(request))
        scenario, name = address.scenario(request), request.query.get("name", "")
        return await self._drawn(request, lambda: policies.way(about, scenario, name, layout))

    async def scenario(self, request: web.Request) -> web.Response:
        return await self._supposed("Scenario", request, address.scenario(request))

    async def timeline(self, request: web.Request) -> web.Response:
        network = self._network(request)
        question = GetTimelineRequest(
            network=network.name,
            start=address.time(request, "start"),
            end=address.time(request, "end"),
            page_size=_TIMELINE,
        )
        page = await self._service.get_timeline(question, request[CALLER])
        return await self._drawn(request, lambda: live.timeline(page, network.ledger.state.network))

    async def questions(self, _: web.Request) -> web.Response:
        return web.json_response({name: each.form() for name, each in QUESTIONS.items()})

    async def answer(self, request: web.Request) -> web.Response:
        """A POST, so that another site's page cannot set a search going."""
        name = request.query.get("ask", "")
        if name not in QUESTIONS:
            raise unknown("question", name, QUESTIONS)
        question, network = QUESTIONS[name], self._network(request)
        method, message = self._methods[question.rpc], question.request(request)
        request[CALLER].require(method.role)
        message.network = network.name
        about, layout = await self._about(request), self._layout(network)
        response = await method.call(message, request[CALLER])
        return await self._drawn(request, lambda: question.shown(message, response, about, layout))

    async def loads(self, request: web.Request) -> web.Response:
        table = await in_thread(live.loads_table, await self._network(request).assessor.current())
        return web.Response(text=table, content_type="text/csv")

    def _network(self, request: web.Request) -> LiveNetwork:
        return self._daemon.network(request.query.get("network", ""))

    def _layout(self, network: LiveNetwork) -> Layout:
        return self._layouts.setdefault(network.ledger, Layout())  # a ledger outlives a reload

    def _advice(self, network: LiveNetwork) -> list[Recommendation]:
        standing = self._daemon.board.open
        return [standing[subject] for subject in network.schedules if subject in standing]

    async def _about(self, request: web.Request) -> Asked:
        at = address.time(request, "at")
        find = partial(asked, self._network(request), WhatIfRequest(at=at))
        return await (self._service.desk.in_turn(request[CALLER], find) if at else find())

    async def _supposed(self, name: str, request: web.Request, scenario: Scenario) -> web.Response:
        about, layout = await self._about(request), self._layout(self._network(request))
        return await self._drawn(request, lambda: live.supposed(name, about, scenario, layout))

    async def _drawn(self, request: web.Request, draw: Callable[[], Json]) -> web.Response:
        work = partial(in_thread, lambda: json.dumps(draw(), separators=(",", ":")))
        response = web.json_response(text=await self._drawings.run(request[CALLER], _DRAWING, work))
        response.enable_compression()
        return response


def _card(item: Recommendation) -> Json:
    return {
        "id": item.id,
        "kind": item.kind,
        "subject": item.subject,
        "status": daemon_views.status_text(item),
        "open": is_open(item),
        "accepted": was_accepted(item),
        "summary": item.summary,
        "time": item.history[-1].time.ToJsonString(),
    }
