"""Topics, and the plain Kafka clients behind `publish` and `status`."""

from .publisher import Publisher
from .reader import Status, read_status
from .topics import Topics, ensure_topics, partition_for

__all__ = ["Publisher", "Status", "Topics", "ensure_topics", "partition_for", "read_status"]
