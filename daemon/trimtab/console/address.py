"""The time and the scenario in a page's address. Its keys are the flags of `trimtab what-if`."""

from aiohttp import web
from google.protobuf.timestamp_pb2 import Timestamp

from trimtab.core import scenario_text, wire
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_adapters.spelling.values import parse_number, parse_time
from trimtab_model.errors import located


def time(page: web.Request, key: str) -> Timestamp | None:
    return wire.timestamp(parse_time(page.query[key])) if key in page.query else None


def scenario(page: web.Request) -> Scenario:
    query = page.query
    with located("the traffic's scale"):
        scale = parse_number(query["scale"]) if "scale" in query else None
    return Scenario(
        failed_links=query.getall("fail-link", ()),
        failed_routers=query.getall("fail-router", ()),
        failed_srlgs=query.getall("fail-srlg", ()),
        metrics=dict(map(scenario_text.link_and_metric, query.getall("set-metric", ()))),
        capacities_bps=dict(map(scenario_text.link_and_capacity, query.getall("set-capacity", ()))),
        added_links=map(scenario_text.new_link, query.getall("add-link", ())),
        scale=scale,
    )
