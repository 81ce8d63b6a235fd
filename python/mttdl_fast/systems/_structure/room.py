"""Where the shards of a failed disk or domain can be rebuilt, as far as the placement shows."""

from typing import NamedTuple

import numpy as np

from mttdl_fast.systems._structure.groups import NOWHERE, Indices, distinct
from mttdl_fast.systems._structure.topology import Topology


class Room(NamedTuple):
    """A level is a type of failure domain that some pool has."""

    levels: Indices
    """The level of each group."""
    spare: Indices
    """How many of its failure domains each group can do without, and still place every shard."""
    of_disks: Indices
    """The failure domains that go with each disk, with a column for each level."""
    of_domains: Indices


def clusters_of(topology: Topology) -> tuple[Indices, Indices]:
    """The cluster of each group and of each disk. Pools that share disks are one cluster.

    A disk without shards has NOWHERE.
    """
    groups, count = topology.groups, len(topology.disk_names)
    placed = groups.disks != NOWHERE
    pairs = distinct(groups.each_shard(topology.pools * count)[placed] + groups.disks[placed])
    pools, disks = pairs // count, pairs % count
    of_pools = np.arange(len(topology.pool_names))
    while True:
        of_disks = np.full(count, len(of_pools))
        np.minimum.at(of_disks, disks, of_pools[pools])
        joined = of_pools.copy()
        np.minimum.at(joined, pools, of_disks[disks])
        if np.array_equal(joined, of_pools):
            return of_pools[topology.pools], np.where(of_disks < len(of_pools), of_disks, NOWHERE)
        of_pools = joined[joined]


def count_by_cluster(topology: Topology, clusters: Indices, holders: Indices) -> Indices:
    """The number of holders that have a disk of each cluster, or a working disk that is idle."""
    is_held, span = holders != NOWHERE, holders.max() + 2
    idle = distinct(holders[(clusters == NOWHERE) & ~topology.failed])
    pairs = distinct((clusters * span + holders)[is_held & (clusters != NOWHERE)])
    pairs = pairs[~np.isin(pairs % span, idle)]
    return np.bincount(pairs // span, minlength=len(topology.pool_names)) + len(idle)


def room_of(topology: Topology, clusters: Indices, clusters_of_disks: Indices) -> Room:
    """A pool's failure domain is the largest type whose loss all its groups would survive.

    No such domain may take more of a group's shards than any has now. Where no two groups share a
    disk, the only room is on the disks that are idle.
    """
    groups, pools, count = topology.groups, topology.pools, len(topology.pool_names)
    each_disk = np.arange(len(topology.disk_names))
    kinds = [x for x in topology.within.values() if (x != NOWHERE).any()]
    kinds = [each_disk, *sorted(kinds, key=lambda x: -len(distinct(x)))]
    levels, spare = np.zeros((2, len(groups)), np.int64)
    for level, holders in enumerate(kinds):
        held = np.append(holders, NOWHERE)[groups.disks]
        owners, _, counts = groups.holdings(held)
        most = np.ones(count, np.int64)
        np.maximum.at(most, pools[owners], counts)
        is_outside = groups.count((held == NOWHERE) & (groups.disks != NOWHERE)) > 0
        breaks = is_outside | (most[pools] > np.maximum(groups.parity, 1))
        applies = (np.bincount(pools, breaks) == 0)[pools] | (level == 0)
        available = count_by_cluster(topology, clusters_of_disks, holders)[clusters]
        levels[applies] = level
        spare[applies] = (available + groups.widths // -most[pools])[applies]

    sharers = np.bincount(groups.holdings(groups.disks)[1], minlength=len(each_disk))
    is_shared = np.bincount(clusters_of_disks + 1, sharers > 1, count + 1)[clusters + 1] > 0
    idle = np.sum((sharers == 0) & ~topology.failed)
    levels, spare = np.where(is_shared, levels, 0), np.where(is_shared, np.maximum(spare, 0), idle)
    used = distinct(levels)
    columns = [_domains_within(topology, kinds[level]) for level in used.tolist()]
    of_disks, of_domains = map(np.column_stack, zip(*columns, strict=True))
    return Room(np.searchsorted(used, levels), spare, of_disks, of_domains)


def _domains_within(topology: Topology, holders: Indices) -> tuple[Indices, Indices]:
    """How many of these holders lie wholly within each disk, and within each domain."""
    is_held = holders != NOWHERE
    sizes = np.bincount(holders + 1)[holders + 1]
    of_domains = np.zeros(len(topology.domains), np.int64)
    for domains in topology.within.values():
        inside = is_held & (domains != NOWHERE)
        fits = sizes <= np.bincount(domains + 1)[domains + 1]
        shares = np.bincount(domains[inside], (fits / sizes)[inside], len(of_domains))
        of_domains += np.rint(shares).astype(np.int64)
    return (is_held & (sizes == 1)).astype(np.int64), of_domains
