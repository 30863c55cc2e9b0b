import json
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from ebbwatch.cli.main import app
from ebbwatch.connectors import extras
from ebbwatch.connectors.errors import UsageError

EXAMPLE = ("--example", "three-agents")


def feedback(*arguments):
    result = CliRunner().invoke(app, ["stress", "feedback", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def write(path, head, rows, skip=()):
    days = (date(2020, 1, 1) + timedelta(n) for n in range(len(rows)))
    lines = [",".join(map(str, (day, *row))) for day, row in zip(days, rows, strict=True)]
    path.write_text("\n".join([head, *(line for n, line in enumerate(lines) if n not in skip)]))
    return path


def test_the_papers_example():
    found = feedback(*EXAMPLE, "--json")
    assert found["static_loss"] == approx(1950)
    assert found["rounds"][0]["feedback"]["x"] == approx(-2.222, abs=5e-4)
    assert found["final_shock"] == approx(-8.722, abs=5e-4)
    assert found["dynamic_loss"] == approx(2519.68, abs=5e-3)
    assert found["own_price_loss"] == approx(2591.89, abs=5e-3)
    assert found["verdict"] == "amplifies"


def test_another_shock():
    found = feedback(*EXAMPLE, "--shock=-20", "--json")  # 25 units bought and 100 sold
    assert (found["static_loss"], found["final_shock"], found["dynamic_loss"]) == approx((6000, -35, 7875))


def test_table_and_plot(tmp_path):
    pytest.importorskip("matplotlib")
    assert "2,519.68" in feedback(*EXAMPLE, "--plot", tmp_path / "a.svg")
    assert "cost averager" in (tmp_path / "a.svg").read_text()


def test_the_market_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "stress-feedback.md").read_text()
    (tmp_path / "m.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    found = feedback(tmp_path / "m.toml", "--shock", "gilt=0", "--json")
    assert (found["static_loss"], found["final_shock"], len(found["rounds"])) == (approx(8000), None, 5)


def test_scenarios_are_the_papers_table_4_and_ignore_a_gap(tmp_path):
    rows = np.tile([3.33, 3.98, 4.49], (60, 1))
    rows[5:] += (0.26, 0.24, 0.23)
    rows[10:] -= (0.28, 0.20, 0.16)
    rows[40:] += 2
    file = write(tmp_path / "y.csv", "Date,a,b,c", rows, skip=range(25, 45))
    found = feedback("--yields", file, "--tenor=c=10", "--tenor=a=3", "--tenor=b=5", "--json")
    levels = [np.add([3.33, 3.98, 4.49], list(s["initial_shocks"].values())) for s in found["scenarios"]]
    assert np.ravel(levels) == approx(
        [
            *(3.59, 4.22, 4.72, 3.05, 3.78, 4.33, 3.59, 3.98, 4.49, 3.05, 3.98, 4.49),
            *(3.33, 4.22, 4.49, 3.33, 3.78, 4.49, 3.33, 3.98, 4.72, 3.33, 3.98, 4.33),
        ]
    )
    assert (found["gaps"], found["simulated"]) == (1, True)
    with pytest.raises(UsageError, match="20 daily moves are needed"):
        feedback("--yields", file, "--tenor=c=10", "--tenor=a=3", "--tenor=b=5", "--until=2020-01-09")


def test_own_positions_are_learned(tmp_path):
    pytest.importorskip("torch")
    rows = 4 + np.random.default_rng(0).normal(0, 0.03, (200, 3)).cumsum(axis=0)
    yields = write(tmp_path / "y.csv", "Date,3Y,5Y,10Y", rows)
    held = write(tmp_path / "p.csv", "Date,dip buyer", 1000 * rows[:, 2:])
    found = feedback("--yields", yields, "--positions", held, "--trader", "dip buyer", "--json")
    assert not found["simulated"]
    assert found["scores"][0]["error_ratio"] < 0.2
    assert found["scenarios"][0]["participants"][0]["traded"]["10Y"] > 0


def test_simulated_traders_on_real_yields_beat_no_trade(data):
    pytest.importorskip("torch")
    window = "--since=1993-10-01", "--until=1994-09-30"
    found = feedback("--yields", data / "yields" / "jgbcme_all.csv", *window, "--learn", "--json")
    assert [score["error_ratio"] < 0.9 for score in found["scores"]] == [True] * 3


def test_learning_without_torch_names_the_extra(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    with pytest.raises(UsageError, match=r"ebbwatch\[models\]"):
        feedback("--yields", "y.csv", "--learn")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a market"),
        (("--example", "four"), "no example 'four'"),
        ((*EXAMPLE, "--shock=nan"), "not a finite number"),
        ((*EXAMPLE, "--rounds=0"), "rounds must be"),
        ((*EXAMPLE, "--learn"), "needs --yields"),
        (("--yields", "y.csv", "--tenor", "DGS10"), "COLUMN=YEARS"),
        (("--yields", "y.csv", "--tenor", "3Y"), "three different tenors"),
    ],
)
def test_bad_usage_names_its_cause(arguments, cause):
    with pytest.raises(UsageError, match=cause):
        feedback(*arguments)
