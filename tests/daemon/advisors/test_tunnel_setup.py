"""The lines of a tunnel plan, read as a router would and forwarded hop by hop."""

import re
from collections import Counter
from dataclasses import replace
from ipaddress import IPv4Network

import pytest

from tests.support import oracle
from tests.support.domains import random_domain
from tests.support.networks import network_of, traffic_of
from trimtab.advisors.base import Job
from trimtab.advisors.tunnels.advisor import advise
from trimtab.advisors.tunnels.settings import Settings
from trimtab.v1 import recommendation_pb2 as pb
from trimtab_adapters import Document
from trimtab_adapters.router_config import IgpNames, Vendor
from trimtab_adapters.router_config.gre import Gre, Setup
from trimtab_model import Link, Protocol, Router
from trimtab_model.igp import Igp, Prefix, PrefixKind
from trimtab_solvers import Limits

PREFIX = "192.0.2.0/28"
HEADER = "router,rate_bps,tunnel_capacity_bps,tunnel_cost,tunnel_source,tunnel_destination\n"
LINE = network_of(("a", "gw", 1, 4), ("b", "a", 1, 10))
GRE = Gre("a", 5, "198.51.100.1", "203.0.113.1")


def proposal_for(network, gateway, rows, keys=None, **fields):
    table = HEADER + "".join(f"{row},198.51.100.1,203.0.113.1\n" for row in rows)
    keys = {"management_prefix": PREFIX} if keys is None else keys
    job = Job(
        settings=Settings(gateway=gateway, sources="sources.csv", **keys),
        limits=Limits(seconds=None, iterations=300),
        network=network,
        attachments={"sources": Document("sources.csv", table.encode())},
        **fields,
    )
    return advise(job).proposal


def forwarded(network, plan, rates):
    """The load on each link and in each router's tunnel, from the text alone."""
    static, adverts = set(), {plan.gateway: 1}
    for step in plan.setup:
        if re.search(f"^ip route {PREFIX} gre", step.configuration, re.MULTILINE):
            static.add(step.router)
        if found := re.search(r"^ set metric (\d+)", step.configuration, re.MULTILINE):
            adverts[step.router] = int(found[1])
    network = network.with_metrics({change.link: change.new for change in plan.changes})
    stubs = [Link(id=f"{r}>*", source=r, target="*", metric=m) for r, m in adverts.items()]
    _, hops = oracle.next_hops(
        replace(
            network, routers=(*network.routers, Router(name="*")), links=(*network.links, *stubs)
        ),
        "*",
    )
    load = Counter()

    def send(router, rate):
        if router in static:
            load[router] += rate
        elif router != plan.gateway:
            for (link,) in hops[router]:
                load[link.id] += rate / len(hops[router])
                send(link.target, rate / len(hops[router]))

    for router, rate in rates.items():
        send(router, rate)
    return load


def test_what_is_typed_gives_the_loads_that_were_planned():
    kinds = Counter()
    for seed in range(30):
        domain = random_domain(seed, routers=8, extra=2)
        rows = [
            f"{s.router},{s.rate_bps},{s.tunnel_capacity_bps},{s.tunnel_cost}"
            for s in domain.sources
        ]
        proposal = proposal_for(domain.network, "r0", rows)
        if not (proposal and (plan := proposal.tunnels).tunnels):
            continue
        load = forwarded(domain.network, plan, {s.router: s.rate_bps for s in domain.sources})
        for tunnel in plan.tunnels:
            assert load[tunnel.router] == pytest.approx(tunnel.load_bps)
        sizes = {link.id: link.capacity_bps for link in domain.network.links}
        sizes |= {tunnel.router: tunnel.capacity_bps for tunnel in plan.tunnels}
        assert max(load[k] / sizes[k] for k in load) == pytest.approx(plan.congestion_after)
        kinds[plan.advertised] += 1
    assert min(kinds[True], kinds[False]) >= 2


def test_data_does_not_enter_a_tunnel_that_only_the_configuration_knows():
    network = network_of(("a", "gw", 9, 10), ("b", "gw", 9, 4))
    keys = {"management_prefix": PREFIX, "installed": {"a": 1}}
    traffic = (traffic_of(("a", "gw", 7)),)
    plan = proposal_for(network, "gw", ["a,1,2,1", "b,5,8,1"], keys, traffic=traffic).tunnels
    assert (plan.data.max_utilization_before, plan.data.max_utilization_after) == (0.7, 0.7)


def test_an_open_plan_gets_its_lines_once_the_prefix_is_given():
    standing = proposal_for(LINE, "gw", ["a,6,8,1"], {})
    standing.status = pb.STATUS_PROPOSED
    assert commands(standing.tunnels.setup[-1].configuration) == []
    assert "--management-prefix" in standing.tunnels.setup[-1].configuration
    kept = proposal_for(LINE, "gw", ["a,6,8,1"], standing=standing)
    assert f"\nip route {PREFIX} gre" in kept.tunnels.setup[-1].configuration


def commands(text):
    return [line for line in text.splitlines() if line[0] not in "!#"]


def steps(network, vendor, tunnel=GRE):
    setup = Setup(network, "gw", IPv4Network(PREFIX), vendor, IgpNames())
    return list(setup.steps([tunnel], advertise=True))


@pytest.mark.parametrize("protocol", [Protocol.OSPF, Protocol.ISIS_WIDE])
@pytest.mark.parametrize("vendor", Vendor)
def test_a_vendor_has_commands_and_their_undo_or_says_that_it_has_none(vendor, protocol):
    written = steps(replace(LINE, protocol=protocol), vendor)
    assert [step.router for step in written] == ["gw", "gw", "a", "a", "a"]
    is_known = vendor in ("frr", "ios", "ios-xr", "junos")
    for step in written:
        assert bool(commands(step.configuration)) == bool(commands(step.rollback)) == is_known
        assert ("No commands for this are known" in step.configuration) != is_known
    assert "metric 6" in "".join(written[-1].configuration.splitlines()[1:])


def test_without_its_circuit_a_tunnel_is_comments():
    gateway_end = steps(LINE, Vendor.IOS, GRE._replace(source=None))[1].configuration
    assert commands(gateway_end) == []
    assert "tunnel destination TUNNEL_SOURCE" in gateway_end


@pytest.mark.parametrize("kind", [PrefixKind.EXTERNAL_1, PrefixKind.INTERNAL])
def test_an_advertisement_competes_with_the_one_that_the_gateway_has(kind):
    shown = Prefix(prefix=PREFIX, router="gw", metric=20, kind=kind)
    written = steps(replace(LINE, igp=Igp(prefixes=(shown,))), Vendor.JUNOS)
    assert [step.router for step in written] == ["gw", "a", "a", "a"]
    assert "then metric 25" in written[-1].configuration
    assert bool(commands(written[-1].configuration)) == (kind is PrefixKind.EXTERNAL_1)
