"""The forecasters on real series (EBBWATCH_DATA), trained on the first half and scored on the second."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

from ebbwatch.cli.series_source import mean_states
from ebbwatch.connectors.files.series import read_series
from ebbwatch.models.forecast.backtest import Scores, score, usual_models, walk_forward
from ebbwatch.models.forecast.presets import EPOCHS
from ebbwatch.models.forecast.protocol import Floats, TrainedModel

from ..report import Row

_DATA = Path(os.environ.get("EBBWATCH_DATA") or Path(__file__).parents[3] / "shared" / "data")
_OTHERS = ("credit", "equities", "yields")
_THESIS_EPOCHS = 3
_INFY_YEARS = range(2013, 2019)

Results = Sequence[dict[str, Scores]]


def run(rig: object = None) -> Iterator[Row]:
    if not (_DATA / "cds").is_dir():
        yield Row("skipped", f"the real data sets are not at {_DATA}: set EBBWATCH_DATA")
        return
    yield from cds()
    yield from infy()
    yield from others()
    yield from power()


def cds() -> Iterator[Row]:
    panel = [read_series(str(file)) for file in sorted((_DATA / "cds").glob("*.csv"))]
    results = []
    for series, mean in zip(panel, mean_states(panel), strict=True):
        results.append(scores := _scores(series.values, {"mean_stressed": mean}))
        yield Row(series.name, _medians([scores], "default"))
    for name in results[0]:
        yield Row(f"median, {name}", _medians(results, name))
    yield Row("default, names used to choose methods", _medians(results[::2], "default"))
    yield Row("default, names held out", _medians(results[1::2], "default"))
    for name in ("hmm_lstm", "hmm_lstm_mean"):
        yield Row(f"MSE, {name} / lstm", f"{median(r[name].mse / r['lstm'].mse for r in results):.4f}")
    mse, pinball, above = _ratios(results, "default")
    yield Row("default: MSE / random walk", f"{mse:.4f}", "at most 0.99", mse <= 0.99)
    yield Row("default: pinball / GARCH", f"{pinball:.4f}", "at most 1.00", pinball <= 1)
    yield Row("default: above the 99% quantile", f"{above:.2%}", "0.6 to 1.5%", 0.006 <= above <= 0.015)


def infy() -> Iterator[Row]:
    """The thesis's split: 2013-18, the last tenth scored, min-max scaled over the period."""
    series = read_series(str(_DATA / "equities" / "INFY_us_yahoo.csv"))
    kept = np.array([time.year in _INFY_YEARS for time in series.times or ()])
    raw, bars = series.values[kept], {name: bar[kept] for name, bar in series.bars.items()}
    for name, made in walk_forward(
        raw, int(0.9 * len(raw)), [*usual_models(False), "thesis"], _trainer, bars
    ).items():
        mse = score(made, raw).mse / np.ptp(raw) ** 2
        target = ("at most 0.00067", bool(mse <= 0.00067)) if name == "default" else ("", None)
        yield Row(f"INFY, scaled MSE, {name}", f"{mse:.6f}", *target)


def others() -> Iterator[Row]:
    for file in sorted(file for folder in _OTHERS for file in (_DATA / folder).glob("*.csv")):
        yield Row(file.stem, _medians([_scores(read_series(str(file)).values, {})], "default"))


def power() -> Iterator[Row]:
    results = [_scores(read_series(str(_DATA / "power" / "DE.csv")).values, {})]
    for name in results[0]:
        yield Row(f"German power, {name}", _medians(results, name))


def _trainer(kind: str, table: Floats) -> TrainedModel:
    from ebbwatch.models.forecast.networks import train

    return train(kind, [table], epochs=_THESIS_EPOCHS if kind == "thesis" else EPOCHS)


def _scores(values: Floats, beside: dict[str, Floats]) -> dict[str, Scores]:
    from ..rivals.garch import garch_forecasts

    split = len(values) // 2
    made = walk_forward(values, split, usual_models(bool(beside)), _trainer, beside)
    made["default, no networks"] = walk_forward(values, split, ["default"], None)["default"]
    made["garch"] = garch_forecasts(values, split)
    return {name: score(forecasts, values) for name, forecasts in made.items()}


def _ratios(results: Results, name: str) -> tuple[float, float, float]:
    return (
        median(r[name].mse / r["random_walk"].mse for r in results),
        median(r[name].pinball / r["garch"].pinball for r in results),
        median(r[name].exceedance_99 for r in results),
    )


def _medians(results: Results, name: str) -> str:
    mse, pinball, above = _ratios(results, name)
    mdrae = median(r[name].mdrae or 0 for r in results)
    return f"MSE {mse:.3f}  MdRAE {mdrae:.3f}  pinball {pinball:.3f}  above 99% {above:.2%}"
