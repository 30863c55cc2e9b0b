"""What a liquidity stress finds. Day 0 is the book as it stands; amounts are in the home currency."""

from datetime import date

from msgspec import Struct


class Break(Struct, frozen=True):
    """A limit on the first tested day that it is breached."""

    limit: str
    day: int
    value: float | None
    threshold: float
    shortfall_minor: int | None


class Day(Struct, frozen=True, kw_only=True):
    """The close of one day."""

    day: int
    net_outflow_minor: int
    raised_minor: int  # by forced sales
    cash_minor: int  # free to pay with; negative by what could not be paid
    saleable_minor: int  # at the day's closing prices
    price_fall_pct: dict[str, float]  # by level, apart from the move in yields
    lcr_pct: float | None  # None on a day whose limits were not tested


class Outcome(Struct, frozen=True, kw_only=True):
    """One scenario. It stops on the day that the bank cannot pay."""

    scenario: str
    title: str
    illustrative: bool
    horizon_days: int
    survival_days: int  # whole days on which everything was paid
    unpaid_minor: int  # on the day after those; 0 if the bank lasts the horizon
    raised_minor: int
    sale_loss_minor: int  # book value sold, less what it fetched
    impact_cost_minor: int  # the part of that loss which the sales themselves caused
    tested_days: list[int]
    breaks: list[Break]
    days: list[Day]


class Reverse(Struct, frozen=True, kw_only=True):
    """The smallest run that the bank cannot pay, in a scenario's markets."""

    scenario: str
    run_days: int
    share_pct: float | None  # of withdrawable deposits; None if it could pay them all
    run_minor: int | None  # that share of today's balances
    fails_on_day: int | None


class StressReport(Struct, frozen=True, kw_only=True):
    """The same book, scenarios and seed always give the same report."""

    format: int = 1
    entity: str
    as_of: date
    currency: str
    seed: int
    scenarios: list[Outcome]
    reverse: list[Reverse] = []
