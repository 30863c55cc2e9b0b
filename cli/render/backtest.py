"""A backtest's scores as a table."""

from collections.abc import Mapping

from ...connectors.files.series import Series
from ...models.forecast.backtest import Scores
from .terminal import Line, paragraph, table

_HEAD = ("Model", "MSE", "vs naive", "MdRAE", "Pinball", "vs naive", "Above 99%")


def backtest_lines(series: Series, split: int, scores: Mapping[str, Scores], naive: Scores) -> list[Line]:
    period = f" ({series.times[split]:%Y-%m-%d} to {series.times[-1]:%Y-%m-%d})" if series.times else ""
    missing = f" Rows with no value: {series.missing:,}." if series.missing else ""
    counts = f"Trained on {split:,} observations, scored on {len(series.values) - split:,}{period}.{missing}"
    rows = [(_cells(name, s, naive), "bold" if name == "default" else None) for name, s in scores.items()]
    return [
        *paragraph(f"{series.name}: {series.column}", "bold"),
        *paragraph(counts, hang=""),
        Line(),
        *table("<>>>>>>", _HEAD, rows),
        Line(),
        Line("Below 1 beats the random walk. About 1% should be above the 99% quantile."),
    ]


def _cells(name: str, scores: Scores, naive: Scores) -> list[str]:
    return [
        name,
        f"{scores.mse:#.5g}",
        _ratio(scores.mse, naive.mse),
        _ratio(scores.mdrae, 1),
        f"{scores.pinball:#.5g}",
        _ratio(scores.pinball, naive.pinball),
        f"{scores.exceedance_99:.2%}",
    ]


def _ratio(value: float | None, reference: float) -> str:
    return f"{value / reference:.3f}" if value is not None and reference else "-"
