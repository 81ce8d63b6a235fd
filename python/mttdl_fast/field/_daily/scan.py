"""One pass over daily rows, which leaves a few rows for each drive in DuckDB's table `parts`.

A row there has a bit for each day of a block on which the drive was seen. So a day that two files
hold counts once, whatever their order.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from mttdl_fast._io.sources import InputFile, from_path
from mttdl_fast._text.messages import all_quoted, located, note
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.database import MalformedError, concatenated, literal, scan
from mttdl_fast.field._records.filters import RowFilter
from mttdl_fast.field._records.headers import Reading, Records, open_records, reread
from mttdl_fast.field._records.request import Progress
from mttdl_fast.field._records.roles import DAILY, is_daily, only_failures, unit_columns

BLOCK_DAYS = 62
# A day and the power-on hours then are one number, whose least is the first such pair.
AGE_SCALE = 2**18
_LONGEST_LIFE_HOURS = 15 * 8760  # Some firmware gives other things than hours.
_BATCH_BYTES = 2 * 10**9


@dataclass(frozen=True)
class DailyFile:
    source: InputFile
    delimiter: str
    width: int
    columns: tuple[tuple[str, int | None], ...]
    """The index of each role's column, with the roles 'unit0' and so on for the unit."""
    date_name: str
    is_typed: bool
    """Whether its first dates and flags are such as DuckDB can read by itself, which is quicker."""
    tests: tuple[tuple[int, frozenset[str]], ...]
    """A row is kept if each of these columns has one of its values."""
    names: Mapping[str, list[str]]
    """The names of the columns that were read, by their role."""

    def schema(self) -> object:
        return self.delimiter, self.width, self.columns, self.is_typed, self.tests


def sort_files(
    sources: Iterable[InputFile],
    reading: Reading,
    extras: Collection[str],
    unit: Sequence[str] = (),
    where: RowFilter | None = None,
) -> tuple[list[DailyFile], list[Records]]:
    """Returns the daily files, or else the others. `extras` are the optional roles to read."""
    daily, others, errors = [], [], []
    for source in sources:
        records = open_records(source, reading)
        with located(source.name):
            has_daily_columns = is_daily(records, reading.wanted)
        if not has_daily_columns or only_failures(records, reading):
            others.append(records)
            continue
        with located(source.name):
            try:
                units = unit_columns(records, unit) if "unit" in extras else []
            except InputError as error:  # Older files have fewer columns.
                units = []
                errors.append(f"{source.name}: {error}")
            daily.append(_daily_file(records, reading, extras, units, where or RowFilter(None)))
    if errors and len(errors) == len(daily):
        raise InputError(errors[-1])
    if daily and others:
        names = all_quoted([Path(x.source.name).name for x in others])
        note(f"{names}: left out, for want of rows of the drives that did not fail")
    return daily, [] if daily else others


def _daily_file(
    records: Records, reading: Reading, extras: Collection[str], units: list[int], where: RowFilter
) -> DailyFile:
    header, wanted = records.header, reading.wanted
    columns: dict[str, int | None] = {role: wanted.column(role, header) for role in DAILY}
    date, flag = (wanted.column(role, header) for role in ("date", "failure"))
    starts = zip(records.sample(date), records.sample(flag), strict=True)
    is_typed = all(re.fullmatch(r"\d{4}-\d\d-\d\d [01]", " ".join(x)) for x in starts)
    tested = where.columns(records)
    is_typed &= {date, flag}.isdisjoint([*units, *tested.values()])
    for role in ("capacity", "power-on"):
        columns[role] = wanted.optional(role, header) if role in extras else None
    names = records.names({role: [k] for role, k in columns.items()} | {"unit": units})
    columns |= {f"unit{k}": column for k, column in enumerate(units)}
    tests = tuple((column, where.values[name]) for name, column in tested.items())
    shape = records.delimiter, len(header.cells), tuple(columns.items())
    file = DailyFile(records.source, *shape, records.name(date), is_typed, tests, names)
    return file if records.delimiter else _as_plain(file, records, reading)


def _as_plain(file: DailyFile, records: Records, reading: Reading) -> DailyFile:
    path = reading.scratch.write([records.as_csv()])
    return replace(file, source=from_path(file.source.name, path), delimiter=",")


def scan_files(files: Sequence[DailyFile], reading: Reading, progress: Progress) -> None:
    reading.database.run("""
        CREATE TABLE parts (
            serial VARCHAR, model VARCHAR, unit VARCHAR, failure VARCHAR, odd_date VARCHAR,
            block BIGINT, seen BIGINT, rows BIGINT, capacity DOUBLE, first_age BIGINT)""")
    total, done = sum(file.source.size for file in files), 0
    for batch in _batches(files):
        size = sum(file.source.size for file in batch)

        def report(share: float, done: int = done, size: int = size) -> None:
            if progress:  # DuckDB counts the reading, which is nearly all the work, as half of it.
                progress(done + int(min(2 * share, 1) * size), total)

        report(0)
        with _paths(batch, reading) as paths:
            try:
                reading.database.run(_insertion(batch[0], paths, reading), progress=report)
            except MalformedError:
                for file, path in zip(batch, paths, strict=True):
                    _scan_alone(replace(file, is_typed=False), path, reading)
        report(1)
        done += size


def _batches(files: Sequence[DailyFile]) -> Iterator[list[DailyFile]]:
    for _, alike in itertools.groupby(files, DailyFile.schema):
        batch: list[DailyFile] = []
        compressed = 0
        for file in alike:
            size = 0 if file.source.path else file.source.size
            if batch and size and compressed + size > _BATCH_BYTES:
                yield batch
                batch, compressed = [], 0
            batch.append(file)
            compressed += size
        yield batch


@contextmanager
def _paths(batch: Sequence[DailyFile], reading: Reading) -> Iterator[list[Path]]:
    """Yields decompressed files, since DuckDB reads no zip and may accept a truncated gzip."""

    def path_of(source: InputFile) -> Path:
        with located(source.name):
            return source.on_disk(reading.scratch)

    sources = [file.source for file in batch]
    with ThreadPoolExecutor(reading.database.threads) as workers:
        try:
            paths = list(workers.map(path_of, sources))
        except BaseException:  # Ctrl-C must not wait for gigabytes to be unpacked.
            reading.scratch.is_cancelled = True
            raise
    yield paths
    for source, path in zip(sources, paths, strict=True):
        if source.path is None:
            path.unlink()


def _scan_alone(file: DailyFile, path: Path, reading: Reading) -> None:
    try:
        reading.database.run(_insertion(file, [path], reading))
    except MalformedError as error:
        records = open_records(file.source, reading)
        with located(file.source.name):
            file = _as_plain(file, reread(records, reading, error), reading)
            reading.database.run(_insertion(file, [file.source.on_disk(reading.scratch)], reading))


def _insertion(file: DailyFile, paths: Sequence[Path], reading: Reading) -> str:
    patterns = list(map(reading.database.pattern, paths))
    columns = {role: [] if k is None else [k] for role, k in file.columns}
    units = [role for role in columns if role.startswith("unit")]
    tests = ["true"]
    for k, (column, values) in enumerate(file.tests):
        columns[f"test{k}"] = [column]
        text = f"regexp_replace(lower(trim(test{k})), '[.]0$', '')"
        tests.append(f"{text} IN ({', '.join(map(literal, sorted(values)))})")
    hours = 'try_cast("power-on" AS DOUBLE)'
    known = f"CASE WHEN {hours} BETWEEN 0 AND {_LONGEST_LIFE_HOURS} THEN {hours}::BIGINT END"
    age = f"min({AGE_SCALE} * day + {known})"
    size = "max(try_cast(capacity AS DOUBLE)) FILTER (isfinite(try_cast(capacity AS DOUBLE)))"
    typed = {"date": "DATE", "failure": "BOOLEAN"} if file.is_typed else {}
    # DuckDB takes 2/3/18 for the year 2. So what is not plainly a date is settled later, as text.
    odd = "error('an odd date')::VARCHAR" if typed else "date"
    return f"""
        INSERT INTO parts
        SELECT serial, model, {concatenated(units)},
               coalesce(failure::VARCHAR, ''), odd_date, block,
               bit_or(1::BIGINT << (day % {BLOCK_DAYS})), count(*),
               {size if columns["capacity"] else "NULL"}, {age if columns["power-on"] else "NULL"}
        FROM (SELECT *, CASE WHEN number BETWEEN 1 AND 80000 THEN number ELSE 0 END AS day,
                     day // {BLOCK_DAYS} AS block, CASE WHEN day = 0 THEN {odd} END AS odd_date
              FROM (SELECT *, try_cast(date AS DATE) - DATE '1970-01-01' AS number
                    FROM {scan(patterns, file.delimiter, file.width, columns, typed)}
                    WHERE {" AND ".join(tests)}))
        GROUP BY {", ".join(["serial", "model", *units, "failure", "odd_date", "block"])}"""
