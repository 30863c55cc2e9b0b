"""a book that stands at a limit, where few checks can be skipped"""

from collections.abc import Iterator

from ..bank import ROUND, Bank
from ..report import Row
from ..rig import Rig

_EVENTS = 6 * ROUND


def run(rig: Rig) -> Iterator[Row]:
    ran = rig.run(Bank(hovering=True), _EVENTS)
    yield Row("ebbwatch worker, LCR at its warning level", str(ran.pace(1, _EVENTS)))
    yield Row("alerts", f"{ran.alerts:,} in {_EVENTS:,} events")
