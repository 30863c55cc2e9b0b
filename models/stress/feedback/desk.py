"""A trading desk: one position, spread equally over the curve, and a policy that changes it daily."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from .curve import Curve, Floats
from .factors import Factor
from .participants import View

RECENT_DAYS = 3
MEMORY_DAYS = 20


class Situation(Struct, frozen=True):
    """Known at a day's close. `recent` is price moves, latest first; `trend` and `profit` span 20 days."""

    recent: Floats
    trend: float
    position: float
    profit: float

    def inputs(self) -> Floats:
        return np.append(self.recent, (self.trend, self.position, self.profit))


Policy = Callable[[Situation], float]


def situation(moves: Floats, carried: Floats) -> Situation:
    """After the last of `moves`. `carried` is the position held through each move."""
    basket = moves[-MEMORY_DAYS:].mean(axis=1)
    profit = float(basket @ carried[-MEMORY_DAYS:])
    return Situation(moves[::-1][:RECENT_DAYS], float(basket.sum()), float(carried[-1]), profit)


class Desk(Struct, frozen=True):
    """`positions` has one more entry than the curve has days: the opening position, then each close."""

    name: str
    curve: Curve
    positions: Floats
    policy: Policy

    @property
    def holdings(self) -> dict[str, float]:
        return self._spread(float(self.positions[-1]))

    def orders(self, view: View) -> dict[str, float]:
        """Reacts as if each round were the next day."""
        shocks = np.array([[move[f.name] for f in self.curve.factors] for move in view.moves])
        moves = np.vstack([self.curve.price_moves[-MEMORY_DAYS:], shocks])
        carried = np.append(self.positions[-MEMORY_DAYS - 1 : -1], np.zeros(len(shocks)))
        seen = situation(moves, carried)
        now = replace(seen, position=sum(view.holdings.values()), profit=seen.profit - view.loss)
        return self._spread(self.policy(now))

    def _spread(self, units: float) -> dict[str, float]:
        return {factor.name: units / len(self.curve.factors) for factor in self.curve.factors}


def with_impact(curve: Curve, positions: Sequence[Floats], beta: float) -> list[Factor]:
    """The paper's calibration: one standard deviation of net demand moves a price by `beta` of its own."""
    demand = float(np.diff(np.sum(positions, axis=0)).std()) / len(curve.factors)
    if demand < 1e-9:
        raise ValueError("net demand never varies, so its price impact cannot be estimated")
    return [
        Factor(f.name, f.level, beta * float(spread) / demand, f.tenor_years)
        for f, spread in zip(curve.factors, curve.price_moves.std(axis=0), strict=True)
    ]
