"""A backtest as a picture: the series, one model's bands, and who gained on the random walk when."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...connectors.errors import UsageError
from ...connectors.files.series import Series
from ...models.forecast.protocol import Floats
from .terminal import inert


def draw(path: Path, series: Series, forecasts: Mapping[str, Floats]) -> None:
    shown = "default" if "default" in forecasts else list(forecasts)[-1]
    count = len(forecasts[shown])
    outcomes, moves = series.values[-count:], np.diff(series.values)[-count:]
    steps = np.arange(len(series.values))
    x = (np.array([t.replace(tzinfo=None) for t in series.times], "M8[s]") if series.times else steps)[
        -count:
    ]
    figure = Figure(figsize=(11, 9), layout="constrained")
    level, change, gain = figure.subplots(3, sharex=True)

    level.plot(x, outcomes, color="black", linewidth=0.8)
    level.set_title(inert(f"{series.name}: {series.column}"), loc="left", parse_math=False)

    bands = forecasts[shown][:, 1:] - (outcomes - moves)[:, None]
    change.fill_between(x, bands[:, 0], bands[:, -1], color="#c6dbef", linewidth=0, label="1% to 99%")
    change.fill_between(x, bands[:, 1], bands[:, -2], color="#6baed6", linewidth=0, label="5% to 95%")
    change.plot(x, moves, ".", color="black", markersize=1.5, label="outcome")
    above = outcomes > forecasts[shown][:, -1]
    change.plot(x[above], moves[above], "x", color="#cb181d", label=f"above 99% ({above.mean():.1%})")
    change.set_title(f"One-step changes, and what {shown} forecast", loc="left")

    for name, made in forecasts.items():
        saved = 100 * np.cumsum(moves**2 - (outcomes - made[:, 0]) ** 2) / (np.sum(moves**2) or 1)
        gain.plot(x, saved, label=name, linewidth=2 if name == shown else 0.9)
    gain.set_title(
        "Squared error saved so far, in % of the random walk's total (higher is better)", loc="left"
    )
    for axes in (change, gain):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
