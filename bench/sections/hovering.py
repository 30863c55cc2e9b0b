"""a book that stands at a limit, where few checks can be skipped"""

from collections.abc import Iterator

from ..bank import ROUND, Bank
from ..report import Row, WrongResult
from ..rig import Rig

_EVENTS = 6 * ROUND


def run(rig: Rig) -> Iterator[Row]:
    ran = rig.run(Bank(hovering=True), _EVENTS)
    if ran.alerts < _EVENTS // 1_000:
        raise WrongResult(f"the book did not stay at a limit: it raised {ran.alerts} alerts")
    yield Row("ebbwatch worker, at a limit", str(ran.pace(1, _EVENTS)))
    yield Row("alerts", f"{ran.alerts:,} in {_EVENTS:,} events")
