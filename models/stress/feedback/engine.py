"""Shock, reaction, price impact, and again: dx' = k * (net units bought), S1 = dx + dx'."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from .factors import Approach, Factor
from .participants import Participant, View

MAX_ROUNDS = 1000
_RUNAWAY = 1e6  # times the starting price: stop long before a float overflows
_TOLERANCE = 1e-9
Verdict = Literal["damps", "neutral", "amplifies", "diverges"]


class Round(Struct, frozen=True):
    """`orders` is by participant, then factor. `feedback` and the running `shock` are moves in levels."""

    orders: dict[str, dict[str, float]]
    imbalance: dict[str, float]
    feedback: dict[str, float]
    shock: dict[str, float]


class Result(Struct, frozen=True):
    name: str
    static_loss: float
    dynamic_loss: float
    own_price_loss: float
    traded: dict[str, float]
    final_holdings: dict[str, float]


class Outcome(Struct, frozen=True):
    """Losses are positive.

    `dynamic_loss` is the paper's approximation, final holdings times the whole change in price.
    `own_price_loss` values each trade at the price of its round. `amplification` is the length of the
    final shock over that of the first, both as relative changes in price.
    """

    approach: Approach
    verdict: Verdict
    static_loss: float
    dynamic_loss: float
    own_price_loss: float
    amplification: float | None
    initial_shocks: dict[str, float]
    final_shocks: dict[str, float]
    final_prices: dict[str, float]
    participants: list[Result]
    rounds: list[Round]


def run(
    factors: Sequence[Factor],
    participants: Sequence[Participant],
    shock: Mapping[str, float],
    rounds: int = 1,
    approach: Approach = "sensitivity",
) -> Outcome:
    """`shock` moves each named factor's level. Stops early if a price collapses. Raises `ValueError`."""
    _check(factors, participants, shock, rounds)
    by_name = {f.name: f for f in factors}
    start = {f.name: f.price(f.level) for f in factors}

    def priced(moved: Mapping[str, float]) -> dict[str, float]:
        return {f.name: f.price(f.level + moved[f.name], approach) for f in factors}

    def size(move: Mapping[str, float]) -> float:
        return math.hypot(*(move[name] / start[name] for name in start))

    def broken(moved: Mapping[str, float]) -> list[str]:
        return [
            name
            for name, f in by_name.items()
            if moved[name] <= f.floor - f.level
            or not 0 < f.price(f.level + moved[name], approach) < _RUNAWAY * start[name]
        ]

    first = total = {name: float(shock.get(name, 0)) for name in start}
    if gone := broken(first):
        raise ValueError(f"a shock of {first[gone[0]]:g} leaves {gone[0]!r} with no meaningful price")
    prices = priced(total)
    moves = [_less(prices, start)]
    held = {p.name: dict.fromkeys(start, 0.0) | dict(p.holdings) for p in participants}
    opening = {who: dict(units) for who, units in held.items()}
    static = {who: _loss(units, moves[0]) for who, units in held.items()}
    loss, worst = dict(static), dict(static)
    history: list[Round] = []
    while len(history) < rounds and not broken(total):
        orders = {}
        for p in participants:
            try:
                wanted = p.orders(View(prices, moves, dict(held[p.name]), loss[p.name], worst[p.name]))
            except KeyError as error:
                raise ValueError(f"{p.name!r} names {error}, which is not a factor") from None
            _known(wanted, by_name, repr(p.name))
            orders[p.name] = {name: wanted.get(name, 0.0) + 0.0 for name in start}
        net = {name: sum(order[name] for order in orders.values()) + 0.0 for name in start}
        before, total = total, {}
        for name, f in by_name.items():
            push = f.impact * net[name] + sum(g.spillover.get(name, 0) * net[g.name] for g in factors)
            total[name] = max(before[name] + push / f.slope, f.floor - f.level)
        moves.append(_less(priced(total), prices))
        prices = priced(total)
        for who, units in held.items():
            for name, bought in orders[who].items():
                units[name] += bought
            loss[who] += _loss(units, moves[-1])
            worst[who] = max(worst[who], loss[who])
        history.append(Round(orders, net, _less(total, before), total))
    whole = _less(prices, start)
    results = [
        Result(who, static[who], _loss(units, whole), loss[who], _less(units, opening[who]), units)
        for who, units in held.items()
    ]
    sizes = [size(move) for move in moves]
    # Judged on levels: a bond's convexity shrinks its price moves even while its yield runs away.
    steps = [first, *(r.feedback for r in history)]
    pushes = [size({name: step[name] * f.slope for name, f in by_name.items()}) for step in steps]
    dynamic, own = sum(r.dynamic_loss for r in results), sum(loss.values())
    if not math.isfinite(dynamic + own):
        raise ValueError("the losses overflow: check the holdings and the impact")
    return Outcome(
        approach,
        "diverges" if broken(total) or _growing(pushes) else _verdict(sizes[0], size(whole)),
        sum(static.values()),
        dynamic,
        own,
        size(whole) / sizes[0] if sizes[0] else None,
        first,
        total,
        prices,
        results,
        history,
    )


def _growing(sizes: Sequence[float]) -> bool:
    """The last three moves do not shrink, and the last is no smaller than the shock."""
    if len(sizes) < 3 or not sizes[-1]:
        return False
    slack = 1 + _TOLERANCE
    return sizes[-3] <= sizes[-2] * slack and max(sizes[0], sizes[-2]) <= sizes[-1] * slack


def _verdict(first: float, final: float) -> Verdict:
    if math.isclose(first, final, rel_tol=_TOLERANCE):
        return "neutral"
    return "amplifies" if final > first else "damps"


def _less(left: Mapping[str, float], right: Mapping[str, float]) -> dict[str, float]:
    return {name: value - right[name] for name, value in left.items()}


def _loss(units: Mapping[str, float], move: Mapping[str, float]) -> float:
    return 0.0 - sum(units[name] * change for name, change in move.items())


def _known(figures: Mapping[str, float], factors: Mapping[str, Factor], owner: str) -> None:
    for name, figure in figures.items():
        if name not in factors:
            raise ValueError(f"{owner} names {name!r}, which is not a factor")
        if not math.isfinite(figure):
            raise ValueError(f"{owner} has a figure for {name!r} that is not finite")


def _check(
    factors: Sequence[Factor], participants: Sequence[Participant], shock: Mapping[str, float], rounds: int
) -> None:
    if not 1 <= rounds <= MAX_ROUNDS:
        raise ValueError(f"rounds must be from 1 to {MAX_ROUNDS}")
    for kind, names in ("factor", [f.name for f in factors]), ("participant", [p.name for p in participants]):
        if not names:
            raise ValueError(f"a market needs at least one {kind}")
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"more than one {kind} is named {twice[0]!r}")
    by_name = {f.name: f for f in factors}
    _known(shock, by_name, "the shock")
    for f in factors:
        _known(f.spillover, by_name, f"the spillover of {f.name!r}")
    for p in participants:
        _known(p.holdings, by_name, repr(p.name))
