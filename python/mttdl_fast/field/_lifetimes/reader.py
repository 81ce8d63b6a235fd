"""Reads lifetimes from a table with a row for each drive, or from daily rows."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._io.sources import Paths, find_tables
from mttdl_fast._text.dates import day_text
from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import counted, located, note, option, quoted
from mttdl_fast._text.timestamps import DAY, seconds_of
from mttdl_fast.errors import InputError
from mttdl_fast.field._daily.scan import sort_files
from mttdl_fast.field._daily.summaries import NO_MODEL, DailyRows
from mttdl_fast.field._lifetimes.lifetimes import Lives
from mttdl_fast.field._logs.log import HOUR
from mttdl_fast.field._records.columns import WantedColumns, header_key
from mttdl_fast.field._records.filters import RowFilter, Where
from mttdl_fast.field._records.headers import (
    Cells,
    Reading,
    Records,
    merged_names,
    read_cells,
    start_reading,
)
from mttdl_fast.field._records.labels import Column, column_of, identity, joined, stacked
from mttdl_fast.field._records.numbers import amounts
from mttdl_fast.field._records.request import (
    Names,
    Request,
    calendar_of,
    is_plain_number,
    request_of,
)
from mttdl_fast.field._records.roles import DAILY, is_daily

_UNIT = re.compile(r"(?:hour|hr|day|week|month|year)s?|(?<=age)[hd]$|poh|smart9")
_LONGEST_STEP_HOURS = 24.0
# The guessed times of so small a share of the failures would sway the shape too much.
_NEGLIGIBLE_SHARE = 0.01


class _Rows(NamedTuple):
    exits: Floats
    failed: NDArray[np.bool_]
    entries: Floats
    models: Column
    columns: dict[str, list[str]]


def read_lives(
    path: Paths,
    *,
    age_column: str | int | None = None,
    status_column: str | int | None = None,
    entry_column: str | int | None = None,
    model_column: str | int | None = None,
    start: object = None,
    end: object = None,
    model: Names = None,
    without_model: Names = None,
    where: Where = None,
    date_order: str | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[str], object] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Lives:
    """Read a table with a row for each drive, or rows for each drive and day.

    A table has each drive's age and whether it failed, or the dates on which it was installed and
    on which it failed or was last seen. In daily rows, ages are SMART's power-on hours.

    Parameters
    ----------
    age_column, status_column, entry_column, model_column
        A column's name, or its number from 1, where it is not found unaided. The status is 1 for a
        failure, and the entry is the age at which a drive was first watched.
    start, end
        The first and last dates on which drives were watched, for a table of dates or daily rows.
    time_unit
        Such as "h" or "d", where the header does not give the unit of the ages.
    path, model, without_model, where, date_order, timezone, sheet, encoding, on_note, progress
        As in `read_log`.
    """
    calendar = calendar_of(date_order, timezone, time_unit)
    request = request_of(calendar, model, without_model, start, end, progress)
    chosen = {"age": age_column, "status": status_column, "entry": entry_column}
    chosen = dict.fromkeys((*DAILY, "installed", "ended")) | chosen | {"model": model_column}
    rows = RowFilter(where)
    with start_reading(WantedColumns(chosen), sheet, encoding, on_note) as reading:
        files = find_tables(path, reading.scratch)
        daily, tables = sort_files(files, reading, ["power-on"], where=rows)
        if daily:
            return _lifetimes(_from_daily(DailyRows(daily, reading, request)), request)
        parts = []
        for records in tables:
            with located(records.source.name):
                parts.append(_from_table(records, reading, request, rows))
        exits, failed, entries = (np.concatenate([x[k] for x in parts]) for k in range(3))
        rows.check(len(exits))
        request.selection.check((models := stacked([part.models for part in parts])).texts)
        columns = merged_names(part.columns for part in parts)
        return _lifetimes(_Rows(exits, failed, entries, models, columns), request)


def _lifetimes(rows: _Rows, request: Request) -> Lives:
    exits, failed, entries, (names, codes), columns = rows
    kept = rows.models.mask(request.selection.keeps)
    at_once = kept & failed & (exits == entries)
    if at_once.sum() > max(_NEGLIGIBLE_SHARE * np.sum(kept & failed), 1):
        step = np.diff(np.unique([exits, entries])).min(initial=_LONGEST_STEP_HOURS)
        exits = exits + at_once * step / 2
        note(
            f"{counted(int(at_once.sum()), 'drive')} failed as soon as first watched. They count "
            f"as failing {step / 2:.3g} h later, which is half of the finest step of the ages"
        )
    if (unseen := kept & (exits <= entries)).any():
        note(
            f"left out {counted(int(unseen.sum()), 'drive')} that were watched for no time, of "
            f"which {np.sum(failed[unseen]):,} failed"
        )
    if not (kept := kept & ~unseen).any():
        raise InputError("no drive was watched for any time")
    lifetimes = Lives(exits[kept], failed[kept], entries[kept])
    lifetimes._columns = columns
    if any(names):
        lifetimes._models = Column([name or NO_MODEL for name in names], codes[kept])
    return lifetimes


def _from_daily(daily: DailyRows) -> _Rows:
    table = daily.lifetimes()
    first, births = 24.0 * table["first"], table["birth"]
    _, starts, drives = np.unique(table["drive"], return_index=True, return_inverse=True)
    if count := int(np.isnan(births[starts]).sum()):
        note(f"{counted(count, 'drive')} without power-on hours were taken as new when first seen")
    births = np.fmin(births, first[starts][drives])
    exits = 24.0 * (table["last"] + 1) - births
    models = Column(daily.models, table["model"])
    return _Rows(exits, table["failed"], first - births, models, daily.columns)


def _from_table(records: Records, reading: Reading, request: Request, where: RowFilter) -> _Rows:
    header, wanted = records.header, reading.wanted
    by_date = not wanted.has("age", header) and not wanted.chosen["age"]
    by_date &= wanted.has("installed", header)
    is_log = not wanted.has("status", header) or is_daily(records, wanted)
    if is_log and wanted.has("date", header) and not by_date:
        raise InputError(
            "its rows are failures alone; lifetimes need the drives that did not fail too"
        )
    needed = ("installed", "ended") if by_date else ("age", "status")
    columns = {role: wanted.column(role, header) for role in needed}
    for role in ("status" if by_date else "entry", "model", "serial"):
        if (column := wanted.optional(role, header)) is not None and column not in columns.values():
            columns[role] = column
    read = dict.fromkeys([*columns.values(), *where.columns(records).values()])
    cells = read_cells(records, list(read), reading)
    if not len(cells.row_numbers):
        raise InputError("there are no rows below the header")
    cells, names = where.apply(cells), records.names({x: [k] for x, k in columns.items()})
    if not (count := len(cells.row_numbers)):
        return _Rows(np.zeros(0), np.zeros(0, bool), np.zeros(0), column_of([]), names)

    if "status" in columns:
        failed = cells.booleans(columns["status"])
        failed ^= header_key(records.name(columns["status"])) == "censored"
    elif header_key(records.name(columns["ended"])).startswith("fail"):
        failed = cells.columns[columns["ended"]].is_filled()
    else:
        raise InputError(
            f"no column says which drives failed. Name it with {option('status_column')}"
        )
    if by_date:
        exits, entries, failed = _between_dates(cells, columns, failed, request)
    else:
        exits, entries = _between_ages(cells, columns, request)
    if failed.all() and count > 1:
        note(
            "every drive failed. If the others were filtered out, these lifetimes are far too short"
        )
    models = joined([cells.columns[columns[x]] for x in columns if x == "model"], "".join, count)
    kept = _first_of_each(cells, columns.get("serial"), [exits, entries, models.codes])
    models = Column(models.texts, models.codes[kept])
    return _Rows(exits[kept], failed[kept], entries[kept], models, names)


def _between_ages(cells: Cells, columns: dict[str, int], request: Request) -> tuple[Floats, Floats]:
    if math.isfinite(request.start) or math.isfinite(request.end):
        note(f"{option('start')} and {option('end')} have no effect on a table of ages")

    def hours_in(role: str) -> float | None:
        if cells.records.source.holds_hours(columns[role]):
            return 1.0
        unit = _UNIT.search(header_key(cells.records.name(columns[role])))
        return request.calendar.unit_hours or (float(HOURS.get(unit[0], 1)) if unit else None)

    if (hours := hours_in("age")) is None:
        name = quoted(cells.records.name(columns["age"]))
        raise InputError(f"{name} does not say its unit: give it, as in {option('time_unit', 'd')}")
    exits = hours * amounts(cells, columns["age"])
    if "entry" not in columns:
        return exits, np.zeros_like(exits)
    entries = np.nan_to_num(amounts(cells, columns["entry"], may_be_empty=True))
    entries *= hours_in("entry") or hours
    if (late := entries > exits).any():
        raise InputError(f"row {cells.row_numbers[late][0]}: the age is below that of entry")
    return exits, entries


def _between_dates(
    cells: Cells, columns: dict[str, int], failed: NDArray[np.bool_], request: Request
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    births, ends = (cells.columns[columns[role]] for role in ("installed", "ended"))
    # Read together, either column can settle the order of the other's dates.
    texts = list(dict.fromkeys([*births.texts, *filter(None, ends.texts)]))
    both = stacked([births, ends])
    with cells._replace(row_numbers=np.tile(cells.row_numbers, 2)).locating(None, both):
        known = dict(zip(texts, seconds_of(texts, request.calendar).tolist(), strict=True))
    are_numbers = request.calendar.unit_hours is not None and any(map(is_plain_number, texts))
    request.check_bounds(is_dated=not are_numbers)
    born, ended = np.split(np.array([known.get(x, np.inf) for x in both.texts])[both.codes], 2)
    if (wrong := (ended < born) | (failed & np.isinf(ended))).any():
        raise InputError(f"row {cells.row_numbers[wrong][0]} needs an end, after its installation")
    if math.isinf(end := request.end):
        end = max(known.values())
        if np.isinf(ended).any():
            note(
                f"drives with no end were taken to run on {day_text(end / DAY)}; "
                f"give {option('end')}"
            )
    exits = (np.minimum(ended, end) - born) / HOUR
    return exits, np.maximum(request.start - born, 0) / HOUR, failed & (ended <= end)


def _first_of_each(
    cells: Cells, serial: int | None, others: list[NDArray[Any]]
) -> NDArray[np.bool_]:
    """Leaves out the rows that repeat a drive with its ages."""
    if serial is None:
        return np.ones(len(cells.row_numbers), dtype=bool)
    serials = joined([cells.columns[serial]], lambda x: identity(x[0]), len(cells.row_numbers))
    kept = ~serials.is_filled()
    kept[np.unique(np.column_stack([serials.codes, *others]), axis=0, return_index=True)[1]] = True
    if not kept.all():
        note(f"left out {counted(int(np.sum(~kept)), 'row')} that repeat a drive with its age")
    return kept
