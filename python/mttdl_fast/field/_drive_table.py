"""A table of drive models with their failures and drive-days, as people keep one."""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._text import quantities
from mttdl_fast._text.errors import InputError, located, option, quoted
from mttdl_fast._text.numerals import DECIMAL_MARKS, plain, readings
from mttdl_fast.field._cells import NumberReader
from mttdl_fast.field._columns import Header, WantedColumns, header_key
from mttdl_fast.field._sheets import Row, Sheet, read_sheets

Note = Callable[[str], None]

_TOTAL = r"(?:grand |sub-? ?)?totals?|totale|totaal|gesamt\w*|summe|итого|всего|合计|总计|合計|합계"
_TOTAL_CELL = re.compile(rf"\W*(?:{_TOTAL})\W*", re.IGNORECASE)
_SUMMARY_LABEL = re.compile(
    rf"\W*(?:(?:{_TOTAL})(?:[ :(].*)?|.* (?:{_TOTAL})"
    r"|(?:all|overall|sum|fleet|average|avg|mean)(?: (?:drives|disks|models|drive models))?)\W*",
    re.IGNORECASE,
)
_DAY_UNITS = ("", "d", "day", "days", "drivedays")
_COUNT_UNITS = ("", "n", "count", "number", "drives", "failure", "failures")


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
        A column's name, or its number from 1, where it is not found unaided.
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
    wanted = WantedColumns({role: x if x is None else str(x) for role, x in chosen.items()})

    notes: list[str] = []
    models = _read_models(Path(path), wanted, notes.append, encoding, sheet, mark)
    for note in notes:
        if on_note is None:
            warnings.warn(note, stacklevel=2)
        else:
            on_note(note)
    return DriveTable(
        tuple(model.name for model in models),
        np.array([model.failures for model in models], dtype=np.int64),
        np.array([model.drive_days for model in models]),
        np.array([model.capacity_bytes for model in models]) if "capacity" in chosen else None,
    )


def _read_models(
    path: Path,
    wanted: WantedColumns,
    note: Note,
    encoding: str | None,
    sheet_name: str | None,
    decimal_mark: str | None,
) -> list[_Model]:
    with located(str(path)):
        sheet = _choose_sheet(read_sheets(path, encoding, wanted.score, note), sheet_name, wanted)
    with located(f"{path}, sheet {quoted(sheet.name)}" if sheet.name else str(path)):
        header = wanted.header(sheet)
        rows = list(_data_rows(sheet, header, note))
        if sheet.delimiter:
            _check_alignment(rows, header, note)
        numbers = NumberReader(rows, header.columns["model"], sheet.delimiter, decimal_mark)
        models = _without_sum([_read_model(row, header, numbers) for row in rows], note)
        if not models:
            raise InputError(f"no drive models below the header in row {header.row.number}")
        for model in models:
            if not model.name:
                with _cell_place(model.row, header, "model"):
                    raise InputError("the cell is empty")
        return _pooled(models, note)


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


def _data_rows(sheet: Sheet, header: Header, note: Note) -> Iterator[Row]:
    def keys(row: Row) -> dict[str, str]:
        return {role: header_key(row.cell(column)) for role, column in header.columns.items()}

    header_keys = keys(header.row)
    for row in sheet.rows:
        filled = [str(cell) for cell in row.cells if re.search(r"\w", str(cell))]
        if row.number <= header.row.number or not filled or keys(row) == header_keys:
            continue
        name = str(row.cell(header.columns["model"]))
        labels = [name] if name else filled
        if _TOTAL_CELL.fullmatch(filled[0]) or any(map(_SUMMARY_LABEL.fullmatch, labels)):
            note(f"row {row.number} ({quoted(filled[0])}) is a totals row and was left out")
        elif len(filled) == 1 and _is_remark(filled[0], is_name=bool(name)):
            note(f"row {row.number} ({quoted(filled[0])}) has no figures and was left out")
        elif row.number != header.row.number + 1 or not _is_units_row(keys(row)):
            yield row


def _is_remark(text: str, *, is_name: bool) -> bool:
    """Whether a row's only text is a heading or a footnote, not a drive that lacks its figures."""
    if is_name:
        is_prose = len(text.split()) > 6 or re.search(r"^[#*]|:|\.$", text)
        return bool(is_prose) or not re.search(r"\d", text)
    return not readings(plain(text))


def _is_units_row(keys: dict[str, str]) -> bool:
    return (
        not keys["model"] and keys["failures"] in _COUNT_UNITS and keys["drive-days"] in _DAY_UNITS
    )


def _check_alignment(rows: Sequence[Row], header: Header, note: Note) -> None:
    """An unquoted 15,858 or a dropped cell moves every later figure under the wrong name."""
    width = len(header.row.cells)
    named = max(index for index, cell in enumerate(header.row.cells) if cell != "") + 1
    ragged = len({len(row.cells) for row in rows}) > 1
    for row in rows:
        if len(row.cells) > width and (ragged or any(row.cells[named:])):
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells but the header has {width}. "
                "Put quotes around a value that holds the separator"
            )
    if short := [row.number for row in rows if len(row.cells) < named]:
        note(f"{_rows(short)}: fewer cells than the header; the last ones were taken as empty")


def _cell_place(row_number: int, header: Header, role: str) -> AbstractContextManager[None]:
    return located(f"row {row_number}, column {quoted(header.name(role))}")


def _read_model(row: Row, header: Header, numbers: NumberReader) -> _Model:
    text = {role: str(row.cell(column)) for role, column in header.columns.items()}
    with _cell_place(row.number, header, "drive-days"):
        days, unit = numbers.read(row, header.columns["drive-days"])
        if unit and header_key(unit) not in _DAY_UNITS[1:]:
            raise InputError(f"{quoted(text['drive-days'])} is not a number of days")
        drive_days = quantities.positive(days, text["drive-days"])
    with _cell_place(row.number, header, "failures"):
        failures, unit = numbers.read(row, header.columns["failures"])
        known_unit = not unit or header_key(unit) in _COUNT_UNITS[1:]
        if not known_unit or failures.denominator != 1 or not 0 <= failures < 10**15:
            raise InputError(f"{quoted(text['failures'])} is not a count of failures")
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
            capacity = quantities.size_bytes(size, unit, text["capacity"])
    return _Model(text["model"], int(failures), drive_days, capacity, row.number)


def _without_sum(models: list[_Model], note: Note) -> list[_Model]:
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


def _pooled(models: Sequence[_Model], note: Note) -> list[_Model]:
    """Add up the rows of one model, such as one a quarter or one a site."""
    by_name: dict[str, list[_Model]] = {}
    for model in models:
        by_name.setdefault(model.name, []).append(model)
    pooled = []
    for name, entries in by_name.items():
        rows = _rows([entry.row for entry in entries])
        if len({entry.capacity_bytes for entry in entries}) > 1:
            raise InputError(f"{rows} give {quoted(name)} different capacities")
        if len(entries) > 1:
            note(f"{rows} are the same model, {quoted(name)}, and were added up")
        failures = sum(entry.failures for entry in entries)
        days = math.fsum(entry.drive_days for entry in entries)
        pooled.append(replace(entries[0], failures=failures, drive_days=days))
    return pooled


def _rows(numbers: Sequence[int], limit: int = 6) -> str:
    more = f" and {len(numbers) - limit} more" if len(numbers) > limit else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:limit]))}{more}"
