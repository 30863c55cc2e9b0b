"""Placing given liabilities over time for the most profit (Kalpande's thesis, equations 3.2 to 3.4).

At each date, cash brought forward + funds raised + assets maturing = placed + repaid + cash carried on.
Interest is simple and paid at maturity. The profit is the last cash, less the first.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from .programme import Infeasible, NoAnswer, Row, conflict, minimise
from .sheet import Amount, Name, Rate

Month = Annotated[int, Meta(ge=0, le=1200)]


class Term(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: Name
    start_month: Month = 0
    end_month: Month
    rate_pct: Rate

    def __post_init__(self) -> None:
        if self.end_month <= self.start_month:
            raise ValueError(f"end_month of {self.name!r} must be after its start_month")

    def flow(self, month: int) -> float:
        """What the lender of one unit has received, net, up to and including the month."""
        if month >= self.end_month:
            return self.rate_pct / 100 * (self.end_month - self.start_month) / 12
        return -1.0 if month >= self.start_month else 0.0


class Liability(Term, frozen=True, kw_only=True):
    amount: Amount


class Asset(Term, frozen=True, kw_only=True):
    min: Amount = 0.0
    max: Amount | None = None


class Funds(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1]
    name: Name = "Allocation"
    opening_cash: Amount = 0.0
    min_cash_pct: Annotated[float, Meta(ge=0, le=100)] = 0.0  # of the liabilities outstanding
    liabilities: Annotated[list[Liability], Meta(max_length=500)]
    assets: Annotated[list[Asset], Meta(min_length=1, max_length=500)]

    def __post_init__(self) -> None:
        names = [asset.name for asset in self.assets]
        for asset in self.assets:
            if names.count(asset.name) > 1:
                raise ValueError(f"two assets are named {asset.name!r}")
            if asset.max is not None and asset.min > asset.max:
                raise ValueError(f"min of {asset.name!r} is above its max")

    def months(self) -> list[int]:
        terms = [*self.liabilities, *self.assets]
        return sorted({month for term in terms for month in (term.start_month, term.end_month)})

    def size(self) -> float:
        return self.opening_cash + sum(debt.amount for debt in self.liabilities) or 1.0


class Bucket(Struct, frozen=True):
    month: int
    raised: float
    matured: float
    placed: float
    repaid: float
    cash: float
    min_cash: float


class Allocation(Struct, frozen=True):
    name: str
    profit: float
    amounts: dict[str, float]
    buckets: list[Bucket]


def allocate(funds: Funds) -> Allocation:
    """Raises `NoAnswer`."""
    size, rows = funds.size(), []
    for month in funds.months():
        free = funds.opening_cash - sum(debt.amount * debt.flow(month) for debt in funds.liabilities)
        owed = sum(debt.amount for debt in funds.liabilities if debt.flow(month) < 0)
        used = np.array([-asset.flow(month) for asset in funds.assets])
        rows.append(Row(f"month {month}", used, (free - owed * funds.min_cash_pct / 100) / size))
    bounds = [(asset.min / size, None if asset.max is None else asset.max / size) for asset in funds.assets]
    try:
        shares = minimise(rows[-1].weights, rows, bounds)
    except Infeasible:
        names = conflict(rows, bounds)
        elastic = [
            Row(row.name, np.append(row.weights, -1), row.most) for row in rows
        ]  # the last variable is extra opening cash
        extra = minimise(np.eye(len(bounds) + 1)[-1], elastic, [*bounds, (0, None)])[-1] * size
        raise Infeasible(
            f"no allocation keeps enough cash in {' and '.join(names)}: "
            f"it takes {extra:,.2f} more opening cash"
        ) from None
    amounts = {a.name: max(0.0, float(share) * size) for a, share in zip(funds.assets, shares, strict=True)}
    buckets = walk(funds, amounts)
    slack = 1e-7 * size
    broken = [f"the cash floor in month {b.month}" for b in buckets if b.cash < b.min_cash - slack]
    broken += [
        f"the range of {a.name}"
        for a in funds.assets
        if not a.min - slack <= amounts[a.name] <= (np.inf if a.max is None else a.max) + slack
    ]
    if broken:
        raise NoAnswer(f"the solver's answer breaks {'; '.join(broken)}, so it is not shown")
    return Allocation(funds.name, buckets[-1].cash - funds.opening_cash, amounts, buckets)


def walk(funds: Funds, amounts: Mapping[str, float]) -> list[Bucket]:
    """The cash account date by date, worked out without the solver's rows, so that it checks them."""

    def due(term: Term, amount: float) -> float:
        return amount * (1 + term.rate_pct * (term.end_month - term.start_month) / 1200)

    cash, buckets, debts = funds.opening_cash, [], funds.liabilities
    for month in funds.months():
        raised = sum(d.amount for d in debts if d.start_month == month)
        repaid = sum(due(d, d.amount) for d in debts if d.end_month == month)
        placed = sum(amounts[a.name] for a in funds.assets if a.start_month == month)
        matured = sum(due(a, amounts[a.name]) for a in funds.assets if a.end_month == month)
        cash += raised + matured - placed - repaid
        owed = sum(d.amount for d in debts if d.start_month <= month < d.end_month)
        buckets.append(Bucket(month, raised, matured, placed, repaid, cash, owed * funds.min_cash_pct / 100))
    return buckets
