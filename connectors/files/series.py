"""One price, spread or yield from a file, oldest first: a table, a bare column, or ticks and spreads."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ...models.events import Rejected
from ...models.events.schema import Spread, Tick
from ..errors import UsageError
from .cells import MISSING, decimal_mark, moment, moments, number
from .table import bad_cell, column_name, read_rows
from .text import read_lines, short_name

_DATES = ("date", "dates", "observation_date", "datetime", "timestamp", "time", "day", "month", "period")
_VALUES = (
    *("mid_spread", "spread_bp", "spread", "close", "close_price", "price", "value", "mid", "yield_pct"),
    *("yield", "last", "px_last", "adj_close", "rate", "10y", "y20"),  # y20 is CCIL's ten-year rate
)
_BAR = ("open", "high", "low")
_HEAD_LINES = 200


class Series(Struct, frozen=True):
    """`bars` has open, high and low where the file does. `rejected` has each bad row's line and reason."""

    name: str
    column: str
    values: NDArray[np.float64]
    times: list[datetime] | None
    bars: dict[str, NDArray[np.float64]]
    missing: int
    rejected: list[tuple[int, str]]


class _Point(Struct, frozen=True):
    line: int
    time: datetime | None
    value: float
    bar: dict[str, float | None]


def read_series(file: str, column: str | None = None) -> Series:
    """`column` names a table's column, or a series in JSON Lines. Raises `UsageError`."""
    lines = list(read_lines(file))
    first = next((line.strip() for line in lines if line.strip()), None)
    try:
        if first is None:
            raise ValueError("it is empty")
        read = _from_events if first.startswith(b"{") else series_from_table
        return read(short_name(file), lines, column)
    except ValueError as error:
        raise UsageError(f"{file}: {error}") from None


def _from_events(name: str, lines: Sequence[bytes], wanted: str | None) -> Series:
    found: dict[str, list[_Point]] = {}
    rejected = []
    for line, text in enumerate(lines, 1):
        try:
            record = msgspec.json.decode(text, type=dict) if text.strip() else {"type": "clock"}
            if record.get("type") in ("transaction", "snapshot", "clock"):
                continue
            event: Tick | Spread = msgspec.convert(record, Tick | Spread)
        except (msgspec.MsgspecError, UnicodeError, RecursionError, Rejected) as error:
            rejected.append((line, str(error)))
            continue
        key, value = event.series, event.spread_bp if isinstance(event, Spread) else event.price
        if isinstance(event, Tick) and value is None:
            key, value = f"{key}:{event.tenor_years:g}", event.yield_pct
        if value is not None:
            bar = {part: getattr(event, part, None) for part in _BAR}
            found.setdefault(key, []).append(_Point(line, event.time, float(value), bar))
    if not found:
        raise ValueError(
            "it has no tick or spread" + "".join(f" (line {n}: {why})" for n, why in rejected[:1])
        )
    if wanted is None and len(found) == 1:
        wanted = next(iter(found))
    if wanted is None or wanted not in found:
        raise ValueError(f"choose a series with --column: {_listed(list(found))}")
    return _series(name, wanted, found[wanted], 0, rejected)


def is_series_header(names: Sequence[str]) -> bool:
    """Whether a row, as `column_name` spells it, names a date and a usual price or spread."""
    return "observation_date" in names or bool(set(names) & set(_DATES) and set(names) & set(_VALUES))


def series_from_table(name: str, lines: Sequence[bytes], wanted: str | None) -> Series:
    """Raises `ValueError`."""
    delimiter, start, header = _layout(lines[:_HEAD_LINES])
    rejected, rows = [], []
    for line, cells in read_rows(lines, delimiter):
        if line < start:
            continue
        if isinstance(cells, Rejected):
            rejected.append((line, str(cells)))
        elif any(cells[len(header) :]):
            rejected.append((line, f"row has {len(cells)} cells where the header has {len(header)}"))
        elif cells != header:
            rows.append((line, cells + [""] * (len(header) - len(cells))))
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    if not columns:
        raise ValueError("it has no row of numbers")
    names = [column_name(cell) for cell in header]
    dated = _date_column(names, columns)
    chosen = _value_column(header, columns, dated, wanted)
    mark = decimal_mark(columns[chosen], delimiter)
    times = moments(columns[dated]) if dated is not None else [None] * len(rows)
    parts = {p: names.index(n) for p in _BAR for n in (p, f"{p}_price") if n in names}
    points, missing = [], 0
    for (line, cells), time in zip(rows, times, strict=True):
        if cells[chosen].lower() in MISSING:
            missing += 1
        elif (value := number(cells[chosen], mark)) is None:
            rejected.append((line, str(bad_cell(header[chosen], cells[chosen], "a number"))))
        elif dated is not None and time is None:
            rejected.append((line, str(bad_cell(header[dated], cells[dated], "a date"))))
        else:
            points.append(_Point(line, time, value, {p: number(cells[i], mark) for p, i in parts.items()}))
    if len(rejected) > len(points) or not points:
        why = "".join(f" (line {line}: {reason})" for line, reason in rejected[:1])
        raise ValueError(f"too few rows have a value for {header[chosen]!r}{why}")
    if dated is not None:
        latest = {point.time: point for point in points}
        if 2 * len(latest) <= len({(point.time, point.value) for point in points}):
            raise ValueError("most dates have several values: give one series a file, or add the time of day")
        rejected += [
            (point.line, f"line {latest[point.time].line} has another value for the same time")
            for point in points
            if latest[point.time].value != point.value
        ]
        points = list(latest.values())
    return _series(name, header[chosen], points, missing, sorted(rejected))


def _layout(head: Sequence[bytes]) -> tuple[str, int, list[str]]:
    """The delimiter, the first line of data, and the header, which is made up if there is none."""
    for delimiter in "\t;|,\0":  # the last splits nothing: a bare column
        rows = [(line, cells) for line, cells in read_rows(head, delimiter) if isinstance(cells, list)]
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
        if width < 2 and delimiter != "\0":
            continue
        for index, (line, cells) in enumerate(rows):
            if len(cells) < width or not _is_data(cells):
                continue
            above = [row for _, row in rows[:index] if any(column_name(cell) in _DATES for cell in row)]
            above = [row for row in above if len(row) >= width - 1] or [row for _, row in rows[:index]]
            if above and len(above[-1]) >= width - 1 and (width > 1 or delimiter == "\0"):
                if len(above[-1]) == 1 and width == 2:
                    break  # one name over two cells: the comma is a decimal mark
                return delimiter, line, above[-1]
            return delimiter, line, [f"column {n + 1}" for n in range(width)]
    raise ValueError("it has no row of numbers")


def _is_data(cells: Sequence[str]) -> bool:
    if any(column_name(cell) in _DATES for cell in cells):
        return False
    return any(map(_is_number, cells)) or any(map(moment, cells))


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def _mostly(cells: Sequence[str], dates: bool) -> bool:
    sample = [cell for cell in cells if cell.lower() not in MISSING][:50]
    if dates:
        return 2 * sum(not _is_number(c) and bool(moment(c) or moment(c, False)) for c in sample) > len(
            sample
        )
    return 2 * sum(map(_is_number, sample)) > len(sample)


def _date_column(names: Sequence[str], columns: Sequence[Sequence[str]]) -> int | None:
    spelled = [index for index, cells in enumerate(columns) if _mostly(cells, dates=True)]
    named = [names.index(name) for name in _DATES if name in names]
    # A `time` of 1, 2, 3 is a counter, but a `date` that cannot be read must not pass for file order.
    named = [i for i in named if "date" in names[i] or all(map(moment, columns[i][:5]))]
    return next(iter(named + spelled), None)


def _value_column(
    header: Sequence[str], columns: Sequence[Sequence[str]], dated: int | None, wanted: str | None
) -> int:
    names = [column_name(cell) for cell in header]
    numeric = [i for i, cells in enumerate(columns) if i != dated and _mostly(cells, dates=False)]
    numeric = [i for i in numeric if names[i] not in ("", "index", *_DATES)] or numeric
    choices = _listed([header[index] for index in numeric])
    if wanted is not None:
        if column_name(wanted) not in names:
            raise ValueError(f"it has no column {wanted!r}: choose from {choices}")
        return header.index(wanted) if wanted in header else names.index(column_name(wanted))
    if usual := [index for name in _VALUES for index in numeric if names[index] == name]:
        return usual[0]
    if len(numeric) != 1:
        raise ValueError(
            f"choose a column with --column: {choices}" if numeric else "it has no column of numbers"
        )
    return numeric[0]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def _series(
    name: str, column: str, points: list[_Point], missing: int, rejected: list[tuple[int, str]]
) -> Series:
    points = sorted(points, key=lambda point: point.time.timestamp() if point.time else 0)
    bars = {
        part: np.array([point.value if point.bar[part] is None else point.bar[part] for point in points])
        for part in _BAR
        if any(point.bar.get(part) is not None for point in points)
    }
    times = [point.time for point in points if point.time] or None
    return Series(name, column, np.array([point.value for point in points]), times, bars, missing, rejected)
