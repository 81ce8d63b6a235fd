"""A table that gives the failures and the drive-days of each model, as people keep one."""

import math
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from fractions import Fraction

from mttdl_fast._io.sources import InputFile
from mttdl_fast._io.tables.cells import NumberReader
from mttdl_fast._io.tables.sheet import Row
from mttdl_fast._text.messages import located, note, quoted
from mttdl_fast._text.numerals import positive
from mttdl_fast._text.sizes import size_bytes
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import Header, header_key
from mttdl_fast.field._records.exposure import column_unit, days_in, is_for_each_drive
from mttdl_fast.field._records.headers import Reading
from mttdl_fast.field._records.rows import COUNT_UNITS, data_rows, row_list, units_row

_HIGHEST_AFR_PERCENT = 200
_MIN_SIGNIFICANT_FAILURES = 5


@dataclass(frozen=True)
class Model:
    name: str
    failures: int
    drive_days: float
    capacity_bytes: float | None
    row: int


def read_models(source: InputFile, reading: Reading, decimal_mark: str | None) -> list[Model]:
    wanted, path = reading.wanted, source.name
    with located(path):
        sheet = reading.sheet_of(source, len(wanted.chosen), "a drive table")
    with located(f"{path}, sheet {quoted(sheet.name)}" if sheet.name else path):
        header = wanted.header(sheet)
        rows = data_rows(sheet, header)
        if not rows:
            where = "" if source.frame else f" in row {header.row.number}"
            raise InputError(f"no drive models below the header{where}")
        numbers = NumberReader(rows, header.columns["model"], sheet.delimiter, decimal_mark)
        column, units = header.columns["drive-days"], units_row(sheet, header)
        unit = "h" if source.holds_hours(column) else str(units.cell(column)) if units else ""
        days = _drive_days(rows, header, unit, numbers)
        models = [_read_model(*x, header, numbers) for x in zip(rows, days, strict=True)]
        models = _without_sum(models)
        for model in models:
            if not model.name:
                with _in_cell(model.row, header, "model"):
                    raise InputError("the cell is empty")
        _note_high_rates(models, header)
        return _pooled(models)


def _in_cell(row_number: int, header: Header, role: str) -> AbstractContextManager[None]:
    return located(f"row {row_number}, column {quoted(header.name(role))}")


def _drive_days(
    rows: Sequence[Row], header: Header, own_unit: str, numbers: NumberReader
) -> list[Fraction]:
    column = header.columns["drive-days"]
    default_size, multiple = column_unit(header.name("drive-days"), own_unit)
    days = []
    for row in rows:
        with _in_cell(row.number, header, "drive-days"):
            time, unit = numbers.read(row, column)
            if (size := days_in(unit) if unit else default_size) is None:
                raise InputError(f"{quoted(str(row.cell(column)))} is not a number of days")
            positive(time, str(row.cell(column)))
            days.append(time * size * multiple)

    def drive_counts() -> list[Fraction]:
        counts = []
        for row in rows:
            with _in_cell(row.number, header, "drive-count"):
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


def _read_model(row: Row, days: Fraction, header: Header, numbers: NumberReader) -> Model:
    text = {role: str(row.cell(column)) for role, column in header.columns.items()}
    drive_days = float(days)
    with _in_cell(row.number, header, "failures"):
        failures = _count(row, header.columns["failures"], numbers, "failures", 0)
        if failures > math.ceil(days):
            raise InputError(
                f"{quoted(text['failures'])} is more failures than the {drive_days:g} drive-days"
            )
    capacity = None
    # A row without a name is a sum or a mistake, and has no capacity in either case.
    if "capacity" in header.columns and text["model"]:
        with _in_cell(row.number, header, "capacity"):
            size, unit = numbers.read(row, header.columns["capacity"])
            column_unit = re.search(r"([gt]i?b|bytes)$", header_key(header.name("capacity")))
            unit = unit or (column_unit[0] if column_unit else "")
            capacity = size_bytes(size, unit, text["capacity"])
    return Model(text["model"], int(failures), drive_days, capacity, row.number)


def _note_high_rates(models: Sequence[Model], header: Header) -> None:
    """A few failures can be bad luck. Many at such a rate suggest the wrong column."""
    rows = [
        model.row
        for model in models
        if model.failures >= _MIN_SIGNIFICANT_FAILURES
        and 100 * 365 * model.failures > _HIGHEST_AFR_PERCENT * model.drive_days
    ]
    if rows:
        note(
            f"{row_list(rows)}: the AFR is over {_HIGHEST_AFR_PERCENT}%; check that "
            f"{quoted(header.name('drive-days'))} is the time of all the drives together"
        )


def _without_sum(models: list[Model]) -> list[Model]:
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


def _pooled(models: Sequence[Model]) -> list[Model]:
    """Add up the rows of one model, such as one a quarter or one a site."""
    by_name: dict[str, list[Model]] = {}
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
