"""What a section has to say."""

from collections.abc import Iterable
from statistics import median
from typing import NamedTuple


class Row(NamedTuple):
    """A figure, and its target if it has one."""

    measure: str
    figure: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = f"  [{self.target}: {'met' if self.met else 'MISSED'}]" if self.target else ""
        return f"  {self.measure:<46}{self.figure}{verdict}"


class Pace(NamedTuple):
    """Seconds per event. On a busy machine the CPU time, of all threads, is the steadier of the two."""

    wall_s: float
    cpu_s: float

    def __str__(self) -> str:
        return f"{1 / self.wall_s:,.0f}/s ({self.wall_s * 1e6:.2f} us wall, {self.cpu_s * 1e6:.2f} us CPU)"


def median_pace(paces: Iterable[Pace]) -> Pace:
    """Of several rounds."""
    return Pace(*map(median, zip(*paces, strict=True)))


class WrongResult(Exception):
    """The work was not done right, so its speed means nothing."""
