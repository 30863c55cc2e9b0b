import json

import pytest
from typer.testing import CliRunner

from ebbwatch.cli.main import app
from ebbwatch.cli.sheet_source import read_toml
from ebbwatch.connectors.errors import UsageError
from ebbwatch.models.optimiser.sheet import Sheet


def run(*arguments):
    """In this process, so that scipy is imported once."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_the_example_prints_and_plots(tmp_path):
    pytest.importorskip("matplotlib")
    shown = run("optimise", "--example", "xyz", "--plot", tmp_path / "f.svg").stdout
    assert "Pay-off matrix" in shown and "X43 loan 1y" in shown and "breaks" not in shown
    assert "Pareto front" in (tmp_path / "f.svg").read_text()


def test_a_book_becomes_a_sheet_that_can_be_solved(tmp_path):
    legs = [
        {"product": "capital", "amount_minor": 10_000},
        {
            "product": "term_deposit",
            "amount_minor": 90_000,
            "rate_pct": 5,
            "maturity": "2025-06-01",
            "counterparty": "retail",
        },
        {
            "product": "loan",
            "amount_minor": 100_000,
            "rate_pct": 9,
            "maturity": "2028-01-01",
            "counterparty": "retail",
        },
    ]
    event = {
        "type": "transaction",
        "id": "1",
        "entity": "b",
        "time": "2025-01-01T10:00:00+05:30",
        "legs": legs,
    }
    (tmp_path / "b.jsonl").write_text(json.dumps(event) + "\n")
    (tmp_path / "s.toml").write_text(run("optimise", tmp_path / "b.jsonl", "--print-sheet").stdout)
    result = json.loads(run("optimise", tmp_path / "s.toml", "--json").stdout)
    assert result["today"]["roe_pct"] == pytest.approx(45) and result["today_breaks"] == []
    assert result["payoff"]["best_return"]["roe_pct"] == pytest.approx((1090 * 9 - 990 * 5) / 100)


def test_allocate_keeps_its_cash_floor():
    result = json.loads(run("allocate", "--example", "deposits", "--json").stdout)
    assert result["profit"] > 0
    assert all(bucket["cash"] >= bucket["min_cash"] - 0.01 for bucket in result["buckets"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2", "format = 1"),
        ("format = ", "Invalid value"),
        ("format = 1\nlines = []", "needs equity"),
        ("format = 1\nlines = [{name='a', kind='equity', amount=nan}]", "amount"),
        ("format = 1\nlines = [{name='a', kind='equity', amount=1, rate=2}]", "unknown field `rate`"),
    ],
)
def test_a_bad_sheet_names_the_cause(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(UsageError, match=cause):
        read_toml(str(tmp_path / "s.toml"), Sheet)
