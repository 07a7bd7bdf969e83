"""The time and the scenario in a page's address. Its keys are the flags of `trimtab what-if`."""

from contextlib import suppress
from typing import TYPE_CHECKING

from aiohttp import web
from google.protobuf.timestamp_pb2 import Timestamp
from yarl import URL

from trimtab.core import scenario_text, wire
from trimtab.v1.simulation_pb2 import Scenario
from trimtab_adapters.spelling.values import parse_number, parse_time
from trimtab_model import InputError, Network
from trimtab_model.errors import located

if TYPE_CHECKING:
    from multidict import MultiMapping


def time(page: web.Request, key: str) -> Timestamp | None:
    return wire.timestamp(parse_time(page.query[key])) if key in page.query else None


def scenario(page: web.Request) -> Scenario:
    return _scenario(page.query)


def changes_that_fit(page: web.Request, network: Network | None) -> list[tuple[str, str]]:
    """The address's keys and values, but for changes that name something the network lacks."""
    from trimtab.analysis.what_if import network_in

    fitting: list[tuple[str, str]] = []
    for pair in sorted(page.query.items(), key=lambda pair: pair[0] != "add-link"):
        with suppress(InputError):
            if network is not None:
                network_in(_scenario(URL.build(query=[*fitting, pair]).query), network)
                fitting.append(pair)
    return fitting


def _scenario(query: "MultiMapping[str]") -> Scenario:
    with located("the traffic's scale"):
        scale = parse_number(query["scale"]) if "scale" in query else None
    return Scenario(
        failed_links=query.getall("fail-link", ()),
        failed_routers=query.getall("fail-router", ()),
        failed_srlgs=query.getall("fail-srlg", ()),
        metrics=dict(map(scenario_text.link_and_metric, query.getall("set-metric", ()))),
        capacities_bps=dict(map(scenario_text.link_and_capacity, query.getall("set-capacity", ()))),
        added_links=map(scenario_text.new_link, query.getall("add-link", ())),
        failed_members=query.getall("fail-member", ()),
        removed_policies=query.getall("remove-policy", ()),
        added_policies=map(scenario_text.new_policy, query.getall("add-policy", ())),
        scale=scale,
    )
