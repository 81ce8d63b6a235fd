"""A table of drive models with their failures and drive-days, as people keep one."""

import math
import os
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._text.messages import InputError, located, note, notes_to, option, quoted
from mttdl_fast._text.numerals import DECIMAL_MARKS, positive
from mttdl_fast._text.sizes import size_bytes
from mttdl_fast.field._cells import NumberReader
from mttdl_fast.field._columns import Header, WantedColumns, header_key
from mttdl_fast.field._exposure import column_unit, days_in, is_for_each_drive
from mttdl_fast.field._files import read_sheets
from mttdl_fast.field._rows import COUNT_UNITS, data_rows, row_list, units_row
from mttdl_fast.field._sheet import Row, Sheet

_HIGHEST_AFR_PERCENT = 200
_FEWEST_TELLING_FAILURES = 5


@dataclass(frozen=True)
class _Model:
    name: str
    failures: int
    drive_days: float
    capacity_bytes: float | None
    row: int


@dataclass(frozen=True, eq=False)
class DriveTable:
    """One entry for each drive model, in the order of the file."""

    __module__ = "mttdl_fast.field"

    models: tuple[str, ...]
    failures: NDArray[np.int64]
    drive_days: NDArray[np.float64]
    capacity_bytes: NDArray[np.float64] | None
    """Of one drive; None unless it was asked for."""


def read_drive_table(
    path: str | os.PathLike[str],
    *,
    with_capacity: bool = False,
    model_column: str | int | None = None,
    failures_column: str | int | None = None,
    drive_days_column: str | int | None = None,
    capacity_column: str | int | None = None,
    drive_count_column: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    on_note: Callable[[str], object] | None = None,
) -> DriveTable:
    """Read the failures and drive-days of each model from delimited text or an .xlsx workbook.

    It finds the header, the columns, the encoding and the decimal mark, leaves out totals, and adds
    up the rows of one model. What it cannot settle is a ValueError that names the row and column.

    Parameters
    ----------
    path
        The file, or "-" for standard input.
    with_capacity
        Read each model's capacity too. Naming `capacity_column` implies it.
    model_column, failures_column, drive_days_column, capacity_column
        A column's name, or its number from 1, where it is not found unaided. A column of hours or
        years is converted to days.
    drive_count_column
        The number of drives, where the column of time is for each drive and not their total.
    sheet
        The name of the worksheet, where several hold a table.
    encoding
        Such as "cp1252", in place of a guess.
    decimal
        "point" or "comma", where the table's numbers leave the decimal mark open.
    on_note
        Hears of each guess and each row left out. By default they are warnings.
    """
    mark = None if decimal is None else DECIMAL_MARKS.get(decimal.lower(), decimal)
    if mark not in (None, *DECIMAL_MARKS.values()):
        raise InputError(f"{option('decimal')}: {quoted(str(decimal))} is neither point nor comma")
    chosen = {"model": model_column, "failures": failures_column, "drive-days": drive_days_column}
    if with_capacity or capacity_column is not None:
        chosen["capacity"] = capacity_column
    if drive_count_column is not None:
        chosen["drive-count"] = drive_count_column
    wanted = WantedColumns({role: x if x is None else str(x) for role, x in chosen.items()})

    with nullcontext() if on_note is None else notes_to(on_note):
        models = _read_models(Path(path), wanted, encoding, sheet, mark)
    return DriveTable(
        tuple(model.name for model in models),
        np.array([model.failures for model in models], dtype=np.int64),
        np.array([model.drive_days for model in models]),
        np.array([model.capacity_bytes for model in models]) if "capacity" in chosen else None,
    )


def _read_models(
    path: Path,
    wanted: WantedColumns,
    encoding: str | None,
    sheet_name: str | None,
    decimal_mark: str | None,
) -> list[_Model]:
    with located(str(path)):
        sheet = _choose_sheet(read_sheets(path, encoding, wanted.score), sheet_name, wanted)
    with located(f"{path}, sheet {quoted(sheet.name)}" if sheet.name else str(path)):
        header = wanted.header(sheet)
        rows = data_rows(sheet, header)
        if not rows:
            raise InputError(f"no drive models below the header in row {header.row.number}")
        numbers = NumberReader(rows, header.columns["model"], sheet.delimiter, decimal_mark)
        days = _drive_days(rows, header, units_row(sheet, header), numbers)
        models = _without_sum(
            [_read_model(*x, header, numbers) for x in zip(rows, days, strict=True)]
        )
        for model in models:
            if not model.name:
                with _cell_place(model.row, header, "model"):
                    raise InputError("the cell is empty")
        _doubt_high_rates(models, header)
        return _pooled(models)


def _choose_sheet(sheets: Sequence[Sheet], name: str | None, wanted: WantedColumns) -> Sheet:
    if not sheets:
        raise InputError("the workbook has no worksheet")
    if name is not None:
        for sheet in sheets:
            if sheet.name.strip().casefold() == name.strip().casefold():
                return sheet
        names = ", ".join(quoted(sheet.name) for sheet in sheets if sheet.name) or "no sheets"
        raise InputError(f"no sheet {quoted(name)}: the file has {names}")
    scores = [wanted.score(wanted.best_row(sheet)) for sheet in sheets]
    tables = [s for s, score in zip(sheets, scores, strict=True) if score == len(wanted.chosen)]
    if len(tables) > 1:
        names = ", ".join(quoted(sheet.name) for sheet in tables)
        raise InputError(
            f"sheets {names} each hold a drive table; choose one with {option('sheet')}"
        )
    return sheets[scores.index(max(scores))]


def _cell_place(row_number: int, header: Header, role: str) -> AbstractContextManager[None]:
    return located(f"row {row_number}, column {quoted(header.name(role))}")


def _drive_days(
    rows: Sequence[Row], header: Header, units: Row | None, numbers: NumberReader
) -> list[Fraction]:
    column = header.columns["drive-days"]
    usual, multiple = column_unit(
        header.name("drive-days"), str(units.cell(column)) if units else ""
    )
    days = []
    for row in rows:
        with _cell_place(row.number, header, "drive-days"):
            time, unit = numbers.read(row, column)
            if (size := days_in(unit) if unit else usual) is None:
                raise InputError(f"{quoted(str(row.cell(column)))} is not a number of days")
            positive(time, str(row.cell(column)))
            days.append(time * size * multiple)

    def drive_counts() -> list[Fraction]:
        counts = []
        for row in rows:
            with _cell_place(row.number, header, "drive-count"):
                counts.append(_count(row, header.columns["drive-count"], numbers, "drives", 1))
        return counts

    if not is_for_each_drive(header, days, drive_counts):
        return days
    return [each * count for each, count in zip(days, drive_counts(), strict=True)]


def _count(row: Row, column: int, numbers: NumberReader, what: str, least: int) -> Fraction:
    count, unit = numbers.read(row, column)
    known_unit = not unit or header_key(unit) in COUNT_UNITS
    if not known_unit or count.denominator != 1 or not least <= count < 10**15:
        raise InputError(f"{quoted(str(row.cell(column)))} is not a count of {what}")
    return count


def _read_model(row: Row, days: Fraction, header: Header, numbers: NumberReader) -> _Model:
    text = {role: str(row.cell(column)) for role, column in header.columns.items()}
    drive_days = float(days)
    with _cell_place(row.number, header, "failures"):
        failures = _count(row, header.columns["failures"], numbers, "failures", 0)
        if failures > math.ceil(days):
            raise InputError(
                f"{quoted(text['failures'])} is more failures than the {drive_days:g} drive-days"
            )
    capacity = None
    # A row without a name is a sum or a mistake, and has no capacity in either case.
    if "capacity" in header.columns and text["model"]:
        with _cell_place(row.number, header, "capacity"):
            size, unit = numbers.read(row, header.columns["capacity"])
            column_unit = re.search(r"([gt]i?b|bytes)$", header_key(header.name("capacity")))
            unit = unit or (column_unit[0] if column_unit else "")
            capacity = size_bytes(size, unit, text["capacity"])
    return _Model(text["model"], int(failures), drive_days, capacity, row.number)


def _doubt_high_rates(models: Sequence[_Model], header: Header) -> None:
    """A few failures can be bad luck. Many at such a rate suggest the wrong column."""
    rows = [
        model.row
        for model in models
        if model.failures >= _FEWEST_TELLING_FAILURES
        and 100 * 365 * model.failures > _HIGHEST_AFR_PERCENT * model.drive_days
    ]
    if rows:
        note(
            f"{row_list(rows)}: the AFR is over {_HIGHEST_AFR_PERCENT}%; check that "
            f"{quoted(header.name('drive-days'))} is the time of all the drives together"
        )


def _without_sum(models: list[_Model]) -> list[_Model]:
    """Drop a totals row that has no label, or one in another language, by its arithmetic."""
    failures = sum(model.failures for model in models)
    days = math.fsum(model.drive_days for model in models)
    for model in models if len(models) > 2 else []:
        if 2 * model.failures == failures and math.isclose(2 * model.drive_days, days):
            # Model names have digits, and among very few rows a sum can be chance.
            if not model.name or (len(models) > 3 and not re.search(r"\d", model.name)):
                note(f"row {model.row} is the sum of the other rows and was left out")
                return [other for other in models if other is not model]
            note(f"row {model.row} equals the sum of the other rows; remove it if it is a total")
    return models


def _pooled(models: Sequence[_Model]) -> list[_Model]:
    """Add up the rows of one model, such as one a quarter or one a site."""
    by_name: dict[str, list[_Model]] = {}
    for model in models:
        by_name.setdefault(model.name, []).append(model)
    pooled = []
    for name, entries in by_name.items():
        rows = row_list([entry.row for entry in entries])
        if len({entry.capacity_bytes for entry in entries}) > 1:
            raise InputError(f"{rows} give {quoted(name)} different capacities")
        if len(entries) > 1:
            note(f"{rows} are the same model, {quoted(name)}, and were added up")
        failures = sum(entry.failures for entry in entries)
        days = math.fsum(entry.drive_days for entry in entries)
        pooled.append(replace(entries[0], failures=failures, drive_days=days))
    return pooled
