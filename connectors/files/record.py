"""What every reader is given, and what it yields."""

from msgspec import Struct

from ...models.events import Event, Rejected


class ReadOptions(Struct, frozen=True):
    """Choices for files that are not events already."""

    entity: str | None = None
    bank: str | None = None
    year: int | None = None
    all_rows: bool = False


class Record(Struct, frozen=True, gc=False):
    """An event or the reason why there is none, and where. `raw` is the line, if that was JSON already."""

    file: str
    line: int
    event: Event | Rejected
    raw: bytes | None = None
