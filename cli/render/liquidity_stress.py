"""A liquidity stress as tables."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from ...models.stress.liquidity.result import Outcome, Reverse, StressReport
from .money import Unit, limit_threshold, limit_value, money, unit_for
from .terminal import Line, paragraph, print_lines, table


def unit_of_report(report: StressReport) -> Unit:
    """One that suits its largest amount."""
    days = [day for one in report.scenarios for day in one.days]
    return unit_for(report.currency, max(abs(day.cash_minor) + day.saleable_minor for day in days))


def print_stress(report: StressReport, notes: Sequence[str]) -> None:
    """The summary first, and then each scenario."""
    unit = unit_of_report(report)
    lines = paragraph(f"{report.entity} on {report.as_of}, in {unit.name}, seed {report.seed}", "bold")
    head = ("Scenario", "Survives, days", "Limits broken", "Forced sales", "Loss", "Own impact")
    lines += [Line(), *table("<>>>>>", head, (_summary(one, unit) for one in report.scenarios))]
    for one in report.scenarios:
        lines += _details(report, one, unit)
    if report.reverse:
        title = f"The smallest {report.reverse[0].run_days}-day run that the bank cannot pay"
        head_of_runs = ("In the markets of", "Share of deposits", "Amount", "Fails on day")
        runs = ((_run(one, unit), None) for one in report.reverse)
        lines += [Line(), Line(title, "bold"), *table("<>>>", head_of_runs, runs)]
    if made_up := [one.scenario for one in report.scenarios if one.illustrative]:
        notes = [f"Illustrative figures, calibrated to no bank: {', '.join(made_up)}.", *notes]
    print_lines([*lines, *([Line()] if notes else []), *(line for note in notes for line in paragraph(note))])


def _summary(one: Outcome, unit: Unit) -> tuple[Sequence[str], str | None]:
    lasts = f"{one.survival_days} of {one.horizon_days}" if one.unpaid_minor else f"all {one.horizon_days}"
    amounts = map(unit.cell, (one.raised_minor, one.sale_loss_minor, one.impact_cost_minor))
    return (one.scenario, lasts, str(len(one.breaks)), *amounts), "red" if one.unpaid_minor else None


def _details(report: StressReport, one: Outcome, unit: Unit) -> Iterator[Line]:
    yield Line()
    yield from paragraph(f"{one.scenario}: {one.title}" if one.title else one.scenario, "bold")
    if one.unpaid_minor:
        short = money(one.unpaid_minor, report.currency)
        yield from paragraph(f"Cannot pay on day {one.survival_days + 1}: short by {short}.", "red")
    rows = [
        (
            broken.limit,
            str(broken.day or "today"),
            str(report.as_of + timedelta(broken.day)),
            limit_value(broken.limit, broken.value, broken.threshold),
            limit_threshold(broken.limit, broken.threshold),
            "n/a" if broken.shortfall_minor is None else unit.cell(broken.shortfall_minor),
        )
        for broken in one.breaks
    ]
    head = ("Breaks", "Day", "Date", "Value", "Limit", "Short by")
    yield from table("<><>>>", head, ((row, None) for row in rows)) if rows else [Line("No limit breaks.")]


def _run(one: Reverse, unit: Unit) -> Sequence[str]:
    if one.share_pct is None or one.run_minor is None:
        return one.scenario, "it can pay all", "-", "-"
    share = f"{one.share_pct:.2f}%" if one.share_pct else "fails with no run"
    return one.scenario, share, unit.cell(one.run_minor), str(one.fails_on_day)
