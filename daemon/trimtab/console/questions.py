"""The questions that the page has a form for. Each is an RPC, with its blocks and its scenes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from aiohttp import web

from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.api.questions import Asked
from trimtab.console import address
from trimtab.console.wording import with_labels
from trimtab.core.naming import Hostnames
from trimtab.core.wire import timestamp, to_dict
from trimtab.pages.blocks import encode, in_full
from trimtab.pages.layout import Layout
from trimtab.pages.scene import Json
from trimtab.pages.scenes import scenes_of
from trimtab.v1 import (
    audit_pb2,
    calendar_pb2,
    capacity_pb2,
    counters_pb2,
    drain_pb2,
    forecast_pb2,
    path_pb2,
)
from trimtab.v1.simulation_pb2 import Scenario
from trimtab.v1.steer_pb2 import PlanSteeringRequest
from trimtab.views import audit, calendar, capacity, drain, forecast, path, reconcile, steer
from trimtab.views.blocks import Block, with_hostnames
from trimtab_adapters.router_config import Vendor
from trimtab_adapters.spelling.values import parse_number, parse_rate, parse_ratio, parse_time
from trimtab_model.errors import InputError, located


@dataclass(frozen=True)
class Field:
    key: str  # in the address, and the same as the command's flag
    label: str
    sets: str  # the request's field
    parse: Callable[[str], object] = str
    picks: Literal["router", "link", ""] = ""  # what a click on the map fills it with
    repeats: bool = False
    required: bool = False
    default: str = ""
    hint: str = ""
    choices: Sequence[tuple[str, str]] = ()  # values and their labels


@dataclass(frozen=True)
class Question:
    title: str
    invitation: str
    rpc: str
    request_type: type[Any]
    result: str  # the response's field
    describe: Callable[[Any], list[Block]]
    fields: Sequence[Field] = ()
    opening: str = ""  # the scene to start on, if not the last
    searches: bool = False  # it takes seconds, so it is asked only at the press of a button

    build: Callable[..., Any] | None = None  # where the fields are not the request's own

    def form(self) -> Json:
        fields = [{k: v for k, v in vars(field).items() if k != "parse"} for field in self.fields]
        shown = ("title", "invitation", "opening", "searches")
        return {key: getattr(self, key) for key in shown} | {"fields": fields}

    def request(self, page: web.Request) -> Any:
        values = {}
        for field in self.fields:
            texts = [text for text in page.query.getall(field.key, ()) if text.strip()]
            with located(field.label):
                if parsed := [field.parse(text) for text in texts or filter(None, [field.default])]:
                    values[field.sets] = parsed if field.repeats else parsed[-1]
        request = (self.build or self.request_type)(**values, at=address.time(page, "at"))
        if hasattr(request, "scenario") and (scenario := address.scenario(page)).ListFields():
            request.scenario.CopyFrom(scenario)
        return request

    def shown(self, request: Any, response: Any, about: Asked, layout: Layout) -> Json:
        result = getattr(response, self.result)
        scenario = getattr(request, "scenario", Scenario())  # counters are of the real network
        network, traffic = network_in(scenario, about.network), traffic_in(scenario, about.traffic)
        blocks = with_hostnames(in_full(result, self.describe(result)), Hostnames(network))
        blocks = with_labels(blocks, {field.key: field.label for field in self.fields})
        scenes = scenes_of(result, network, traffic, layout, about.config.red_threshold)
        made, doubts = datetime.now(UTC).isoformat(), [to_dict(doubt) for doubt in result.doubts]
        return {"blocks": encode(blocks), "scenes": scenes, "made": made, "doubts": doubts}


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise InputError(f"expected a whole number, not {text!r}")
    return int(text)


_STEERING = (("ingress", "What enters at their headend"), ("shortcut", "Transit too, as shortcuts"))


def _calendar_request(
    at: Any, target: float | None = None, first: Any = None, last: Any = None, **job: Any
) -> calendar_pb2.PlanCalendarRequest:
    """The form holds one job, or none."""
    request = calendar_pb2.PlanCalendarRequest(at=at, target=target)
    if job or first or last:
        names = ("earliest", "latest") if "hours" in job else ("start", "end")
        times = dict(zip(names, map(timestamp, (first, last)), strict=True))
        request.jobs.add(name="This job", **job, **times)
    return request


_FAILURES = (
    ("", "No failure"),
    ("link", "Any one circuit"),
    ("link,router,srlg", "Any one circuit, router or risk group"),
    ("member", "Any one member of a bundle"),
    ("link,router,srlg,member", "Any one of these"),
)
_GROWTH_FROM = (("", "The figure above"), ("yes", "The forecast"))
_VENDORS = (("", "As configured"), *((vendor.value, vendor.value) for vendor in Vendor))
_VENDOR = Field("vendor", "Lines for", "vendor", choices=_VENDORS)
_SECONDS = Field("seconds", "Seconds to search", "seconds", parse_number, default="5")

QUESTIONS = {
    "drain": Question(
        "Can I take this out tonight?",
        "Click the links and routers on the map, or type their names. Then press Plan.",
        "PlanDrain",
        drain_pb2.PlanDrainRequest,
        "plan",
        drain.describe,
        [
            Field("link", "Link", "links", picks="link", repeats=True, hint="Id, or A>B"),
            Field("router", "Router", "routers", picks="router", repeats=True, hint="A name"),
            Field("target", "Safe up to", "target", parse_ratio, hint="As configured"),
            Field("max-policies", "Policies to compensate", "max_policies", _count, hint="0"),
            _VENDOR,
            _SECONDS,
        ],
        searches=True,
    ),
    "path": Question(
        "How does A reach B?",
        "Click two routers on the map, or type their names.",
        "TracePath",
        path_pb2.TracePathRequest,
        "path",
        path.describe,
        [
            Field("from", "From", "source", picks="router", required=True, hint="A router"),
            Field(
                "to",
                "To",
                "target",
                picks="router",
                required=True,
                hint="Router, address or prefix",
            ),
            Field("class", "Class", "traffic_class", hint="None"),
        ],
        opening="Path",
    ),
    "audit": Question(
        "What is waiting to hurt me?",
        "",
        "Audit",
        audit_pb2.AuditRequest,
        "report",
        audit.describe,
        [Field("silence", "Set aside", "silence", repeats=True, hint="KIND or KIND:NAME")],
        opening="Findings",
    ),
    "steer": Question(
        "Which policies would help?",
        "It finds a few segment routing policies that take traffic off the busiest links.",
        "PlanSteering",
        PlanSteeringRequest,
        "plan",
        steer.describe,
        [
            Field("steering", "Policies take", "steering", choices=_STEERING),
            Field("max-policies", "Most policies", "max_policies", _count, hint="10"),
            Field("max-lists", "Most lists in each", "max_lists", _count, hint="As routers allow"),
            Field("max-changes", "Most metric changes", "max_changes", _count, hint="0"),
            Field("target", "Highest utilization", "target", parse_ratio, hint="As low as it goes"),
            Field("freeze", "Spare link", "frozen_links", picks="link", repeats=True, hint="Id"),
            _VENDOR,
            _SECONDS,
        ],
        searches=True,
    ),
    "capacity": Question(
        "What must I buy, and when?",
        "It finds the cheapest upgrades, with a few metric changes, that hold the target.",
        "PlanCapacity",
        capacity_pb2.PlanCapacityRequest,
        "plan",
        capacity.describe,
        [
            Field("target", "Highest utilization", "target", parse_ratio, default="80%"),
            Field(
                "module", "One module adds", "module_bps", parse_rate, required=True, hint="100G"
            ),
            Field(
                "failures", "Also without", "failures", lambda s: s.split(","), choices=_FAILURES
            ),
            Field("growth", "Yearly growth", "growth", parse_ratio, hint="None, or such as 30%"),
            Field("forecast", "Growth from", "growth_from_forecast", bool, choices=_GROWTH_FROM),
            Field("years", "Years ahead", "years", parse_number, hint="1"),
            Field("percentile", "Percentile", "percentile", parse_number, hint="The peak, or 95"),
            _VENDOR,
            _SECONDS,
        ],
        searches=True,
    ),
    "calendar": Question(
        "Do this week's jobs clash?",
        "Press Plan to judge the booked jobs. Fill in the form to try another beside them.",
        "PlanCalendar",
        calendar_pb2.PlanCalendarRequest,
        "calendar",
        calendar.describe,
        [
            Field("link", "Link", "links", picks="link", repeats=True, hint="Id, or A>B"),
            Field("router", "Router", "routers", picks="router", repeats=True, hint="A name"),
            Field("start", "From", "first", parse_time, hint="2027-03-01 02:00+01:00"),
            Field("end", "To", "last", parse_time, hint="UTC, unless it has an offset"),
            Field("hours", "Hours to find", "hours", parse_number, hint="All of that time"),
            Field("target", "Safe up to", "target", parse_ratio, hint="As configured"),
        ],
        searches=True,
        build=_calendar_request,
    ),
    "forecast": Question(
        "When will it fill?",
        "It fits the weekly pattern and the growth to the history, and dates each link.",
        "Forecast",
        forecast_pb2.ForecastRequest,
        "forecast",
        forecast.describe,
        [
            Field("threshold", "Full at", "threshold", parse_ratio, hint="As configured"),
            Field("years", "Years ahead", "years", parse_number, hint="5"),
        ],
        searches=True,
    ),
    "reconcile": Question(
        "Why do the counters differ?",
        "",
        "Reconcile",
        counters_pb2.ReconcileRequest,
        "reconciliation",
        reconcile.describe,
    ),
}
