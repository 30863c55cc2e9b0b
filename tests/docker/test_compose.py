"""What can be checked of the compose file without a Docker engine."""

import re
from pathlib import Path

import pytest
import yaml

from ebbwatch.dashboards.prometheus import CONFIG_DIRECTORY

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
COMPOSE = yaml.safe_load((DOCKER / "compose.yml").read_text())
SERVICES = COMPOSE["services"]


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_checked_on_loopback_and_has_no_default_secret(name):
    service = SERVICES[name]
    if "image" in service:
        assert re.search(r":v?\d+\.\d+\.\d+$", service["image"])
        assert service["healthcheck"]["test"]
    else:
        stage = (DOCKER / "Dockerfile").read_text().split(f" AS {service['build']['target']}\n")[1]
        assert {"USER", "HEALTHCHECK"} <= set(stage.split("\nFROM ")[0].split())
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for key, value in service.get("environment", {}).items():
        assert not key.endswith(("TOKEN", "PASSWORD")) or re.fullmatch(r"\$\{\w+:\?.+\}", value)
    for source, *_ in (volume.split(":") for volume in service.get("volumes", [])):
        assert source in COMPOSE["volumes"] or (DOCKER / source).exists()


def test_it_mounts_the_files_that_the_end_to_end_test_runs():
    volumes = SERVICES["prometheus"]["volumes"] + SERVICES["alertmanager"]["volumes"]
    mounted = {(DOCKER / volume.split(":")[0]).resolve() for volume in volumes}
    assert {path.resolve() for path in CONFIG_DIRECTORY.glob("*.yml")} <= mounted
    shipped = {path.name for path in (CONFIG_DIRECTORY / "targets").iterdir()}
    assert {path.name for path in (DOCKER / "targets").iterdir()} == shipped


def test_every_replica_is_scraped():
    [group] = yaml.safe_load((DOCKER / "targets" / "workers.yml").read_text())
    replicas = range(1, SERVICES["worker"]["deploy"]["replicas"] + 1)
    assert group["targets"] == [f"{COMPOSE['name']}-worker-{number}:9464" for number in replicas]


def test_kafka_is_the_version_under_test():
    pom = (ROOT / "tests" / "support" / "kafka-pom.xml").read_text()
    version = re.search(r"kafka_2.13</artifactId>\s*<version>(.+?)<", pom)[1]
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{version}"
