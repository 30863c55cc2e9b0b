"""What an allocation earns and risks, and the limits it breaks: plain sums, apart from the solver's rows."""

from collections import defaultdict
from collections.abc import Sequence

from .sheet import Ratio, Sheet

TOLERANCE = 1e-7  # of total assets


def _totals(sheet: Sheet, amounts: Sequence[float]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for line, amount in zip(sheet.lines, amounts, strict=True):
        side, sign = ("assets", 1) if line.is_asset else ("funds", -1)
        duration, convexity = line.sensitivity()
        sums[line.kind] += amount
        sums[side] += amount
        sums[f"current {side}"] += amount if line.is_current else 0
        sums[f"sensitive {side}"] += amount if line.is_rate_sensitive else 0
        sums["income"] += sign * amount * line.rate_pct / 100
        sums["first order"] -= sign * amount * duration * sheet.shock(line)
        sums["second order"] += sign * amount * convexity * sheet.shock(line) ** 2 / 2
    return sums


def _fractions(sums: dict[str, float]) -> dict[Ratio, tuple[float, float]]:
    return {
        "working_capital": (sums["current assets"] - sums["current funds"], sums["assets"]),
        "current_ratio": (sums["current assets"], sums["current funds"]),
        "current_liability": (sums["current funds"], sums["equity"]),
        "borrowing_ratio": (sums["deposit"], sums["borrowing"]),
        "loan_to_deposit": (sums["loan"], sums["deposit"]),
        "leverage": (sums["equity"], sums["assets"]),
        "rate_sensitive_gap": (sums["sensitive assets"], sums["sensitive funds"]),
        "investment_share": (sums["investment"], sums["assets"]),
        "loan_share": (sums["loan"], sums["assets"]),
    }


def objectives(sheet: Sheet, amounts: Sequence[float]) -> tuple[float, float]:
    """The return and the size of the duration gap, both in per cent of equity."""
    sums = _totals(sheet, amounts)
    scale = 100 / sheet.equity
    return (sums["income"] - sheet.operating_cost) * scale, abs(sums["first order"]) * scale


def ratios_pct(sheet: Sheet, amounts: Sequence[float]) -> dict[Ratio, float | None]:
    """None where the denominator is not above zero."""
    fractions = _fractions(_totals(sheet, amounts))
    least = 1e-9 * sheet.equity
    return {name: 100 * top / base if base > least else None for name, (top, base) in fractions.items()}


def violations(sheet: Sheet, amounts: Sequence[float]) -> list[str]:
    sums = _totals(sheet, amounts)
    slack = TOLERANCE * max(sums["assets"], sheet.equity)
    excess = {
        "assets = liabilities + equity": abs(sums["assets"] - sums["funds"]),
        "no_loss": -100 * sums["first order"] if sheet.no_loss else 0,  # a shock is of the order of 1%
        "convexity_cover": -10_000 * sums["second order"] if sheet.convexity_cover else 0,
    }
    fractions = _fractions(sums)
    for name, limit in sheet.limits.items():
        top, base = fractions[name]
        if limit.min_pct is not None:
            excess[f"{name} >= {limit.min_pct:g}%"] = base * limit.min_pct / 100 - top
        if limit.max_pct is not None:
            excess[f"{name} <= {limit.max_pct:g}%"] = top - base * limit.max_pct / 100
    for line, amount in zip(sheet.lines, amounts, strict=True):
        least, most = (line.amount, line.amount) if line.is_fixed else (line.min, line.max)
        excess[f"the range of {line.name}"] = max(least - amount, 0 if most is None else amount - most)
    return [name for name, over in excess.items() if not over <= slack]
