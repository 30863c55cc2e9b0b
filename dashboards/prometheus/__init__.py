"""The shipped Prometheus and Alertmanager configuration."""

from pathlib import Path

CONFIG_DIRECTORY = Path(__file__).parent

__all__ = ["CONFIG_DIRECTORY"]
