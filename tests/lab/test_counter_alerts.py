"""Counters that contradict the model reach a person, through Prometheus and Alertmanager."""

import re
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.lab.alertmanager import alertmanager
from tests.lab.prometheus import Prometheus, scrape
from tests.support import counted
from tests.support.daemon import NO_SOLVERS, Daemon, eventually
from tests.support.live import http_server
from trimtab.v1.drain_pb2 import PlanDrainRequest

pytestmark = pytest.mark.lab

RULES = (Path(__file__).parents[2] / "deploy/prometheus/alerts.yml").read_text()
SECONDS = 90
# What the routers really send, whatever their metrics, and what the matrix says.
REAL, MATRIX = {"hidden": 920, "stuck": 930}, {"hidden": 500, "stuck": 930}
NETWORK = """
[networks.{name}]
topology = "links.csv"
demands = "{name}.csv"
{solvers}
[networks.{name}.prometheus]
url = "{url}"
preset = "node_exporter"
router_label = "router"
selector = 'site="{name}"'
window_seconds = 4
interval_seconds = 1
"""
PLANNING = "relays.enabled = false\nweights = { seconds = 0.5, debounce_seconds = 0.1 }"


def exporter(*_):
    now = int(time.time() * 1000)
    return "".join(
        f'node_network_transmit_bytes_total{{site="{site}",router="{router}",device="{port}"}} '
        f"{now * rate / 8000} {now}\n"
        for site, real in REAL.items()
        for (router, port), rate in counted.loads(real).items()
    )


@pytest.fixture(scope="module")
def noc(tmp_path_factory):
    """One Prometheus holds the counters. Another runs the shipped rules, without their waiting."""
    folder, rules = tmp_path_factory.mktemp("daemon"), tmp_path_factory.mktemp("rules")
    (folder / "links.csv").write_text(counted.LINKS)
    for name, rate in MATRIX.items():
        (folder / f"{name}.csv").write_text(counted.demands(rate))
    (rules / "alerts.yml").write_text(re.sub(r" +for: \w+\n", "", RULES))
    with (
        http_server(exporter) as url,
        Prometheus(folder, {"scrape_configs": [scrape("routers", url[7:])]}) as counters,
        alertmanager(rules) as (address, delivered),
    ):
        full_rate = 'rate(node_network_transmit_bytes_total{site="stuck"}[4s]) * 8 > 929'
        eventually(lambda: counters.query(full_rate), SECONDS)
        config = NETWORK.format(name="hidden", solvers=NO_SOLVERS, url=counters.url)
        config += NETWORK.format(name="stuck", solvers=PLANNING, url=counters.url)
        daemon = Daemon(folder, config)
        try:
            alerting = {
                "scrape_configs": [scrape("trimtab", daemon.start().http)],
                "rule_files": [str(rules / "alerts.yml")],
                "alerting": {"alertmanagers": [{"static_configs": [{"targets": [address]}]}]},
            }
            with Prometheus(rules, alerting, ["--rules.alert.resend-delay=1s"]):
                yield SimpleNamespace(daemon=daemon, delivered=delivered)
        finally:
            daemon.stop()
            print(daemon.log)


def alerts(noc, name, status="firing", **labels):
    wanted = {"alertname": name, **labels}.items()
    return [a for a in noc.delivered if wanted <= a["labels"].items() and a["status"] == status]


def test_a_counter_at_92_percent_raises_alerts_although_the_model_says_50(noc):
    where = {"network": "hidden", "link": "a>b"}

    congested = eventually(lambda: alerts(noc, "TrimtabLinkCongested", **where), SECONDS)
    eventually(lambda: alerts(noc, "TrimtabLinkDisagrees", **where), SECONDS)

    assert congested[0]["annotations"]["summary"] == "hidden: link a>b is at 92%"
    assert not alerts(noc, "TrimtabLinkDisagrees", network="hidden", link="a>c")
    plan = noc.daemon.client.drain(PlanDrainRequest(network="hidden", links=["a>c"], seconds=0.2))
    assert not plan.safe
    assert plan.doubts[0].kind == "counters_disagree"


def test_a_plan_that_leaves_the_counters_at_93_percent_is_contradicted_and_resolves_nothing(noc):
    daemon, where = noc.daemon, {"network": "stuck", "link": "a>b"}
    plan = daemon.recommendation("weights", "stuck")
    eventually(lambda: alerts(noc, "TrimtabLinkCongested", **where), SECONDS)
    assert plan.outcome.predicted < 0.5

    counted.type_in(daemon, plan.weights.changes, "stuck")

    (alert, *_) = eventually(lambda: alerts(noc, "TrimtabPlanContradicted", id=plan.id), SECONDS)
    assert f"trimtab show {plan.id}" in alert["annotations"]["summary"]
    applied = daemon.client.recommendation(plan.id)
    assert applied.outcome.measured == pytest.approx(0.93, abs=0.01)
    assert applied.check.undo[-1].new == plan.weights.changes[0].old
    assert not alerts(noc, "TrimtabLinkCongested", "resolved", **where)


def test_the_console_shows_the_counter_and_why_it_differs(noc, visit):
    page = visit(f"http://{noc.daemon.http}/#network=hidden")

    expect(page.locator("#figures")).to_contain_text("2 links over 80%")
    expect(page.locator(".surface")).to_contain_text("92% measured")

    page.goto(f"{page.url}&link=a>b")
    expect(page.locator("#panel")).to_contain_text("measured 92.0%, modelled 50.0%")

    page.get_by_role("link", name="Reconcile").click()
    expect(page.locator("#panel")).to_contain_text("Missing traffic")
