"""The pay-off matrix, the Pareto front and the compromises on it (equations 23 to 36 of the paper).

An objective's satisfaction m runs from 0, its worse value in the pay-off matrix, to 1, its better one.
"""

from collections.abc import Sequence

from msgspec import Struct

from . import audit
from .model import Model
from .programme import Infeasible, NoAnswer, Row, Unbounded, Vector, conflict
from .sheet import Ratio, Sheet

USUAL = ("weighted-sum", "max-min", "additive", "weighted-max-min", "weighted-additive")
METHODS = (*USUAL, "weighted-max-min-published")
_SAME_PCT = 1e-6
_MAX_CORNERS = 200


class Point(Struct, frozen=True):
    roe_pct: float
    gap_pct: float
    amounts: dict[str, float]
    ratios_pct: dict[Ratio, float | None]


class Optimum(Struct, frozen=True):
    name: str
    roe_weight: float
    today: Point
    today_breaks: list[str]
    payoff: dict[str, Point]
    methods: dict[str, Point]
    front: list[Point]  # its corners, by rising gap
    one_point: bool


def optimise(sheet: Sheet, methods: Sequence[str] = USUAL, roe_weight: float = 0.5) -> Optimum:
    """The gap has the rest of the weight. Raises `NoAnswer`."""
    model = Model(sheet)
    try:
        rich, safe = model.best(-model.roe, model.gap), model.best(model.gap, -model.roe)
    except Infeasible:
        raise Infeasible(
            "no balance sheet meets the limits. With each line in its range, these cannot all hold: "
            + "; ".join(conflict(model.rows, model.bounds))
        ) from None
    except Unbounded:
        raise Unbounded(
            "the return is unbounded, as nothing stops the balance sheet growing: "
            "give leverage a min_pct, or the lines a max"
        ) from None
    one_point = bool(min(model.roe @ (rich - safe), model.gap @ (rich - safe)) < _SAME_PCT)
    chosen = {name: safe if one_point else _choose(model, rich, safe, name, roe_weight) for name in methods}
    today = [line.amount for line in sheet.lines]
    return Optimum(
        sheet.name,
        roe_weight,
        _describe(sheet, today),
        audit.violations(sheet, today),
        {"best_return": _checked(model, rich), "least_gap": _checked(model, safe)},
        {name: _checked(model, point) for name, point in chosen.items()},
        [_checked(model, point) for point in ([safe] if one_point else _corners(model, rich, safe))],
        one_point,
    )


def _choose(model: Model, rich: Vector, safe: Vector, method: str, weight: float) -> Vector:
    # Each objective, scaled so that its shortfall 1 - m is cost . (x - ideal).
    costs = -model.roe / (model.roe @ (rich - safe)), model.gap / (model.gap @ (rich - safe))
    weights = (0.5, 0.5) if method in ("max-min", "additive") else (weight, 1 - weight)
    rows = []
    if method == "weighted-sum":
        first = weights[1] * model.gap - weights[0] * model.roe
    elif method.endswith("additive"):
        first = weights[0] * costs[0] + weights[1] * costs[1]
    else:
        first = -model.level
        # As published, level <= w m, so the heavier objective needs less. Ours is level <= -w (1 - m).
        offset = 1 if method == "weighted-max-min-published" else 0
        for share, cost, ideal in zip(weights, costs, (rich, safe), strict=True):
            rows.append(Row(method, model.level + share * cost, share * (offset + float(cost @ ideal))))
    # The second cost leaves no point that ties on the first and is better in an objective.
    return model.best(first, costs[0] + costs[1], rows=rows)


def _corners(model: Model, rich: Vector, safe: Vector) -> list[Vector]:
    """The front is a concave chain: look beyond each chord until nothing lies there."""
    done, ahead = [safe], [rich]
    while ahead:
        step = ahead[-1] - done[-1]
        rise, run = float(model.roe @ step), float(model.gap @ step)
        if min(rise, run) > _SAME_PCT and len(done) + len(ahead) < _MAX_CORNERS:
            cost = (rise * model.gap - run * model.roe) / (rise + run)
            found = model.best(cost)
            if cost @ (done[-1] - found) > _SAME_PCT:
                ahead.append(found)
                continue
        done.append(ahead.pop())
    return done


def _checked(model: Model, point: Vector) -> Point:
    amounts = model.amounts(point)
    if broken := audit.violations(model.sheet, amounts):
        raise NoAnswer(f"the solver's answer breaks {'; '.join(broken)}, so it is not shown")
    return _describe(model.sheet, amounts)


def _describe(sheet: Sheet, amounts: Sequence[float]) -> Point:
    named = {line.name: amount for line, amount in zip(sheet.lines, amounts, strict=True)}
    return Point(*audit.objectives(sheet, amounts), named, audit.ratios_pct(sheet, amounts))
