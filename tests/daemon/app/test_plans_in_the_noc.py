"""A plan on its way to people: over gRPC, in an alert's links, and on a ticket."""

import json
import re
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from tests.support import delays
from tests.support.console import content_of
from trimtab.v1.simulation_pb2 import Scenario

CONFIG = """
[grpc]
listen = "127.0.0.1:0"
[networks.core]
topology = "links.csv"
demands = "demands.csv"
weights = {{seconds = 1, guard = false}}
relays.enabled = false
[networks.strict]
topology = "links.csv"
demands = "strict.csv"
weights = {{seconds = 1, guard = false}}
relays.enabled = false
[http]
listen = "127.0.0.1:0"
{}
"""


def labels_of(daemon, name):
    families = text_string_to_metric_families(daemon.get("/metrics")[1])
    return [s.labels for family in families for s in family.samples if s.name == name]


def test_a_plan_says_whom_it_touches_wherever_people_meet_it(serve, write, cli, tmp_path):
    write("links.csv", delays.LINKS)
    write("demands.csv", delays.demands())
    write("strict.csv", delays.demands(limit=10))
    daemon = serve(CONFIG.format(""))

    plan = daemon.recommendation("weights", "core")
    assert (plan.weights.impact.rerouted_bps, plan.weights.impact.max_added_delay_ms) == (90, 38)
    page = daemon.get(f"/console/recommendation?network=core&id={plan.id}")[1]
    assert "a > c > d" in page
    assert plan.weights.rollout.steps[0].why in json.dumps(json.loads(page), ensure_ascii=False)

    daemon.until_logged("strict/weights: quiet")
    (quiet,) = daemon.client.state(network="strict").summary.solves
    assert "a demand's max_delay_ms holds back a plan" in quiet.reason
    failed = daemon.client.what_if(Scenario(failed_links=["a>b"]), network="strict")
    assert [(b.traffic_class, b.delay_ms) for b in failed.breaches] == [("voice", 40)]
    panel = daemon.get("/console/demands?network=core&link=b%3Ed")[1]
    assert "voice" in panel
    assert "bulk" in panel

    (info,), (links,) = (labels_of(daemon, f"trimtab_{n}info") for n in ("recommendation_", ""))
    assert (info["id"], info["summary"]) == (plan.id, plan.summary)
    assert info["url"] == f"http://{daemon.http}/#network=core&recommendation={plan.id}"
    status, runbooks = daemon.get(urlsplit(links["runbook_url"]).path)
    assert status == 200
    assert '<h2 id="trimtablinkcongested">' in runbooks
    for link in re.findall(r'href="([^"]+)"', runbooks):
        assert f'id="{link[1:]}"' in runbooks or daemon.get(f"/{link}")[0] == 200, link

    write("demands.csv", delays.demands(limit=10))
    daemon.until(lambda: not list(daemon.client.recommendations(network="core")))

    ticket = tmp_path / "ticket.html"
    assert cli("audit", "--server", daemon.grpc, "--network", "core", "--html", ticket).code == 0
    assert content_of(ticket)["network"] == "core"
    assert re.search(r"Source demands\W+last changed 20", json.dumps(content_of(ticket)["inputs"]))

    daemon.reload(CONFIG.format('public_url = "https://noc.example/"\nrunbook_url = "http://w/r"'))
    wanted = {"console_url": "https://noc.example/", "runbook_url": "http://w/r"}
    assert labels_of(daemon, "trimtab_info") == [wanted]
