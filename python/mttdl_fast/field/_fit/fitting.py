"""From a log and the size of its fleet to a `Fit`."""

import itertools
import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from mttdl_fast._calls.arguments import Rule, one_number
from mttdl_fast._calls.engine import thread_count
from mttdl_fast._io.sources import Paths
from mttdl_fast._model.failure_model import checked_scope
from mttdl_fast._text.messages import counted, notes_to, option
from mttdl_fast._text.timestamps import DAY
from mttdl_fast.errors import InputError
from mttdl_fast.field._drive_tables.population import population_of
from mttdl_fast.field._drive_tables.table import DriveTable
from mttdl_fast.field._fit import findings, nested
from mttdl_fast.field._fit.census import Size
from mttdl_fast.field._fit.estimates import Candidate
from mttdl_fast.field._fit.fleet import Fleet, fleet_of
from mttdl_fast.field._fit.intervals import afr_interval, counted_interval, effect_interval
from mttdl_fast.field._fit.likelihood import Axis, Effects, Likelihood
from mttdl_fast.field._fit.result import Fit
from mttdl_fast.field._fit.search import Maximum, Region
from mttdl_fast.field._fit.state import FitState
from mttdl_fast.field._fit.timing import timing_of
from mttdl_fast.field._interval import UNKNOWN, Interval, normal_bound
from mttdl_fast.field._logs.log import HOUR, FailureLog
from mttdl_fast.units import HOURS_PER_YEAR

_UNKNOWN_EFFECTS = {
    "growth": UNKNOWN,
    "burst_share": UNKNOWN._replace(upper=1),
    "burst_size": UNKNOWN._replace(lower=2),
    "unit_variance": UNKNOWN,
}


def fit(
    log: FailureLog,
    *,
    units: float | None = None,
    drives_per_unit: float | None = None,
    drives: float | None = None,
    population: Paths | DriveTable | Mapping[str, float] | None = None,
    window: float = 24.0,
    gap: float | None = None,
    confidence: float = 0.95,
    unit_type: str = "host",
    threads: int | None = None,
    on_note: Callable[[str], object] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Fit:
    """Fit the AFR, growth, bursts and the variance between units to a log, by maximum likelihood.

    Parameters
    ----------
    log
        From `read_log`, or made of arrays.
    units, drives_per_unit, drives
        Any two of them give the size of the fleet, with the units that had no failure. A log
        without units needs only `drives`, and one from daily rows needs none.
    population
        Gives each drive model its own rate: the number of drives by model, a `DriveTable`, or a
        table with a row for each model.
    window
        The hours for which a failure raises the rate in its unit. Use the time of a repair.
    gap
        Failures within so many hours of each other may be one burst. The default is half an hour,
        or the same day where the log has only dates.
    confidence
        The level of the intervals, and of the tests for the effects.
    unit_type
        The type of domain that the log's units are, such as "rack". It is the scope of each effect
        in the fit's ``model``.
    threads
        As in the metrics. The result does not depend on it.
    on_note, progress
        The first is called with each assumption, which is otherwise a warning. The second is called
        with the steps done and their total.
    """
    if not isinstance(log, FailureLog):
        raise TypeError(f"log must be a FailureLog, as from read_log; got {type(log).__name__}")
    z, threads = normal_bound(confidence), thread_count(threads)
    checked_scope("unit_type", unit_type)
    counts = (
        x if x is None else one_number(Rule(name, "from 1 to 1e+09", 1, 1e9), x)
        for name, x in (("units", units), ("drives_per_unit", drives_per_unit), ("drives", drives))
    )
    with nullcontext() if on_note is None else notes_to(on_note):
        size = Size._make([*counts, None if population is None else population_of(population)])
        timing = timing_of(log, window, gap)
        fleet = fleet_of(log, size, timing)
        if fleet.units is None or not len(fleet.seconds):
            parts = _rates_alone(fleet, confidence)
        else:
            parts = _all_effects(Likelihood(fleet, threads), z, confidence, progress)
    failures, years = len(fleet.seconds), float(fleet.drive_hours.sum()) / HOURS_PER_YEAR
    parts["findings"] = (*findings.on_the_rate(failures, years), *parts["findings"])
    parts["drive_models"] = dict(sorted(x for x in parts["drive_models"].items() if x[0]))
    copies, sizes = fleet.units[:2] if fleet.units else np.full((2, 1), math.nan)
    return Fit(
        **parts,
        failures=failures,
        drive_years=years,
        units=float(copies.sum()),
        drives_per_unit=float(copies @ sizes / copies.sum()),
        start=timing.start / HOUR,
        end=timing.end / HOUR,
        window=timing.window / HOUR,
        gap=(timing.reach + timing.tick) / HOUR,
        confidence=float(confidence),
        unit_type=unit_type,
        _log={
            "columns": dict(log._columns),
            "is_dated": log._is_dated,
            "is_period_guessed": log._start is None or log._end is None,
            "resolution": timing.tick / HOUR,
            "accompanied": log.accompanied(timing.reach / HOUR) if "_state" in parts else math.nan,
        },
    )


def _counted_rates(fleet: Fleet, confidence: float) -> dict[str, Interval]:
    rows = zip(fleet.models.texts, fleet.failures, fleet.drive_hours, strict=True)
    return {name: counted_interval(n, hours, confidence) for name, n, hours in rows if hours}


def _rates_alone(fleet: Fleet, confidence: float) -> dict[str, Any]:
    failures = len(fleet.seconds)
    rate = counted_interval(failures, fleet.drive_hours.sum(), confidence)
    model = Candidate(effects=(), afr=rate.estimate, parameters=len(fleet.drive_hours))
    return _UNKNOWN_EFFECTS | {
        "afr": rate,
        "drive_models": _counted_rates(fleet, confidence),
        "models": (model,),
        "supported": model,
        "findings": (*findings.on_the_count(failures, failures), *findings.without_units(failures)),
    }


def _all_effects(
    likelihood: Likelihood,
    z: float,
    confidence: float,
    progress: Callable[[int, int], object] | None,
) -> dict[str, Any]:
    fleet, done = likelihood.fleet, itertools.count(1)

    def step() -> None:
        if progress:
            progress(next(done), len(nested.KINDS) + len(Axis) + len(likelihood.models))

    box = nested.rough_box(likelihood)
    maxima = nested.fit_all(likelihood, box, step)
    region = Region(likelihood.log_likelihood, maxima[nested.FULL], box, z)
    sure = [effect for effect in nested.FULL if nested.is_needed(maxima, nested.FULL, effect, z)]
    effects = dict(_UNKNOWN_EFFECTS)
    for name, axis in zip(Effects._fields, Axis, strict=True):
        if axis != Axis.BURST_SIZE or "bursts" in sure:
            effects[name] = effect_interval(likelihood, region, axis)
        step()
    effects["burst_size"] = effects["burst_size"]._replace(
        estimate=likelihood.effects(region.maximum.point).burst_size
    )

    rate = afr_interval(likelihood, region, likelihood.weights, "bursts" in sure)
    _check_against_the_count(likelihood, rate)
    rates = _counted_rates(fleet, confidence)
    for weights, model in zip(np.eye(len(likelihood.models)), likelihood.models, strict=True):
        if name := fleet.models.texts[model]:
            rates[name] = afr_interval(likelihood, region, weights, "bursts" in sure)
        step()

    models, kept = _candidates(likelihood, maxima), nested.supported(maxima, z)
    timing = fleet.timing
    gap = "on one day" if (timing.tick, timing.reach) == (DAY, 0) else "at once"
    return effects | {
        "afr": rate,
        "drive_models": rates,
        "models": tuple(models.values()),
        "supported": models[kept],
        "findings": (
            *findings.on_the_count(len(fleet.seconds), int(likelihood.event_sizes.sum())),
            *findings.on_effects(effects, kept, [x for x in sure if x in kept], gap),
        ),
        "_state": FitState(likelihood, region, maxima),
    }


def _check_against_the_count(likelihood: Likelihood, afr: Interval) -> None:
    """Bursts that overflow their units are explained only by a rate that the log does not have."""
    plain = len(likelihood.fleet.seconds) * HOURS_PER_YEAR / likelihood.fleet.drive_hours.sum()
    if likelihood.excess_failures and afr.lower > plain:
        excess = counted(likelihood.excess_failures, "failure")
        raise InputError(
            f"the log contradicts the size of its units: {excess} came when every drive of the "
            f"unit was down already, and the fit gives an AFR of {afr.estimate:.1%} where the "
            f"counts give {plain:.1%}. Check {option('drives_per_unit')}"
        )


def _candidates(
    likelihood: Likelihood, maxima: Mapping[nested.Kind, Maximum]
) -> dict[nested.Kind, Candidate]:
    counts = {x: len(likelihood.models) + sum(len(nested.AXES[k]) for k in x) for x in maxima}
    criteria = {
        kind: 2 * (counts[kind] - maximum.log_likelihood) for kind, maximum in maxima.items()
    }
    return {
        kind: Candidate(
            effects=kind,
            afr=math.exp(likelihood.log_afr(maximum.point, likelihood.weights)[0]),
            **likelihood.effects(maximum.point)._asdict(),
            parameters=counts[kind],
            delta_aic=criteria[kind] - min(criteria.values()),
        )
        for kind, maximum in maxima.items()
    }
