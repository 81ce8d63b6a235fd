"""The failures and drive-days of each model, from a table of them or from daily rows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._io.sources import InputFile, Paths, find_tables
from mttdl_fast._io.tables.sheet import Row
from mttdl_fast._text.messages import located, notes_to, option, quoted
from mttdl_fast._text.numerals import DECIMAL_MARKS
from mttdl_fast._text.sizes import size_bytes
from mttdl_fast.errors import InputError
from mttdl_fast.field._daily.scan import sort_files
from mttdl_fast.field._daily.summaries import DailyRows
from mttdl_fast.field._drive_tables.summed import Model, read_models
from mttdl_fast.field._records.columns import WantedColumns
from mttdl_fast.field._records.headers import Reading, open_records, plain_records, start_reading
from mttdl_fast.field._records.request import Request, calendar_of
from mttdl_fast.field._records.roles import DAILY


@dataclass(frozen=True, eq=False)
class DriveTable:
    """One entry for each drive model, in the order of a table, or by name from daily rows."""

    __module__ = "mttdl_fast.field"

    models: tuple[str, ...]
    failures: NDArray[np.int64]
    drive_days: NDArray[np.float64]
    capacity_bytes: NDArray[np.float64] | None
    """The capacity of one drive, or None unless it was asked for."""


def read_drive_table(
    path: Paths,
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
    date_order: str | None = None,
    on_note: Callable[[str], object] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> DriveTable:
    """Read the failures and drive-days of each model from delimited text or an .xlsx workbook.

    It finds the header, the columns, the encoding and the decimal mark, leaves out totals, and adds
    up the rows of one model. What it cannot settle is an InputError that names the row and column.
    From rows for each drive and day, such as Backblaze's, it counts both itself.

    Parameters
    ----------
    path
        A path, an open file, a pandas DataFrame, or "-" for standard input. A file may be
        compressed. Daily rows may also be in a folder, an archive, or a list of any of those.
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
        Such as "cp1252", in index of a guess.
    decimal
        "point" or "comma", where the table's numbers leave the decimal mark open.
    date_order
        "dmy", "mdy" or "ymd", where the dates of daily rows leave it open.
    on_note
        Is called with each guess and each row left out. By default they are warnings.
    progress
        Is called with the bytes of daily rows that have been read, and their total.
    """
    mark = None if decimal is None else DECIMAL_MARKS.get(str(decimal).lower(), decimal)
    if mark not in (None, *DECIMAL_MARKS.values()):
        raise InputError(f"{option('decimal')}: {quoted(str(decimal))} is neither point nor comma")
    chosen = {"model": model_column, "failures": failures_column, "drive-days": drive_days_column}
    if with_capacity or capacity_column is not None:
        chosen["capacity"] = capacity_column
    if drive_count_column is not None:
        chosen["drive-count"] = drive_count_column
    request = Request(calendar_of(date_order), progress=progress)
    with start_reading(WantedColumns(chosen), sheet, encoding, on_note) as reading:
        models = models_in(find_tables(path, reading.scratch), reading, mark, request)
    return DriveTable(
        tuple(model.name for model in models),
        np.array([model.failures for model in models], dtype=np.int64),
        np.array([model.drive_days for model in models]),
        np.array([model.capacity_bytes for model in models]) if "capacity" in chosen else None,
    )


def models_in(
    sources: Sequence[InputFile], reading: Reading, mark: str | None, request: Request
) -> list[Model]:
    chosen = reading.wanted.chosen
    roles = {role: chosen.get(role) for role in (*DAILY, "capacity")}
    daily = replace(reading, wanted=WantedColumns(roles | {"failure": chosen["failures"]}))

    def is_by_drive(header: Row) -> bool:
        by_day = all(daily.wanted.has(role, header) for role in ("date", "serial", "model"))
        return by_day and not reading.wanted.has("drive-days", header) and not chosen["drive-days"]

    with located((source := sources[0]).name):
        first = plain_records(source, daily)
    is_daily = len(sources) > 1 or (first is not None and is_by_drive(first.header))
    if not is_daily:
        try:
            return read_models(source, reading, mark)
        except InputError as error:
            if not source.stream:  # Otherwise it was too large, and is partly consumed.
                with suppress(InputError), notes_to(lambda _: None):
                    is_daily = is_by_drive(open_records(source, daily).header)
            if not is_daily:
                raise error from None
    return _daily_models(sources, daily, "capacity" in chosen, request)


def _daily_models(
    sources: Sequence[InputFile], reading: Reading, with_capacity: bool, request: Request
) -> list[Model]:
    files, others = sort_files(sources, reading, ["capacity"] if with_capacity else [])
    if others and reading.wanted.has("serial", others[0].header):
        raise InputError(
            f"{others[0].source.name}: its rows are failures alone. Without those of the drives "
            "that did not fail there are no drive-days, and so no AFR; `mttdl fit` takes such a "
            "log with a count of the drives"
        )
    if others:
        raise InputError(
            f"{len(sources):,} files were found, and only daily rows may be in several"
        )
    daily = DailyRows(files, reading, request)
    table = daily.by_model()
    models = []
    for index, days, failures, size in zip(*(x.tolist() for x in table.values()), strict=True):
        name = daily.models[index]
        with located(f"the capacity of {quoted(name)}"):
            if with_capacity and not size:
                raise InputError(f"no row has one; give {option('capacity')}")
            capacity = size_bytes(Fraction(size), "", f"{size:.0f}") if with_capacity else None
        models.append(Model(name, failures, float(days), capacity, 0))
    return sorted(models, key=lambda model: model.name)
