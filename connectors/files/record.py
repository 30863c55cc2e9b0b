"""What every reader is given, and what it yields."""

from datetime import date

from msgspec import Struct

from ...models.events import Event, Rejected


class ReadOptions(Struct, frozen=True):
    """Choices for files that are not events already, and the dates of the market data to read."""

    entity: str | None = None
    bank: str | None = None
    year: int | None = None
    all_rows: bool = False
    since: date | None = None
    until: date | None = None

    def covers(self, day: date) -> bool:
        """Whether market data of that day is wanted. Both ends count."""
        return (self.since or day) <= day <= (self.until or day)


class Record(Struct, frozen=True, gc=False):
    """An event or the reason why there is none, and where. `raw` is the line, if that was JSON already."""

    file: str
    line: int
    event: Event | Rejected
    raw: bytes | None = None
