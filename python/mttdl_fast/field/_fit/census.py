"""The drive-hours of each model, from what the user says of the fleet."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import all_quoted, counted, note, option
from mttdl_fast.errors import InputError
from mttdl_fast.field._drive_tables.population import Population
from mttdl_fast.field._logs.log import FailureLog
from mttdl_fast.field._records.labels import Column, Integers
from mttdl_fast.field._records.request import is_same_model, model_key
from mttdl_fast.units import HOURS_PER_YEAR


class Size(NamedTuple):
    units: float | None
    drives_per_unit: float | None
    drives: float | None
    population: Population | None


class Census(NamedTuple):
    models: Column
    """The model of each failure. Where the models are not told apart, there is one, named ''."""
    drive_hours: Floats
    unit_drives: Floats
    """The drives in a unit of each model; NaN where the log names no units."""


def census_of(log: FailureLog, size: Size, hours: float) -> Census:
    units, per_unit, drives, population = size
    if units and per_unit and drives:
        names = ", ".join(map(option, ("units", "drives_per_unit", "drives")))
        raise InputError(f"give only two of {names}")
    if units and log._units is None and not (per_unit or drives):
        raise InputError(f"no column names the unit: give {option('unit')}")
    drives = units * per_unit if units and per_unit else drives
    per_unit = drives / units if units and drives else per_unit
    if per_unit is not None and per_unit < 1:
        raise InputError("there are more units than drives")
    if population is not None:
        return _by_model(log, population, drives, per_unit, hours)
    if not drives or (log._units is not None and not per_unit):
        raise InputError(_no_exposure_message(log))
    if log._models is not None and (count := len(np.unique(log._models.codes))) > 1:
        note(
            f"the log has {count} drive models, whose differences will count as variance "
            f"between units; with {option('population')}, each gets its own rate"
        )
    models = Column([""], np.zeros(len(log), dtype=np.int64))
    return Census(models, np.array([drives * hours]), np.array([per_unit or math.nan]))


def _no_exposure_message(log: FailureLog) -> str:
    found, needed = counted(len(log), "failure"), option("drives")
    if log._units is not None:
        found += f" in {counted(len(np.unique(log._units.codes)), 'unit')}"
        needed = f"{option('units')} and {option('drives_per_unit')}"
    return (
        f"the log has {found}, and no rows of the drives that did not fail: "
        f"give {needed}, or {option('population')}"
    )


def _by_model(
    log: FailureLog,
    population: Population,
    drives: float | None,
    per_unit: float | None,
    hours: float,
) -> Census:
    columns = population.figures
    names = [x for x in next(iter(columns.values())) if log._selection.keeps(x)]
    if log._models is None:
        raise InputError(f"{option('population')} needs a model for each failure")
    models = Column(names, _indices(log._models, names))

    def column(role: str) -> Floats:
        return np.array([columns[role][name] for name in names], dtype=np.float64)

    if drives and columns.keys() & {"drive-days", "drive-count"}:
        note(f"the number of drives is that of {option('population')}")
    if "drive-days" in columns:
        drive_hours = 24 * column("drive-days")
    elif "drive-count" in columns:
        drive_hours = hours * column("drive-count")
    elif "drive-share" in columns and drives:
        drive_hours = hours * drives * column("drive-share") / column("drive-share").sum()
    elif "afr" in columns:
        failures = np.bincount(models.codes, minlength=len(names))
        drive_hours = np.nan_to_num(100 * HOURS_PER_YEAR * failures / column("afr"))
        if not np.all((drive_hours > 0) | (failures == 0)) or not drive_hours.any():
            raise InputError(f"{option('population')}: an AFR of 0 gives no count of drives")
        note("the drive-years follow from the population's AFRs, so the fit only repeats those")
    else:
        raise InputError(f"the population gives only shares: add {option('drives')}")
    if per_unit or log._units is None:
        return Census(models, drive_hours, np.full(len(names), per_unit or math.nan))
    if "drives-per-unit" not in columns:
        raise InputError(f"give {option('drives_per_unit')}, or such a column in the population")
    return Census(models, drive_hours, np.maximum(column("drives-per-unit"), 1))


def _indices(models: Column, names: Sequence[str]) -> Integers:
    """The index in `names` of each failure's model."""
    by_key: Mapping[str, int] = {model_key(name): k for k, name in enumerate(names)}
    indices = np.full(len(models.texts), -1)
    for code in np.unique(models.codes).tolist():
        key = model_key(models.texts[code])
        alike = [k for x, k in by_key.items() if is_same_model(key, x)]
        indices[code] = by_key.get(key, alike[0] if len(alike) == 1 else -2)
    if lacking := [models.texts[code] for code in np.flatnonzero(indices == -2)]:
        raise InputError(
            f"the population lacks {all_quoted(lacking)}: add them, "
            f"or give {option('without_model')}"
        )
    return indices[models.codes]
