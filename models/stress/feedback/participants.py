"""Participants who trade by a rule. None keeps state, so one can be run through many scenarios."""

from collections.abc import Mapping
from typing import Protocol

from msgspec import Struct, field


class View(Struct, frozen=True):
    """What a participant knows in a round. `moves` has each change in prices so far, the shock first."""

    prices: dict[str, float]
    moves: list[dict[str, float]]
    holdings: dict[str, float]
    loss: float
    worst_loss: float


class Participant(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def holdings(self) -> Mapping[str, float]:
        """Units held before the shock, by factor; negative if short."""

    def orders(self, view: View) -> Mapping[str, float]:
        """Units to buy, by factor; negative to sell."""


class _Rule(Struct, frozen=True, forbid_unknown_fields=True, tag_field="rule"):
    name: str
    holdings: dict[str, float] = field(default_factory=dict)


class Holder(_Rule, frozen=True, tag="holder"):
    """Never trades."""

    def orders(self, view: View) -> dict[str, float]:
        return {}


class CostAverager(_Rule, frozen=True, kw_only=True, tag="cost-averager"):
    """Spends the same money on each factor every round."""

    spend: dict[str, float]

    def orders(self, view: View) -> dict[str, float]:
        return {name: money / view.prices[name] for name, money in self.spend.items()}


class TrendFollower(_Rule, frozen=True, kw_only=True, tag="trend-follower"):
    """Buys `gain` units for each point that the price last rose. A negative gain is a contrarian."""

    gain: dict[str, float]

    def orders(self, view: View) -> dict[str, float]:
        return {name: gain * view.moves[-1][name] for name, gain in self.gain.items()}


class StopLoss(_Rule, frozen=True, kw_only=True, tag="stop-loss"):
    """Once its loss has reached the limit, closes `fraction` of what is left every round."""

    loss_limit: float
    fraction: float = 1.0

    def __post_init__(self) -> None:
        if not (self.loss_limit > 0 and 0 < self.fraction <= 1):
            raise ValueError(f"{self.name!r} needs a loss_limit above 0 and a fraction above 0, at most 1")

    def orders(self, view: View) -> dict[str, float]:
        if view.worst_loss < self.loss_limit:
            return {}
        return {name: -self.fraction * units for name, units in view.holdings.items()}


class Seller(_Rule, frozen=True, kw_only=True, tag="seller"):
    """A forced sale of `units` in the first round, whatever the price."""

    units: dict[str, float]

    def orders(self, view: View) -> dict[str, float]:
        return {name: -units for name, units in self.units.items()} if len(view.moves) == 1 else {}
