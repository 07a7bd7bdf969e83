"""What can be checked of deploy/ without running it."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.lab

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def rules():
    return [rule for group in load("prometheus/alerts.yml")["groups"] for rule in group["rules"]]


def succeed(*command):
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout + finished.stderr


def test_every_alert_is_shown_to_fire_and_not_to_fire():
    succeed("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    succeed("promtool", "test", "rules", DEPLOY / "prometheus/alerts.test.yml")

    tests = load("prometheus/alerts.test.yml")["tests"]
    shown = {(c["alertname"], bool(c["exp_alerts"])) for t in tests for c in t["alert_rule_test"]}
    assert shown == {(rule["alert"], fires) for rule in rules() for fires in (True, False)}


def test_every_alert_links_to_its_own_runbook():
    headings = re.findall(r"^## (\w+)$", (ROOT / "docs/runbooks.md").read_text(), re.MULTILINE)

    links = {rule["alert"]: rule["annotations"]["runbook_url"] for rule in rules()}
    anchors = {alert: link.rpartition("{{ end }}")[2] for alert, link in links.items()}
    assert anchors == {heading: f"#{heading.lower()}" for heading in headings}


def test_the_example_configuration_is_valid(cli):
    assert cli("check-config", DEPLOY / "example/trimtab.toml").code == 0


def test_systemd_accepts_the_unit_and_finds_it_confined(write):
    text = (DEPLOY / "systemd/trimtab.service").read_text()
    unit = write("trimtab.service", text.replace("/opt/trimtab", sys.prefix))

    assert succeed("systemd-analyze", "verify", "--recursive-errors=no", unit) == ""
    succeed("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_image_is_built_from_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    needed = {"pyproject.toml", "constraints.txt", "LICENSE", project["project"]["readme"]}
    needed.add("docs/runbooks.md")  # which the daemon serves

    let_in = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert set(let_in) == needed | {Path(package).parts[0] for package in packages}


def test_compose_mounts_what_exists_and_listens_on_loopback():
    services = load("compose.yaml")["services"]
    volumes = " ".join(volume for service in services.values() for volume in service["volumes"])
    example = tomllib.loads((DEPLOY / "example/trimtab.toml").read_text())

    folders = re.findall(r"\./([\w/]+)", volumes)
    assert folders
    assert [folder for folder in folders if not (DEPLOY / folder).is_dir()] == []
    assert f"state:{example['state_dir']}" in services["trimtab"]["volumes"]
    (scraped,) = load("prometheus/prometheus.yml")["scrape_configs"][0]["static_configs"]
    assert scraped["targets"] == [example["http"]["listen"]] == ["127.0.0.1:8747"]
    assert "--web.listen-address=127.0.0.1:9090" in services["prometheus"]["command"]
    assert services["grafana"]["environment"]["GF_SERVER_HTTP_ADDR"] == "127.0.0.1"
