"""Every unit, failed or not, with the drive-hours that it held of each model."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import counted, note, option, quoted
from mttdl_fast._text.timestamps import DAY
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit.census import Census, Size, census_of
from mttdl_fast.field._fit.timing import Timing
from mttdl_fast.field._logs.log import HOUR, Exposure, FailureLog
from mttdl_fast.field._records.labels import Column, Integers

_FEWEST_EVENTS_TO_CHECK = 50
_LEAST_SHARE_SEEN = 0.2  # It takes a variance between units of over 20 to leave so few.


class Holdings(NamedTuple):
    """The drive-hours of each pair of a unit and a drive model, sorted by unit."""

    units: Integers
    models: Integers
    drive_hours: Floats


class Units(NamedTuple):
    """A row for each set of `copies` identical units. `failed` has the row of each failure."""

    copies: Floats
    drives: Floats
    observed: Floats
    ends: Floats
    holdings: Holdings
    failed: Integers


@dataclass(frozen=True)
class Fleet:
    timing: Timing
    seconds: Floats
    models: Column
    drive_hours: Floats
    units: Units | None

    @property
    def failures(self) -> Integers:
        """The number of failures of each model."""
        return np.bincount(self.models.codes, minlength=len(self.models.texts))

    def table(self) -> dict[str, Any]:
        """The arguments of the core's `TalliedFleet`. A failure goes in the middle of its tick."""
        assert self.units is not None
        copies, drives, observed, ends, holdings, failed = self.units
        order, rows = np.lexsort((self.seconds, failed)), np.arange(len(copies) + 1)
        return {
            "timing": self.timing[:3],
            "seconds": self.seconds[order] + self.timing.tick / 2,
            "first_failures": np.searchsorted(failed[order], rows),
            "copies": copies,
            "drives": np.ceil(drives - 1e-6),
            "observed": observed,
            "ends": ends,
            "first_held": np.searchsorted(holdings.units, rows),
            "held_models": holdings.models,
            "held_hours": holdings.drive_hours,
        }


def fleet_of(log: FailureLog, size: Size, timing: Timing) -> Fleet:
    if log._exposure is not None:
        if any(each is not None for each in size):
            note("daily rows show the size of the fleet themselves; the one given was not used")
        return _from_daily_rows(log, log._exposure, timing)
    models, drive_hours, unit_drives = census_of(log, size, timing.hours)
    if log._units is None or not len(log):
        return Fleet(timing, log._seconds, models, drive_hours, None)
    has_unit = log._units.is_filled()
    if (count := int(np.sum(~has_unit))) > len(log) / 2:
        raise InputError(f"{count:,} of the {len(log):,} failures have no unit")
    if count:
        note(f"left out {counted(count, 'failure')} without a unit, and their share of the drives")
    census = Census(
        Column(models.texts, models.codes[has_unit]), drive_hours * has_unit.mean(), unit_drives
    )
    _, failed = np.unique(log._units.codes[has_unit], return_inverse=True)
    units = _units(census, failed, timing, float(has_unit.mean()))
    _check_units_seen(log, log._seconds[has_unit], units)
    return Fleet(timing, log._seconds[has_unit], census.models, census.drive_hours, units)


def _check_units_seen(log: FailureLog, seconds: Floats, units: Units) -> None:
    """Refuses failures in far fewer units than bad batches explain: the unit column is wrong."""
    seen, total = int(units.failed.max()) + 1, float(units.copies.sum())
    events = len(np.unique(units.failed + 1j * (seconds // DAY)))
    by_chance = -total * math.expm1(-events / total)
    if events < _FEWEST_EVENTS_TO_CHECK or seen >= _LEAST_SHARE_SEEN * by_chance:
        return
    problem = (
        f"all {len(seconds):,} failures are in {seen:,} of the {total:,.0f} units, where chance "
        f"would give about {by_chance:,.0f}"
    )
    advice = f"Check the units and the size of the fleet, or fit those {seen:,} alone"
    if names := log._columns.get("unit"):
        problem += f", if {' with '.join(map(quoted, names))} names the unit"
        if log._unread_columns:
            both = ",".join([log._unread_columns[0], *names])
            advice += f". If it takes more columns to name one, give such as {option('unit', both)}"
    raise InputError(f"{problem}. {advice}")


def _from_daily_rows(log: FailureLog, exposure: Exposure, timing: Timing) -> Fleet:
    assert log._models is not None
    days, ends, held_units, held_models, held_days = exposure
    is_unit = np.array(list(map(bool, log._units.texts if log._units else ["all"])))
    held = is_unit[held_units]
    failed = log._units.codes if log._units else np.zeros(len(log), dtype=np.int64)
    has_unit = is_unit[failed]
    if not held.all():
        note(
            f"left out {counted(int(held_days[~held].sum()), 'drive-day')} and "
            f"{counted(int(np.sum(~has_unit)), 'failure')} without a unit"
        )
    holdings = Holdings(held_units[held], held_models[held], 24.0 * held_days[held])
    drives = np.bincount(holdings.units, holdings.drive_hours, len(days)) / (24 * days)
    observed = DAY * days.astype(np.float64)
    units = Units(1.0 * is_unit, np.maximum(drives, 1), observed, ends, holdings, failed[has_unit])
    return Fleet(
        timing,
        log._seconds[has_unit],
        Column(log._models.texts, log._models.codes[has_unit]),
        np.bincount(holdings.models, holdings.drive_hours, len(log._models.texts)).astype(float),
        units if log._units else None,
    )


def _units(census: Census, failed: Integers, timing: Timing, kept_share: float) -> Units:
    """The units of a log that lists only failures, which also show whether units mix models."""
    hours, count = timing.hours * kept_share, len(census.drive_hours)
    seen = int(failed.max()) + 1
    pairs, failures = np.unique(failed * count + census.models.codes, return_counts=True)
    units, models = np.divmod(pairs, count)
    unit_failures = np.bincount(failed)
    shares = failures / unit_failures[units]
    drives = np.bincount(units, shares * census.unit_drives[models]).astype(float)
    held = Holdings(units, models, shares * hours * drives[units])
    left = census.drive_hours - np.bincount(models, held.drive_hours, count)
    fits = np.all(left > -1e-9 * census.drive_hours)
    if fits and _have_one_model_each(census, failures, unit_failures):
        each_model = np.arange(count)
        copies = np.append(np.ones(seen), np.maximum(left, 0) / (hours * census.unit_drives))
        drives = np.append(drives, census.unit_drives)
        rest = (seen + each_model, each_model, hours * census.unit_drives)
        held = Holdings._make(map(np.append, held, rest))
    else:
        total = float(np.sum(census.drive_hours / census.unit_drives) / hours)
        if seen > total * (1 + 1e-9):
            raise InputError(
                f"the log names {seen:,} units, and the fleet has only {total:,.0f}: "
                f"check {option('unit')} and the size of the fleet"
            )
        note("each unit is taken to hold the fleet's mix of drive models")
        copies = np.append(np.ones(seen), max(total - seen, 0))
        drives = np.full(seen + 1, census.drive_hours.sum() / (total * hours))
        units, models = np.divmod(np.arange((seen + 1) * count), count)
        held = Holdings(units, models, census.drive_hours[models] / total)
    rows = np.ones(len(copies))
    return Units(copies, drives, HOUR * timing.hours * rows, timing.end * rows, held, failed)


def _have_one_model_each(census: Census, by_unit_and_model: Integers, by_unit: Integers) -> bool:
    """Whether two failures of a unit share a model at a rate nearer to 1 than to chance."""
    chance = np.sum((np.bincount(census.models.codes) / len(census.models.codes)) ** 2)
    alike, all_pairs = (np.sum(x * (x - 1)) for x in (by_unit_and_model, by_unit))
    return bool(alike >= all_pairs * (1 + chance) / 2 - 1e-6)
