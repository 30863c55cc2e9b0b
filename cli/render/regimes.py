"""The regime of each spread, as `replay` and `status` print it."""

from collections.abc import Mapping

from ...models.market.regime_report import RegimeReport
from .statement import WARNING_STYLE
from .terminal import Line, print_lines, table

_MAX_ROWS = 50


def print_regimes(regimes: Mapping[str, RegimeReport]) -> None:
    """Stressed series come first. Prints nothing if there are no spreads."""
    if not regimes:
        return
    ordered = sorted(regimes.values(), key=lambda report: (not report.stressed, report.series))
    head = ("Series", "Regime", "Since", "P(stress)", "Spread bp", "As of")
    rows = [(_cells(report), WARNING_STYLE if report.stressed else None) for report in ordered[:_MAX_ROWS]]
    lines = [Line("Spread regimes", "bold"), *table("<<<>><", head, rows)]
    if len(ordered) > _MAX_ROWS:
        lines.append(Line(f"The first {_MAX_ROWS} of {len(ordered):,} series; --json has them all."))
    print_lines([*lines, Line()])


def _cells(report: RegimeReport) -> tuple[str, ...]:
    return (
        report.series,
        "STRESSED" if report.stressed else "calm" if report.states else "warming up",
        report.since.date().isoformat(),
        f"{report.stressed_probability:.1%}" if report.states else "-",
        f"{report.spread_bp:,.1f}",
        report.time.date().isoformat(),
    )
