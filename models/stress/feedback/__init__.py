"""Stress with market feedback (Shimizu, Bank of Japan). Only `network` imports torch."""

from .engine import Outcome, run
from .factors import Factor
from .participants import Holder, Participant, Seller, StopLoss, TrendFollower

__all__ = [
    "Factor",
    "Holder",
    "Outcome",
    "Participant",
    "Seller",
    "StopLoss",
    "TrendFollower",
    "run",
]
