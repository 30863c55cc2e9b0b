"""Tier 1 paths beside losses, or model errors beside attention weights."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...connectors.errors import UsageError
from .terminal import inert


def _bars(axes: Axes, groups: dict[str, dict[str, float]], title: str) -> None:
    height = 0.8 / len(groups)
    for index, (name, values) in enumerate(groups.items()):
        places = [row - 0.4 + height * (index + 0.5) for row in range(len(values))]
        axes.barh(places, list(values.values()), height, label=name.replace("_", " "))
    axes.set_yticks(range(len(values)), [inert(name) for name in values], fontsize=8)
    axes.invert_yaxis()
    axes.set_xlabel(title)
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)


def draw(path: Path, report: dict[str, Any]) -> None:
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(13, 6.5), layout="constrained")
        left, right = figure.subplots(1, 2)
        if banks := report.get("banks"):
            for rank, bank in enumerate(banks):
                style = {"label": inert(bank["name"])} if rank < 5 else {"color": "lightgrey", "zorder": 1}
                left.plot(["Start", *report["quarters"]], bank["tier1"], **style)
            left.axhline(report["floor"], color="black", linestyle="--", label="Floor")
            left.tick_params(axis="x", rotation=45)
            left.set_ylabel("Tier 1 ratio, %")
            left.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=8)
            keys = {"Projected": "loss_rate", "Fed, severely adverse": "fed_loss_rate"}
            losses = {name: {bank["name"]: bank[key] for bank in banks} for name, key in keys.items()}
            _bars(right, losses, "Loan losses over nine quarters, %")
            figure.suptitle(inert(f"{report['scenario']}, by {report['model']}"))
        else:
            _bars(left, report["relative"], "RMSE over that of last quarter's value")
            weights = {s["split"]: s["attention"] for s in report["projectors"] if s["attention"]}
            _bars(right, weights, "DA-RNN attention, on drivers and on quarters")
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
