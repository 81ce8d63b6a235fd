"""How many drives of each model a log is about, from a table."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.arguments import Rule, one_number
from mttdl_fast._io.sources import Paths, Scratch, find_tables
from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.field._drive_tables.table import DriveTable, models_in
from mttdl_fast.field._records.columns import WantedColumns, header_key
from mttdl_fast.field._records.headers import (
    Reading,
    Records,
    open_records,
    read_cells,
)
from mttdl_fast.field._records.numbers import amounts
from mttdl_fast.field._records.request import Request
from mttdl_fast.field._records.roles import is_daily

_COUNT = Rule("population", "positive and finite for each model", 1e-9, 1e12)
_ROLES = ("drive-days", "drive-count", "drive-share", "afr", "drives-per-unit")


class Population(NamedTuple):
    """The values of a table, by the role of their column and then by model."""

    figures: Mapping[str, Mapping[str, float]]


def population_of(given: Paths | DriveTable | Mapping[str, float]) -> Population:
    if isinstance(given, Mapping):
        counts = {str(model): one_number(_COUNT, count) for model, count in given.items()}
        return Population({"drive-count": counts})
    if isinstance(given, DriveTable):
        days = dict(zip(given.models, given.drive_days.tolist(), strict=True))
        return Population({"drive-days": days})
    with Scratch() as scratch:
        reading = Reading(scratch, wanted := WantedColumns(dict.fromkeys(("model", *_ROLES))))
        records = open_records((files := find_tables(given, scratch))[0], reading)
        is_summed = all(wanted.has(x, records.header) for x in ("failures", "drive-days"))
        with located(files[0].name):
            if not (len(files) > 1 or is_summed or is_daily(records, wanted)):
                return _from_table(records, reading)
        wanted = WantedColumns(dict.fromkeys(("model", "failures", "drive-days")))
        models = models_in(files, Reading(scratch, wanted), None, Request())
    return Population({"drive-days": {model.name: model.drive_days for model in models}})


def _from_table(records: Records, reading: Reading) -> Population:
    header, wanted = records.header, reading.wanted
    model = wanted.column("model", header)
    columns = {role: k for role in _ROLES if (k := wanted.optional(role, header)) is not None}
    if "drive-days" in columns:  # Other spellings of it may be the time of each drive.
        name = header_key(records.name(columns["drive-days"]))
        if not re.fullmatch("(?:total)?(?:drive|disk)days", name):
            del columns["drive-days"]
    if "drive-count" in columns and "unit" in header_key(records.name(columns["drive-count"])):
        raise InputError(f"{quoted(records.name(columns['drive-count']))} must count drives")
    if not columns.keys() - {"drives-per-unit"}:
        raise InputError("it needs a column drives, drive_days, share_pct or afr_pct")
    cells = read_cells(records, [model, *columns.values()], reading)
    texts, codes = cells.columns[model]
    names = [texts[code] for code in codes]
    if not all(names) or len(set(names)) < len(names):
        raise InputError("each row must name a model of its own")
    by_role = {}
    for role, column in columns.items():
        values = amounts(cells, column) / (24 if records.source.holds_hours(column) else 1)
        if role != "afr" and not values.all():
            raise InputError(f"row {cells.row_numbers[np.argmin(values)]}: {role} must be above 0")
        by_role[role] = dict(zip(names, (x or math.nan for x in values.tolist()), strict=True))
    return Population(by_role)
