"""A file of one price, spread or yield as ticks or spreads."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

import msgspec

from ...models.events import Rejected, Spread, Tick
from ..errors import UsageError
from .record import ReadOptions, Record
from .series import series_from_table
from .table import column_name
from .text import short_name

_KINDS = "price, spread-bp, spread-pct or yield:YEARS"
_BY_COLUMN = {"close": "price", "close_price": "price", "spread_bp": "spread-bp", "mid_spread": "spread-bp"}


def read_quotes(
    file: str, lines: Iterable[bytes], options: ReadOptions, note: Callable[[str], None]
) -> Iterator[Record]:
    """Oldest first, named after the file. A record's `line` is its place in that order."""
    try:
        series = series_from_table(short_name(file), list(lines), options.column)
    except ValueError as error:
        raise UsageError(f"{file}: {error}") from None
    kind = options.quotes or _BY_COLUMN.get(column_name(series.column))
    if kind is None or not re.fullmatch(r"price|spread-(bp|pct)|yield:\d+(\.\d+)?", kind):
        raise UsageError(f"{file}: say what column {series.column!r} holds with --quotes: {_KINDS}")
    if series.times is None:
        raise UsageError(f"{file} has no dates, so it cannot be replayed")
    note(f"column {series.column!r} is read as {kind}, for the series {series.name!r}")
    for line, reason in series.rejected:
        yield Record(file, line, Rejected("invalid", reason))
    for index, (time, value) in enumerate(zip(series.times, series.values.tolist(), strict=True)):
        fields: dict[str, object]
        if kind == "price":
            fields = {"price": value, **{part: float(bars[index]) for part, bars in series.bars.items()}}
        elif kind.startswith("yield"):
            fields = {"yield_pct": value, "tenor_years": float(kind.partition(":")[2])}
        else:
            fields = {"spread_bp": value if kind == "spread-bp" else float(Decimal(repr(value)) * 100)}
        fields |= {"type": "spread" if "spread_bp" in fields else "tick", "series": series.name, "time": time}
        try:
            event: Tick | Spread | Rejected = msgspec.convert(fields, Tick | Spread)
        except msgspec.ValidationError as error:
            event = Rejected("invalid", f"{time.date()}: {error}")
        yield Record(file, index + 1, event)
