"""What `optimise` and `allocate` print."""

from collections.abc import Mapping, Sequence

from msgspec.structs import astuple

from ...models.optimiser.allocation import Allocation, Funds
from ...models.optimiser.methods import Optimum, Point
from ...models.optimiser.sheet import Range, Sheet
from .terminal import Line, paragraph, table


def optimum_lines(sheet: Sheet, optimum: Optimum, notes: Sequence[str]) -> list[Line]:
    said = [
        f"Gap: the change in equity, by duration, on the shock ({sheet.shock_bp:+g} bp unless a line has its "
        f"own). Weights: return {optimum.roe_weight:g}, gap {1 - optimum.roe_weight:g}.",
        *notes,
    ]
    if optimum.today_breaks:
        said.append(f"Today's balance sheet breaks: {'; '.join(optimum.today_breaks)}.")
    if optimum.one_point:
        said.append("There is no trade-off: one point has both the best return and the least gap.")
    lettered = dict(zip("ABCDEF", optimum.methods.items(), strict=False))
    columns = {"Today": optimum.today} | {letter: point for letter, (_, point) in lettered.items()}
    results = {"today": optimum.today} | {f"{key} {name}": point for key, (name, point) in lettered.items()}
    places = 0 if sheet.equity >= 1000 else 2
    amounts = [
        ([line.name, *(_figure(p.amounts[line.name], places) for p in columns.values())], None)
        for line in sheet.lines
    ]
    ratios = [
        ([name, _range(limit), *(_figure(p.ratios_pct[name], 1) for p in columns.values())], None)
        for name, limit in sheet.limits.items()
    ]
    return [
        *paragraph(optimum.name, "bold"),
        *(line for text in said for line in paragraph(text, hang="")),
        Line(),
        *_objectives("Pay-off matrix", {name.replace("_", " "): p for name, p in optimum.payoff.items()}),
        Line(),
        *_objectives("Method", results),
        Line(),
        *table("<" + ">" * len(columns), ["Allocation", *columns], amounts),
        *(
            [Line(), *table("<<" + ">" * len(columns), ["Ratio, %", "Limit", *columns], ratios)]
            if ratios
            else []
        ),
    ]


def allocation_lines(funds: Funds, result: Allocation) -> list[Line]:
    placed = [
        (
            [a.name, f"{a.start_month}-{a.end_month}", f"{a.rate_pct:g}%", _figure(result.amounts[a.name])],
            None,
        )
        for a in funds.assets
    ]
    buckets = [([str(b.month), *map(_figure, astuple(b)[1:])], None) for b in result.buckets]
    return [
        *paragraph(
            f"{result.name}: profit {_figure(result.profit)} by month {result.buckets[-1].month}", "bold"
        ),
        Line(),
        *table("<>>>", ("Asset", "Months", "Rate", "Place"), placed),
        Line(),
        *table(">" * 7, ("Month", "Raised", "Matured", "Placed", "Repaid", "Cash", "Floor"), buckets),
    ]


def _objectives(title: str, points: Mapping[str, Point]) -> list[Line]:
    rows = [([name, f"{p.roe_pct:.3f}%", f"{p.gap_pct:.3f}%"], None) for name, p in points.items()]
    return table("<>>", (title, "Return on equity", "Gap, of equity"), rows)


def _range(limit: Range) -> str:
    ends = (">=", limit.min_pct), ("<=", limit.max_pct)
    return " ".join(f"{sign}{value:.5g}" for sign, value in ends if value is not None)


def _figure(value: float | None, places: int = 2) -> str:
    return "-" if value is None else f"{value:z,.{places}f}"
