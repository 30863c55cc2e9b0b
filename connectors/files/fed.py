"""The Federal Reserve's macro series and stress results, and the FR Y-9C bank panel."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...models.stress.macro.data import DOMESTIC, Panel, Published, Series, label
from ..errors import UsageError
from .cells import MISSING, decimal_mark, number
from .table import column_name
from .text import decode_lines, read_lines

_HEAD_LINES = 30
_ABROAD = (
    *(f"{area} real GDP growth" for area in ("Euro area", "Developing Asia", "Japan", "U.K.")),
    *(f"{area} inflation" for area in ("Euro area", "Developing Asia", "Japan", "U.K.")),
)
_PANEL = (
    "chargeoffs", "total_interest_income", "total_noninterest_income",
    "total_interest_expense", "total_noninterest_expense",
)  # fmt: skip
_RESULTS = (
    "tier1_capital_actual_rat", "tier1_capital_min_rat", "rwa_standardized_appr_actual_amt",
    "loss_total_loan_amt", "loss_total_loan_rate", "expense_noninterest_amt", "expense_noninterest_rate",
)  # fmt: skip


def _rows(
    path: Path, texts: Sequence[str], numbers: Sequence[str]
) -> list[tuple[str, list[str], list[float]]]:
    """Each row's place in the file, with the named cells."""
    text = list(decode_lines(read_lines(str(path))))
    delimiter = max(",;\t", key="".join(text[:_HEAD_LINES]).count)
    try:
        reader = csv.reader(text, delimiter=delimiter)
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise UsageError(f"{path} is not CSV: {error}") from None
    spelling = {column_name(name): name for name in (*texts, *numbers)}
    known = [sum(column_name(cell) in spelling for cell in cells) for _, cells in lines[:_HEAD_LINES]]
    del lines[: known.index(max(known)) if known else 0]  # titles
    if len(lines) < 2:
        raise UsageError(f"{path} has no rows of data")
    head, rows = [spelling.get(column_name(cell), cell) for cell in lines[0][1]], {}
    if missing := [name for name in (*texts, *numbers) if name not in head]:
        raise UsageError(f"{path} has the wrong columns: it lacks {', '.join(missing)}")
    if twice := [name for name in (*texts, *numbers) if head.count(name) > 1]:
        raise UsageError(f"{path} has the wrong columns: it repeats {', '.join(twice)}")
    for line, cells in lines[1:]:
        if len(cells) != len(head):
            raise UsageError(f"{path}, line {line}: {len(cells)} cells under {len(head)} columns")
        rows[f"{path}, line {line}"] = dict(zip(head, cells, strict=True))
    try:
        mark = decimal_mark([row[name] for row in rows.values() for name in numbers], delimiter)
    except ValueError as error:
        raise UsageError(f"{path}: {error}") from None
    return [
        (place, [row[name] for name in texts], [_number(place, name, row[name], mark) for name in numbers])
        for place, row in rows.items()
    ]


def _number(place: str, column: str, text: str, mark: str) -> float:
    if text.lower() in MISSING:
        return math.nan
    if (value := number(text, mark)) is None or abs(value) >= 1e12:
        raise UsageError(f"{place}: {column} is {text[:40]!r}, not a usable number")
    return value


def read_macro(path: Path, *, abroad: bool = False, complete: bool = False) -> Series:
    """History or a scenario. Unless `complete`, a series may begin late."""
    columns, found = _ABROAD if abroad else DOMESTIC, {}
    for place, (date,), values in _rows(path, ["Date"], columns):
        if not (match := re.fullmatch(r"(\d{4}) ?Q([1-4])", date)):
            raise UsageError(f"{place}: Date is {date[:40]!r}, not a quarter such as 2026 Q1")
        if (quarter := 4 * int(match[1]) + int(match[2]) - 1) in found:
            raise UsageError(f"{place}: {label(quarter)} appears twice")
        found[quarter] = values
    span = range(min(found), max(found) + 1)
    if gaps := [label(quarter) for quarter in span if quarter not in found]:
        raise UsageError(f"{path} has missing quarters ({len(gaps)}): {', '.join(gaps[:8])}")
    table = np.array([found[quarter] for quarter in span])
    for name, column in zip(columns, table.T, strict=True):
        holes = np.isnan(column) & (complete | np.logical_or.accumulate(np.isfinite(column)))
        if holes.any():
            raise UsageError(f"{path}: {name} has no value for {label(span[int(holes.argmax())])}")
        if name.endswith("(Level)") and (column <= 0).any():
            raise UsageError(
                f"{path}: {name} is not above zero in {label(span[int((column <= 0).argmax())])}"
            )
    return Series(span.start, table)


def read_panel(path: Path) -> Panel:
    """In the file, charge-offs are a percentage of loans, and income and expense fractions of assets."""
    found = {}
    for place, (date, bank), (lost, *flows) in _rows(path, ["date", "ID_RSSD"], _PANEL):
        if not re.fullmatch(r"\d{4}(0331|0630|0930|1231)", date) or not re.fullmatch(r"\d{1,12}", bank):
            raise UsageError(f"{place}: date must be a quarter's end as YYYYMMDD, and ID_RSSD a number")
        if (key := (int(bank), 4 * int(date[:4]) + int(date[4:6]) // 3 - 1)) in found:
            raise UsageError(f"{place}: bank {bank} appears twice in {label(key[1])}")
        found[key] = (lost, 100 * (sum(flows[:2]) - sum(flows[2:])))
    ids, seen = sorted({bank for bank, _ in found}), {quarter for _, quarter in found}
    span = range(min(seen), max(seen) + 1)
    if gaps := [label(quarter) for quarter in span if quarter not in seen]:
        raise UsageError(f"{path} has missing quarters ({len(gaps)}): {', '.join(gaps[:8])}")
    values = [[found.get((bank, quarter), (math.nan, math.nan)) for quarter in span] for bank in ids]
    return Panel(span.start, tuple(ids), np.array(values))


def read_results(path: Path) -> list[Published]:
    """The latest severely adverse exercise. Loans and assets are implied by its amounts and rates."""
    texts = ["exercise_name", "dt_exercise_quarter", "id_rssd", "disclosure_legal_name", "scenario_name"]
    found: dict[tuple[int, int], list[Published]] = {}
    for place, (exercise, date, bank, name, scenario), values in _rows(path, texts, _RESULTS):
        start, low, rwa, lost, rate, spent, spent_rate = values
        usable = np.isfinite(values).all() and min(rwa, rate, spent_rate) > 0
        if usable and bank.isdecimal() and "Severely Adverse" in scenario:
            if not (match := re.fullmatch(r"(\d\d?)/\d\d?/(\d{4})", date)):
                raise UsageError(f"{place}: dt_exercise_quarter is {date[:40]!r}, not M/D/YYYY")
            sizes = rwa, 100 * lost / rate, 100 * spent / spent_rate
            row = Published(exercise, int(bank), name, start, low, *sizes, rate)
            found.setdefault((int(match[2]), int(match[1])), []).append(row)
    if not found:
        raise UsageError(f"{path} has no bank with complete severely adverse results")
    return found[max(found)]
