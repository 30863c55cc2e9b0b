"""CCIL's daily zero-coupon curve of Indian government securities: tenors t0, t1... and yields y0, y1..."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from ...models.events import Rejected, Tick
from ..errors import UsageError
from .record import ReadOptions, Record
from .table import Header, Row, bad_cell, column_name

COLUMNS = ("date", "t0", "y0")
SERIES = "INR-ZCYC"

_MAX_POINTS = 2_000_000  # held in memory to be sorted; over a century of the daily curve
_NOON = time(12, tzinfo=UTC)  # after the Indian close, and the same date in nearly every time zone
_SERIAL_ZERO = date(1899, 12, 30)
_SERIALS = range(10_000, 100_000)  # 1927 to 2173, so that a year is not taken for one
_OVERNIGHT_YEARS = 0.0027
_FORTNIGHT_YEARS = 14 / 365
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DATE_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%d-%b-%Y", "%d-%b-%y")
_MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan"})

_Points = dict[float, float]  # yield by tenor


def read_zero_curve(file: str, header: Header, rows: Iterable[Row], options: ReadOptions) -> Iterator[Record]:
    """A tick for each tenor of each day, oldest first. Bad rows are reported before any tick."""
    pairs = _pairs(file, header.names)
    date_place = header.names.index("date")
    width = max(place for place, name in enumerate(header.names, 1) if name)
    days: dict[date, tuple[int, _Points]] = {}
    for line, cells in rows:
        if line <= header.line:
            continue
        try:
            if isinstance(cells, Rejected):
                raise cells
            if len(cells) < width or any(cells[len(header.names) :]):
                raise Rejected("malformed", f"row has {len(cells)} cells, and the header has {width}")
            if column_name(cells[date_place]) == "date":  # the header again, in joined files
                continue
            if options.covers(day := _day(cells[date_place])):
                points = _points(cells, pairs, header.names)
                first_line, first = days.setdefault(day, (line, points))
                if first != points:
                    raise Rejected("invalid", f"{day} already has a different curve, on line {first_line}")
        except Rejected as rejected:
            yield Record(file, line, Rejected(rejected.code, rejected.reason))
        if len(days) * len(pairs) > _MAX_POINTS:
            raise UsageError(f"{file} has over {_MAX_POINTS:,} yields: narrow it with --since and --until")
    for day, (line, points) in sorted(days.items()):
        moment = datetime.combine(day, _NOON)
        for tenor, rate in sorted(points.items()):
            name = f"{SERIES}/{day}/{tenor:g}y"
            yield Record(file, line, Tick(SERIES, moment, yield_pct=rate, tenor_years=tenor, id=name))


def _pairs(file: str, names: list[str]) -> list[tuple[int, int]]:
    pairs = []
    for place, name in enumerate(names):
        if re.fullmatch(r"[ty]\d+", name):
            partner = ("y" if name[0] == "t" else "t") + name[1:]
            if names.count(partner) != 1:
                raise UsageError(f"{file}: column {name} needs exactly one column {partner}")
            if name[0] == "t":
                pairs.append((place, names.index(partner)))
    return pairs


def _points(cells: list[str], pairs: list[tuple[int, int]], names: list[str]) -> _Points:
    points: _Points = {}
    for tenor_place, yield_place in pairs:
        if cells[yield_place].lower() in _MISSING:
            continue
        tenor = round(_number(cells[tenor_place], names[tenor_place], 0, 100), 4)
        # CCIL's t0 wanders on a few days, and a tenor quoted once would stay on the curve for good.
        if names[tenor_place] == "t0" and tenor < _FORTNIGHT_YEARS:
            tenor = _OVERNIGHT_YEARS
        if tenor in points:
            raise bad_cell(names[tenor_place], cells[tenor_place], "a tenor of its own: the row has it twice")
        points[tenor] = _number(cells[yield_place].removesuffix("%").rstrip(), names[yield_place], -50, 200)
    if not points:
        raise Rejected("invalid", "row has no yields")
    return points


def _number(cell: str, column: str, low: int, high: int) -> float:
    text = cell.replace("\u2212", "-")
    if _NUMBER.fullmatch(text) and low <= (value := float(text.replace(",", "."))) <= high:
        return value
    raise bad_cell(column, cell, f"a number from {low} to {high}")


def _day(cell: str) -> date:
    if _NUMBER.fullmatch(cell):
        serial = float(cell.replace(",", "."))
        if serial.is_integer() and int(serial) in _SERIALS:
            return _SERIAL_ZERO + timedelta(int(serial))
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(cell, form).replace(tzinfo=UTC).date()
    raise bad_cell("date", cell, "an Excel day number, or a date written YYYY-MM-DD or DD-Mon-YYYY")
