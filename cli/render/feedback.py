"""The outcome of a stress with feedback, as tables and as JSON."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import asdict

from ...models.stress.feedback import Factor, Outcome
from .terminal import Line, paragraph, table

if TYPE_CHECKING:
    from ...models.stress.feedback.network import Score

_STYLES = {"amplifies": "yellow", "diverges": "bold red"}
_SAYS = {"damps": "damps the shock", "amplifies": "amplifies the shock", "neutral": "is neutral"}
_SHOWN_ROUNDS = 20


class Study(Struct, frozen=True):
    """Where the eight scenarios and their participants came from."""

    name: str
    since: date
    until: date
    gaps: int
    simulated: bool
    seed: int
    factors: list[Factor]
    scores: "list[Score]"


def document(outcome: Outcome) -> dict[str, object]:
    """`final_shock` is a number for one factor and null for more; `final_shocks` always has them all."""
    shocks = list(outcome.final_shocks.values())
    return {"final_shock": shocks[0] if len(shocks) == 1 else None} | asdict(outcome)


def study_document(study: Study, outcomes: Mapping[str, Outcome]) -> dict[str, object]:
    return asdict(study) | {"scenarios": [{"name": name} | document(o) for name, o in outcomes.items()]}


def outcome_lines(name: str, outcome: Outcome) -> list[Line]:
    o = outcome
    says = f"{name}: the feedback {_SAYS.get(o.verdict, o.verdict)}"
    if o.amplification is not None:
        says += f" (final shock {o.amplification:,.2f} times the first)"
    lines = paragraph(says, _STYLES.get(o.verdict, "bold"))
    if o.verdict == "diverges":
        lines += paragraph(f"Prices do not settle: these are the figures after round {len(o.rounds)}.")
    losses = [(p.name, p.static_loss, p.dynamic_loss, p.own_price_loss) for p in o.participants]
    losses.append(("Total", o.static_loss, o.dynamic_loss, o.own_price_loss))
    reactions = [
        ((p.name, factor, f"{units:+z,.2f}", f"{p.final_holdings[factor]:z,.2f}"), None)
        for p in o.participants
        for factor, units in p.traded.items()
        if units or p.final_holdings[factor]
    ]
    steps = [
        (("shock", f, "", f"{move:+z,.3f}", f"{move:+z,.3f}"), None) for f, move in o.initial_shocks.items()
    ]
    steps += [
        ((str(n), f, f"{net:+z,.2f}", f"{r.feedback[f]:+z,.3f}", f"{r.shock[f]:+z,.3f}"), None)
        for n, r in enumerate(o.rounds, 1)
        for f, net in r.imbalance.items()
        if n < _SHOWN_ROUNDS or n == len(o.rounds)
    ]
    return [
        *lines,
        Line(),
        *table(
            "<>>>",
            ("Participant", "Static loss", "Dynamic loss", "At own prices"),
            [((who, *(f"{loss:z,.2f}" for loss in figures)), None) for who, *figures in losses],
        ),
        Line(),
        *table("<<>>", ("Participant", "Factor", "Bought", "Holds"), reactions),
        Line(),
        *table("<<>>>", ("Round", "Factor", "Net bought", "Move", "Shock so far"), steps),
        Line(),
        Line(f"Losses are positive, by the {o.approach} approach."),
    ]


def study_lines(study: Study, outcomes: Mapping[str, Outcome]) -> list[Line]:
    tenors = [f.name for f in study.factors if f.tenor_years]
    rows = [
        (
            (
                name,
                *("/".join(f"{100 * s[t]:z.0f}" for t in tenors) for s in (o.initial_shocks, o.final_shocks)),
                *(f"{loss:z,.0f}" for loss in (o.static_loss, o.dynamic_loss, o.own_price_loss)),
                o.verdict,
            ),
            _STYLES.get(o.verdict),
        )
        for name, o in outcomes.items()
    ]
    first = next(iter(outcomes.values()))
    bought = [
        ((name, *(f"{sum(p.traded.values()):+z,.0f}" for p in o.participants)), None)
        for name, o in outcomes.items()
    ]
    notes = f"Shocks are basis points on {'/'.join(tenors)}. Losses are positive, by {first.approach}."
    if study.simulated:
        notes += f" The traders are simulated (seed {study.seed})."
    if study.gaps:
        notes += f" Moves across gaps in the dates were left out: {study.gaps}."
    lines = [
        *paragraph(f"{study.name}: largest daily moves from {study.since} to {study.until}", "bold"),
        *paragraph(notes, hang=""),
        Line(),
        *table(
            "<>>>>><", ("Scenario", "Shock", "Final", "Static", "Dynamic", "Own prices", "Feedback"), rows
        ),
        Line(),
        *table(
            "<" + ">" * len(first.participants), ("Bought", *(p.name for p in first.participants)), bought
        ),
    ]
    if study.scores:
        head = ("Out of sample", "Days", "Error / no trade", "Right side", "Commonest side")
        scored = [
            (
                (
                    s.name,
                    str(s.test_days),
                    f"{s.error_ratio:.2f}",
                    f"{s.direction_hit:.0%}",
                    f"{s.commonest_hit:.0%}",
                ),
                None,
            )
            for s in study.scores
        ]
        lines += [Line(), *table("<>>>>", head, scored)]
    for s in study.scores:
        if s.error_ratio >= 1:
            lines += paragraph(f"{s.name}: no better than assuming no trade. Do not rely on it.", "yellow")
    return lines
