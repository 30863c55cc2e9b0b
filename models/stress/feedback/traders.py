"""Simulated traders after the paper's table 1, whose own records were never published.

A unit is 100 million yen of face value, so losses are in millions of yen.
"""

import math

import numpy as np
from msgspec import Struct

from .curve import Curve
from .desk import MEMORY_DAYS, Desk, Situation, situation

_NOISE = 0.05  # of the position limit, a day
_SMALLEST_TRADE = 0.03  # of the position limit


class _Trader(Struct, frozen=True):
    """Closes `speed` of the way to a target each day; `chase` and `follow` weigh 3 and 20 days of moves."""

    limit: float
    loss_limit: float
    chase: float
    follow: float
    speed: float
    boldness: float
    volatility: float

    def __call__(self, now: Situation, whim: float = 0.0) -> float:
        if now.profit <= -self.loss_limit:
            return -now.position
        chart = sum(float(day.mean()) / 2**age for age, day in enumerate(now.recent))
        signal = (self.chase * chart + self.follow * now.trend / math.sqrt(MEMORY_DAYS)) / self.volatility
        speed = self.speed * (1 + self.boldness * math.tanh(3 * now.profit / self.loss_limit))
        trade = speed * (self.limit * math.tanh(signal) - now.position) + whim * self.limit
        if abs(trade) < _SMALLEST_TRADE * self.limit:
            return 0.0
        return min(max(now.position + trade, -self.limit), self.limit) - now.position


def simulate(curve: Curve, seed: int) -> list[Desk]:
    """Three desks that traded through the history, with noise. Their policies are the rules without it."""
    moves = curve.price_moves
    volatility = float(moves.mean(axis=1).std())
    traders = {
        "trend chartist": _Trader(1000, 3000, 0.6, 0, 0.3, 0.5, volatility),
        "contrarian": _Trader(1000, 3000, -0.4, 0, 0.25, 0, volatility),
        "investor": _Trader(700, 2000, 0, 0.8, 0.15, 0, volatility),
    }
    random = np.random.default_rng(seed)
    desks = []
    for name, trader in traders.items():
        positions = np.zeros(len(moves) + 1)
        for day in range(1, len(positions)):
            now = situation(moves[:day], positions[:day])
            positions[day] = now.position + trader(now, random.normal(0, _NOISE))
        desks.append(Desk(name, curve, positions, trader))
    return desks
