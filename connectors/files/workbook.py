"""An xlsx workbook's table as lines of CSV, so that every reader of text reads workbooks too."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from ..errors import UsageError

NO_VALUE = "#formula without a saved value"
_EXACT_BELOW = 1e13  # a spreadsheet keeps 15 digits, and two of them are paise
_HEAD_ROWS = 40


def workbook_lines(file: str, wanted: str | None = None) -> Iterator[bytes]:
    """A line for each row of the wanted sheet, or of the one visible table. Raises `UsageError`."""
    try:
        with ExitStack() as stack:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                values, formulas = (
                    stack.enter_context(
                        closing(
                            load_workbook(
                                stack.enter_context(Path(file).open("rb")), read_only=True, data_only=saved
                            )
                        )
                    )
                    for saved in (True, False)
                )
            for sheet in (*values.worksheets, *formulas.worksheets):
                sheet.reset_dimensions()  # some programs state too few rows, and the rest would be lost
            name = _named_sheet(file, formulas, wanted) if wanted else _table_sheet(file, formulas)
            width = 0
            for row, written in zip(values[name].rows, formulas[name].rows, strict=True):
                cells = [_text(cell, source) for cell, source in zip(row, written, strict=True)]
                width = max(width, len(cells))
                cells += [""] * (width - len(cells))  # a sheet does not store empty cells at a row's end
                yield ",".join('"' + cell.replace('"', '""') + '"' for cell in cells).encode()
    except UsageError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise UsageError(f"cannot read {file}: {error.strerror}") from None
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise UsageError(f"{file} is a zip archive or a damaged workbook ({error}): unpack it") from None


def _named_sheet(file: str, workbook: Any, wanted: str) -> str:
    names = {sheet.title.casefold(): str(sheet.title) for sheet in workbook.worksheets}
    if wanted.casefold() not in names:
        raise UsageError(f"{file} has no sheet {wanted!r}: it has {', '.join(names.values())}")
    return names[wanted.casefold()]


def _table_sheet(file: str, workbook: Any) -> str:
    visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    tables = [
        sheet.title
        for sheet in visible
        if any(
            sum(value is not None for value in row) > 1
            for row in sheet.iter_rows(max_row=_HEAD_ROWS, values_only=True)
        )
    ]
    if len(tables) > 1:
        raise UsageError(
            f"{file} has tables on several sheets ({', '.join(tables)}): name one, as in '{file}#{tables[0]}'"
        )
    return str(tables[0] if tables else visible[0].title)


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        return NO_VALUE if source.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).splitlines())
    if not abs(value) < _EXACT_BELOW:
        return f"{value:.14E}"  # amounts and ids refuse this form
    shown = Decimal(f"{value:.15g}")
    return f"{shown.scaleb(2):f}%" if "%" in (cell.number_format or "") else f"{shown:f}"
