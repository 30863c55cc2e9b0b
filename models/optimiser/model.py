"""The sheet as a linear programme (equations 8 to 22 of the fuzzy ALM paper, the ratios multiplied out).

The variables are each line in multiples of equity, the size of the gap, and the max-min methods' level.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .programme import Row, Vector, minimise
from .sheet import Item, Sheet


class Model:
    """`roe` leaves out the operating cost, a constant."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        equity = sheet.equity
        self.bounds: list[tuple[float | None, float | None]] = [
            (line.amount / equity, line.amount / equity)
            if line.is_fixed
            else (line.min / equity, None if line.max is None else line.max / equity)
            for line in sheet.lines
        ]
        self.bounds += [(0, None), (None, None)]
        self.gap, self.level = np.eye(len(self.bounds))[-2:]
        sign = self._each(lambda line: 1 if line.is_asset else -1)
        shock_pct = 100 * self._each(sheet.shock)
        self.roe = sign * self._each(lambda line: line.rate_pct)
        gain = -sign * shock_pct * self._each(lambda line: line.sensitivity()[0])
        balance = "assets = liabilities + equity"
        self.rows = [Row(balance, sign), Row(balance, -sign), *self._ratio_rows()]
        self.rows += [Row("gap", gain - self.gap), Row("gap", -gain - self.gap)]
        if sheet.no_loss:
            self.rows.append(Row("no_loss", -gain))
        if sheet.convexity_cover:
            curvature = sign * shock_pct**2 * self._each(lambda line: line.sensitivity()[1])
            self.rows.append(Row("convexity_cover", -curvature))

    def best(self, *costs: Vector, rows: Sequence[Row] = ()) -> Vector:
        """Minimise each cost in turn, giving up nothing of those before."""
        held = [*self.rows, *rows]
        for cost in costs:
            point = minimise(cost, held, self.bounds)
            reached = float(cost @ point)
            held.append(Row("held", cost, reached + 1e-11 * (1 + abs(reached))))
        return point

    def amounts(self, point: Vector) -> list[float]:
        return [
            line.amount if line.is_fixed else max(0.0, float(share) * self.sheet.equity)
            for line, share in zip(self.sheet.lines, point[:-2], strict=True)
        ]

    def _each(self, value: Callable[[Item], float]) -> Vector:
        return np.array([*map(value, self.sheet.lines), 0, 0], np.float64)

    def _kind(self, kind: str) -> Vector:
        return self._each(lambda line: line.kind == kind)

    def _ratio_rows(self) -> list[Row]:
        assets, funds = self._each(lambda line: line.is_asset), self._each(lambda line: not line.is_asset)
        current = self._each(lambda line: line.is_current)
        sensitive = self._each(lambda line: line.is_rate_sensitive)
        equity, deposits, loans = map(self._kind, ("equity", "deposit", "loan"))
        parts = {
            "working_capital": (current * (assets - funds), assets),
            "current_ratio": (current * assets, current * funds),
            "current_liability": (current * funds, equity),
            "borrowing_ratio": (deposits, self._kind("borrowing")),
            "loan_to_deposit": (loans, deposits),
            "leverage": (equity, assets),
            "rate_sensitive_gap": (sensitive * assets, sensitive * funds),
            "investment_share": (self._kind("investment"), assets),
            "loan_share": (loans, assets),
        }
        rows = []
        for name, limit in self.sheet.limits.items():
            top, base = parts[name]
            if limit.min_pct is not None:
                rows.append(Row(f"{name} >= {limit.min_pct:g}%", base * limit.min_pct / 100 - top))
            if limit.max_pct is not None:
                rows.append(Row(f"{name} <= {limit.max_pct:g}%", top - base * limit.max_pct / 100))
        return rows
