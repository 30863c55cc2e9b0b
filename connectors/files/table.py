"""Delimited text: finding the header, splitting rows and reading exact amounts."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence

from msgspec import Struct

from ...models.events import Rejected
from ...models.events.schema import MAX_RECORD_BYTES
from .text import decode_lines

Row = tuple[int, list[str] | Rejected]

_DELIMITERS = ";,\t|"
_MAX_QUOTED_CHARS = 40
_SPACES = " \u00a0\u202f"
_POINT_FORM = re.compile(
    rf"(\d{{1,20}}|[1-9]\d{{0,2}}(?:[,'{_SPACES}]\d{{2,3}}){{0,6}}[,'{_SPACES}]\d{{3}})(?:\.(\d+))?", re.ASCII
)
_COMMA_FORM = re.compile(rf"(\d{{1,20}}|[1-9]\d{{0,2}}(?:[.{_SPACES}]\d{{3}}){{1,6}}),(\d\d?)", re.ASCII)


class Header(Struct, frozen=True):
    """The header row: its line, its delimiter, and its cells as `column_name` spells them."""

    line: int
    delimiter: str
    names: list[str]


def column_name(cell: str) -> str:
    """Lower case, with underscores for whatever is not a letter or a digit."""
    return re.sub(r"[\W_]+", "_", cell.casefold()).strip("_")


def find_header(lines: Sequence[bytes], required: Iterable[str]) -> Header | None:
    """The first line that has all the required columns, under any usual delimiter."""
    wanted = set(required)
    for number, line in enumerate(decode_lines(lines), 1):
        for delimiter in _DELIMITERS:
            cells = _split(line, delimiter)
            if isinstance(cells, list) and wanted <= set(names := [column_name(cell) for cell in cells]):
                return Header(number, delimiter, names)
    return None


def read_rows(lines: Iterable[bytes], delimiter: str) -> Iterator[Row]:
    """The trimmed cells of each line that has any. A row is one line, so a stray quote costs only its own."""
    for number, line in enumerate(decode_lines(lines), 1):
        cells = _split(line, delimiter)
        if isinstance(cells, Rejected) or any(cells):
            yield number, cells


def hundredths(cell: str, column: str) -> int:
    """An amount with at most two decimals, exactly, times 100. Raises `Rejected`.

    With two decimals at most, 1,234 can only be a thousand and more, and 12,34 only a decimal comma.
    """
    negative = cell.startswith(("-", "\u2212")) or (cell.startswith("(") and cell.endswith(")"))
    digits = cell[1:].removesuffix(")") if negative else cell.removeprefix("+")
    match = _POINT_FORM.fullmatch(digits) or _COMMA_FORM.fullmatch(digits)
    if not match or len(match[2] or "") > 2:
        raise bad_cell(column, cell, "an amount with at most two decimals")
    whole = match[1] if match[1].isdigit() else re.sub(r"\D", "", match[1])
    amount = int(whole + (match[2] or "").ljust(2, "0"))
    return -amount if negative else amount


def bad_cell(column: str, cell: str, expected: str) -> Rejected:
    """A rejection that names the column and quotes the cell."""
    return Rejected("invalid", f"{column}: {cell[:_MAX_QUOTED_CHARS]!r} is not {expected}")


def _split(line: str, delimiter: str) -> list[str] | Rejected:
    if len(line) > MAX_RECORD_BYTES:
        return Rejected("oversized", f"row is too large: over {MAX_RECORD_BYTES} bytes")
    text = line.strip(" \r\x1a")
    if text.count('"') % 2:
        return Rejected("malformed", "row is cut short: it ends inside a quoted value")
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        return Rejected("malformed", f"row cannot be split into cells: {error}")
