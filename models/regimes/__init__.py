"""Calm and stressed regimes of a series, learnt as it arrives."""

from ..market.regime_report import State
from .ou_hmm import Learning, OuHmm, StoredOuHmm

__all__ = ["Learning", "OuHmm", "State", "StoredOuHmm"]
