"""Quarterly series and bank panels. A quarter is `4 * year + (0 to 3)`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

DOMESTIC = (
    "Real GDP growth", "Nominal GDP growth", "Real disposable income growth",
    "Nominal disposable income growth", "Unemployment rate", "CPI inflation rate",
    "3-month Treasury rate", "5-year Treasury yield", "10-year Treasury yield", "BBB corporate yield",
    "Mortgage rate", "Prime rate", "Dow Jones Total Stock Market Index (Level)", "House Price Index (Level)",
    "Commercial Real Estate Price Index (Level)", "Market Volatility Index (Level)",
)  # fmt: skip
ACTIVITY, RATES, PRICES = slice(0, 6), slice(6, 12), slice(12, 15)
UNEMPLOYMENT = 4
HORIZON = 9


class DataError(ValueError):
    """The data cannot support what was asked."""


def label(quarter: int) -> str:
    return f"{quarter // 4} Q{quarter % 4 + 1}"


@dataclass(frozen=True)
class Series:
    """One row a quarter, without gaps. NaN marks a column that has not begun."""

    first: int
    values: Array

    @property
    def end(self) -> int:
        return self.first + len(self.values)

    def between(self, start: int, end: int) -> Array:
        """The rows from `start` up to, but without, `end`."""
        if start < self.first or end > self.end:
            raise DataError(
                f"too little history: {label(start)} to {label(end - 1)} is needed, "
                f"and the macro series cover {label(self.first)} to {label(self.end - 1)}"
            )
        return self.values[start - self.first : end - self.first]


@dataclass(frozen=True)
class Panel:
    """By bank and quarter: charge-offs in % of loans, revenue in % of assets. NaN if not reported."""

    first: int
    ids: tuple[int, ...]
    values: Array

    @property
    def end(self) -> int:
        return self.first + int(self.values.shape[1])


@dataclass(frozen=True)
class Published:
    """A bank in one of the Fed's exercises. Amounts are in $ billion, rates in percent."""

    exercise: str
    id: int
    name: str
    tier1_start: float
    tier1_min: float
    rwa: float
    loans: float
    assets: float
    loss_rate: float


@dataclass(frozen=True)
class Scale:
    mean: Array
    spread: Array

    @classmethod
    def of(cls, rows: Array) -> "Scale":
        spread = rows.std(0)
        return cls(rows.mean(0), np.where(spread > 1e-12, spread, 1.0))

    def apply(self, rows: Array) -> Array:
        return (rows - self.mean) / self.spread

    def undo(self, rows: Array) -> Array:
        return rows * self.spread + self.mean
