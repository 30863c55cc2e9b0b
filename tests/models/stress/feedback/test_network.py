import numpy as np
import pytest

from ebbwatch.models.stress.feedback import Factor, run
from ebbwatch.models.stress.feedback.curve import Curve
from ebbwatch.models.stress.feedback.traders import simulate

learn = pytest.importorskip("ebbwatch.models.stress.feedback.network").learn

FACTORS = [Factor(f"{years}Y", 4, tenor_years=years) for years in (3, 5, 10)]
CURVE = Curve(FACTORS, np.random.default_rng(1).normal(0, 0.05, (240, 3)))
RISE = {factor.name: 0.1 for factor in FACTORS}


def test_it_learns_a_rule_and_never_sees_the_second_half():
    positions = simulate(CURVE, 0)[0].positions
    desk, score = learn("t", CURVE, positions, 0)
    assert score.error_ratio < 0.5
    assert run(FACTORS, [desk], RISE).rounds[0].imbalance["10Y"] < 0
    changed = positions.copy()
    changed[121:-21] *= -3
    assert run(FACTORS, [learn("t", CURVE, changed, 0)[0]], RISE) == run(FACTORS, [desk], RISE)


def test_random_trades_do_not_beat_no_trade():
    positions = np.random.default_rng(2).normal(0, 10, 241).cumsum()
    _, score = learn("t", CURVE, positions, 0)
    assert score.no_trade_rmse == pytest.approx(np.sqrt(np.mean(np.diff(positions)[120:] ** 2)))
    assert score.error_ratio > 0.95


def test_too_little_to_learn_from():
    with pytest.raises(ValueError, match="needs 100 daily moves, and there are 50"):
        learn("t", Curve(FACTORS, CURVE.changes[:50]), np.arange(51.0), 0)
    with pytest.raises(ValueError, match="never trades in the first half"):
        learn("t", CURVE, np.ones(241), 0)
