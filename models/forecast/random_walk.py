"""The naive forecast: the last value, with the quantiles of recent changes about it."""

from collections.abc import Mapping
from typing import Any, Self

from .protocol import QUANTILES, STORED_FORMAT, Forecast, check_format
from .recent import Recent

_CHANGES = 500


class RandomWalk:
    def __init__(self) -> None:
        self._last: float | None = None
        self._changes = Recent(_CHANGES)

    def learn_one(self, y: float) -> None:
        if self._last is not None:
            self._changes.add(y - self._last)
        self._last = y

    def predict_one(self) -> Forecast | None:
        if self._last is None:
            return None
        return (self._last, *(self._last + self._changes.quantile(level) for level in QUANTILES))

    def stored(self) -> dict[str, Any]:
        return {"format": STORED_FORMAT, "last": self._last, "changes": list(self._changes.values)}

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        check_format(stored)
        walk = cls()
        walk._last, walk._changes = stored["last"], Recent(_CHANGES, stored["changes"])
        return walk
