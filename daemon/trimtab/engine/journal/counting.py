"""Counters are compared with the model as they enter, so that a replay simulates nothing."""

from collections.abc import Sequence
from datetime import datetime

from trimtab.core.counters import Counter, Counters, routes_alike
from trimtab.core.state import Input, LoadsInput, State


def with_counters(
    before: State, entries: Sequence[Input], after: State, now: datetime
) -> tuple[Input, ...]:
    """The entries that led to `after`, ending in the counters that are to be held from then on."""
    loads = next((entry for entry in reversed(entries) if isinstance(entry, LoadsInput)), None)
    measured, counters = after.measured_bps, before.counters
    if loads is None:
        counters = _revised(before, after) if counters else counters
        if counters is before.counters and measured is before.measured_bps:
            return tuple(entries)
    elif loads.counters is not None:
        counters = loads.counters
    elif loads.read_under is not None and not routes_alike(loads.read_under, after.topology):
        measured = {}
    elif measured:  # a link that this reading lacks keeps its last, until that expires
        counters = {**counters, **_read(after, now)}
    others = (entry for entry in entries if not isinstance(entry, LoadsInput))
    return *others, LoadsInput(measured, counters)


def _read(state: State, now: datetime) -> Counters:
    if state.network is None or not state.traffic:
        return {link: Counter(rate, time=now) for link, rate in state.measured_bps.items()}
    from trimtab.analysis.counters import gaps

    return gaps.compared(state.network, state.traffic[-1:], state.measured_bps, now)


def _revised(before: State, after: State) -> Counters:
    counters, is_rerouted = before.counters, not routes_alike(before.topology, after.topology)
    if not (is_rerouted or after.traffic is not before.traffic) or not after.traffic:
        return counters
    if before.network is None or after.network is None:
        return counters
    from trimtab.analysis.counters import gaps

    if not is_rerouted:
        current = {link: counters[link] for link in after.measured_bps if link in counters}
        if current:
            return {**counters, **gaps.under_new_traffic(after.network, after.traffic[-1], current)}
    elif before.traffic is after.traffic and any(c.gap_bps for c in counters.values()):
        return gaps.under_new_routing(before.network, after.network, after.traffic[-1], counters)
    return counters
