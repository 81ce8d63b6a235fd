"""Finding the header of a table, and the columns that matter in it."""

import functools
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from mttdl_fast._io.tables.sheet import FRAME_HEADER_ROW, HEADER_SEARCH_ROWS, Cell, Row, Sheet
from mttdl_fast._text.messages import option, quoted
from mttdl_fast._text.numerals import plain
from mttdl_fast.errors import InputError

_DRIVE = "(?:(?:drive|disk|hdd|ssd)s?)"
_COUNT_OF = "(?:total|num|numberof|noof|n)?"
_TIME = "(?:hour|hr|day|month|year)s"
_WHEN = "(?:datetime|timestamp|time|date|day|hour|ts|at|on)"
_IN_UNIT = f"(?:utc|gmt|local|(?:in)?(?:{_TIME}|seconds|minutes|ms|[shd]))?"
_SERIAL = f"{_DRIVE}?(?:serial(?:number|no|num)?|sn)"
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_MAX_NAMED = 8
# For each role, patterns for the header's letters and digits; an earlier pattern wins.
_NAMES = {
    "model": (
        rf"{_DRIVE}?models?(?:name)?",
        rf"{_DRIVE}?model(?:short|number|no|id)",
        "(?:drive|disk)(?:type|name)?|name|product",
    ),
    "failures": (rf"{_COUNT_OF}{_DRIVE}?(?:failures|failurecount|fails|failed{_DRIVE}?)",),
    "drive-days": (
        rf"{_COUNT_OF}{_DRIVE}days",
        rf"{_COUNT_OF}(?:{_DRIVE}|device|unit){_TIME}(?:in)?(?:thousands|millions|k|m)?",
        rf"(?:total|sum(?:of)?|cumulative)(?:poweron)?(?:{_TIME}|poh)",
        rf"(?:avg|average|mean)?(?:poweron)?(?:{_TIME}|poh)(?:inservice)?(?:per(?:drive|disk))?",
    ),
    "drive-count": (rf"{_COUNT_OF}(?:drives|disks|samples|units)|{_DRIVE}?count|qty|quantity",),
    "capacity": (rf"{_DRIVE}?(?:size|capacity)(?:in)?(?:[gt]i?b|bytes)?",),
    # Of a log, and of daily rows.
    "time": (
        rf"(?:fail(?:ure|ed)?|event|ticket){_WHEN}{_IN_UNIT}|(?:date|time)(?:of)?fail(?:ure|ed)",
        rf"(?:timestamp|datetime|ts|when|epoch|unixtime){_IN_UNIT}",
        rf"(?:date|datum|fecha|time|zeit|zeitpunkt){_IN_UNIT}",
        rf"(?:created|opened|reported|detected|occurred|logged|replaced){_WHEN}?{_IN_UNIT}",
        "(?:day|hour)s?|t",
    ),
    "unit": (
        "unit(?:id|name)?",
        "(?:node|host|server|chassis|enclosure|machine|shelf|jbod|pod)(?:id|name)?",
    ),
    "vault": ("vaultid",),
    "pod": ("podid",),
    "drive": (
        _SERIAL,
        rf"(?:{_DRIVE}|device)(?:id|name)|wwn",
        rf"(?:{_DRIVE}|pod)?(?:slot|bay)(?:num|number|id)?",
        "drive|disk|device|dev",
    ),
    "serial": (_SERIAL, rf"{_DRIVE}id"),
    "date": ("date|day|ds|dt",),
    "failure": ("failure|failed",),
    "power-on": ("smart9raw|poweronhours",),
    # Of a table of lifetimes.
    "age": (
        rf"(?:age|duration|life|lifetime|exit|exitage|ageatexit|obs|observed|service){_IN_UNIT}",
        rf"(?:poweron|survival)?{_TIME}(?:inservice|observed)?|poh|smart9raw",
    ),
    "entry": (rf"(?:entry|entryage|ageatentry|startage){_IN_UNIT}",),
    "status": ("failed|failure|event|dead", "status|state", "censored"),
    "installed": (rf"(?:install(?:ed|ation)?|deploy(?:ed)?|firstseen){_WHEN}?",),
    "ended": (rf"(?:lastseen|removed|retired|end){_WHEN}?", rf"fail(?:ure|ed)?{_WHEN}"),
    # Of a population.
    "drive-share": (r"share(?:of)?(?:drives|disks|fleet)?(?:pct|percent|%)?",),
    "afr": (r"afr(?:pct|percent|%)",),
    "drives-per-unit": (rf"(?:mean|avg|average)?{_DRIVE}per(?:unit|node|host|server|chassis|pod)",),
}


@functools.lru_cache(maxsize=4096, typed=True)
def header_key(cell: Cell) -> str:
    """Strips a column name of case, spacing and punctuation, but for the '%' of a rate."""
    return re.sub(r"[^\w%]|_", "", plain(str(cell)).casefold())


def column_option(role: str, value: object = None) -> str:
    return option(role if role == "unit" else f"{role.replace('-', '_')}_column", value)


@dataclass(frozen=True)
class Header:
    row: Row
    columns: Mapping[str, int]  # by role
    chosen: Mapping[str, str | None]

    def was_chosen(self, role: str) -> bool:
        return bool(self.chosen.get(role))

    def name(self, role: str) -> str:
        return str(self.row.cell(self.columns[role]))


class WantedColumns:
    """The roles to find, each with the name or number that the user gave it, if any."""

    def __init__(self, chosen: Mapping[str, object]) -> None:
        self.chosen = {role: x if x is None else str(x) for role, x in chosen.items()}

    def score(self, row: Row) -> int:
        """Counts the wanted columns that this row names."""
        if "time" in self.chosen and any(_DATE.match(str(cell)) for cell in row.cells):
            return 0  # It is an entry of a log, though a cell may say "disk".
        return sum(self.has(role, row) for role in self.chosen)

    def best_row(self, sheet: Sheet) -> Row:
        top = sheet.rows[:HEADER_SEARCH_ROWS]
        widths = Counter(len(row.cells) for row in top)

        def fit(row: Row) -> tuple[int, bool, bool, int]:
            # The query above a client's table names the columns too, but has no rows of its width.
            has_rows = widths[len(row.cells)] > 1
            words = sum(bool(re.search(r"[^\W\d]", str(cell))) for cell in row.cells)
            return self.score(row), row.number == FRAME_HEADER_ROW, has_rows, words

        return max(top, key=fit, default=Row(1, []))

    def header(self, sheet: Sheet) -> Header:
        row = self.best_row(sheet)
        columns = {role: self.column(role, row) for role in self.chosen}
        for role, column in columns.items():
            if others := [other for other in columns if other != role and columns[other] == column]:
                raise InputError(f"column {column + 1} cannot be both {role} and {others[0]}")
        # A count of drives is needed only sometimes, so it is no error if there is none.
        counts = self._matches("drive-count", row)
        if len(counts) == 1 and counts[0] not in columns.values():
            columns["drive-count"] = counts[0]
        return Header(row, columns, self.chosen)

    def optional(self, role: str, row: Row) -> int | None:
        """Returns None if the user named no column for the role, and the row has none."""
        return self.column(role, row) if self.chosen.get(role) or self.has(role, row) else None

    def has(self, role: str, row: Row) -> bool:
        return bool(self._matches(role, row))

    def column(self, role: str, row: Row) -> int:
        matches = self._matches(role, row)
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " and ".join(str(column + 1) for column in matches[:_MAX_NAMED])
            raise InputError(
                f"{row.name}: columns {numbers} could each be the {role} column. "
                f"Choose one with {column_option(role, matches[0] + 1)}"
            )
        chosen = self.chosen.get(role)
        names = [quoted(str(cell), 30) for cell in row.cells if cell != ""]
        listed = ", ".join(names[:20]) or "nothing"
        alternative = f", or give {option('capacity')}" if role == "capacity" else ""
        raise InputError(
            f"no {quoted(chosen) if chosen else role} column: {row.name} has {listed}. "
            f"Name it with {column_option(role)}{alternative}"
        )

    def _matches(self, role: str, row: Row) -> list[int]:
        chosen, keys = self.chosen.get(role), list(map(header_key, row.cells))
        is_label = row.number == FRAME_HEADER_ROW and chosen in keys  # as in frame[1]
        if chosen and re.fullmatch("[0-9]{1,3}", chosen) and not is_label:
            column = int(chosen) - 1
            return [column] if 0 <= column < len(keys) and keys[column] else []
        for pattern in [re.escape(header_key(chosen))] if chosen else _NAMES[role]:
            if found := [i for i, key in enumerate(keys) if key and re.fullmatch(pattern, key)]:
                return found
        return []
