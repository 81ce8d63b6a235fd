"""The bytes on each disk: how long they take to rebuild, and how many a group has to read."""

import math

import numpy as np

from mttdl_fast import units
from mttdl_fast._calls.types import Floats
from mttdl_fast.systems._groups import NOWHERE
from mttdl_fast.systems._topology import Topology

_QUICKEST_REBUILD = 1 / 3600  # An empty disk would be back in no time, and so never be down.


def filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def has_sized_shards(topology: Topology) -> bool:
    """Every group has a size, or none."""
    return not math.isnan(topology.forms["shard_bytes"][0])


def sum_by_disk(topology: Topology, of_groups: Floats) -> Floats:
    groups = topology.groups
    housed = groups.disks != NOWHERE
    weights = groups.each_shard(of_groups)[housed]
    return np.bincount(groups.disks[housed], weights, len(topology.disk_names)).astype(float)


def used_bytes(topology: Topology) -> Floats:
    """NaN where the system does not tell."""
    used = topology.own["used_bytes"]
    if has_sized_shards(topology):
        return filled(used, sum_by_disk(topology, topology.forms["shard_bytes"]))
    return used


def rebuild_hours(topology: Topology, speed: float, capacity: float) -> Floats:
    """At a speed. A disk is full unless its used bytes are known. NaN where it has no size."""
    own, used = topology.own, used_bytes(topology)
    full = 1 / np.asarray(units.rebuild_rate(filled(own["capacity_bytes"], capacity), speed))
    hours = filled(used / speed / 3600, full) / filled(own["rebuild_speedup"], 1)
    hours += filled(own["rebuild_delay_hours"], 0)
    return np.where(np.isnan(used), hours, np.maximum(hours, _QUICKEST_REBUILD))


def exposed_shares(topology: Topology) -> Floats:
    """Of each shard that is left, the share that its group must read when it has no parity left.

    Where stripes are narrower than their group, only those on all the failed disks are at stake.
    """
    stripes, groups = topology.forms["stripe_width"], topology.groups
    shares = np.ones(len(groups))
    for place in np.flatnonzero(~np.isnan(stripes)).tolist():
        width, parity = int(groups.widths[place]), int(groups.parity[place])
        shares[place] = math.comb(int(stripes[place]) - 1, parity) / math.comb(width - 1, parity)
    return shares
