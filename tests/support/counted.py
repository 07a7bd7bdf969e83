"""Four routers whose links have interfaces, and so counters. The IGP sends a to d by b."""

from datetime import UTC, datetime

from trimtab_model import Event, EventKind

LINKS = "source,target,metric,capacity_bps,interface\n" + "".join(
    f"{a},{b},{metric},{capacity},to-{b}\n"
    for one, other, metric, capacity in (
        ("a", "b", 1, 1000),
        ("b", "d", 1, 1000),
        ("a", "c", 5, 2000),
        ("c", "d", 5, 2000),
    )
    for a, b in ((one, other), (other, one))
)


def demands(rate):
    return f"source,target,rate_bps\na,d,{rate}\n"


def loads(by_b=0, by_c=0):
    """Every link's load by `(router, interface)`, with this much on each way from a to d."""
    rates = {"ab": by_b, "bd": by_b, "ac": by_c, "cd": by_c}
    rates |= {ends[::-1]: 0 for ends in rates}
    return {(a, f"to-{b}"): rate for (a, b), rate in rates.items()}


def type_in(daemon, changes, network):
    """Tell the daemon that the routers now have these metrics."""
    now, kind = datetime.now(UTC), EventKind.METRIC_CHANGE
    events = [Event(time=now, kind=kind, link=c.link, metric=c.new) for c in changes]
    daemon.client.push_events(events, network=network)
