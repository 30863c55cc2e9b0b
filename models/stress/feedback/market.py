"""A market as a user writes it down."""

from typing import Literal

from msgspec import Struct, field

from .factors import Approach, Factor
from .participants import CostAverager, Holder, Seller, StopLoss, TrendFollower


class Market(Struct, frozen=True, forbid_unknown_fields=True):
    format: Literal[1]
    factors: list[Factor]
    participants: list[Holder | CostAverager | TrendFollower | StopLoss | Seller]
    name: str = "market"
    shock: dict[str, float] = field(default_factory=dict)
    rounds: int = 1
    approach: Approach = "sensitivity"
