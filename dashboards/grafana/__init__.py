"""The Grafana dashboards. The packaged JSON is read without the SDK, which only `build` needs."""

from pathlib import Path

JSON_DIRECTORY = Path(__file__).with_name("json")
PROVISIONING_DIRECTORY = Path(__file__).with_name("provisioning")
DATASOURCE_UID = "ebbwatch-prometheus"

__all__ = ["DATASOURCE_UID", "JSON_DIRECTORY", "PROVISIONING_DIRECTORY"]
