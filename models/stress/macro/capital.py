"""The tier 1 ratio over nine quarters, on a balance sheet of constant size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .data import HORIZON, Array, DataError, Panel, Published, Series, label
from .projection import STEPS, Projector, drivers, quarters, windows

TAX = 0.35


@dataclass(frozen=True)
class BankPath:
    """In percent. `tier1` has the start and then each quarter; `loss_rate` is the nine quarters' sum."""

    id: int
    name: str
    tier1: list[float]
    tier1_min: float
    min_quarter: str
    breached: bool
    charge_offs: list[float]
    revenue: list[float]
    loss_rate: float
    fed_loss_rate: float
    fed_tier1_min: float


def tier1_path(bank: Published, rates: Array, payout: float) -> Array:
    """`payout` is in percent of risk-weighted assets a quarter. Losses earn a tax credit, as in the paper."""
    earned = (1 - TAX) * (rates[:, 1] * bank.assets - rates[:, 0] * bank.loans) / bank.rwa
    return np.asarray(bank.tier1_start + np.concatenate([[0], np.cumsum(earned - payout)]))


def project(
    panel: Panel,
    history: Series,
    scenario: Series,
    published: Sequence[Published],
    *,
    model: str,
    floor: float,
    payout: float,
    seed: int,
    epochs: int,
) -> tuple[list[BankPath], dict[str, float]]:
    """The banks in both sets, lowest minimum first, and the model's attention weights."""
    if len(scenario.values) < HORIZON:
        raise DataError(f"the scenario has {len(scenario.values)} quarters, and {HORIZON} are needed")
    start = scenario.first - STEPS
    levels = np.vstack([history.between(start, scenario.first), scenario.values[:HORIZON]])
    if not np.isfinite(levels).all():
        raise DataError(f"too little history: every series is needed from {label(start)}")
    ready = {id_: i for i, id_ in enumerate(panel.ids) if np.isfinite(panel.values[i, -STEPS:]).all()}
    if not (both := [bank for bank in published if bank.id in ready]):
        raise DataError(f"no bank chosen from the Fed's results has the panel's last {STEPS} quarters")
    spans = (0, panel.end - 8), (panel.end - 8, panel.end)
    fit, held = (windows(panel, drivers(history), quarters(panel, *span)) for span in spans)
    projector = Projector(model, fit, held, seed, epochs)
    banks = np.array([ready[bank.id] for bank in both])
    macro = np.tile(drivers(Series(start, levels)).values, (len(banks), 1, 1))
    past, paths = panel.values[banks, -STEPS:], []
    for bank, rates in zip(both, projector.roll(banks, macro, past), strict=True):
        ratio = tier1_path(bank, rates, payout)
        paths.append(
            BankPath(
                id=bank.id,
                name=bank.name,
                tier1=ratio.tolist(),
                tier1_min=float(ratio.min()),
                min_quarter=label(scenario.first - 1 + int(ratio.argmin())),
                breached=bool(ratio.min() < floor),
                charge_offs=rates[:, 0].tolist(),
                revenue=rates[:, 1].tolist(),
                loss_rate=float(rates[:, 0].sum()),
                fed_loss_rate=bank.loss_rate,
                fed_tier1_min=bank.tier1_min,
            )
        )
    return sorted(paths, key=lambda path: path.tier1_min), projector.attention(macro, past)
