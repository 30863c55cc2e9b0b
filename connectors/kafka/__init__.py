"""Topics, and the plain Kafka clients behind `publish` and `status`."""

from .publisher import Publisher
from .reader import read_status
from .topics import Topics, ensure_topics, partition_for

__all__ = ["Publisher", "Topics", "ensure_topics", "partition_for", "read_status"]
