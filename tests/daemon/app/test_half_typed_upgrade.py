"""An upgrade in the middle of a rollout, on the store that the earlier release wrote."""

import sqlite3
from contextlib import closing
from pathlib import Path

from tests.support import square
from tests.support.rollouts import CONFIG, LINKS
from trimtab.v1 import recommendation_pb2 as pb
from trimtab.views.blocks import Snippet
from trimtab.views.daemon import describe_plan

STORE = Path(__file__).parents[1] / "store" / "versions" / "cae76c8" / "half-typed.sql"


def test_the_plan_goes_on_from_its_stop_and_can_be_undone(serve, tmp_path, write):
    write("links.csv", LINKS)
    write("demands.csv", "source,target,rate_bps\nb,t,120\nd,u,110\n")
    write("events.jsonl", "")
    (tmp_path / "state").mkdir()
    with closing(sqlite3.connect(tmp_path / "state" / "trimtab.db")) as connection:
        connection.executescript(STORE.read_text())
    client = serve("history_days = 36500\n" + CONFIG).client
    (stored,) = client.recommendations(kind="weights")

    def lines(*typed):
        """The metric that each part sets, and whether it is ticked off."""
        for second, link, metric in typed:
            client.push_events([square.event("metric_change", second, link=link, metric=metric)])
        client.solve(kind="weights")
        blocks = describe_plan(client.recommendation(stored.id))
        parts = (block for block in blocks if isinstance(block, Snippet))
        return [(int(part.text.split("cost ")[1].split()[0]), part.is_done) for part in parts]

    there, back = [1101, 1752, 599, 10701], [599, 100, 1101, 100]
    assert lines() == [*((m, m != 10701) for m in there), *((m, False) for m in back[1:])]
    assert lines((10, "d>u", 10701)) == [*((m, True) for m in there), *((m, False) for m in back)]
    assert client.recommendation(stored.id).status == pb.STATUS_APPLIED
    assert lines((11, "d>u", 599))[4:] == [(599, True), (100, False), (1101, False), (100, False)]
