"""Relay plans, assignments and replays, for a person."""

from collections.abc import Iterable

from trimtab.advisors.relays.wording import saved
from trimtab.core.wording import counted, percent
from trimtab.v1 import relays_pb2 as pb
from trimtab.views.blocks import Block, Curve, Facts, Note, Table
from trimtab.views.steer import policy_snippets
from trimtab_adapters.spelling.values import format_rate

_ROWS = 15


def describe(plan: pb.RelayPlan, *, snippets: bool = True) -> list[Block]:
    whole = "traffic" if plan.weighted else "router pairs"
    proof = "this plan is proved optimal" if plan.optimal else "no placement of as many saves more"
    facts = [
        ("Relays", f"{len(plan.relays):,} of {counted(plan.candidate_count, 'possible site')}"),
        ("Traffic saved", f"{saved(plan.penalty_ratio)} of what link failures interrupt"),
        ("Best possible", f"{saved(plan.lower_bound_ratio)}; {proof}"),
    ]
    if plan.HasField("installed_penalty_ratio"):
        facts.append(("Installed relays save", saved(plan.installed_penalty_ratio)))
    if plan.best_penalty_ratio < plan.penalty_ratio - 1e-8:
        facts.append(("Best found", f"{saved(plan.best_penalty_ratio)}, not worth a move"))
    facts += [
        ("With a relay at every site", saved(plan.all_routers_ratio) + _reached_by(plan)),
        ("Safe from any link failure", f"{percent(plan.protected_ratio)} of {whole}"),
        (
            "Unprotected pairs",
            f"{plan.unprotected_pair_count:,} of {plan.pair_count:,}; "
            f"no relay can protect {plan.unprotectable_pair_count:,}",
        ),
    ]
    if plan.HasField("copies"):
        copies = plan.copies
        change = (
            f"{percent(copies.max_utilization_before)} -> {percent(copies.max_utilization_after)}"
        )
        facts.append(("Second copies", f"{format_rate(copies.rate_bps)}; busiest link {change}"))
    relays: list[tuple[str, str, str, str]] = [
        (
            load.relay,
            "install" if load.relay in plan.add else "keep",
            f"{load.pair_count:,}",
            percent(load.share),
        )
        for load in plan.loads
    ]
    relays += [(relay, "retire", "-", "-") for relay in plan.remove]
    baselines = [(b.method, saved(b.penalty_ratio)) for b in plan.baselines]
    blocks: list[Block] = [
        Facts(facts),
        *(Note(warning, warning=True) for warning in plan.warnings),
        *_saved_but_not_safe(plan, whole),
        Table("Relays", ("Router", "Action", "Pairs", f"Share of {whole}"), relays),
        *_detours(plan),
        _curve(plan),
        Table("Simpler ways to place as many", ("Method", "Traffic saved"), baselines),
    ]
    if plan.assignments:
        blocks.append(_assignments("Pairs", plan.assignments))
    elif plan.most_exposed:
        blocks.append(_assignments("Most exposed pairs", plan.most_exposed))
    if plan.left_out:
        title = f"Pairs with no path ({plan.left_out_pair_count:,})"
        pairs = [(pair.source, pair.target) for pair in plan.left_out[:_ROWS]]
        blocks.append(Table(title, ("Source", "Target"), pairs))
    if plan.sampled:
        blocks.append(Note("The curve and the simpler ways are estimated from a sample of pairs."))
    if snippets:
        steps = plan.policy_steps
        blocks += [*policy_snippets(steps, 1), *policy_snippets(steps, 1, rollback=True)]
    elif plan.policy_steps:
        blocks.append(Note("Add --vendor to see the detours as configuration, with their undo."))
    return blocks


def _saved_but_not_safe(plan: pb.RelayPlan, whole: str) -> list[Block]:
    if 1 - plan.penalty_ratio <= plan.protected_ratio + 1e-4:
        return []
    text = (
        f"Saved is not the same as safe. Fail each link in turn: of all that this interrupts, "
        f"{saved(plan.penalty_ratio)} still arrives as a second copy. But a pair is safe only if "
        f"its two copies share no link at all, and for {percent(1 - plan.protected_ratio)} of "
        f"{whole} they share at least one"
    )
    exposed = next((pair for pair in plan.most_exposed if pair.shared_links), None)
    if exposed:
        text += f", such as {exposed.shared_links[0]} from {exposed.source} to {exposed.target}"
    return [Note(f"{text}. Only the failure of such a link still interrupts a pair.")]


def _detours(plan: pb.RelayPlan) -> list[Table]:
    policies = [
        (
            number,
            step.new.headend,
            step.new.paths[0].lists[0].segments[0].router,
            step.new.endpoint,
            format_rate(step.rate_bps) if step.rate_bps else "-",
        )
        for number, step in enumerate(plan.policy_steps, 1)
    ]
    title = "Detours, as policies for second copies"
    if len(policies) < plan.policy_count:
        title += f" (the {len(policies):,} of {plan.policy_count:,} that save most)"
    loads = [
        (link.link, format_rate(link.added_bps), percent(link.before), percent(link.after))
        for link in plan.copies.links
    ]
    tables = (
        Table(title, ("Step", "Headend", "Relay", "Endpoint", "Rate"), policies, _ROWS),
        Table("Load that second copies add", ("Link", "Added", "Before", "After"), loads, 5),
    )
    return [table for table in tables if table.rows]


def describe_assignments(page: pb.ListRelayAssignmentsResponse) -> list[Block]:
    return [_assignments(f"Pairs and relays ({'; '.join(page.relays)})", page.assignments)]


def describe_replay(replay: pb.RelayReplay) -> list[Block]:
    blocks: list[Block] = [Facts([("Relays", "; ".join(replay.relays))])]
    if replay.failures:
        blocks += _failures(replay)
    if replay.snapshots:
        blocks += _snapshots(replay)
    return blocks + [Note(warning, warning=True) for warning in replay.warnings]


def _reached_by(plan: pb.RelayPlan) -> str:
    if not plan.fewest_at_bound:
        return " or less" if plan.sampled else ""
    proof = " and no fewer" if plan.fewest_at_bound_proved else ""
    return f", reached with {counted(plan.fewest_at_bound, 'relay')}{proof}"


def _curve(plan: pb.RelayPlan) -> Curve:
    """Every count while the curve bends, and then a few along its flat tail."""
    count = len(plan.relays)
    landmarks = {count, plan.knee, *(point.count for point in plan.curve[-1:])}
    points = [
        (point.count, max(0.0, 1 - point.penalty_ratio))
        for point in plan.curve
        if point.count <= 10 or point.count.bit_count() == 1 or point.count in landmarks
    ]
    title = f"What each number of relays saves (the gain levels off at {plan.knee})"
    return Curve(title, "Relays", "Traffic saved", points, chosen=count, y_is_ratio=True)


def _assignments(title: str, assignments: Iterable[pb.RelayAssignment]) -> Table:
    rows = [
        (
            pair.source,
            pair.target,
            "(no path)" if pair.left_out else pair.relay or "(none helps)",
            f"{pair.default_penalty:.2f}",
            f"{pair.penalty:.2f}",
            f"{pair.least_penalty:.2f}",
            format_rate(pair.rate_bps) if pair.rate_bps else "-",
            f"{pair.delay_ms:.3g} ms" if pair.HasField("delay_ms") else "-",
            "; ".join([*pair.shared_groups, *pair.shared_links]),
        )
        for pair in assignments
    ]
    penalties = ("Without relay", "With relay", "At best")
    columns = ("Source", "Target", "Relay", *penalties, "Rate", "Detour", "On both paths")
    return Table(f"{title}: how many links can stop their traffic", columns, rows)


def _failures(replay: pb.RelayReplay) -> list[Block]:
    facts = [
        ("Failures", f"{len(replay.failures):,}"),
        (
            "Interrupted without relays",
            f"{replay.mean_hit_without_relays:.2%} of traffic, on average",
        ),
        ("Interrupted with relays", f"{replay.mean_hit_with_relays:.2%}"),
    ]
    distribution = [
        (
            percent(point.hit_at_most),
            percent(point.failures_without_relays),
            percent(point.failures_with_relays),
        )
        for point in replay.distribution
    ]
    worst = [
        (
            failure.time.ToJsonString(),
            "; ".join([*failure.routers, *failure.links]),
            f"{failure.hit_without_relays:.2%}",
            f"{failure.hit_with_relays:.2%}",
            f"{failure.cut_off:.2%}",
        )
        for failure in sorted(
            replay.failures, key=lambda f: (-f.hit_with_relays, -f.hit_without_relays)
        )
    ]
    both = ("Without relays", "With relays")
    return [
        Facts(facts),
        Table(
            "Share of failures that interrupt no more than this", ("Traffic", *both), distribution
        ),
        Table(
            "Traffic that the worst failures interrupt",
            ("Time", "Down", *both, "Cut off"),
            worst,
            _ROWS,
        ),
    ]


def _snapshots(replay: pb.RelayReplay) -> list[Block]:
    facts = [
        ("Traffic saved if relays stay put", f"{saved(replay.mean_fixed_ratio)}, on average"),
        ("If they move for each snapshot", saved(replay.mean_relocated_ratio)),
        ("Moves that this takes", f"{sum(s.moves for s in replay.snapshots):,}"),
    ]
    rows: list[tuple[str, str, str, str, int]] = [
        (
            snapshot.name,
            saved(snapshot.fixed_ratio),
            saved(snapshot.relocated_ratio),
            saved(snapshot.all_routers_ratio),
            snapshot.moves,
        )
        for snapshot in replay.snapshots
    ]
    columns = ("Snapshot", "Staying put", "Moved", "At every site", "Moves")
    return [Facts(facts), Table("Traffic saved in each snapshot", columns, rows)]
