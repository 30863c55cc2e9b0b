"""The Pareto front as a picture, with today's position and each method's choice."""

from pathlib import Path

from matplotlib.figure import Figure

from ...connectors.errors import UsageError
from ...models.optimiser.methods import Optimum
from .terminal import inert


def draw(path: Path, optimum: Optimum) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots()
    gaps, returns = [p.gap_pct for p in optimum.front], [p.roe_pct for p in optimum.front]
    axes.plot(gaps, returns, ".-", color="black", linewidth=1, label="Pareto front")
    # Hollow and of rising size, since methods often agree.
    for index, (name, p) in enumerate(optimum.methods.items()):
        axes.plot(p.gap_pct, p.roe_pct, "os^Dvp"[index], fillstyle="none", ms=8 + 2 * index, label=name)
    axes.plot(optimum.today.gap_pct, optimum.today.roe_pct, "X", color="black", ms=10, label="today")
    axes.set_title(inert(f"{optimum.name}: return against duration gap"), loc="left", parse_math=False)
    axes.set_xlabel("Duration gap: change in equity on the shock, % (lower is safer)")
    axes.set_ylabel("Return on equity, % a year")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, labelspacing=1.2)
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror or error}") from None
