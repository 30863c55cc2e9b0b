"""Funding plans, for a terminal."""

from collections.abc import Mapping, Sequence

from ...models.funding.result import Plan
from .money import money
from .terminal import Line, paragraph, print_lines, table


def print_plans(plans: Mapping[str, Plan | str], notes: Mapping[str, Sequence[str]] | None = None) -> None:
    """A string says why planning failed."""
    for entity, plan in plans.items():
        if isinstance(plan, str):
            lines = paragraph(f"{entity}: the funding plan failed: {plan}", "yellow")
        else:
            lines = _lines(entity, plan)
        for note in (notes or {}).get(entity, ()):
            lines += paragraph(f"Note: {note}")
        print_lines([Line(), *lines])


def _lines(entity: str, plan: Plan) -> list[Line]:
    buffer = f", with a buffer of {plan.buffer_pct:g} points" if plan.buffer_pct else ""
    if plan.outcome == "healthy":
        lines = paragraph(f"{entity} needs no plan: no mismatch limit or LCR is in breach{buffer}.")
    elif plan.outcome == "infeasible":
        lines = paragraph(f"{entity}: NO PLAN on {plan.as_of}{buffer}. At best the menu leaves:", "bold red")
        for unmet in plan.unmet:
            short = unmet.shortfall_minor
            by = "in breach" if short is None else f"short by {money(short, plan.currency)}"
            lines += paragraph(f"{unmet.limit} {by}", indent="  ")
        if plan.binding:
            lines += paragraph(f"More would break: {', '.join(one.limit for one in plan.binding)}.")
    else:
        lines = paragraph(f"{entity}: funding plan for {plan.as_of}{buffer}", "bold")
        lines += paragraph(
            f"Cures {', '.join(plan.cures)}, at a cost of {money(plan.cost_minor, plan.currency)}."
        )
        draws = [
            (
                [
                    one.instrument,
                    str(one.tenor_days),
                    f"{one.rate_pct:g}%",
                    money(one.amount_minor, plan.currency),
                ],
                None,
            )
            for one in plan.draws
        ]
        lines += [Line(), *table("<>>>", ["Instrument", "Days", "Rate", "Raises"], draws), Line()]
        if plan.binding:
            prices = [([one.limit, f"{100 * one.shadow_price:.4f}"], None) for one in plan.binding]
            lines += [*table("<>", ["Binding limit", "Cost of 100 more of headroom"], prices), Line()]
    if plan.still_breached:
        lines += paragraph(f"Other limits still in breach: {', '.join(plan.still_breached)}.", "red")
    if plan.illustrative and plan.outcome != "healthy":
        lines += paragraph("The menu is illustrative: put your own under [[funding]] in the config.")
    return lines
