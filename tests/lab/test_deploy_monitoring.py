"""The shipped rules and dashboard, fed by a daemon in every kind of trouble.

The tests share that daemon and run in order: the last two mend it and stop it.
"""

import json
import math
import re
import shutil
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.lab.alertmanager import alertmanager
from tests.lab.prometheus import Prometheus
from tests.support import flows, square
from tests.support.daemon import Daemon, eventually
from tests.support.live import http_server, vector
from trimtab.v1.calendar_pb2 import BookJobsRequest

pytestmark = pytest.mark.lab

ROOT = Path(__file__).parents[2]
RULES = (ROOT / "deploy/prometheus/alerts.yml").read_text()
ALERTS = {r["alert"]: r for group in yaml.safe_load(RULES)["groups"] for r in group["rules"]}
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/trimtab.json").read_text())
SECONDS = 60

# Beside the example's backbone: a network that uses every solver, one that cannot be solved, and
# one with flow records.
NETWORKS = """
[networks.troubled]
topology = ["troubled.csv", "inventory.csv"]
demands = "troubled-demands.csv"
events = "events.jsonl"
syslog.files = ["routers.log"]
prometheus = { url = "COUNTERS", window_seconds = 1 }
weights.seconds = 0.5
relays.seconds = 0.5
steer.seconds = 0.5
tunnels = { gateway = "a", sources = "sources.csv", seconds = 0.5 }
connectivity = { asn = 1, relationships = "as.txt", destinations = "destinations.csv" }
discovery = { interference = "interference.csv", seconds = 0.5 }

[networks.fragile]
topology = "fragile.csv"
demands = "fragile-demands.csv"
events = "absent.jsonl"
relays.allowed = ["nobody"]

[networks.sampled]
topology = "sampled.csv"
flows = { folder = ".", files = "flows.csv", seconds = 8, settle_seconds = 0.1 }
weights.enabled = false
relays.enabled = false
"""
FILES = {
    "troubled.csv": square.LINKS + "d,e,1,100\n",
    "inventory.csv": "router,neighbour,interface\na,b,eth0\n",
    "troubled-demands.csv": square.demands(90) + "a,e,5\n",
    "events.jsonl": square.line("link_down", 10**9, link="d>e"),
    "routers.log": "",
    "sources.csv": "router,rate_bps\nd,150\ne,1\n",
    "as.txt": "10|1|-1\n10|2|-1\n",
    "destinations.csv": "asn,weight\n2,1\n",
    "interference.csv": "source_a,target_a,source_b,target_b\nh1,h3,h2,h4\n",
    "fragile.csv": square.LINKS.replace("200", "50"),
    "fragile-demands.csv": square.demands(60),
    "sampled.csv": flows.LINKS,
    "flows.csv": "PEER_SRC_IP,PEER_DST_IP,PACKETS,BYTES\n"
    f"{flows.A},{flows.D},1,900\n{flows.A},172.16.0.7,1,100\n",
}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    shutil.copytree(ROOT / "deploy/example", folder, dirs_exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    example = (folder / "trimtab.toml").read_text().replace("/var/lib/trimtab", "state")
    with http_server(lambda *_: vector({("a", "eth0"): 30})) as counters:
        config = re.sub(r":874\d", ":0", example) + NETWORKS.replace("COUNTERS", counters)
        daemon = Daemon(folder, config)
        try:
            daemon.start().until(lambda: daemon.metric("trimtab_network_model_error_ratio"))
            daemon.until(lambda: daemon.metric("trimtab_flow_unplaced_ratio", cause="next_hop"))
            daemon.client.solve(network="troubled")
            times = {"start": {"seconds": 4 * 10**9}, "end": {"seconds": 4 * 10**9 + 60}}
            job = {"name": "splice", "routers": ["a"], **times}
            daemon.client.book(BookJobsRequest(network="troubled", jobs=[job]))
            daemon.until(lambda: daemon.metric("trimtab_booking_start_timestamp_seconds"))
            daemon.reload("not a configuration")
            yield daemon
        finally:
            daemon.stop()
            print(daemon.log)


@pytest.fixture(scope="module")
def noc(daemon, tmp_path_factory):
    """The shipped configuration and rules, but for their addresses and their waiting."""
    folder = tmp_path_factory.mktemp("noc")
    (folder / "prometheus").mkdir()
    (folder / "prometheus/alerts.yml").write_text(re.sub(r" +for: \w+\n", "", RULES))
    with alertmanager(folder) as (address, delivered):
        config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
        del config["global"]
        config["scrape_configs"][0]["static_configs"] = [{"targets": [daemon.http]}]
        config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [address]}]
        flags = ["--query.lookback-delta=2d", "--rules.alert.resend-delay=1s"]
        with Prometheus(folder, config, flags) as prometheus:
            eventually(lambda: prometheus.query("up == 1"), SECONDS)
            yield SimpleNamespace(prometheus=prometheus, delivered=delivered)


def delivery(noc, name, status="firing", **labels):
    def found():
        wanted = {"alertname": name, **labels}.items()
        alerts = (alert for alert in noc.delivered if wanted <= alert["labels"].items())
        return next((alert for alert in alerts if alert["status"] == status), None)

    return eventually(found, SECONDS)


def test_the_congestion_alert_reaches_the_webhook(noc):
    alert = delivery(noc, "TrimtabLinkCongested", network="backbone")

    assert alert["annotations"]["summary"] == "backbone: link ams>fra is at 90%"


@pytest.mark.parametrize(
    ("name", "networks"),
    [
        ("TrimtabLinkCongested", {"backbone", "troubled"}),
        ("TrimtabRedLoss", {"backbone", "troubled"}),
        ("TrimtabCongestedAfterFailure", {"fragile"}),
        ("TrimtabTrafficUnreachable", {"troubled"}),
        ("TrimtabManagementCongested", {"troubled"}),
        ("TrimtabManagementUnreachable", {"troubled"}),
        ("TrimtabLowASConnectivity", {"troubled"}),
        ("TrimtabInputStale", {"fragile"}),
        ("TrimtabLinkDisagrees", {"troubled"}),
        ("TrimtabModelDisagrees", {"troubled"}),
        ("TrimtabSolverFailing", {"fragile"}),
        ("TrimtabReloadFailed", {None}),
    ],
)
def test_each_trouble_raises_its_alert_for_the_right_networks(noc, name, networks):
    delivery(noc, name)

    firing = noc.prometheus.query(ALERTS[name]["expr"])
    assert {labels.get("network") for labels, _ in firing} == networks


@pytest.mark.parametrize("name", ["TrimtabRecommendationWaiting", "TrimtabTrafficStale"])
def test_alerts_on_age_fire_once_enough_time_has_passed(noc, name):
    expression, tomorrow = ALERTS[name]["expr"], time.time() + 27 * 3600

    assert not noc.prometheus.query(expression)
    assert noc.prometheus.api("query", query=expression, time=tomorrow)["result"]


def test_every_series_that_an_alert_reads_has_data(noc):
    expressions = " ".join(rule["expr"] for rule in ALERTS.values())
    selectors = set(re.findall(r"\b(?:trimtab_\w+|up)\b(?:\{.*?\})?", expressions))

    assert len(selectors) >= len(ALERTS)
    assert [selector for selector in selectors if not noc.prometheus.query(selector)] == []


def test_every_dashboard_query_returns_numbers(daemon, noc):
    def has_numbers(query):
        query = query.replace("$network", "troubled").replace("$__rate_interval", "1m")
        values = [value for _, value in noc.prometheus.query(query)]
        return values and all(map(math.isfinite, values))

    panels = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
    targets = [target for panel in panels for target in panel["targets"]]
    daemon.client.solve(network="troubled")  # so that rates have something to show
    eventually(lambda: has_numbers(next(t["expr"] for t in targets if "duration" in t["expr"])), 30)

    assert [target["expr"] for target in targets if not has_numbers(target["expr"])] == []
    chooser = DASHBOARD["templating"]["list"][1]["query"]
    series, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", chooser).groups()
    choices = noc.prometheus.api(f"label/{label}/values", **{"match[]": series})
    assert choices == ["backbone", "fragile", "sampled", "troubled"]


def test_promtool_finds_nothing_wrong_with_the_metrics(daemon):
    command, page = ["promtool", "check", "metrics"], daemon.get("/metrics")[1]

    checked = subprocess.run(command, input=page, capture_output=True, text=True)

    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


def test_the_metrics_page_names_what_the_daemon_exports_with_its_labels(daemon):
    exported = {
        family.name + "_total" * (family.type == "counter"): set(family.samples[0].labels)
        for family in text_string_to_metric_families(daemon.get("/metrics")[1])
        if family.name.startswith("trimtab_")
    }
    page = (ROOT / "docs/metrics.md").read_text()
    rows = re.findall(r"^\| `(trimtab_\w+)` \|(.*?)\|", page, re.MULTILINE)

    assert {name: set(re.findall(r"\w+", labels)) for name, labels in rows} == exported


def test_the_congestion_alert_resolves_when_traffic_falls(daemon, noc):
    daemon.config_path.with_name("troubled-demands.csv").write_text(square.demands(10))

    delivery(noc, "TrimtabLinkCongested", "resolved", network="troubled")


def test_a_daemon_that_stops_is_reported(daemon, noc):
    assert not noc.prometheus.query(ALERTS["TrimtabDown"]["expr"])

    daemon.stop()

    delivery(noc, "TrimtabDown", instance=daemon.http)
