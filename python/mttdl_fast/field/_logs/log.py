"""A log with a time and a unit for each failure."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import Rule, one_number, reject
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.timestamps import DAY
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.labels import Column, Integers, column_of
from mttdl_fast.field._records.request import Selection

HOUR = 3600
USUAL_GAP_HOURS = 0.5
GAP = Rule("gap", "a number of hours from 0 to 1e6", 0, 1e6)
_HOURS = Rule("times", "within 1e7 hours of 0", -1e7, 1e7)


class Exposure(NamedTuple):
    """What daily rows say of each unit of a log, failed or not."""

    days: Integers
    ends: Floats
    """The end of each unit's last day, in seconds."""
    held_units: Integers
    held_models: Integers
    held_days: Integers
    """The drive-days of each pair of a unit and a model in it."""


class FailureLog:
    """When each drive failed, and in which unit: its chassis, node, pod or rack.

    `read_log` makes one from files.

    Parameters
    ----------
    times
        Hours from any origin, or NumPy datetimes, in any order. They are rounded to seconds. If all
        are whole days or whole hours, they are taken to say no more than the day or the hour.
    units
        A name or a number for each failure. Without them, only the AFR can be fitted.
    models
        The model of each failed drive.
    start, end
        Of the time that the log covers, in the form of `times`. By default it is a little longer
        than that between the first failure and the last.
    """

    __module__ = "mttdl_fast.field"
    # The names of a file's columns: those that were read, by their role, and the others.
    _columns: Mapping[str, list[str]] = MappingProxyType({})
    _unread_columns: Sequence[str] = ()

    def __init__(
        self,
        times: ArrayLike,
        units: ArrayLike | None = None,
        models: ArrayLike | None = None,
        *,
        start: Any = None,
        end: Any = None,
    ) -> None:
        self._seconds = _seconds("times", times)
        if self._seconds.ndim != 1:
            raise InputError(f"times must have one dimension; got the shape {self._seconds.shape}")
        self._units = labels("units", units, len(self._seconds))
        self._models = labels("models", models, len(self._seconds))
        self._start = None if start is None else float(_seconds("start", start))
        self._end = None if end is None else float(_seconds("end", end))
        first = -np.inf if self._start is None else self._start
        last = np.inf if self._end is None else self._end
        if first >= last:
            raise InputError("start must be before end")
        outside = (self._seconds < first) | (self._seconds > last)
        reject(outside, "times", np.asarray(times), "be from start to end")
        self._is_dated = np.asarray(times).dtype.kind == "M"
        self._exposure: Exposure | None = None
        self._selection = Selection()

    def __len__(self) -> int:
        return len(self._seconds)

    def __repr__(self) -> str:
        return f"<FailureLog of {len(self):,} failures>"

    @property
    def hours(self) -> Floats:
        """The time of each failure. Dates count from the start of 1970, in UTC."""
        return self._seconds / HOUR

    @property
    def units(self) -> NDArray[np.object_] | None:
        """The name of each failure's unit."""
        return names_of(self._units)

    @property
    def models(self) -> NDArray[np.object_] | None:
        """The model of each failed drive."""
        return names_of(self._models)

    def accompanied(self, gap: float = USUAL_GAP_HOURS) -> float:
        """The share of the failures that have another in their unit within `gap` hours."""
        if self._units is None:
            raise InputError("the log names no units")
        order = np.lexsort((self._seconds, self._units.codes))
        is_close = np.diff(self._seconds[order]) <= round(HOUR * one_number(GAP, gap))
        is_close &= (np.diff(self._units.codes[order]) == 0) & self._units.is_filled()[order][1:]
        has_one = np.append(is_close, False) | np.append(False, is_close)
        return float(np.sum(has_one) / max(len(self), 1))

    def _tick(self) -> int:
        """Returns the seconds in the day or the hour that the times are rounded to, or 0."""
        return next((x for x in (DAY, HOUR) if not np.any(self._seconds % x)), 0)


def _array(name: str, values: Any, dtype: type | None = None) -> NDArray[Any]:
    try:
        return np.asarray(values, dtype)
    except ValueError:
        raise InputError(f"{name} must not be lists of unequal lengths") from None


def _seconds(name: str, times: Any) -> Floats:
    if (values := _array(name, times)).dtype.kind == "M":
        times = (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "h")
    hours = _HOURS._replace(name=name).checked(times).astype(np.float64)
    reject(np.isnan(hours), name, values, "not be missing")
    return np.round(HOUR * hours)


def labels(name: str, values: ArrayLike | None, count: int) -> Column | None:
    if values is None:
        return None
    if (array := _array(name, values, object)).shape != (count,):
        raise InputError(f"{name} must be {count:,} labels; got the shape {array.shape}")
    return column_of("" if x is None or str(x) in ("nan", "<NA>") else str(x) for x in array)


def names_of(column: Column | None) -> NDArray[np.object_] | None:
    return None if column is None else np.array(column.texts, dtype=object)[column.codes]
