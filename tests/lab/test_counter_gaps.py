"""What Prometheus itself makes of the query, when scrapes stop or resume."""

import json
import shutil
import subprocess

import pytest

from trimtab_adapters.prometheus import rate_query

pytestmark = pytest.mark.lab

# Each router sends 1 byte a second, and is scraped every minute for ten minutes.
SCRAPES = {
    "steady": "0+60x10",
    "missed-one": "0+60x6 stale 480+60x2",
    "stopped": "0+60x7 stale _x2",
    "resumed": "0+60x2 stale _x4 480+60x2",
    "new": "_x8 480+60x2",
}


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool on PATH")
def test_a_series_that_covers_part_of_the_window_is_unmeasured_and_not_low(tmp_path):
    def case(query, routers, value):
        samples = [{"labels": f'{{instance="{name}"}}', "value": value} for name in routers]
        return {"expr": query, "eval_time": "10m", "exp_samples": samples}

    series = [{"series": f'out{{instance="{n}"}}', "values": v} for n, v in SCRAPES.items()]
    cases = [
        case(f"round({rate_query('out', '', 300)})", ["steady", "missed-one"], 8),
        case("sgn(rate(out[300s]) * 8 < 6)", ["stopped", "resumed", "new"], 1),
    ]
    test = {"interval": "1m", "input_series": series, "promql_expr_test": cases}
    (path := tmp_path / "gaps.yml").write_text(json.dumps({"tests": [test]}))
    result = subprocess.run(["promtool", "test", "rules", path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
