"""The events of the contract."""

from .codec import Rejected, decode_event, encode_event
from .schema import Clock, Event, Leg, Schedule, Snapshot, Spread, Tick, Transaction

__all__ = [
    "Clock",
    "Event",
    "Leg",
    "Rejected",
    "Schedule",
    "Snapshot",
    "Spread",
    "Tick",
    "Transaction",
    "decode_event",
    "encode_event",
]
