"""A whole system, from an operator's units."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast import units
from mttdl_fast._model.conditions import Conditions, check_ceiling, completed, hourly, latent_error
from mttdl_fast.systems import System
from mttdl_fast.systems._structure.groups import NOWHERE, distinct
from mttdl_fast.systems._structure.origin import Origin
from mttdl_fast.systems._structure.pools import layouts_of
from mttdl_fast.systems._structure.sizes import filled, rebuild_hours, used_bytes
from mttdl_fast.systems._system import topology_of

_ASSUMED_AFR_PERCENT = 1.24  # Backblaze's fleet in the first quarter of 2026
_ASSUMED_REBUILD_HOURS = 24.0
_OF_A_REBUILD = ("capacity_bytes", "used_bytes", "rebuild_speedup", "rebuild_delay_hours")


def origin_of(system: System) -> Origin:
    return topology_of(system).origin


def assumed_rates(system: System, given: Collection[str]) -> dict[str, float]:
    """A storage system's output has no rates, and should get an answer by itself."""
    assumed = {}
    if origin_of(system).source:
        if {"afr_percent", "mtbf_hours", "weibull_shape", "weibull_scale"}.isdisjoint(given):
            assumed["afr_percent"] = _ASSUMED_AFR_PERCENT
        if {"rebuild_hours", "rebuild_bytes_per_second"}.isdisjoint(given):
            assumed["rebuild_hours"] = _ASSUMED_REBUILD_HOURS
            if is_paced_by_output(system):
                assumed["rebuild_hours"] = float(f"{origin_of(system).rebuild_hours:.3g}")
    return assumed


def is_paced_by_output(system: System) -> bool:
    """Whether a rebuild under way is slower than the one that would be assumed."""
    return origin_of(system).rebuild_hours > _ASSUMED_REBUILD_HOURS


def assess_keywords(conditions: Conditions, loss_percents: Mapping[str, float]) -> dict[str, Any]:
    afr = completed(conditions).get("afr_percent")
    rebuild = conditions.get("rebuild_hours")
    ceiling = conditions.get("max_afr_percent", math.inf)
    check_ceiling(ceiling, afr or 0)
    as_they_are = ("growth", "repair", "repair_threshold", "burst_share", "burst_size")
    return {name: conditions[name] for name in as_they_are if name in conditions} | {
        "time": conditions["mission_hours"],
        "failure_rate": None if afr is None else units.afr_to_rate(afr / 100),
        "repair_rate": None if rebuild is None else units.rebuild_time_to_rate(rebuild),
        "rebuild_speed": conditions.get("rebuild_bytes_per_second"),
        "replace_time": conditions.get("replace_hours", 0),
        "capacity_bytes": conditions.get("capacity_bytes"),
        "bit_error_rate": conditions["ure_per_bit"],
        "read_error": latent_error(conditions),
        "max_failure_rate": hourly(ceiling),
        "disaster_rate": hourly(conditions.get("disaster_rate_percent", 0)),
        "domain_loss": {kind: hourly(percent) for kind, percent in loss_percents.items()},
    }


class Spread(NamedTuple):
    disks: int
    lowest: float
    highest: float


class Census(NamedTuple):
    disks: int
    failed_disks: list[str]
    unplaced_shards: int
    stale_shards: int
    groups: int
    layouts: str
    most_shards_on_a_disk: int
    domains: dict[str, int]
    own_figures: dict[str, Spread]
    """With the bytes and the rebuild times that follow from the system's own figures."""


def census(system: System, conditions: Conditions) -> Census:
    topology = topology_of(system)
    groups = topology.groups
    overrides = {**topology.overrides, "used_bytes": used_bytes(topology)}
    if speed := conditions.get("rebuild_bytes_per_second"):
        hours = rebuild_hours(topology, speed, conditions.get("capacity_bytes", math.nan))
        has_none = np.isnan([overrides[key] for key in _OF_A_REBUILD]).all(axis=0)
        hours = np.where(
            has_none,
            math.nan,
            np.where(hours < 0.1, np.round(3600 * hours) / 3600, np.round(hours, 2)),
        )
        overrides["rebuild_hours"] = filled(overrides["rebuild_hours"], hours)
    overrides = {key: values[~np.isnan(values)] for key, values in overrides.items()}
    return Census(
        disks=len(topology.disk_names),
        failed_disks=[
            topology.disk_names[index] for index in np.flatnonzero(topology.failed).tolist()
        ],
        unplaced_shards=int(np.sum(groups.disks == NOWHERE)),
        stale_shards=int(topology.stale.sum()),
        groups=len(groups),
        layouts=layouts_of(topology, np.arange(len(groups))),
        most_shards_on_a_disk=int(np.bincount(groups.disks + 1)[1:].max(initial=0)),
        domains={x: len(distinct(at)) for x, at in topology.within.items()},
        own_figures={
            key: Spread(len(x), float(x.min()), float(x.max()))
            for key, x in overrides.items()
            if len(x)
        },
    )
