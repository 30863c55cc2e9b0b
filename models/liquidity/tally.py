"""Keeps the measures' running sums level with the book, at the cost of the cells that changed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from .book import Book, Cell, Position
from .measure import Measure

_Lines = tuple[tuple[defaultdict[Any, int], Hashable], ...]


class Tally:
    """Good for one book on one business date."""

    def __init__(self, book: Book, measures: Sequence[Measure], currency: str) -> None:
        self._book = book
        self._measures = measures
        self._home = (None, currency)
        self._edges = sorted({edge for measure in measures for edge in measure.edges})
        self._lines: dict[tuple[Any, ...], _Lines] = {}
        self._counted: dict[Cell, tuple[int, _Lines]] = {}
        # Foreign amounts by currency and product, so that a loan and the cash it took do not cancel.
        self.left_out: defaultdict[tuple[str, str], int] = defaultdict(int)
        book.touched = set(book.cells.values())

    def catch_up(self) -> None:
        """Bring every sum up to date."""
        counted = self._counted
        for cell in self._book.touched:
            before_minor, lines = counted.get(cell) or (0, self._lines_of(cell.position))
            change_minor = cell.amount_minor - before_minor
            for sums, line in lines:
                sums[line] += change_minor
            counted[cell] = cell.amount_minor, lines
        self._book.touched.clear()

    def _lines_of(self, position: Position) -> _Lines:
        if position.currency not in self._home:
            return ((self.left_out, (position.currency, position.product)),)
        key = (position.maturity and bisect_left(self._edges, position.maturity), position[1:])
        if (lines := self._lines.get(key)) is None:
            lines = tuple((m.sums, line) for m in self._measures for line in m.lines(position))
            self._lines[key] = lines
        return lines
