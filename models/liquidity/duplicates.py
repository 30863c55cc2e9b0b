"""The ids that an entity has seen most recently."""

from collections import deque
from collections.abc import Iterable
from itertools import islice


class Window:
    """Exact: it holds the ids themselves, so no hash collision can drop a transaction."""

    def __init__(self, size: int, ids: Iterable[str] = (), count: int = 0) -> None:
        """`ids` are oldest first, and `count` is how many were ever added."""
        self._size = size
        self._order = deque(ids, maxlen=size)
        self.ids = set(self._order)
        self.count = count

    def add(self, event_id: str) -> None:
        """Remember a new id, and forget the oldest if the window is full."""
        order = self._order
        if len(order) == self._size:
            self.ids.discard(order[0])
        order.append(event_id)
        self.ids.add(event_id)
        self.count += 1

    def since(self, count: int) -> list[str]:
        """The ids still held that came after the first `count`, oldest first."""
        return list(islice(reversed(self._order), self.count - count))[::-1]
