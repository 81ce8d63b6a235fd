"""Reads a failure log from files, as people keep one."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._io.sources import Paths, find_tables
from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import counted, located, note, option, quoted
from mttdl_fast._text.timestamps import DAY, Calendar, seconds_of
from mttdl_fast.errors import InputError
from mttdl_fast.field._daily.scan import sort_files
from mttdl_fast.field._daily.summaries import NO_MODEL, DailyRows
from mttdl_fast.field._logs.log import HOUR, Exposure, FailureLog
from mttdl_fast.field._logs.repeats import Repeats, without_repeats
from mttdl_fast.field._records.columns import WantedColumns, header_key
from mttdl_fast.field._records.filters import (
    RowFilter,
    Where,
    event_type_columns,
    note_other_events,
)
from mttdl_fast.field._records.headers import (
    OTHERS,
    Cells,
    Reading,
    Records,
    merged_names,
    only_rows,
    read_cells,
    start_reading,
)
from mttdl_fast.field._records.labels import Column, identity, joined, stacked, unit_name
from mttdl_fast.field._records.request import Names, Request, calendar_of, name_list, request_of
from mttdl_fast.field._records.roles import (
    failure_flag,
    refuse_other_tables,
    time_columns,
    unit_columns,
)

_MIN_SIGNIFICANT_ROWS = 20


def read_log(
    path: Paths,
    *,
    unit: Names = None,
    time_column: Names = None,
    model_column: str | int | None = None,
    drive_column: str | int | None = None,
    start: object = None,
    end: object = None,
    model: Names = None,
    without_model: Names = None,
    where: Where = None,
    date_order: str | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    repeats: Literal["keep", "drop"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[str], object] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> FailureLog:
    """Read a table with a row for each failure, or rows for each drive and day.

    Daily rows, such as Backblaze's, also give the log the exposure of each unit. What cannot be
    settled is an InputError that names the row and column.

    Parameters
    ----------
    path
        A file, which may be open or compressed, a folder, an archive, a pandas DataFrame, a list of
        those, or "-" for standard input.
    unit
        The column that names a failure's unit, or several that do so together.
    time_column, model_column, drive_column
        A column's name, or its number from 1, where it is not found unaided. The time may be two,
        a date and a clock. The drive is a serial number or a slot, and shows repeated rows.
    start, end
        The first and last dates that the log covers. Rows beyond them are left out.
    model, without_model
        The drive models to keep, or to leave out.
    where
        Keeps only the rows with a value, or one of several, in each of these columns, as in
        ``{"component": "disk"}``. Case does not matter.
    date_order
        "dmy", "mdy" or "ymd", where the column leaves it open.
    timezone
        That of the times which name none, such as "Europe/Berlin".
    time_unit
        Such as "h" or "d", for times that are plain numbers.
    repeats
        "keep" counts every row, and "drop" counts rows of one time and unit once where nothing
        tells them apart. By default, a row is dropped if it names a drive that has just failed.
    sheet, encoding, on_note, progress
        As in `read_drive_table`.
    """
    if repeats not in (None, "keep", "drop"):
        raise InputError(f"{option('repeats')}: {quoted(str(repeats))} is neither keep nor drop")
    calendar = calendar_of(date_order, timezone, time_unit)
    request = request_of(calendar, model, without_model, start, end, progress)
    units, times, rows = name_list(unit), name_list(time_column), RowFilter(where)
    time, unit = (re.split("[,+]", names[0])[0] if names else None for names in (times, units))
    chosen = {"time": time, "date": time, "unit": unit, "model": model_column}
    chosen |= {"drive": drive_column, "serial": drive_column, "failure": None, "vault": None}
    with start_reading(WantedColumns(chosen), sheet, encoding, on_note) as reading:
        files = find_tables(path, reading.scratch)
        daily, others = sort_files(files, reading, ["unit"], units, rows)
        if daily:
            return _from_daily(DailyRows(daily, reading, request))
        return _from_records(others, reading, request, _Choices(units, times, repeats, rows))


class _Choices(NamedTuple):
    units: Sequence[str]
    times: Sequence[str]
    repeats: Repeats
    where: RowFilter


def _from_daily(daily: DailyRows) -> FailureLog:
    days, holdings, failures = daily.by_unit()
    start, end = 24 * daily.days[0], 24 * (daily.days[-1] + 1)
    log = FailureLog(24.0 * failures["day"], start=start, end=end)
    log._is_dated, log._columns = True, daily.columns
    log._models = Column(daily.models, failures["model"])
    if any(names := [daily.units[unit] for unit in days["unit"].tolist()]):
        log._units = Column(names, np.searchsorted(days["unit"], failures["unit"]))
    ends, held = DAY * (days["last"] + 1.0), np.searchsorted(days["unit"], holdings["unit"])
    log._exposure = Exposure(days["days"], ends, held, holdings["model"], holdings["drive_days"])
    return log


class _Rows(NamedTuple):
    seconds: Floats
    units: Column
    models: Column
    drives: Column
    """The name of each row's drive, or '' where no column names it."""
    rest: Column
    """The other cells of each row that names no drive."""
    is_dated: bool
    columns: dict[str, list[str]]
    unread_columns: list[str]


def _from_records(
    files: Sequence[Records], reading: Reading, request: Request, choices: _Choices
) -> FailureLog:
    parts = []
    for records in files:
        if not (choices.units or choices.times):
            refuse_other_tables(records)
        with located(records.source.name):
            parts.append(_rows(records, reading, request.calendar, choices))
    seconds = np.concatenate([part.seconds for part in parts])
    names = ("units", "models", "drives", "rest")
    units, models, drives, rest = (stacked([getattr(x, name) for x in parts]) for name in names)
    is_dated = all(part.is_dated for part in parts)
    with located(files[0].source.name if len(files) == 1 else "the logs"):
        choices.where.check(len(seconds))
        request.selection.check(models.texts)
        kept = models.mask(request.selection.keeps)
        if is_dated:
            seconds = _without_false_precision(seconds)
        kept &= _in_period(seconds, kept, request, is_dated)
        kept &= without_repeats(seconds, [units, models], drives, rest, choices.repeats)

    bounds = [x / HOUR if math.isfinite(x) else None for x in (request.start, request.end)]
    log = FailureLog(seconds[kept] / HOUR, start=bounds[0], end=bounds[1])
    log._is_dated, log._selection = is_dated, request.selection
    log._columns = merged_names(part.columns for part in parts)
    log._unread_columns = parts[0].unread_columns
    if any(units.texts) or choices.units:
        log._units = Column(units.texts, units.codes[kept])
    if any(models.texts):
        log._models = Column([x or NO_MODEL for x in models.texts], models.codes[kept])
    return log


def _rows(records: Records, reading: Reading, calendar: Calendar, choices: _Choices) -> _Rows:
    wanted, header = reading.wanted, records.header
    times, units = time_columns(records, choices.times), unit_columns(records, choices.units)
    model, drive = (wanted.optional(role, header) for role in ("model", "drive"))
    flag = failure_flag(records, wanted)
    if shared := set(times) & set(units):
        raise InputError(f"column {min(shared) + 1} cannot be both time and unit")
    model, drive = (None if k in units else k for k in (model, drive))
    known = [k for k in (*times, *units, model, drive, flag) if k is not None]
    others = [k for k in range(len(header.cells)) if k not in known]
    tested = list(choices.where.columns(records).values())
    event_types = event_type_columns(records, [k for k in others if k not in tested])
    read = list(dict.fromkeys([*known, *tested, *event_types]))
    cells = choices.where.apply(read_cells(records, read, reading, others if drive is None else []))
    if flag is not None and not (failed := cells.booleans(flag)).all():
        note(f"{counted(int(np.sum(~failed)), 'row')} of drives that did not fail were left out")
        cells = only_rows(cells, failed)
    note_other_events(cells, event_types)

    def together(columns: Sequence[int | None], name: Callable[[Sequence[str]], str]) -> Column:
        parts = [cells.columns[k] for k in columns if k is not None]
        return joined(parts, name, len(cells.row_numbers))

    seconds, is_dated = _times(cells, times, together(times, " ".join), calendar)
    drives = together([drive], lambda texts: identity("".join(texts)))
    labels = together(units, unit_name), together([model], "".join), drives, cells.columns[OTHERS]
    roles = {"model": [model], "drive": [drive], "failure": [flag]}
    names = records.names({"time": times, "unit": units, **roles})
    return _Rows(seconds, *labels, is_dated, names, list(map(records.name, others)))


def _times(
    cells: Cells, columns: Sequence[int], texts: Column, calendar: Calendar
) -> tuple[Floats, bool]:
    """Returns the seconds, and whether they count from 1970."""
    name = header_key(cells.records.name(columns[0]))
    unit = re.search(r"(?:second|minute|hour|day)s?$|(?<=time)[hd]$|(?<=^t)[hd]$", name)
    numbers = bool(texts.texts) and re.fullmatch(r"-?\d{1,8}(?:[.,]\d*)?(?:e.*)?", texts.texts[0])
    is_number = numbers and not re.fullmatch(r"20\d{6}", numbers[0])  # That would be a date.
    if cells.records.source.holds_hours(columns[0]):
        calendar = calendar._replace(unit_hours=1.0)
    elif calendar.unit_hours is None and unit and is_number:
        calendar = calendar._replace(unit_hours=float(HOURS[unit[0]]))
    with cells.locating(columns[0], texts):
        seconds = seconds_of(texts.texts, calendar)[texts.codes]
    return seconds, not (numbers and calendar.unit_hours)


def _without_false_precision(seconds: Floats) -> Floats:
    """Times that share their day by rounding would pass for bursts within minutes."""
    clocks = seconds % DAY
    if len(seconds) < _MIN_SIGNIFICANT_ROWS or not clocks.any():
        return seconds
    _, counts = np.unique(clocks, return_counts=True)
    hour = np.argmax(by_hour := np.bincount((clocks // HOUR).astype(np.int64)))
    if by_hour[hour] >= 0.95 * len(seconds):
        note(
            f"nearly all times are in the hour from {hour}:00, as of a daily check; "
            "only dates count"
        )
    elif (bare := int(np.sum(clocks == 0))) > max(0.05 * len(seconds), 3 * np.median(counts)):
        note(f"{bare:,} of the {len(seconds):,} rows have no time of day, so only dates count")
    else:
        return seconds
    return np.asarray(seconds - clocks)


def _in_period(
    seconds: Floats, kept: NDArray[np.bool_], request: Request, is_dated: bool
) -> NDArray[np.bool_]:
    request.check_bounds(is_dated)
    inside = (request.start <= seconds) & (seconds < request.end + (not is_dated))
    if outside := int(np.sum(kept & ~inside)):
        note(f"{counted(outside, 'row')} before the start or after the end were left out")
    return inside
