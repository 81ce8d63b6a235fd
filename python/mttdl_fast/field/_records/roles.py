"""What kind of records a file holds, and the columns that say when and where a drive failed."""

import re
from collections.abc import Sequence

from mttdl_fast._io.tables.opening import TooLargeError
from mttdl_fast._text.messages import located, note, option, tried
from mttdl_fast.errors import InputError, LifetimeTableError
from mttdl_fast.field._records.columns import WantedColumns, header_key
from mttdl_fast.field._records.headers import Reading, Records, read_cells
from mttdl_fast.field._records.labels import boolean, tidy

DAILY = ("date", "serial", "model", "failure")


def is_daily(records: Records, wanted: WantedColumns) -> bool:
    """Tells whether the file has the columns of a row for each drive and day."""
    if not all(wanted.has(role, records.header) for role in DAILY):
        return False
    return failure_flag(records, wanted) is not None or not records.rows


def refuse_other_tables(records: Records) -> None:
    wanted, header = WantedColumns({}), records.header

    def has(*roles: str) -> bool:
        return all(wanted.has(role, header) for role in roles)

    by_date = has("installed", "ended") and "" in records.sample(wanted.column("ended", header))
    if by_date or (not has("time") and (has("age", "status") or has("installed", "ended"))):
        raise LifetimeTableError(
            f"{records.source.name}: it has a row for each drive, not for each failure. "
            "Such lifetimes are for `read_lives`, or `mttdl fit --lifetimes`"
        )
    if has("model") and not has("time") and any(map(has, ("drive-days", "drive-share", "afr"))):
        raise InputError(
            f"{records.source.name}: it has a row for each model, not for each failure. "
            f"Give it beside a log, as {option('population')}"
        )


def failure_flag(records: Records, wanted: WantedColumns) -> int | None:
    """Finds the column of ones and zeros, if any. A log may give a cause under the same name."""
    if (column := wanted.optional("failure", records.header)) is None:
        return None
    return column if any(tried(boolean, x)[0] is not None for x in records.sample(column)) else None


def only_failures(records: Records, reading: Reading) -> bool:
    column = reading.wanted.column("failure", records.header)

    def all_true(texts: Sequence[str]) -> bool:
        return bool(texts) and all(tried(boolean, text)[0] is not False for text in texts)

    if not all_true(records.sample(column)):
        return False
    with located(records.source.name):
        try:
            return all_true(read_cells(records, [column], reading).columns[column].texts)
        except TooLargeError:  # So many rows are daily ones, with the failures sorted to the top.
            return False


def named_columns(role: str, names: Sequence[str], records: Records) -> list[int]:
    """'a,b' and 'a+b' are two columns, unless one is named just so."""
    columns = []
    for name in names:
        is_one = WantedColumns({role: name}).has(role, records.header)
        for part in [name] if is_one else re.split("[,+]", name):
            columns.append(WantedColumns({role: part.strip() or name}).column(role, records.header))
    return list(dict.fromkeys(columns))


def unit_columns(records: Records, names: Sequence[str]) -> list[int]:
    wanted, header = WantedColumns({}), records.header
    pod = [wanted.column(role, header) for role in ("vault", "pod") if wanted.has(role, header)]
    if not names and len(pod) == 2:
        return pod
    if not names:
        return [wanted.column("unit", header)] if wanted.has("unit", header) else []
    columns = named_columns("unit", names, records)
    if len(pod) == 2 and columns == pod[1:]:
        both = ",".join(records.name(k) for k in pod)
        note(f"pods are numbered within their vault; {option('unit', both)} tells them apart")
    return columns


def time_columns(records: Records, names: Sequence[str]) -> list[int]:
    """Returns one column of timestamps, or a column of dates and one of times of day."""
    if len(columns := named_columns("time", names, records)) > 1:
        return columns
    keys = [header_key(cell) for cell in records.header.cells]
    for date, key in enumerate(keys):
        twin = key.replace("date", "time").replace("datum", "zeit")
        clock = keys.index(twin) if twin in keys else date
        if clock != date and _is_clock(records, clock) and set(columns) <= {date, clock}:
            return [date, clock]
    return columns or [WantedColumns({}).column("time", records.header)]


def _is_clock(records: Records, column: int) -> bool:
    texts = list(filter(None, map(tidy, records.sample(column))))
    return bool(texts) and all(re.fullmatch(r"\d\d?:\d\d[^/]{0,18}", text) for text in texts)
