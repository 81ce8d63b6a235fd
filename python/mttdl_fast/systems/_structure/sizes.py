"""The bytes on each disk: how long they take to rebuild, and how many a group has to read."""

import math

import numpy as np

from mttdl_fast import units
from mttdl_fast._calls.types import Floats
from mttdl_fast.systems._structure.groups import NOWHERE
from mttdl_fast.systems._structure.topology import Topology

QUICKEST_REBUILD = 1 / 3600  # An empty disk would be back in no time, and so never be down.


def filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def has_sized_shards(topology: Topology) -> bool:
    """Whether the groups have "shard_bytes". Either all do, or none."""
    return not math.isnan(topology.group_attributes["shard_bytes"][0])


def sum_by_disk(topology: Topology, of_groups: Floats) -> Floats:
    groups = topology.groups
    placed = groups.disks != NOWHERE
    weights = groups.each_shard(of_groups)[placed]
    return np.bincount(groups.disks[placed], weights, len(topology.disk_names)).astype(float)


def used_bytes(topology: Topology) -> Floats:
    """The used bytes of each disk, or NaN where they are unknown."""
    used = topology.overrides["used_bytes"]
    if has_sized_shards(topology):
        return filled(used, sum_by_disk(topology, topology.group_attributes["shard_bytes"]))
    return used


def rebuild_hours(topology: Topology, speed: float, capacity: float, without_delay: bool) -> Floats:
    """The hours to rebuild each disk at `speed`, or NaN where it has no size.

    A disk is taken as full unless its used bytes are known.
    """
    overrides, used = topology.overrides, used_bytes(topology)
    full = 1 / np.asarray(units.rebuild_rate(filled(overrides["capacity_bytes"], capacity), speed))
    hours = filled(used / speed / 3600, full) / filled(overrides["rebuild_speedup"], 1)
    if not without_delay:
        hours += filled(overrides["rebuild_delay_hours"], 0)
    return np.where(np.isnan(used), hours, np.maximum(hours, QUICKEST_REBUILD))


def disk_bytes(topology: Topology, capacity: float) -> Floats:
    """The used bytes of each disk, or else its capacity, or NaN."""
    return filled(used_bytes(topology), filled(topology.overrides["capacity_bytes"], capacity))


def shard_bytes(topology: Topology, of_disks: Floats) -> Floats:
    """The size of each group's shards. Without "shard_bytes", a disk's bytes are shared equally.

    The groups of a pool whose disks are shared then all get its mean, as chance alone gives one
    disk more shards than another.
    """
    if has_sized_shards(topology):
        return topology.group_attributes["shard_bytes"]
    groups, pools = topology.groups, topology.pools
    placed = groups.disks != NOWHERE
    counts = np.bincount(groups.disks[placed], minlength=len(of_disks))[groups.disks]
    each = np.where(placed, of_disks[groups.disks] / np.maximum(counts, 1), 0)
    sizes = groups.sum(each) / np.maximum(groups.count(placed), 1)
    is_shared = np.bincount(pools, groups.count(placed & (counts > 1))) > 0
    return np.where(
        is_shared[pools], (np.bincount(pools, sizes) / np.bincount(pools))[pools], sizes
    )


def exposed_shares(topology: Topology) -> Floats:
    """For each group, the share of each surviving shard that it must read with no parity left.

    Where stripes are narrower than their group, only those on all the failed disks are at stake.
    """
    stripes, groups = topology.group_attributes["stripe_width"], topology.groups
    shares = np.ones(len(groups))
    for index in np.flatnonzero(~np.isnan(stripes)).tolist():
        width, parity = int(groups.widths[index]), int(groups.parity[index])
        shares[index] = math.comb(int(stripes[index]) - 1, parity) / math.comb(width - 1, parity)
    return shares
