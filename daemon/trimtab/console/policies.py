"""Policies and LSPs on the daemon's page: lists of them, and the way of one."""

from collections.abc import Sequence

from trimtab.analysis.policies import find_policies, status_messages
from trimtab.analysis.what_if import network_in, traffic_in
from trimtab.api.questions import Asked
from trimtab.core.naming import Hostnames
from trimtab.core.wording import percent
from trimtab.pages.blocks import encode
from trimtab.pages.layout import Layout
from trimtab.pages.scene import Json, Marks, scene
from trimtab.v1.simulation_pb2 import PolicyStatus, Scenario
from trimtab.views import policies as views
from trimtab.views.blocks import Facts, with_hostnames
from trimtab_adapters.spelling.values import format_rate
from trimtab_model import Network
from trimtab_model.routing import policy_states


def listing(policies: Sequence[PolicyStatus], network: Network, most: int) -> Json:
    """As `static/policies.js` takes it."""
    named = Hostnames(network).in_text if policies else str
    rows = [
        {
            "id": p.id,
            "remark": named(f"{p.headend} → {p.endpoint}" + f", {views.way_of(p)}" * p.up),
            "figure": format_rate(p.rate_bps) if p.up and p.rate_bps else "up" if p.up else "down",
        }
        for p in policies[:most]
    ]
    return {"policies": rows, "count": len(policies)}


def way(about: Asked, scenario: Scenario, name: str, layout: Layout) -> Json:
    network, series = network_in(scenario, about.network), traffic_in(scenario, about.traffic[-1:])
    states = policy_states(network, series[0] if series else None)
    state = states[find_policies(network, name)[0]]
    (policy,) = status_messages(network, [state], with_rates=bool(series))
    ends = [end for end in (policy.headend, policy.endpoint) if end in network.router_index]
    marks = Marks().add_routers("end", ends)
    for index, share in state.shares.items():
        marks.add_links("path", (network.links[half].id for half in network.circuit_of(index)))
        if abs(share - 1) > 0.0005:
            marks.notes[network.links[index].id] = percent(share)
    facts = [
        ("Headend", policy.headend),
        ("Endpoint", policy.endpoint),
        ("Takes", views.takes(policy)),
        ("State", views.state_of(policy)),
        ("Way", views.way_of(policy)),
        *[("Carries", format_rate(policy.rate_bps))] * bool(series),
    ]
    caption = "Figures are shares of its traffic, where it splits." if marks.notes else ""
    return {
        "scene": scene("Its way", network, layout.of(about.network), marks=marks, caption=caption),
        "blocks": encode(with_hostnames([Facts(facts)], Hostnames(network))),
    }
