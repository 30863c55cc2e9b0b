"""Records as the worker reads and writes them, and the faults that it publishes."""

from datetime import datetime
from typing import Literal, NamedTuple, Protocol

from msgspec import Struct


class Incoming(Protocol):
    """The part of a consumed record that the worker looks at."""

    offset: int
    key: bytes | None
    value: bytes | None
    timestamp: int | None  # milliseconds
    timestamp_type: int | None  # 1 when the broker set the timestamp


class Outgoing(NamedTuple):
    """A record to be written. A value of None deletes the key from a compacted topic."""

    topic: str
    partition: int
    key: bytes
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()


FaultCode = Literal["input_lost", "misrouted", "partitions_changed", "state_unreadable", "input_rewound"]
HALTS = frozenset({"partitions_changed", "state_unreadable", "input_rewound"})  # these stop the worker


class Fault(Struct, frozen=True):
    """A reason not to trust some figures. Each partition publishes its whole list under one key."""

    code: FaultCode
    message: str
    time: datetime
    entities: list[str] = []


def faults_key(partition: int) -> bytes:
    """Where a partition's faults stand on the faults topic."""
    return f"partition/{partition}".encode()
