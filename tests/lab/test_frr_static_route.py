"""A static route, which no link-state database shows, is traced from real counters.

The network and its traffic are those of `test_frr_loop`.
"""

import json
import shutil
from contextlib import ExitStack

import pytest

from tests.lab import frr
from tests.lab.flows import Flows
from tests.lab.namespaces import namespaces
from tests.lab.prometheus import Prometheus, scrape
from tests.lab.test_frr_loop import PATIENCE_SECONDS, Backbone
from tests.support.daemon import NO_SOLVERS, Daemon, eventually

pytestmark = pytest.mark.lab

RATE = 700_000


def configuration(backbone, prometheus):
    commands = ("show ip ospf database router json", "show ip ospf database network json")
    return f"""
        [networks.lab]
        demands = "demands.csv"
        {NO_SOLVERS}
        [networks.lab.poll]
        command = {json.dumps(backbone.routers["bergen"].vtysh(*commands))}
        inventory = "inventory.csv"
        interval_seconds = 2
        lag_seconds = 1

        [networks.lab.prometheus]
        url = "{prometheus.url}"
        preset = "node_exporter"
        router_label = "router"
        interval_seconds = 1
        window_seconds = 5
    """


@pytest.fixture
def lab(tmp_path):
    if not (frr.DAEMONS / "ospfd").exists() or not shutil.which("prometheus-node-exporter"):
        pytest.skip("needs FRR, Prometheus and node_exporter")
    demands = f"source,target,rate_bps\noslo,tromso,{RATE}\nbergen,tromso,{RATE}\n"
    (tmp_path / "demands.csv").write_text(demands)
    with namespaces() as spaces, ExitStack() as cleanup:
        backbone = Backbone(spaces, tmp_path, cleanup)
        jobs = [scrape(n, r.export_counters(), router=n) for n, r in backbone.routers.items()]
        prometheus = cleanup.enter_context(Prometheus(tmp_path, {"scrape_configs": jobs}))
        eventually(backbone.has_converged, PATIENCE_SECONDS, pause=0.5)
        hosts = backbone.hosts
        Flows([hosts["oslo"], hosts["bergen"]], hosts["tromso"], RATE, cleanup)
        daemon = Daemon(tmp_path, configuration(backbone, prometheus))
        cleanup.callback(lambda: daemon.process and (daemon.stop(), print(daemon.log)))
        yield backbone, daemon.start(wait_until_ready=False)


def test_a_static_route_is_traced_from_the_counters(lab):
    backbone, daemon = lab

    def reconciled(is_wanted):
        def probe():
            result = daemon.client.state().measured_bps and daemon.client.reconcile()
            return result and is_wanted(result) and result

        return eventually(probe, PATIENCE_SECONDS, pause=0.5)

    assert len(reconciled(lambda result: not result.findings).links) == 8

    oslo, interface = backbone.routers["oslo"], backbone.interfaces["oslo", "bodo"]
    routes = json.loads(oslo.namespace.run("ip", "-j", "route", "show", "proto", "ospf"))
    bodo = next(route["gateway"] for route in routes if route.get("dev") == interface)
    oslo.namespace.ip(f"route add {backbone.hosts['tromso'].address}/32 via {bodo}")

    result = reconciled(
        lambda now: len(now.findings) == 1 and now.findings[0].rate_bps > 0.9 * RATE
    )
    (found,) = result.findings
    links = {link.id: link for link in daemon.client.state().snapshot.links}
    assert found.kind == "hidden_tunnel"
    assert [backbone.by_id[links[link].target].name for link in found.links] == ["bodo", "tromso"]
    assert found.source == oslo.id
    assert found.rate_bps == pytest.approx(RATE, rel=0.1)
    assert result.doubts[0].kind == "counters_disagree"
