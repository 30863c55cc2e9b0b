"""The events of the contract."""

from .codec import Rejected, decode_event, encode_event
from .schema import Clock, Event, Leg, Regime, Schedule, Snapshot, Spread, Tick, Transaction

__all__ = [
    "Clock",
    "Event",
    "Leg",
    "Regime",
    "Rejected",
    "Schedule",
    "Snapshot",
    "Spread",
    "Tick",
    "Transaction",
    "decode_event",
    "encode_event",
]
