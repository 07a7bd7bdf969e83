"""A network whose plan is two steps with a stop each, and an operator who types them."""

import itertools
import json

from tests.support import square
from tests.support.loops import steps_of

# In each triangle one link may change, and its neighbour must turn away before its router turns.
LINKS = """source,target,metric,capacity_bps,interface,reverse_interface
a,b,100,1000,e0,e0
b,t,100,50,e1,e0
a,t,1200,1000,e1,e1
c,d,100,1000,e0,e0
d,u,100,50,e1,e0
c,u,500,1000,e1,e1
t,u,100,1000,e2,e2
"""
_ENDS = [row.split(",")[:2] for row in LINKS.split()[1:]]
FROZEN = sorted({f"{a}>{b}" for ends in _ENDS for a, b in (ends, ends[::-1])} - {"b>t", "d>u"})
# Solves come only when a test asks, or for a cause other than a change.
# The search ends by itself long before its limit, so a busy machine finds the same plan.
CONFIG = f"""{square.FILES}relays.enabled = false
weights = {{ seconds = 5, debounce_seconds = 3600, freeze = {json.dumps(FROZEN)} }}
"""


class Operator:
    def __init__(self, serve, folder, config=CONFIG, kind="weights"):
        (folder / "links.csv").write_text(LINKS)
        (folder / "demands.csv").write_text("source,target,rate_bps\nb,t,120\nd,u,110\n")
        self._log, self._seconds, self._kind = folder / "events.jsonl", itertools.count(), kind
        self._log.touch()
        self.daemon = serve(config)
        self.proposed = self.daemon.recommendation(kind)
        steps = steps_of(getattr(self.proposed, kind))
        self.there = [(link, m) for link, _, via, new in steps for m in (*via, new)]
        self.back = [(link, m) for link, old, via, _ in steps for m in (old, *via)][::-1]

    @property
    def plan(self):
        return self.daemon.client.recommendation(self.proposed.id)

    def set(self, link, metric):
        event = square.event("metric_change", next(self._seconds), link=link, metric=metric)
        self.daemon.client.push_events([event])

    def type(self, link, metric):
        """The plan once the daemon has solved again."""
        self.set(link, metric)
        (result,) = self.daemon.client.solve(kind=self._kind)
        assert result.outcome != "failed", result.reason
        return self.plan
