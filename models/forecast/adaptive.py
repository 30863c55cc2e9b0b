"""An online forecast of the next change, which needs no training and no torch.

    change = scale * (drift + residual)

The scale is a mix of three moving means of absolute changes, relative to the level. The drift is a ridge
regression, with forgetting, on bounded functions of past changes. The residual's quantiles are those of
recent residuals (filtered historical simulation), each corrected by gradient steps on its own pinball loss.
"""

from collections.abc import Mapping
from math import tanh
from typing import Any, Self

import msgspec
import numpy as np
from msgspec import Struct

from .protocol import QUANTILES, STORED_FORMAT, Forecast, check_format
from .recent import Recent

_RESIDUALS = 1000
_MAX_RESIDUAL = 30.0
_MAX_TARGET = 2.0  # the regression sees a jump as a move of this size
_RIDGE = 100.0 * np.eye(3)
_KEEP = 0.9995
_KEEP_CORRECTIONS = 0.999
_LEVEL_FLOOR = 20.0  # in usual changes: a series near or below zero is not scaled by its level
_LEVELS = np.array(QUANTILES)
_STEPS = 0.003 * (1 + (np.arange(len(QUANTILES)) - 3) ** 2 / 3) / np.sqrt(_LEVELS * (1 - _LEVELS))


class Volatility(Struct, frozen=True):
    """The fast, medium and slow means. With `rise` above 0, a rise adds more to them than a fall does."""

    fadings: tuple[float, float, float] = (0.2, 0.04, 0.004)
    shares: tuple[float, float, float] = (0.35, 0.45, 0.2)
    rise: float = 0.0


SPREAD_LIKE = Volatility((0.4, 0.08, 0.004), (0.45, 0.37, 0.18), 0.4)


class _Means(Struct):
    last: float | None = None
    moves: int = 0
    usual: float = 0.0
    sizes: tuple[float, ...] = (0.0, 0.0, 0.0)
    move: float = 0.0
    trend: float = 0.0
    persistence: float = 0.0


class Adaptive:
    def __init__(self, volatility: Volatility | None = None) -> None:
        self._volatility = volatility or Volatility()
        self._means = _Means()
        self._residuals = Recent(_RESIDUALS)
        self._gram, self._moment = np.zeros((3, 3)), np.zeros(3)
        self._corrections = np.zeros((len(QUANTILES), 6))
        self._prepare()

    def learn_one(self, y: float) -> None:
        means = self._means
        if means.last is not None:
            if self._scale > 0:
                self._fit((y - means.last) / self._scale)
            self._observe(y, y - means.last)
        means.last = y
        self._prepare()

    def predict_one(self) -> Forecast | None:
        if (last := self._means.last) is None:
            return None
        point = last + self._scale * self._drift
        return (point, *(point + self._scale * q for q in sorted(self._quantiles.tolist())))

    def stored(self) -> dict[str, Any]:
        return {
            "format": STORED_FORMAT,
            "volatility": msgspec.to_builtins(self._volatility),
            "means": msgspec.to_builtins(self._means),
            "residuals": list(self._residuals.values),
            "arrays": [array.tolist() for array in (self._gram, self._moment, self._corrections)],
        }

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        check_format(stored)
        model = cls(msgspec.convert(stored["volatility"], Volatility))
        model._means = msgspec.convert(stored["means"], _Means)
        model._residuals = Recent(_RESIDUALS, stored["residuals"])
        model._gram, model._moment, model._corrections = map(np.array, stored["arrays"])
        model._prepare()
        return model

    def _fit(self, change: float) -> None:
        x = self._regressors
        self._gram = _KEEP * self._gram + x[:, None] * x
        self._moment = _KEEP * self._moment + x * max(-_MAX_TARGET, min(_MAX_TARGET, change))
        residual = max(-_MAX_RESIDUAL, min(_MAX_RESIDUAL, change - self._drift))
        self._residuals.add(round(residual, 4))  # a third of the stored size
        slopes = _STEPS * (_LEVELS - (residual < self._quantiles))
        self._corrections = _KEEP_CORRECTIONS * self._corrections + slopes[:, None] * self._conditions

    def _observe(self, y: float, change: float) -> None:
        means, volatility = self._means, self._volatility
        means.moves += 1
        at_least = 1 / means.moves  # plain means, until there is enough to forget
        means.usual += max(volatility.fadings[-1], at_least) * (abs(change) - means.usual)
        level = self._level(y)
        size = (abs(change) + volatility.rise * change) / level if level > 0 else 0.0
        means.sizes = tuple(
            mean + max(fading, at_least) * (size - mean)
            for mean, fading in zip(means.sizes, volatility.fadings, strict=True)
        )
        scale = level * self._relative_scale()
        move = tanh(1.5 * change / scale) if scale > 0 else 0.0
        means.trend += 0.2 * (move - means.trend)
        means.persistence += 0.03 * (move * means.move - means.persistence)
        means.move = move

    def _level(self, y: float) -> float:
        return abs(y) + _LEVEL_FLOOR * self._means.usual

    def _relative_scale(self) -> float:
        return sum(s * mean for s, mean in zip(self._volatility.shares, self._means.sizes, strict=True))

    def _prepare(self) -> None:
        means, relative = self._means, self._relative_scale()
        self._scale = self._level(means.last or 0.0) * relative
        fast, medium, slow = (size / relative if relative > 0 else 0.0 for size in means.sizes)
        move = means.move
        self._regressors = np.array([move, 2 * means.trend, 6 * move * means.persistence])
        self._drift = float(self._regressors @ np.linalg.solve(self._gram + _RIDGE, self._moment))
        stale = float(move == 0)
        self._conditions = np.array(
            [move, abs(move) - 0.6, tanh(fast - medium), tanh(slow - medium), stale, 0.5]
        )
        self._quantiles = self._corrections @ self._conditions + [
            self._residuals.quantile(q) for q in QUANTILES
        ]
