"""Calm and stressed regimes of a series, learnt as it arrives."""

from .ou_hmm import Learning, OuHmm, State, StoredOuHmm

__all__ = ["Learning", "OuHmm", "State", "StoredOuHmm"]
