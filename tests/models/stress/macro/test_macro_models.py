import numpy as np
import pytest

from ebbwatch.models.stress.macro.capital import tier1_path
from ebbwatch.models.stress.macro.data import DataError, Panel, Published, Series
from ebbwatch.models.stress.macro.projection import Projector, compare_projectors, quarters, windows
from ebbwatch.models.stress.macro.scenarios import Generator

START = 4 * 2002


def simulated(length=64):
    """Charge-offs and revenue follow the bank and the same quarter's drivers exactly."""
    macro = np.random.default_rng(0).normal(size=(length, 8))
    values = 5 + np.arange(5)[:, None, None] / 10 + macro[:, :2] * [0.5, -0.3]
    return Panel(START, tuple(range(5)), values), Series(START, macro)


def test_capital_follows_the_papers_equation():
    bank = Published("", 1, "", tier1_start=10, tier1_min=0, rwa=100, loans=80, assets=200, loss_rate=0)
    # Revenue 1.0 less losses 1.6 is -0.39 after tax, and 0.1 is paid out.
    assert tier1_path(bank, np.array([[2, 0.5]] * 2), 0.1) == pytest.approx([10, 9.51, 9.02])


@pytest.mark.parametrize(("name", "share"), [("fixed-effects", 1e-6), ("da-rnn", 0.6), ("gru", 0.6)])
def test_a_known_relation_is_learned(name, share):
    panel, macro = simulated(300)
    spans = (0, START + 240), (START + 240, START + 270), (START + 270, START + 300)
    fit, held, test = (windows(panel, macro, quarters(panel, *span)) for span in spans)
    learned, naive = (sum(Projector(n, fit, held, 0, 80).errors(test)) for n in (name, "last-quarter"))
    assert learned < share * naive


def test_the_test_years_do_not_reach_training():
    panel, macro = simulated()
    before = compare_projectors(panel, macro, 0, 2)
    panel.values[:, 56:] *= 3
    macro.values[56:] += 5
    for old, new in zip(before, compare_projectors(panel, macro, 0, 2), strict=True):
        if old.split == "2016-17":
            assert old.validation == new.validation
            assert old.one_quarter != new.one_quarter


@pytest.mark.parametrize(("name", "follows"), [("mcvae", True), ("gaussian", True), ("vae", False)])
def test_conditional_generators_follow_their_condition(name, follows):
    random = np.random.default_rng(0)
    rows = random.normal(size=(100, 1)) + 0.2 * random.normal(size=(100, 18))
    model = Generator(name, rows, 0, 100)
    gap = model.sample(np.ones((500, 6))).mean() - model.sample(-np.ones((500, 6))).mean()
    assert gap == pytest.approx(2 if follows else 0, abs=0.5)


def test_too_little_history():
    with pytest.raises(DataError, match="needs 32 full quarters, not 10"):
        Generator("gaussian", np.ones((10, 18)), 0, 1)
