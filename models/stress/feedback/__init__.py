"""Stress with market feedback (Shimizu, Bank of Japan). Only `network` imports torch."""

from .engine import Outcome, run
from .factors import Factor
from .participants import CostAverager, Holder, Participant, Seller, StopLoss, TrendFollower, View

__all__ = [
    "CostAverager",
    "Factor",
    "Holder",
    "Outcome",
    "Participant",
    "Seller",
    "StopLoss",
    "TrendFollower",
    "View",
    "run",
]
