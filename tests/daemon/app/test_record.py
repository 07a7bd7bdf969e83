"""A plan is typed in stop by stop, with solves between, and stays what was proposed."""

import copy
import re

from tests.support import square
from tests.support.daemon import NO_SOLVERS
from tests.support.rollouts import Operator
from trimtab.v1 import recommendation_pb2 as pb


def as_proposed(item):
    """All that a recommendation says, but for its progress."""
    plan = copy.deepcopy(getattr(item, item.kind))
    for step in plan.rollout.steps:
        step.configuration = step.configuration_done + step.configuration
        for field in ("configuration_done", "applied", "stops_made", "mistyped"):
            step.ClearField(field)
    return item.summary, item.gain, item.outcome.before, item.outcome.predicted, plan


def done(item):
    return [step.parts_done for step in item.progress.steps]


def titles(text):
    """As `1.2` for step 1, part 2, with `-` for an undo, and any mark."""
    found = re.findall(r"^(Undo s|S)tep (\d), part (\d).*?(?:  \[(.*)\])?$", text, re.M)
    return [f"{'-' * (word != 'S')}{n}.{part} {mark}".strip() for word, n, part, mark in found]


def test_a_plan_is_ticked_off_mistyped_undone_and_applied_and_never_rewritten(
    serve, tmp_path, cli, write
):
    operator = Operator(serve, tmp_path)
    daemon, proposed, there = operator.daemon, operator.proposed, operator.there

    def ask(*words):
        return cli(*words, "--server", daemon.grpc).out

    def typed(link, metric):
        plan = operator.type(link, metric)
        assert as_proposed(plan) == as_proposed(proposed)
        return plan

    for reason in ("CHG-1", "CHG-1", "second pair of eyes"):
        daemon.client.accept(proposed.id, reason=reason, actor="night")
    assert [step.reason for step in operator.plan.history[1:]] == ["CHG-1", "second pair of eyes"]
    forward = ["1.1", "1.2", "2.1", "2.2"]
    assert titles(ask("show", proposed.id)) == [*forward, "-2.1", "-2.2", "-1.1", "-1.2"]

    assert done(typed(*there[0])) == [1, 0]
    assert titles(ask("show", proposed.id)) == ["1.1 done", *forward[1:], "-1.2"]

    link, meant = there[1]
    slip = f"expected {meant}, found {meant + 1}"
    assert typed(link, meant + 1).status == pb.STATUS_PARTLY_APPLIED
    shown = ask("show", proposed.id)
    assert f"{link}: {slip}." in shown
    assert titles(shown) == ["1.1 done", f"1.2 {slip}", "2.1", "2.2", "-1.1", "-1.2"]

    assert [done(typed(*move)) for move in there[1:3]] == [[2, 0], [2, 1]]
    saved = write("plan.json", ask("show", proposed.id, "--json"))
    assert titles(cli("configure", saved).out) == ["2.2"]
    assert titles(cli("configure", saved, "--rollback").out) == ["-2.2", "-1.1", "-1.2"]

    before = operator.plan.progress
    daemon.stop()
    daemon.start()
    assert operator.plan.progress == before
    assert [done(typed(*move)) for move in operator.back[1:]] == [[2, 0], [1, 0], [0, 0]]
    assert operator.plan.status == pb.STATUS_ACCEPTED
    assert titles(ask("show", proposed.id)) == [*forward, "-2.2 done", "-1.1 done", "-1.2 done"]

    *_, applied = (typed(*move) for move in there)
    assert (applied.status, done(applied)) == (pb.STATUS_APPLIED, [2, 2])
    shown = ask("show", proposed.id)
    assert "240.0% ->" in shown
    assert not re.search("remaining|not met|expected.*\\]", shown)

    *_, undone = (typed(*move) for move in operator.back)
    assert (undone.status, done(undone)) == (pb.STATUS_APPLIED, [0, 0])
    assert "was applied, and has since been undone" in ask("show", proposed.id)

    # The congestion is back, and so is a plan. Nobody has it in hand, so a change ends it.
    again = daemon.recommendation("weights")
    operator.type(link, 101)
    successor = daemon.recommendation("weights")
    assert daemon.client.recommendation(again.id).superseded_by == successor.id
    top = next(line for line in ask("show", again.id).splitlines() if "uperseded" in line)
    assert re.match(f"This plan was superseded by {successor.id}: {link}: expected .*101", top)

    daemon.client.reject(successor.id)
    daemon.until(lambda: any("rejected" in s.reason for s in daemon.client.networks()[0].solves))


def test_stops_that_no_longer_hold_end_the_plan_and_a_quiet_reason_ends_with_its_network(
    serve, tmp_path
):
    operator = Operator(serve, tmp_path)
    client = operator.daemon.client
    client.accept(operator.proposed.id)
    # Router a now turns away from b later, after the stop that was made for it.
    stop = dict(operator.there[::2])["b>t"]
    ended = operator.type("a>t", stop + 101)
    assert ended.status == pb.STATUS_SUPERSEDED
    assert "could now loop" in ended.history[-1].reason

    client.reject(ended.superseded_by)
    operator.daemon.until(lambda: [s for s in client.networks()[0].solves if s.outcome == "quiet"])
    client.push_events([square.event("link_down", 99, link="t>u")])
    assert not client.networks()[0].solves


def test_a_tunnel_plans_metrics_are_ticked_off_alike(serve, tmp_path, cli, write):
    write("sources.csv", "router,rate_bps,tunnel_capacity_bps\nb,120,0\n")
    tunnels = 'tunnels = { gateway = "t", sources = "sources.csv", guard = false }\n'
    operator = Operator(serve, tmp_path, square.FILES + NO_SOLVERS + tunnels, "tunnels")
    plans = [operator.type(*move) for move in operator.there[:-1]]
    shown = cli("show", operator.proposed.id, "--server", operator.daemon.grpc).out
    assert titles(shown)[0] == "1.1 done"
    link, meant = operator.there[-1]
    plans += [operator.type(link, meant + 1), operator.type(link, meant)]
    assert f"expected {meant}, found {meant + 1}" in plans[-2].history[-1].reason
    assert [plan.status for plan in plans[-2:]] == [pb.STATUS_PARTLY_APPLIED, pb.STATUS_APPLIED]
    assert all(as_proposed(plan) == as_proposed(operator.proposed) for plan in plans)


def test_a_page_is_never_written_over_the_commands_own_input(cli, tmp_path):
    square.write_files(tmp_path)
    links, demands = tmp_path / "links.csv", tmp_path / "demands.csv"
    (alias := tmp_path / "ticket.html").symlink_to(demands)
    for page in (links, alias):
        refused = cli("simulate", links, "--demands", demands, "--html", page)
        assert (refused.code, "an input of this command" in refused.err) == (2, True)
    assert (links.read_text(), demands.read_text()) == (square.LINKS, square.demands(60))
