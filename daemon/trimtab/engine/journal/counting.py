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
    if loads is None and not counters:
        return tuple(entries)
    if loads is None:
        is_rerouted = not routes_alike(before.topology, after.topology)
        measured = {} if is_rerouted and measured else measured
        counters = _revised(before, after, is_rerouted)
        if counters is before.counters and measured is before.measured_bps:
            return tuple(entries)
    elif loads.counters is not None:  # those that have not expired
        counters = loads.counters
        measured = {link: rate for link, rate in before.measured_bps.items() if link in counters}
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


def _revised(before: State, after: State, is_rerouted: bool) -> Counters:
    counters = before.counters
    if not (is_rerouted or after.traffic is not before.traffic) or not after.traffic:
        return counters
    if before.network is None or after.network is None:
        return counters
    from trimtab.analysis.counters import gaps

    if not is_rerouted:
        if current := before.current_counters:
            return {**counters, **gaps.under_new_traffic(after.network, after.traffic[-1], current)}
    elif before.traffic is after.traffic and any(c.gap_bps for c in counters.values()):
        return gaps.under_new_routing(before.network, after.network, after.traffic[-1], counters)
    return counters
