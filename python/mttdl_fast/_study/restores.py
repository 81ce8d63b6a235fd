"""What it would take to refill a lost domain, beside the one rebuild that is assumed."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast.systems import System
from mttdl_fast.systems._structure.groups import NOWHERE, distinct
from mttdl_fast.systems._structure.sizes import filled, rebuild_hours, used_bytes
from mttdl_fast.systems._system import topology_of

_LEAST_TELLING_RATIO = 1.01


class Refill(NamedTuple):
    """Of the domain of one type that would take the longest."""

    kind: str
    disks: int
    size: float
    """In bytes, or NaN."""
    assumed_hours: float
    hours: float
    """At the pace of one disk's rebuild."""


def refills(system: System, keywords: Mapping[str, Any]) -> Iterator[Refill]:
    """For each type that can be lost, has no restore time of its own, and would need longer."""
    given = keywords["domain_restore"] or {}
    kinds = [kind for kind, rate in keywords["domain_loss"].items() if rate and kind not in given]
    if not kinds:
        return
    topology = topology_of(system)
    overrides, capacity = topology.overrides, keywords["capacity_bytes"] or math.nan
    sizes = filled(used_bytes(topology), filled(overrides["capacity_bytes"], capacity))
    hours = filled(overrides["rebuild_hours"], 1 / (keywords["repair_rate"] or math.nan))
    waits = np.full(len(hours), float(keywords["replace_time"]))
    if speed := keywords["rebuild_speed"]:
        waits += np.isnan(hours) * filled(overrides["rebuild_delay_hours"], 0)
        hours = filled(hours, rebuild_hours(topology, speed, capacity))
    hours += keywords["replace_time"]
    in_use = distinct(topology.groups.disks)
    # A domain whose loss destroys data by itself is never restored.
    fatal = topology_of(system.mended()).fatal_domain_holdings[1]
    for kind in kinds:
        is_restored = ~np.isin(topology.within[kind][in_use], np.append(fatal, NOWHERE))
        if not len(disks := in_use[is_restored & ~np.isnan(hours[in_use])]):
            continue
        domains = topology.within[kind][disks]
        totals = np.bincount(domains, (hours - waits)[disks])
        inside = disks[domains == totals.argmax()]
        total = float(totals.max() + waits[inside].max())
        if total > _LEAST_TELLING_RATIO * hours[inside].max():
            yield Refill(kind, len(inside), sizes[inside].sum(), hours[inside].max(), total)
