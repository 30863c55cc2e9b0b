"""A linear programme with named limits, solved by HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Bounds = Sequence[tuple[float | None, float | None]]


class NoAnswer(Exception):
    """The message says why, in the user's terms."""


class Infeasible(NoAnswer):
    """No point meets every limit."""


class Unbounded(NoAnswer):
    """The objective improves without end."""


class Row(NamedTuple):
    """weights . x <= most"""

    name: str
    weights: Vector
    most: float = 0.0


def minimise(cost: Vector, rows: Sequence[Row], bounds: Bounds) -> Vector:
    from scipy.optimize import linprog  # slow to import, and most commands never solve

    result = linprog(
        cost,
        A_ub=np.array([row.weights for row in rows]),
        b_ub=np.array([row.most for row in rows]),
        bounds=list(bounds),
        method="highs",
        # Presolve can leave "infeasible" and "unbounded" undistinguished.
        options={"presolve": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if result.status:
        raise {2: Infeasible, 3: Unbounded}.get(result.status, NoAnswer)(f"HiGHS stopped: {result.message}")
    return np.asarray(result.x, np.float64)


def conflict(rows: Sequence[Row], bounds: Bounds) -> list[str]:
    """Of an infeasible programme: limits that cannot all hold, though any fewer of them can."""
    nothing = np.zeros(len(bounds))
    kept = list(rows)
    for name in dict.fromkeys(row.name for row in rows):
        others = [row for row in kept if row.name != name]
        try:
            minimise(nothing, [*others, Row("", nothing)], bounds)
        except Infeasible:
            kept = others
    return list(dict.fromkeys(row.name for row in kept))
