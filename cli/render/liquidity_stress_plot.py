"""Each scenario's liquid assets, LCR and prices, day by day."""

from math import nan
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...connectors.errors import UsageError
from ...models.stress.liquidity.result import StressReport
from .liquidity_stress import unit_of_report
from .terminal import inert


def draw(path: Path, report: StressReport) -> None:
    unit = unit_of_report(report)
    figure = Figure(figsize=(9, 9), layout="constrained")
    left, lcr, prices = panels = figure.subplots(3, sharex=True)
    for one in report.scenarios:
        days = [day.day for day in one.days]
        amounts = [(day.cash_minor + day.saleable_minor) / unit.size_minor for day in one.days]
        label = one.scenario + (f" (cannot pay on day {days[-1]})" if one.unpaid_minor else "")
        (line,) = left.plot(days, amounts, label=label)
        if one.unpaid_minor:
            left.plot(days[-1], amounts[-1], "X", color=line.get_color(), ms=10)
        lcr.plot(days, [nan if day.lcr_pct is None else day.lcr_pct for day in one.days])
        prices.plot(days, [day.price_fall_pct["level_1"] for day in one.days])
    left.axhline(0, color="black", linewidth=1)
    for floor in {b.threshold for one in report.scenarios for b in one.breaks if b.limit == "lcr"}:
        lcr.axhline(floor, color="black", linewidth=1, linestyle="--")
    made_up = ", illustrative scenarios" if any(one.illustrative for one in report.scenarios) else ""
    left.set_title(inert(f"{report.entity} from {report.as_of}{made_up}"), loc="left", parse_math=False)
    left.set_ylabel(f"Cash and saleable assets, {unit.name}")
    left.legend()
    lcr.set_ylabel("LCR, % (dashed: its limit)")
    prices.set_ylabel("Fall in level 1 prices, yields aside, %")
    prices.set_xlabel("Day")
    prices.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in panels:
        axes.grid(alpha=0.3)
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
