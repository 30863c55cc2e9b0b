import itertools
import random

import numpy as np
import pytest

from ebbwatch.cli.sheet_source import read_example
from ebbwatch.models.optimiser import allocation, audit, model
from ebbwatch.models.optimiser.allocation import Asset, Funds, Liability, allocate
from ebbwatch.models.optimiser.methods import METHODS, optimise
from ebbwatch.models.optimiser.programme import Infeasible, NoAnswer, Unbounded
from ebbwatch.models.optimiser.sheet import Item, Range, Sheet

XYZ = read_example("xyz", "xyz", Sheet)


@pytest.mark.parametrize("seed", range(6))
def test_every_method_equals_brute_force_and_is_pareto_optimal(seed):
    rng = random.Random(seed)
    rates, weight = [rng.uniform(4, 5), rng.uniform(7, 8), rng.uniform(8.5, 9)], rng.uniform(0.2, 0.8)
    durations = [rng.uniform(0.1, 0.5), rng.uniform(2, 3), rng.uniform(5, 7)]
    lines = [
        Item(name=str(i), kind=kind, amount=0, rate_pct=rates[i], duration_years=durations[i])
        for i, kind in enumerate(["investment", "loan", "loan"])
    ]
    lines.append(Item(name="d", kind="deposit", amount=90, fixed=True, rate_pct=3, duration_years=1))
    lines.append(Item(name="e", kind="equity", amount=10))
    sheet = Sheet(format=1, lines=lines, limits={"loan_share": Range(max_pct=80)}, no_loss=seed % 2 == 0)
    result = optimise(sheet, METHODS, weight)

    a, b = (axis.ravel() for axis in np.meshgrid(*[np.arange(801) / 10] * 2))
    grid = np.array([100 - a - b, a, b])
    roe, gap = (rates @ grid - 270) / 10, (durations @ grid - 90) / 10
    allowed = (a + b <= 80 + 1e-9) & ((gap >= 0) | (not sheet.no_loss))
    roe, gap = roe[allowed], abs(gap[allowed])
    rich, safe = result.payoff["best_return"], result.payoff["least_gap"]
    assert (rich.roe_pct, rich.gap_pct) == pytest.approx((roe.max(), gap[roe.argmax()]))
    assert safe.gap_pct == pytest.approx(gap.min(), abs=0.01)

    def scores(roe, gap):
        m = (roe - safe.roe_pct) / (rich.roe_pct - safe.roe_pct)
        n = (rich.gap_pct - gap) / (rich.gap_pct - safe.gap_pct)
        return {
            "weighted-sum": (weight * roe - (1 - weight) * gap) / 10,
            "max-min": np.minimum(m, n),
            "additive": m + n,
            "weighted-max-min": -np.maximum(weight * (1 - m), (1 - weight) * (1 - n)),
            "weighted-additive": weight * m + (1 - weight) * n,
            "weighted-max-min-published": np.minimum(weight * m, (1 - weight) * n),
        }

    searched = scores(roe, gap)
    for name, point in result.methods.items():
        assert -1e-7 < scores(point.roe_pct, point.gap_pct)[name] - searched[name].max() < 0.003, name
    for point in [*result.methods.values(), *result.front, rich, safe]:
        no_worse = (roe >= point.roe_pct - 1e-9) & (gap <= point.gap_pct + 1e-9)
        assert not (no_worse & (roe - gap > point.roe_pct - point.gap_pct + 1e-5)).any()
    front = np.interp(gap, [p.gap_pct for p in result.front], [p.roe_pct for p in result.front])
    assert (roe <= front + 1e-6).all()


def test_a_heavier_weight_helps_by_default_and_hurts_as_published():
    light, heavy = (optimise(XYZ, METHODS, weight).methods for weight in (0.2, 0.8))
    assert heavy["weighted-max-min"].roe_pct > light["weighted-max-min"].roe_pct
    assert heavy["weighted-max-min-published"].roe_pct < light["weighted-max-min-published"].roe_pct


@pytest.mark.parametrize(
    ("name", "months", "convexity"),
    [
        ("X32", 11.66, 150.19),
        ("X42", 5.93, 41.35),
        ("X43", 11.68, 150.46),
        ("Y33", 11.88, 153.87),
        ("Y42", 23.36, 578.84),
    ],
)
def test_the_papers_durations_as_corrected(name, months, convexity):
    line = next(line for line in XYZ.lines if line.name.startswith(name))
    scale = 12 * (1 + line.rate_pct / 1200)
    ours = line.sensitivity()
    assert (ours[0] * scale, ours[1] * scale**2) == pytest.approx((months, convexity), abs=0.01)


def small(limits, **deposit):
    lines = [
        Item(name="loan", kind="loan", amount=100, rate_pct=8, months=12),
        Item(name="deposit", kind="deposit", amount=90, rate_pct=3, months=1, **deposit),
        Item(name="equity", kind="equity", amount=10),
    ]
    return Sheet(format=1, lines=lines, limits=limits)


def test_infeasible_names_only_the_limits_in_conflict():
    limits = {"leverage": Range(min_pct=20), "loan_share": Range(min_pct=1)}
    with pytest.raises(Infeasible, match=r"hold: assets = liabilities \+ equity; leverage >= 20%$"):
        optimise(small(limits, min=90))


def test_unbounded_says_what_to_add():
    with pytest.raises(Unbounded, match="give leverage a min_pct"):
        optimise(small({}))


def test_one_point():
    result = optimise(small({}, fixed=True))
    assert result.one_point and len(result.front) == 1
    assert result.methods["max-min"].roe_pct == pytest.approx(53)


def test_the_audit_catches_a_model_that_forgets_a_limit(monkeypatch):
    monkeypatch.setattr(model.Model, "_ratio_rows", lambda _: [])
    with pytest.raises(NoAnswer, match="answer breaks leverage >= 10%"):
        optimise(small({"leverage": Range(min_pct=10)}, max=500))
    assert audit.violations(small({}), [1, 90, 10]) == [
        "assets = liabilities + equity",
        "no_loss",
        "convexity_cover",
    ]


def funds(**more):
    return Funds(
        format=1,
        liabilities=[
            Liability(name="a", amount=60, end_month=12, rate_pct=0),
            Liability(name="b", amount=40, end_month=24, rate_pct=5),
        ],
        assets=[
            Asset(name="short", end_month=12, rate_pct=10),
            Asset(name="long", end_month=24, rate_pct=15, **more),
            Asset(name="later", start_month=12, end_month=24, rate_pct=5),
        ],
        min_cash_pct=10,
    )


def test_allocation_equals_brute_force():
    best = 0
    for short, long, later in itertools.product(range(91), range(31), range(30)):
        first = 100 - short - long
        second = first + 1.1 * short - 60 - later
        if first >= 10 and second >= 4 - 1e-9:
            best = max(best, second + 1.3 * long + 1.05 * later - 44)
    result = allocate(funds(max=30))
    assert result.profit == pytest.approx(best)
    assert result.amounts == pytest.approx({"short": 60, "long": 30, "later": 12})


def test_allocation_names_the_month_that_is_short():
    # 80 long and 10 short leave 21 to repay 60 and keep 4; each unit more returns 1.1.
    with pytest.raises(Infeasible, match=r"month 12: it takes 39\.09 more"):
        allocate(funds(min=80))


def test_allocation_is_checked(monkeypatch):
    monkeypatch.setattr(allocation, "minimise", lambda *_: np.array([0, 0.9, 0]))
    with pytest.raises(NoAnswer, match="cash floor in month 12"):
        allocate(funds())
