import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from ebbwatch.dashboards.prometheus import CONFIG_DIRECTORY

CASES = Path(__file__).with_name("rules_test.yml")
GROUPS = yaml.safe_load((CONFIG_DIRECTORY / "rules.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for group in GROUPS for rule in group["rules"] if "alert" in rule}


def run(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    result = subprocess.run([tool, *arguments], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_prometheus_accepts_the_configuration():
    assert "rules found" in run("promtool", "check", "config", CONFIG_DIRECTORY / "prometheus.yml")


def test_rules_fire_and_resolve():
    assert "SUCCESS" in run("promtool", "test", "rules", CASES)


@pytest.mark.parametrize(
    ("name", "receiver"),
    [
        ("EbbwatchMismatchBreach", "on-call"),
        ("EbbwatchLcrBreach", "on-call"),
        ("EbbwatchWorkerDown", "on-call"),
        ("EbbwatchLimitWarning", "treasury"),
        ("EbbwatchWatchdog", "heartbeat"),
    ],
)
def test_alertmanager_routes(name, receiver):
    config = f"--config.file={CONFIG_DIRECTORY / 'alertmanager.yml'}"
    labels = f"alertname={name}", f"severity={ALERTS[name]['labels']['severity']}"
    assert run("amtool", "config", "routes", "test", config, *labels).strip() == receiver


@pytest.mark.parametrize("name", ALERTS)
def test_every_alert_has_a_runbook_and_a_firing_case(name):
    annotations = ALERTS[name]["annotations"]
    assert name.startswith("Ebbwatch")
    assert "{{" not in annotations["summary"]
    runbook = (Path(__file__).parents[2] / annotations["runbook"]).read_text()
    for heading in (f"# {name}", "## Meaning", "## Impact", "## Diagnosis", "## Mitigation"):
        assert heading in runbook.splitlines()
    cases = [case for test in yaml.safe_load(CASES.read_text())["tests"] for case in test["alert_rule_test"]]
    assert any(case["alertname"] == name and case.get("exp_alerts") for case in cases)
