"""Losses with and without feedback, beside the path of the shock."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...connectors.errors import UsageError
from ...models.stress.feedback import Outcome
from ...models.stress.feedback.engine import Result
from .terminal import inert


def draw(path: Path, title: str, outcomes: Mapping[str, Outcome]) -> None:
    """One outcome is drawn by participant, several by scenario."""
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(12, 5.5), layout="constrained")
        left, right = figure.subplots(1, 2)
        first = next(iter(outcomes.values()))
        rows: Mapping[str, Outcome | Result] = outcomes
        if len(outcomes) == 1:
            rows, title = {p.name: p for p in first.participants}, f"{title}: feedback {first.verdict}"
            for name, shock in first.initial_shocks.items():
                right.plot([0, shock, *(r.shock[name] for r in first.rounds)], ".-", label=inert(name))
            right.xaxis.set_major_locator(MaxNLocator(integer=True))
            right.xaxis.set_major_formatter(lambda x, _: {0: "before", 1: "shock"}.get(x, f"{x - 1:g}"))
            right.set(xlabel="Round", ylabel="Change in level")
            right.legend(frameon=False)
        else:
            right.barh(list(outcomes), [o.amplification or 0 for o in outcomes.values()], 0.5, color="grey")
            right.axvline(1, color="black", linestyle="--")
            right.invert_yaxis()
            right.set_xlabel("Final shock over first shock (above 1 amplifies)")
        kinds = {"static_loss": "static", "dynamic_loss": "dynamic", "own_price_loss": "at own prices"}
        for index, (key, label) in enumerate(kinds.items()):
            places = [row + 0.27 * (index - 1) for row in range(len(rows))]
            left.barh(places, [getattr(row, key) for row in rows.values()], 0.27, label=label)
        left.set_yticks(range(len(rows)), [inert(name) for name in rows])
        left.invert_yaxis()
        left.axvline(0, color="black", linewidth=0.8)
        left.set_xlabel("Loss (a gain is negative)")
        left.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
        figure.suptitle(inert(title))
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
