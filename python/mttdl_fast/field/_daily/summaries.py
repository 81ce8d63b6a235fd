"""What daily rows, such as Backblaze's, say of each model, each unit and each drive."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._text.dates import day_text, days_of
from mttdl_fast._text.messages import counted, located, note, option, tried
from mttdl_fast._text.timestamps import DAY, seconds_of
from mttdl_fast.errors import InputError
from mttdl_fast.field._daily.scan import AGE_SCALE, BLOCK_DAYS, DailyFile, scan_files
from mttdl_fast.field._records.database import SEPARATOR
from mttdl_fast.field._records.headers import Reading, merged_names
from mttdl_fast.field._records.labels import boolean, column_of, tidy, unit_name
from mttdl_fast.field._records.request import Request

Table = dict[str, NDArray[Any]]

NO_MODEL = "(no model)"
_LONGEST_GAP_DAYS = 7
_MIN_SIGNIFICANT_DRIVES = 20


class Units(NamedTuple):
    days: Table
    """For each unit: `unit`, the `days` on which it was seen, and the `last`."""
    holdings: Table
    """For each unit and model: `unit`, `model` and `drive_days`."""
    failures: Table
    """For each failure: `unit`, `model` and `day`."""


def _first_day(bits: str) -> str:
    lowest = f"bit_count(xor({bits}, {bits} - 1)) - 1"
    return f"min({BLOCK_DAYS} * block + {lowest}) FILTER ({bits} > 0)"


_LAST_DAY = f"max({BLOCK_DAYS} * block + length(bin(seen)) - 1)"


class DailyRows:
    """Its tables hold indices into `models` and `units`. A drive with no unit has the unit ''."""

    def __init__(self, files: Sequence[DailyFile], reading: Reading, request: Request) -> None:
        with located(files[0].source.name):
            request.check_bounds(is_dated=True)
        self._run = reading.database.run
        self.columns = merged_names(file.names for file in files)
        scan_files(files, reading, request.progress)
        if files[0].tests and not len(self._run("SELECT block FROM parts LIMIT 1")["block"]):
            raise InputError(f"{option('where')}: no row has those values")
        others = f" and {counted(len(files) - 1, 'other file')}" if len(files) > 1 else ""
        with located(files[0].source.name + others):
            self._drop_non_data(files)
            self._parse_odd_dates(files, request)
            self._choose_days(request)
            self._merge(request)
            self._check_plausibility()

    def by_model(self) -> Table:
        return self._run("""
            SELECT model, sum(bit_count(seen))::BIGINT AS drive_days,
                   (SELECT count(*) FROM failures WHERE failures.model = days.model) AS failures,
                   coalesce(quantile_disc(capacity, 0.5) FILTER (capacity > 0), 0) AS capacity
            FROM days GROUP BY model ORDER BY model""")

    def by_unit(self) -> Units:
        return Units(
            self._run(f"""
                SELECT unit, sum(bit_count(seen))::BIGINT AS days, {_LAST_DAY} AS last
                FROM (SELECT unit, block, bit_or(seen) AS seen FROM days GROUP BY ALL)
                GROUP BY unit ORDER BY unit"""),
            self._run("""
                SELECT unit, model, sum(bit_count(seen))::BIGINT AS drive_days
                FROM days GROUP BY ALL ORDER BY unit, model"""),
            self._run("SELECT unit, model, day FROM failures ORDER BY ALL"),
        )

    def lifetimes(self) -> Table:
        """Gives a row for each drive and period with no long gap. `birth` may be NaN."""
        return self._run(f"""
            WITH seen AS (
                SELECT serial, model, period, {_first_day("seen")} AS first, {_LAST_DAY} AS last,
                       min(min(first_age)) OVER (PARTITION BY serial, model) AS age
                FROM days GROUP BY serial, model, period)
            SELECT model, first, least(last, day) AS last, coalesce(day <= last, false) AS failed,
                   coalesce(24.0 * (age // {AGE_SCALE}) - age % {AGE_SCALE}, 'nan'::DOUBLE) birth,
                   dense_rank() OVER (ORDER BY model, serial) AS drive
            FROM seen LEFT JOIN failures USING (serial, model)
            WHERE coalesce(first <= day, true) ORDER BY drive, first""")

    def _distinct(self, column: str) -> list[str]:
        query = f"SELECT DISTINCT {column} AS text FROM parts WHERE text IS NOT NULL ORDER BY text"
        return list(self._run(query)["text"].tolist())

    def _define(self, table: str, key_type: str, keys: Sequence[Any], **columns: Any) -> None:
        values = "".join(f", unnest(?::BIGINT[]) AS {name}" for name in columns)
        self._run(
            f"CREATE TABLE {table} AS SELECT unnest(?::{key_type}[]) AS key{values}",
            *(np.asarray(x, dtype=object).tolist() for x in (keys, *columns.values())),
        )

    def _drop_non_data(self, files: Sequence[DailyFile]) -> None:
        """Deletes empty rows, and the headers of files that were joined."""
        self._run(
            "DELETE FROM parts WHERE trim(odd_date || serial || failure) = '' "
            "OR list_contains(?, trim(odd_date, ' ' || chr(65279)))",
            list({file.date_name for file in files}),
        )
        (nameless,) = self._run("SELECT count(*) AS n FROM parts WHERE trim(serial) = ''")["n"]
        if nameless:
            self._run("DELETE FROM parts WHERE trim(serial) = ''")
            note("rows without a serial number were left out")

    def _parse_odd_dates(self, files: Sequence[DailyFile], request: Request) -> None:
        if not (texts := self._distinct("odd_date")):
            return
        tidied = list(map(tidy, texts))
        # A daily file is named after its day.
        named = (re.findall(r"\d{4}-\d\d-\d\d", Path(x.source.name).name) for x in files)
        expected = [tried(lambda x: days_of([x], None)[x], x[-1])[0] for x in named if x]
        with located(f"column {files[0].date_name!r}"):
            calendar = request.calendar._replace(expected=frozenset(filter(None, expected)))
            days = np.maximum(seconds_of(tidied, calendar) // DAY, 0).astype(np.int64)
        self._define("dates", "VARCHAR", texts, day=days)
        self._run(f"""
            UPDATE parts SET block = day // {BLOCK_DAYS}, seen = 1::BIGINT << (day % {BLOCK_DAYS}),
                             first_age = first_age + {AGE_SCALE} * day
            FROM dates WHERE odd_date = key""")

    def _choose_days(self, request: Request) -> None:
        blocks = self._run("SELECT block, bit_or(seen) AS seen FROM parts GROUP BY 1 ORDER BY 1")
        bits = np.arange(BLOCK_DAYS)
        days = (BLOCK_DAYS * blocks["block"][:, None] + bits)[
            blocks["seen"][:, None] >> bits & 1 > 0
        ]
        if not len(days):
            raise InputError("there are no rows below the header")
        span = f"{day_text(int(days[0]))} to {day_text(int(days[-1]))}"
        self.days = days = days[(request.start < DAY * (days + 1)) & (DAY * days < request.end)]
        if not len(days):
            raise InputError(f"no row is of that period: they are from {span}")
        steps = np.diff(days, prepend=days[0] - 1)
        if missing := int(np.sum(steps - 1)):
            first = day_text(int(days[np.argmax(steps > 1) - 1] + 1))
            note(f"no row has {counted(missing, 'day')}, from {first} on; those do not count")
        periods = np.cumsum(steps > _LONGEST_GAP_DAYS)
        self._define(
            "bits", "BIGINT", days // BLOCK_DAYS, period=periods, bit=1 << days % BLOCK_DAYS
        )

    def _merge(self, request: Request) -> None:
        models, units, flags = map(self._distinct, ("model", "unit", "failure"))
        self.models, model_ids = column_of(tidy(name) or NO_MODEL for name in models)
        self.units, unit_ids = column_of(
            unit_name(list(map(tidy, name.split(SEPARATOR)))) for name in units
        )
        request.selection.check(self.models)
        kept = np.array(list(map(request.selection.keeps, self.models)))[model_ids]
        self._define("models", "VARCHAR", np.array(models, object)[kept], id=model_ids[kept])
        self._define("units", "VARCHAR", units, id=unit_ids)
        with located("the column of failures"):
            self._define("flags", "VARCHAR", flags, failed=[int(boolean(tidy(x))) for x in flags])
        self._run("""
            CREATE TABLE days AS
            SELECT trim(serial) AS serial, models.id AS model, units.id AS unit, block, period,
                   bit_or(seen & mask) AS seen, bit_or((seen & mask) * failed) AS failed,
                   (sum(rows) > bit_count(bit_or(seen))) AS is_repeated,
                   max(capacity) AS capacity, min(first_age) AS first_age
            FROM parts JOIN models ON model = models.key JOIN units ON unit = units.key
                 JOIN flags ON failure = flags.key
                 JOIN (SELECT key AS block, period, bit_or(bit) AS mask FROM bits GROUP BY ALL)
                 USING (block)
            WHERE seen & mask > 0 GROUP BY 1, 2, 3, 4, 5""")
        self._run("DROP TABLE parts")
        self._run(f"""
            CREATE TABLE failures AS
            SELECT serial, model, arg_min(unit, (day, unit)) AS unit, min(day) AS day,
                   sum(flagged) > 1 AS is_repeated
            FROM (SELECT serial, model, unit, {_first_day("failed")} AS day,
                         sum(bit_count(failed)) AS flagged
                  FROM days WHERE failed > 0 GROUP BY ALL)
            GROUP BY ALL""")

    def _check_plausibility(self) -> None:
        found = self._run("""
            SELECT count(DISTINCT serial), coalesce(sum(bit_count(seen)), 0)::BIGINT,
                   count(DISTINCT serial) FILTER (is_repeated), (SELECT count(*) FROM failures),
                   (SELECT count(*) FROM failures WHERE is_repeated)
            FROM days""")
        drives, drive_days, repeated, failures, twice = (int(x[0]) for x in found.values())
        if not drives:
            raise InputError("those models have no row in that period")
        if len(self.days) > 2 and drives >= _MIN_SIGNIFICANT_DRIVES and drive_days < 1.1 * drives:
            raise InputError(
                "almost every drive has one row, on a day of its own. Drive-days need a row for "
                "each drive on each day"
            )
        if repeated:
            note(f"{counted(repeated, 'drive')} had several rows for one day, which count once")
        if twice:
            note(f"{counted(twice, 'drive')} failed on several days; only the first counts")
        if drives >= _MIN_SIGNIFICANT_DRIVES and failures > drives / 2:
            note(
                f"{failures:,} of the {drives:,} drives failed. If the others were filtered out, "
                "the rates are far too high"
            )
