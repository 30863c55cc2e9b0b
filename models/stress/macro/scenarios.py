"""Rates, markets and the world abroad, drawn given domestic activity."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from .data import ACTIVITY, DOMESTIC, HORIZON, PRICES, RATES, UNEMPLOYMENT, Array, DataError, Scale, Series

GENERATORS = ("mcvae", "vae", "gaussian")
_DIFFERENCED = [UNEMPLOYMENT, *range(RATES.start, RATES.stop)]
_LEAST, _DRAWS, _BLOCK = 32, 1000, 3
_PANDEMIC = 4 * 2020


def changes(history: Series, abroad: Series) -> Series:
    """Differences of rates and growth of prices, from the first quarter with every domestic series."""
    levels = history.values
    moves = levels[1:].copy()
    moves[:, _DIFFERENCED] = np.diff(levels[:, _DIFFERENCED], axis=0)
    moves[:, PRICES] = 100 * np.diff(np.log(levels[:, PRICES]), axis=0)
    moves = moves[np.isfinite(moves).all(1)]
    foreign = abroad.between(history.end - len(moves), history.end)
    foreign = foreign[:, np.isfinite(foreign).all(0)]
    return Series(history.end - len(moves), np.hstack([moves, foreign]))


def _components(rows: Array) -> Array:
    """The principal axes that hold 95% of the variance, as columns."""
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(axes[: 1 + int(np.searchsorted(np.cumsum(sizes**2), 0.95 * np.sum(sizes**2)))].T)


class Generator:
    """Scaling, components and weights all come from `rows` alone."""

    def __init__(self, name: str, rows: Array, seed: int, epochs: int) -> None:
        if len(rows) < _LEAST:
            raise DataError(f"too little history: a generator needs {_LEAST} full quarters, not {len(rows)}")
        self._name, self._random = name, np.random.default_rng(seed)
        self._given_scale, self.scale = Scale.of(rows[:, ACTIVITY]), Scale.of(rows[:, ACTIVITY.stop :])
        self._given_axes = _components(self._given_scale.apply(rows[:, ACTIVITY]))
        scaled = self.scale.apply(rows[:, ACTIVITY.stop :])
        axes = [_components(part) for part in np.split(scaled, [6, 10], axis=1) if part.size]
        self._axes = block_diag(*axes)
        target, given = scaled @ self._axes, self._condition(rows[:, ACTIVITY])
        if name == "gaussian":
            self._slopes = np.linalg.lstsq(given, target, rcond=None)[0]
            self._covariance = np.cov((target - given @ self._slopes).T)
        else:
            from .vae import fit_vae

            widths = [part.shape[1] for part in axes]
            self._net = fit_vae(target, given, widths if name == "mcvae" else [sum(widths)], seed, epochs)

    def _condition(self, activity: Array) -> Array:
        given = self._given_scale.apply(activity) @ self._given_axes
        return given[:, :0] if self._name == "vae" else given

    def sample(self, activity: Array) -> Array:
        """One scaled draw of the other variables for each row."""
        given = self._condition(activity)
        if self._name == "gaussian":
            centre = np.zeros(len(self._covariance))
            noise = self._random.multivariate_normal(centre, self._covariance, len(given))
            return np.asarray((given @ self._slopes + noise) @ self._axes.T)
        return np.asarray(self._net.sample(given) @ self._axes.T)


@dataclass(frozen=True)
class GeneratorScore:
    window: str
    model: str
    validation_rmse: float
    rmse: float


def compare_generators(moves: Series, seed: int, epochs: int) -> list[GeneratorScore]:
    """The error of the mean draw. Validation repeats the exercise on the two years before the window."""

    def error(name: str, year: int) -> float:
        actual = moves.between(4 * year, 4 * year + 8)
        model = Generator(name, moves.between(moves.first, 4 * year), seed, epochs)
        drawn = model.sample(np.tile(actual[:, ACTIVITY], (_DRAWS, 1))).reshape(_DRAWS, 8, -1)
        return float(np.sqrt(np.mean((drawn.mean(0) - model.scale.apply(actual[:, ACTIVITY.stop :])) ** 2)))

    return [
        GeneratorScore(f"{year}-{(year + 1) % 100:02}", name, error(name, year - 2), error(name, year))
        for year in (2008, 2016)
        for name in GENERATORS
    ]


def generate(history: Series, abroad: Series, name: str, adverse: bool, seed: int, epochs: int) -> Series:
    """The median path by mean unemployment or, if `adverse`, the 99th percentile.

    Activity is resampled in blocks from the years before 2020, whose swings would swamp the rest.
    """
    moves = changes(history, abroad)
    rows = moves.values[: max(0, _PANDEMIC - moves.first)]
    model = Generator(name, rows, seed, epochs)
    starts = np.random.default_rng(seed).integers(len(rows) - _BLOCK + 1, size=(_DRAWS, HORIZON // _BLOCK, 1))
    paths = rows[(starts + np.arange(_BLOCK)).reshape(_DRAWS, HORIZON), ACTIVITY]
    order = np.argsort(paths[:, :, UNEMPLOYMENT].cumsum(1).mean(1))
    activity = paths[order[int(_DRAWS * (0.99 if adverse else 0.5))]]
    path = np.hstack([activity, model.scale.undo(model.sample(activity))])[:, : len(DOMESTIC)]
    last = history.values[-1]
    path[:, _DIFFERENCED] = np.maximum(last[_DIFFERENCED] + path[:, _DIFFERENCED].cumsum(0), 0)
    path[:, PRICES] = last[PRICES] * np.exp(path[:, PRICES].cumsum(0) / 100)
    path[:, -1] = np.maximum(path[:, -1], rows[:, len(DOMESTIC) - 1].min())
    return Series(history.end, path)
