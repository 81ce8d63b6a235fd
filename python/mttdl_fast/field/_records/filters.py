"""Keeping only some rows by their values, and noticing a log that needs it."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from mttdl_fast._text.messages import all_quoted, note, option, quoted, typed
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import WantedColumns, header_key
from mttdl_fast.field._records.headers import Cells, Records, only_rows
from mttdl_fast.field._records.labels import identity, tidy

Where = Mapping[str, str | Iterable[str]] | None

_KIND_OF_EVENT = re.compile(
    "(?:component|part|device|hardware|hw|fru|event|ticket|fault|record)?"
    "(?:type|kind|category|class)|component|part|hardware|fru|event|action|severity"
)
_DRIVE = re.compile(r"(?<![a-z])(?:disks?|drives?|hdds?|ssds?|nvme|sata|sas)(?![a-z])", re.I)
_FAILURE = re.compile("fail|fault|dead|died|error|replace|bad|crit", re.I)
_SOMETHING_ELSE = re.compile(
    r"\b(?:dimm|memory|ram|cpu|gpu|psu|power supply|fan|nic|network|(?:mother|main)board|battery"
    r"|install(?:ed)?|upgraded?|reboot|maintenance|decommission(?:ed)?|retired|warning|info)\b",
    re.I,
)
_MAX_KINDS = 50


class RowFilter:
    """Keeps the rows that have one of the given values in each of the given columns."""

    def __init__(self, where: Where) -> None:
        if not isinstance(where, Mapping | None):
            example = {"part": "disk"}
            raise TypeError(f"where must map columns to values, as in {example}; got {where!r}")
        self.values = {str(name): _value_set(x) for name, x in (where or {}).items()}
        self._seen: dict[str, set[str]] = {name: set() for name in self.values}

    def columns(self, records: Records) -> dict[str, int]:
        """Returns the index in that file of each column that is tested."""
        indices = {}
        for name in self.values:
            wanted = WantedColumns({"where": name or "?"})
            if not wanted.has("where", records.header):
                have = all_quoted([str(cell) for cell in records.header.cells])
                raise InputError(f"{option('where')}: no column is {quoted(name)}; there is {have}")
            indices[name] = wanted.column("where", records.header)
        return indices

    def apply(self, cells: Cells) -> Cells:
        kept = np.ones(len(cells.row_numbers), dtype=bool)
        for name, column in self.columns(cells.records).items():
            texts, codes = cells.columns[column]
            self._seen[name].update(texts)
            kept &= np.array([identity(x) in self.values[name] for x in texts], dtype=bool)[codes]
        return only_rows(cells, kept)

    def check(self, rows_kept: int) -> None:
        """Refuses a value that no row of any file had, since a typo would lower the rate."""
        for name, values in self.values.items():
            if lacking := sorted(values - set(map(identity, self._seen[name]))):
                raise InputError(
                    f"{option('where')}: no row has {quoted(lacking[0])} in the column "
                    f"{quoted(name)}; there is {all_quoted(sorted(self._seen[name])) or 'none'}"
                )
            others = sorted(x for x in self._seen[name] if identity(x) not in values)
            if alike := [x for x in others if values.intersection(re.split(r"\W+", identity(x)))]:
                note(f"{option('where')} left out {all_quoted(alike)}, as only equal values count")
        if self.values and not rows_kept:
            raise InputError(f"{option('where')}: no row has all those values")


def _value_set(values: object) -> frozenset[str]:
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not (texts := frozenset(identity(tidy(str(value))) for value in listed)):
        raise InputError(f"{option('where')}: a column needs at least one value")
    return texts


def event_type_columns(records: Records, others: Collection[int]) -> list[int]:
    """Returns those of the `others` that may tell drive failures from other events."""
    return [
        column
        for column in others
        if _KIND_OF_EVENT.fullmatch(header_key(records.name(column)))
        or any(_SOMETHING_ELSE.fullmatch(x) or _DRIVE.fullmatch(x) for x in records.sample(column))
    ]


def note_other_events(cells: Cells, columns: Iterable[int]) -> None:
    for column in columns:
        texts, codes = cells.columns[column]
        counts = np.bincount(codes, minlength=len(texts))
        kinds = [texts[k] for k in np.argsort(-counts, kind="stable") if counts[k] and texts[k]]
        if not 1 < len(kinds) <= _MAX_KINDS:
            continue
        likely = [x for x in kinds if _DRIVE.search(x)] or [
            x for x in kinds if _FAILURE.search(x) and not _SOMETHING_ELSE.search(x)
        ]
        if len(likely) < len(kinds) and (likely or any(map(_SOMETHING_ELSE.search, kinds))):
            name, value = cells.records.name(column), (likely or kinds)[0]
            advice = option("where", {name: value}, flag_value=typed(f"{name}={value}"))
            note(
                f"the column {quoted(name)} has {all_quoted(kinds)}, and every row counts as a "
                f"failed drive. To keep only some, give such as {advice}"
            )
