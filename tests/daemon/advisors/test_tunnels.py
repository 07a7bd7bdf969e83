from dataclasses import replace

import pytest
from pydantic import ValidationError

from tests.support.areas import BACKBONE, in_areas
from tests.support.daemon import NO_SOLVERS
from tests.support.networks import network_of, traffic_of
from trimtab.advisors.base import Job, Verdict
from trimtab.advisors.tunnels.advisor import advise
from trimtab.advisors.tunnels.settings import Settings
from trimtab.v1 import recommendation_pb2 as pb
from trimtab_adapters import Document
from trimtab_model import Link
from trimtab_solvers import Limits

# The one plan: a tunnel at `a` with metric 1, and 2 on the link beside it.
NETWORK = network_of(("a", "gw", 1, 4), ("b", "a", 1, 10), ("c", "gw", 1, 10))
HEADER = "router,rate_bps,tunnel_capacity_bps,tunnel_cost\n"
ROWS = "a,3,8,1\nb,3,3,5\nc,1,1,1\n"


def job(rows=ROWS, network=NETWORK, keys=None, **fields):
    return Job(
        settings=Settings(gateway="gw", sources="sources.csv", **(keys or {})),
        limits=Limits(seconds=None, iterations=2000),
        network=network,
        attachments={"sources": Document("sources.csv", (HEADER + rows).encode())},
        **fields,
    )


def gauges(advice):
    return [gauge.value for gauge in advice.gauges]


def with_link(network, **link):
    return replace(network, links=(*network.links, Link(source="a", target="gw", **link)))


@pytest.fixture
def standing():
    proposal = advise(job()).proposal
    proposal.status = pb.STATUS_PROPOSED
    return proposal


def test_congestion_gets_a_plan_and_a_gauge():
    advice = advise(job())
    assert (advice.verdict, gauges(advice)) == (Verdict.PROPOSE, [1.5, 0])
    assert (advice.proposal.outcome.predicted, advice.proposal.gain) == (0.75, 0.5)
    assert advice.gauges[0].labels == {"domain": "default"}


def test_a_domain_that_fits_gets_only_the_gauge(standing):
    advice = advise(job("a,2,8,1\n", standing=standing))
    assert (advice.verdict, advice.proposal, gauges(advice)) == (Verdict.WITHDRAW, None, [0.5, 0])


def test_a_standing_plan_is_kept_with_todays_figures_until_it_no_longer_fits(standing):
    kept = advise(job("a,4,8,1\nb,3,3,5\n", standing=standing))
    assert (kept.verdict, kept.proposal.fingerprint) == (Verdict.KEEP, standing.fingerprint)
    assert kept.proposal.tunnels.congestion_after == 7 / 8
    replaced = advise(job("a,6,8,1\nb,3,3,5\n", standing=standing))
    assert (replaced.verdict, replaced.proposal.tunnels.cost) == (Verdict.PROPOSE, 6)


def test_a_standing_plan_does_not_undo_a_drain(standing):
    drained = NETWORK.with_metrics({"a>gw": 65_535})
    advice = advise(job(network=drained, standing=standing))
    assert (advice.verdict, list(advice.proposal.tunnels.changes)) == (Verdict.PROPOSE, [])


def test_a_rejected_plan_does_not_come_back_with_other_metrics(standing):
    advice = advise(
        job(network=NETWORK.with_metrics({"a>gw": 9}), rejected=frozenset({standing.fingerprint}))
    )
    assert (advice.verdict, advice.proposal) == (Verdict.WITHDRAW, None)


@pytest.mark.parametrize(
    ("link", "installed"),
    [
        (None, {"a": 1}),
        ({"id": "new", "interface": "Tunnel7"}, {}),
        ({"id": "new"}, {"a": "new"}),
    ],
)
def test_a_tunnel_is_seen_in_the_configuration_or_the_topology(standing, link, installed):
    half = with_link(NETWORK, metric=1, **link) if link else NETWORK
    whole, keys = half.with_metrics({"a>gw": 2}), {"installed": installed}
    for seen, built in ((job(), 0), (job(network=half, keys=keys), 1)):
        steps = seen.settings.uptake(standing, seen.network, ()).steps
        assert [(s.item, s.parts_done) for s in steps] == [
            ("the tunnel from a", built),
            ("a>gw", 0),
        ]
    assert advise(job(network=half, keys=keys, standing=standing)).verdict in (
        Verdict.KEEP,
        Verdict.WITHDRAW,
    )
    applied = advise(job(network=whole, keys=keys, standing=standing))
    assert (applied.verdict, applied.observed) == (Verdict.APPLIED, 0.75)
    assert gauges(advise(job(network=whole, keys=keys))) == [0.75, 0]


def test_a_plan_that_is_being_typed_in_is_kept_even_if_a_step_happens_to_fit(standing):
    standing.status = pb.STATUS_PARTLY_APPLIED
    advice = advise(job(keys={"installed": {"a": 1}}, standing=standing))
    assert (advice.verdict, advice.proposal) == (Verdict.KEEP, None)


def test_installed_tunnels_count_against_the_budget():
    rows, keys = "a,9,4,1\nc,15,14,1\n", {"budget": 1}
    first = advise(job(rows, keys=keys)).proposal
    assert first.outcome.measure == "management_carried_ratio"
    assert [tunnel.router for tunnel in first.tunnels.tunnels] == ["c"]
    keys["installed"] = {"c": 1}
    again = advise(job("a,9,9,1\nc,15,14,1\n", NETWORK.with_metrics({"c>gw": 2}), keys))
    assert again.verdict is Verdict.WITHDRAW


def test_a_source_that_is_cut_off_is_named_and_the_rest_are_planned_for():
    links = tuple(replace(link, up="c" not in link.id) for link in NETWORK.links)
    advice = advise(job(network=replace(NETWORK, links=links)))
    assert (advice.verdict, gauges(advice)) == (Verdict.PROPOSE, [1.5, 1])
    assert "1 source with no path to the gateway: c." in advice.proposal.warnings[0]


def test_no_plan_congests_data_traffic_not_even_a_standing_one():
    network = network_of(("a", "gw", 1, 4), ("a", "b", 1, 10), ("b", "gw", 1, 10))
    quiet = advise(job("a,5,0,1\n", network)).proposal
    quiet.status = pb.STATUS_PROPOSED
    traffic = (traffic_of(("a", "gw", 3), ("b", "gw", 6)),)
    for standing in (None, quiet):
        proposal = advise(job("a,5,0,1\n", network, traffic=traffic, standing=standing)).proposal
        assert (proposal.tunnels.feasible, list(proposal.tunnels.changes)) == (False, [])
        assert "would congest data traffic" in proposal.summary
        unguarded = job("a,5,0,1\n", network, traffic=traffic, standing=standing)
        settings = unguarded.settings.model_copy(update={"guard": False})
        proposal = advise(replace(unguarded, settings=settings)).proposal
        assert "b to gw goes from 60.0% to 90.0%" in proposal.warnings[0]
    assert not quiet.warnings


def test_when_no_plan_exists_the_advice_is_what_would_make_one():
    proposal = advise(job("a,5,2,1\n")).proposal
    assert not proposal.tunnels.feasible
    assert "Offer tunnels of at least 5 bit/s" in proposal.summary


def test_domains_inherit_keys_and_must_be_whole():
    east, west = (
        {"gateway": "a", "sources": "e.csv"},
        {"gateway": "b", "sources": "w.csv", "share": 1},
    )
    settings = Settings(share=0.05, domains={"east": east, "west": west})
    assert [settings.domain(name).share for name in settings.subjects()] == [0.05, 1]
    assert Settings().subjects() == ()
    for keys in ({"gateway": "a"}, {"domains": {"east": {}}}, {**east, "domains": {"west": west}}):
        with pytest.raises(ValidationError, match="gateway and sources"):
            Settings(**keys)


def test_the_daemon_advises_each_domain_and_sees_a_plan_applied(serve, write):
    write("links.csv", "source,target,metric,capacity_bps\na,gw,9,4\nb,gw2,9,4\ngw,gw2,9,4\n")
    write("east.csv", HEADER + "a,6,8,1\n")
    write("west.csv", HEADER + "b,2,8,1\n")
    config = f"""
        [networks.core]
        topology = "links.csv"
        {NO_SOLVERS}
        [networks.core.tunnels.domains.west]
        gateway = "gw2"
        sources = "west.csv"
        [networks.core.tunnels.domains.east]
        gateway = "gw"
        sources = "east.csv"
    """
    daemon = serve(config)

    def congestion(domain):
        return daemon.metric("trimtab_management_congestion_ratio", domain=domain)

    plan = daemon.recommendation("tunnels")
    assert plan.subject == "east"
    daemon.until(lambda: (congestion("east"), congestion("west")) == (1.5, 0.5))
    daemon.reload(f"{config}installed = {{ a = {plan.tunnels.tunnels[0].metric} }}\n")
    daemon.until(lambda: congestion("east") == 0.75)
    assert daemon.client.recommendation(plan.id).status == pb.STATUS_APPLIED


def test_congestion_in_another_area_gets_no_empty_plan_and_unsettles_no_other():
    network = in_areas({BACKBONE: [("a", "gw", 1, 4)], "0.0.0.1": [("b", "a", 1, 2)]})
    advice = advise(job("a,0,8,1\nb,3,3,5\n", network))
    assert (advice.verdict, advice.proposal) == (Verdict.WITHDRAW, None)
    assert "outside the gateway's area" in advice.reason
    standing = advise(job(rows := "a,4,8,1\nb,3,3,5\n", network)).proposal
    assert (len(standing.tunnels.tunnels), standing.tunnels.congestion_after) == (1, 1.5)
    standing.status = pb.STATUS_ACCEPTED
    assert advise(job(rows, network, standing=standing)).verdict is Verdict.KEEP
