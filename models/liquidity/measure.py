"""What every measure has in common: running sums by line, and ratios read from them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from datetime import date
from typing import Any, Protocol

from .book import Position

# Numerator, denominator, and how many of their units make one minor unit. All exact.
Reading = tuple[int, int, int]


class Measure(Protocol):
    """A view of the book on one business date."""

    sums: defaultdict[Any, int]
    # Positions of one class fall on the same lines unless one of these dates lies between their
    # maturities. Each is the last day of its band.
    edges: list[date]
    # The most that any numerator or denominator moves when one cell moves by one unit.
    sensitivity: int

    def lines(self, position: Position) -> Iterable[Hashable]:
        """The keys of `sums` that a position counts towards."""

    def readings(self) -> Mapping[str, Reading]:
        """The ratios that can carry a limit, by the limit's name."""
