"""The eight curve scenarios: each tenor's largest daily rise and fall, together and alone."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from .factors import Factor

Floats = NDArray[np.float64]
MIN_MOVES = 20
_SHAPES = {"parallel": (0, 1, 2), "short": (0,), "middle": (1,), "long": (2,)}


class Curve(Struct, frozen=True):
    """Three tenors, shortest first, at their last yields. `changes` is days by tenors, in per cent."""

    factors: list[Factor]
    changes: Floats

    @property
    def price_moves(self) -> Floats:
        """Each day's change in the three bonds' prices, at their last sensitivity."""
        return np.asarray(self.changes * [factor.slope for factor in self.factors])


def curve_scenarios(names: Sequence[str], changes: Floats) -> dict[str, dict[str, float]]:
    """Shocks by scenario, in the order of the paper's table 4. Raises `ValueError`."""
    if len(changes) < MIN_MOVES:
        raise ValueError(f"the scenarios need {MIN_MOVES} daily moves, and there are {len(changes)}")
    ways = {"up": changes.max(axis=0), "down": changes.min(axis=0)}
    for name, rise, fall in zip(names, ways["up"], ways["down"], strict=True):
        if rise <= 0 or fall >= 0:
            raise ValueError(f"{name} never {'rises' if rise <= 0 else 'falls'}: take a longer history")
    return {
        f"{shape} {way}": {
            name: round(float(move[i]), 10) if i in moved else 0.0 for i, name in enumerate(names)
        }
        for shape, moved in _SHAPES.items()
        for way, move in ways.items()
    }
