"""A system's risk under other circumstances: when whole or unattended, and at other rates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast._text.messages import located, note, notes_to
from mttdl_fast.errors import InputError
from mttdl_fast.systems import Assessment, System
from mttdl_fast.systems._system import system_of, topology_of

CURVE_PRECISION = 0.1
_FACTORS = (0.25, 0.5, 1, 2, 4)
_MISSIONS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10)
_LEAST_SAMPLES = 50_000
_ROUNDING = 1 + 1e-9

_Keywords = Mapping[str, Any]
Curve = dict[float, float]
"""Nines, by the factor on what varies. A point that has no answer is left out."""


class Curves(NamedTuple):
    mission: Curve
    afr: Curve
    rebuild: Curve


def is_degraded(system: System) -> bool:
    return bool(topology_of(system).missing.any())


def risk_when_whole(system: System, risk: Assessment, keywords: _Keywords) -> Assessment | None:
    """None, with a note, if it is beyond a limit that the present state is within."""
    if not is_degraded(system):
        return risk
    try:
        with located("when whole"):
            return system.mended().assess(**keywords)
    except InputError as error:
        note(str(error))
        return None


def risk_unattended(system: System, risk: Assessment, keywords: _Keywords) -> Assessment | None:
    """If the shards that wait for a repair never return. It is None as `risk_when_whole` is."""
    topology = topology_of(system)
    if not topology.waiting.any():
        return risk
    try:
        with located("if nobody acts"):
            unattended = replace(topology, is_unattended=True)
            return system_of(unattended, ranks_repairs=False).assess(**keywords)
    except InputError as error:
        note(str(error))
        return None


def risk_without_bursts(system: System, risk: Assessment, keywords: _Keywords) -> Assessment | None:
    """Only if it is clearly higher, as it may be where one failure does a burst's harm."""
    if not keywords.get("burst_share"):
        return None
    try:
        with notes_to(lambda _: None):
            plain = _as_one_pool(system).assess(**{**keywords, "burst_share": 0})
    except InputError:  # It is too small to sample.
        return None
    return plain if plain.lower > _ROUNDING * risk.upper + (risk.upper - risk.lower) else None


def _as_one_pool(system: System) -> System:
    topology = topology_of(system)
    whole = replace(topology, pool_names=["all"], pools=np.zeros_like(topology.pools))
    return system_of(whole, ranks_repairs=False)


def lowest_nines(risk: Assessment) -> float:
    """At the unfavourable end of its interval."""
    return risk.nines if risk.exact else abs(math.log10(risk.upper))


def curves(
    system: System, risk: Assessment, keywords: _Keywords, progress: Callable[[int, int], object]
) -> Curves:
    """Of the system as one pool, and roughly, so that all cost about as much as `risk` did."""
    system = _as_one_pool(system)
    effort = {"precision": CURVE_PRECISION, "max_samples": max(risk.samples, _LEAST_SAMPLES)}
    changes = [(_longer_mission, _MISSIONS), (_more_failures, _FACTORS), (_slower, _FACTORS)]
    found, done = Curves({}, {}, {}), 0
    for curve, (change, factors) in zip(found, changes, strict=True):
        for factor in factors:
            changed, overrides = change(system, factor, keywords)
            nines = (
                risk.nines if factor == 1 else _nines(changed, {**keywords, **overrides, **effort})
            )
            if nines < math.inf:
                curve[factor] = nines
            progress(done := done + 1, len(_MISSIONS) + 2 * len(_FACTORS))
    return found


def _nines(system: System, keywords: _Keywords) -> float:
    try:
        with notes_to(lambda _: None):
            risk = system.assess(**keywords)
    except InputError:
        return math.inf
    return risk.nines if risk.precision_reached else math.inf


def _longer_mission(system: System, factor: float, keywords: _Keywords) -> tuple[System, _Keywords]:
    return system, _times(factor, keywords, "time")


def _more_failures(system: System, factor: float, keywords: _Keywords) -> tuple[System, _Keywords]:
    overrides = _times(factor, keywords, "failure_rate", "max_failure_rate")
    overrides |= _times(
        factor ** (-1 / keywords.get("weibull_shape", 1)), keywords, "weibull_scale"
    )
    return _with_figures_times(factor, system, "afr_percent"), overrides


def _slower(system: System, factor: float, keywords: _Keywords) -> tuple[System, _Keywords]:
    overrides = _times(1 / factor, keywords, "repair_rate", "rebuild_speed")
    overrides |= _times(factor, keywords, "replace_time")
    keys = ("rebuild_hours", "rebuild_delay_hours", "rebuild_left_hours")
    return _with_figures_times(factor, system, *keys), overrides


def _times(factor: float, values: _Keywords, *keys: str) -> dict[str, Any]:
    return {key: factor * values[key] for key in keys if values.get(key) is not None}


def _with_figures_times(factor: float, system: System, *keys: str) -> System:
    topology = topology_of(system)
    overrides, group_attributes = (
        {**x, **_times(factor, x, *keys)} for x in (topology.overrides, topology.group_attributes)
    )
    return system_of(
        replace(topology, overrides=overrides, group_attributes=group_attributes),
        ranks_repairs=False,
    )
