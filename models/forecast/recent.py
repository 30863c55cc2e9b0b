"""Exact quantiles of the latest values, in bounded memory."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable


class Recent:
    """A sliding window that is also kept in order."""

    def __init__(self, size: int, values: Iterable[float] = ()) -> None:
        self.values = deque(values, size)
        self._ordered = sorted(self.values)

    def add(self, value: float) -> None:
        if len(self.values) == self.values.maxlen:
            del self._ordered[bisect_left(self._ordered, self.values[0])]
        self.values.append(value)
        insort(self._ordered, value)

    def quantile(self, level: float) -> float:
        """At rank level * (n + 1), which a new value exceeds with chance 1 - level. 0 when empty."""
        if not (ordered := self._ordered):
            return 0.0
        last = len(ordered) - 1
        rank = min(max(level * (last + 2) - 1, 0.0), last)
        below = int(rank)
        return ordered[below] + (rank - below) * (ordered[min(below + 1, last)] - ordered[below])
