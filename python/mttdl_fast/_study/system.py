"""A whole system, from an operator's units."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast import units
from mttdl_fast._study.conditions import Conditions, check_ceiling, completed, hourly, latent_error
from mttdl_fast.systems import System
from mttdl_fast.systems._groups import NOWHERE, distinct
from mttdl_fast.systems._system import topology_of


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
    failed_disks: int
    homeless_shards: int
    groups: int
    layouts: list[tuple[int, int]]
    """Data and parity, from the commonest."""
    most_shards_on_a_disk: int
    domains: dict[str, int]
    own_figures: dict[str, Spread]
    """With the rebuild times that follow from the disks' own capacities."""


def census(system: System, conditions: Conditions) -> Census:
    topology = topology_of(system)
    groups = topology.groups
    span = groups.widths.max() + 1
    layouts, counts = np.unique(groups.widths * span + groups.parity, return_counts=True)
    commonest = layouts[np.argsort(-counts, kind="stable")]
    own = dict(topology.own)
    if speed := conditions.get("rebuild_bytes_per_second"):
        hours = np.round(1 / np.asarray(units.rebuild_rate(own["capacity_bytes"], speed)), 2)
        own["rebuild_hours"] = np.where(np.isnan(own["rebuild_hours"]), hours, own["rebuild_hours"])
    own = {key: values[~np.isnan(values)] for key, values in own.items()}
    return Census(
        disks=len(topology.disk_names),
        failed_disks=int(topology.failed.sum()),
        homeless_shards=int(np.sum(groups.disks == NOWHERE)),
        groups=len(groups),
        layouts=[(int(x // span - x % span), int(x % span)) for x in commonest],
        most_shards_on_a_disk=int(np.bincount(groups.disks + 1)[1:].max(initial=0)),
        domains={x: len(distinct(at)) for x, at in topology.within.items()},
        own_figures={
            key: Spread(len(x), float(x.min()), float(x.max())) for key, x in own.items() if len(x)
        },
    )
