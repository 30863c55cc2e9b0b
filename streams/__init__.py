"""The monitor, and the two ways to drive it: from files and from Kafka."""

from .monitor import Monitor

__all__ = ["Monitor"]
