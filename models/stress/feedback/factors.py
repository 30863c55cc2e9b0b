"""A risk factor, and the price of the one instrument that trades on it."""

import math
from typing import Literal

from msgspec import Struct, field

Approach = Literal["sensitivity", "revaluation"]
PAR = 100.0
LOWEST_YIELD_PCT = -50.0


class Factor(Struct, frozen=True, forbid_unknown_fields=True):
    """A price or, with `tenor_years`, the yield in per cent of a bond that starts at 100.

    `impact` is the rise in price for each unit bought net. `spillover` is the same for the prices of
    other factors. For a yield both are turned into a move of the yield at the starting sensitivity.
    """

    name: str
    level: float
    impact: float = 0.0
    tenor_years: float | None = None
    spillover: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.level, self.impact, *self.spillover.values()))):
            raise ValueError(f"factor {self.name!r} has a figure that is not finite")
        if self.impact < 0:
            raise ValueError(f"the impact of {self.name!r} is negative: buying cannot lower a price")
        if self.tenor_years is not None and not 0 < self.tenor_years <= 100:
            raise ValueError(f"tenor_years of {self.name!r} must be above 0 and at most 100")
        if self.level <= self.floor:
            raise ValueError(f"the level of {self.name!r} must be above {self.floor:g}")

    @property
    def floor(self) -> float:
        """The level at which the market has ceased to exist."""
        return 0.0 if self.tenor_years is None else LOWEST_YIELD_PCT

    @property
    def slope(self) -> float:
        """The change in price for a unit rise in the level, at the start."""
        return 1.0 if self.tenor_years is None else -_annuity(self.level, self.tenor_years)

    def price(self, level: float, approach: Approach = "revaluation") -> float:
        if self.tenor_years is None:
            return level
        # A bond is worth par plus an annuity of its coupon less its yield.
        discount_pct = level if approach == "revaluation" else self.level
        return max(0.0, PAR + (self.level - level) * _annuity(discount_pct, self.tenor_years))


def _annuity(yield_pct: float, years: float) -> float:
    """The value of 1 a year, paid half-yearly."""
    rate = yield_pct / 100
    return -math.expm1(-2 * years * math.log1p(rate / 2)) / rate if rate else years
