"""Charge-offs and pre-provision revenue, from a bank's last year and the economy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .data import PRICES, UNEMPLOYMENT, Array, DataError, Mask, Panel, Scale, Series

NETWORKS = ("da-rnn", "lstm", "gru")
MODELS = (*NETWORKS, "last-quarter", "fixed-effects")
DRIVERS = (
    "GDP growth", "Unemployment change", "BBB spread", "Term spread",
    "Equity growth", "House price growth", "CRE price growth", "Volatility",
)  # fmt: skip
STEPS = 4
_LEAST = 40
Banks = NDArray[np.intp]


def drivers(levels: Series) -> Series:
    rows = levels.values[1:]
    columns = [rows[:, 0], np.diff(levels.values[:, UNEMPLOYMENT]), rows[:, 9] - rows[:, 8]]
    growth = 100 * np.diff(np.log(levels.values[:, PRICES]), axis=0)
    values = np.column_stack([*columns, rows[:, 8] - rows[:, 6], growth, rows[:, 15]])
    values = values[np.isfinite(values).all(1)]
    return Series(levels.end - len(values), values)


@dataclass(frozen=True)
class Windows:
    """Runs of reported quarters. The drivers reach one quarter further than the bank's own past."""

    banks: Banks
    macro: Array
    past: Array
    actual: Array


def windows(panel: Panel, macro: Series, chosen: Mask, horizon: int = 1) -> Windows:
    """Every unbroken run whose `horizon` targets are all `chosen`."""
    rows, known = macro.between(panel.first, panel.end), np.asarray(np.isfinite(panel.values).all(2))
    found = [
        (bank, t)
        for bank in range(len(known))
        for t in range(STEPS, len(rows) - horizon + 1)
        if chosen[bank, t : t + horizon].all() and known[bank, t - STEPS : t + horizon].all()
    ]
    if not found:
        raise DataError(f"too little history: no bank has {STEPS + horizon} quarters in a row in a split")
    banks, times = np.array(found).T
    span = times[:, None] + np.arange(-STEPS, horizon)
    values = panel.values[banks[:, None], span]
    return Windows(banks, rows[span[:, 1:]], values[:, :STEPS], values[:, STEPS:])


class Projector:
    """One of `MODELS`, scaled and fitted on `fit` alone."""

    def __init__(self, name: str, fit: Windows, held: Windows, seed: int, epochs: int) -> None:
        if len(fit.banks) < _LEAST:
            raise DataError(f"too little history: {len(fit.banks)} bank-quarters to train on, under {_LEAST}")
        self.name = name
        self._x, self._y = Scale.of(fit.macro[:, -1]), Scale.of(fit.actual[:, 0])
        if name in NETWORKS:
            from .networks import Network

            self._net = Network(name, self._scaled(fit), self._scaled(held), seed, epochs)
        elif name == "fixed-effects":
            macro, past, target = self._scaled(fit)
            seen = np.unique(fit.banks)
            design = np.hstack([fit.banks[:, None] == seen, macro[:, -1], past.reshape(len(past), -1)])
            solved = np.linalg.lstsq(design, target, rcond=None)[0]
            self._effects = dict(zip(seen.tolist(), solved, strict=False))
            self._usual, self._slopes = solved[: len(seen)].mean(0), solved[len(seen) :]

    def _scaled(self, some: Windows) -> list[Array]:
        return [self._x.apply(some.macro), self._y.apply(some.past), self._y.apply(some.actual[:, 0])]

    def _step(self, banks: Banks, macro: Array, past: Array) -> Array:
        if self.name in NETWORKS:
            return self._net.run(macro, past)[0]
        if self.name == "last-quarter":
            return past[:, -1]
        effects = np.array([self._effects.get(bank, self._usual) for bank in banks.tolist()])
        return np.asarray(effects + np.hstack([macro[:, -1], past.reshape(len(past), -1)]) @ self._slopes)

    def roll(self, banks: Banks, macro: Array, past: Array) -> Array:
        """As far as the drivers go, each prediction feeding the next. Charge-offs are never negative."""
        macro, path = self._x.apply(macro), past
        for t in range(macro.shape[1] - STEPS + 1):
            ahead = self._y.undo(self._step(banks, macro[:, t : t + STEPS], self._y.apply(path[:, t:])))
            path = np.concatenate([path, np.maximum(ahead, [0, -np.inf])[:, None]], axis=1)
        return path[:, STEPS:]

    def errors(self, some: Windows) -> list[float]:
        """The RMSE of charge-offs and of revenue."""
        missed = self.roll(some.banks, some.macro, some.past) - some.actual
        return [float(error) for error in np.sqrt(np.mean(missed**2, axis=(0, 1)))]

    def attention(self, macro: Array, past: Array) -> dict[str, float]:
        """The DA-RNN's mean weights on each driver, then on each quarter. Empty for the other models."""
        if self.name != "da-rnn":
            return {}
        _, alpha, beta = self._net.run(self._x.apply(macro[:, :STEPS]), self._y.apply(past))
        names = [*DRIVERS, *(f"Lag {lag}" for lag in reversed(range(STEPS)))]
        return dict(zip(names, np.hstack([alpha, beta]).mean(0).tolist(), strict=True))


def quarters(panel: Panel, start: int, end: int) -> Mask:
    every = np.broadcast_to(np.arange(panel.first, panel.end), panel.values.shape[:2])
    return (start <= every) & (every < end)


@dataclass(frozen=True)
class Score:
    """Each pair is the RMSE of charge-offs and of revenue. Validation is over eight quarters."""

    split: str
    model: str
    validation: list[float]
    one_quarter: list[float]
    eight_quarters: list[float]
    attention: dict[str, float]


def compare_projectors(panel: Panel, macro: Series, seed: int, epochs: int) -> list[Score]:
    splits = {
        f"{t // 4}-{(t // 4 + 1) % 100:02}": [
            quarters(panel, *span) for span in ((0, t - 8), (t - 8, t), (t, t + 8))
        ]
        for t in (4 * 2008, 4 * 2016)
    }
    fifth = np.random.default_rng(seed).permutation(len(panel.ids))[:, None] % 5
    splits["by bank"] = [quarters(panel, 0, panel.end) & part for part in (fifth < 3, fifth == 3, fifth == 4)]
    scores = []
    for split, masks in splits.items():
        fit, held, test = (windows(panel, macro, mask) for mask in masks)
        long_held, long_test = (windows(panel, macro, mask, 8) for mask in masks[1:])
        for name in MODELS:
            model = Projector(name, fit, held, seed, epochs)
            errors = model.errors(long_held), model.errors(test), model.errors(long_test)
            scores.append(Score(split, name, *errors, model.attention(test.macro, test.past)))
    return scores


def relative_errors(scores: list[Score], field: str) -> dict[str, float]:
    """Each model's error over last quarter's: the geometric mean over splits and targets."""
    logs = {name: np.log([getattr(s, field) for s in scores if s.model == name]).mean() for name in MODELS}
    return {name: float(np.exp(value - logs["last-quarter"])) for name, value in logs.items()}
