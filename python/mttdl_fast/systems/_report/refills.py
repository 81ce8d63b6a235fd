"""What it would take to refill a lost domain, beside the one rebuild that is assumed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._structure.groups import NOWHERE, distinct
from mttdl_fast.systems._structure.replacements import mended
from mttdl_fast.systems._structure.sizes import disk_bytes, filled, rebuild_hours
from mttdl_fast.systems._structure.topology import Topology

_LEAST_TELLING_RATIO = 1.01


class Refill(NamedTuple):
    """The domain of one type that would take the longest to refill."""

    kind: str
    disks: int
    size: float
    """In bytes, or NaN."""
    assumed_hours: float
    hours: float
    """At the pace of one disk's rebuild."""


def refills(topology: Topology, inputs: Inputs) -> Iterator[Refill]:
    """One for each type that can be lost, has no restore time given, and would need longer."""
    given = inputs["domain_restore"]
    kinds = [kind for kind, rate in inputs["domain_loss"].items() if rate and kind not in given]
    if not kinds or inputs.is_queued or topology.array:
        return
    overrides, capacity = topology.overrides, inputs["capacity_bytes"]
    sizes = disk_bytes(topology, capacity)
    hours = filled(overrides["rebuild_hours"], inputs.mean_rebuild)
    wait = float(inputs["replace_time"] + inputs["detection_time"])
    waits = np.full(len(hours), wait)
    if speed := inputs.values["rebuild_speed"]:
        if not inputs.has_own_detection:
            waits += np.where(np.isnan(hours), filled(overrides["rebuild_delay_hours"], 0), 0)
        hours = filled(hours, rebuild_hours(topology, speed, capacity, inputs.has_own_detection))
    hours += wait
    in_use = distinct(topology.groups.disks)
    # A domain whose loss destroys data by itself is never restored.
    fatal = mended(topology).fatal_domain_holdings[1]
    for kind in kinds:
        is_restored = ~np.isin(topology.within[kind][in_use], np.append(fatal, NOWHERE))
        if not len(disks := in_use[is_restored & np.isfinite(hours[in_use])]):
            continue
        domains = topology.within[kind][disks]
        totals = np.bincount(domains, (hours - waits)[disks])
        inside = disks[domains == totals.argmax()]
        total = float(totals.max() + waits[inside].max())
        if total > _LEAST_TELLING_RATIO * hours[inside].max():
            yield Refill(kind, len(inside), sizes[inside].sum(), hours[inside].max(), total)
