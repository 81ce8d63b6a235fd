"""Where Ceph can rebuild each pool's shards, and how fast. Its rules show in the up sets."""

import collections
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from mttdl_fast.systems._readers.ceph.osd_map import CephPool, OsdMap
from mttdl_fast.systems._readers.ceph.placement import NO_OSD, Pgs

Domains = Mapping[int, dict[str, str]]
Kinds = Mapping[int, tuple[str, str]]
"""The root and the device class of each OSD."""

_SAMPLED_PGS = 256


class Targets:
    """The OSDs that may take a shard of one pool, which are of the kinds that it uses."""

    def __init__(
        self,
        pool: CephPool,
        sets: Sequence[list[int]],
        osds: OsdMap,
        domains: Domains,
        kinds: Kinds,
    ) -> None:
        self.pool, self._domains = pool, domains
        used = {kinds[osd] for each in sets for osd in each}
        self._osds = {x for x, state in osds.osds.items() if all(state) and kinds[x] in used}
        self._failure_domain = _failure_domain(sets, domains)
        self._in_domain = collections.Counter(map(self._domain, self._osds))
        self._in_host = collections.Counter(domains[x].get("host", x) for x in self._osds)

    def _domain(self, osd: int) -> str | int:
        return self._domains[osd].get(self._failure_domain, osd)

    def free_domains(self, osds: Iterable[int]) -> int:
        """The number of failure domains that could take one more shard of a PG on those OSDs."""
        return len(self._in_domain) - sum(
            x in self._in_domain for x in set(map(self._domain, osds))
        )

    def writers(self, osd: int) -> float:
        """How many times as fast as one disk its shards can be written elsewhere.

        Erasure shards stay in its host. A replica goes to any of the D − r + 1 domains that its PG
        is not in, its own included, so the rest of that domain has the most to write.
        """
        itself = osd in self._osds
        if self.pool.is_erasure:
            return self._in_host[self._domains[osd].get("host", osd)] - itself
        others, neighbours = len(self._osds) - itself, self._in_domain[self._domain(osd)] - itself
        if not neighbours:
            return others
        return min(neighbours * max(len(self._in_domain) - self.pool.width + 1, 1), others)


def targets_by_pool(osds: OsdMap, pgs: Pgs, domains: Domains, kinds: Kinds) -> dict[int, Targets]:
    sets: dict[int, list[list[int]]] = {number: [] for number in osds.pools}
    for (number, seed), pg in pgs.items():
        if seed < _SAMPLED_PGS:
            sets[number].append([osd for osd in pg.up if osd in osds.osds])
    return {x: Targets(pool, sets[x], osds, domains, kinds) for x, pool in osds.pools.items()}


def _failure_domain(sets: Sequence[list[int]], domains: Domains) -> str:
    """The largest bucket type in which no PG has two shards, or '' if that is the OSD."""
    osds = {osd for each in sets for osd in each}
    types = sorted({kind for osd in osds for kind in domains[osd]})
    types.sort(key=lambda kind: len({domains[osd].get(kind, osd) for osd in osds}))
    for kind in types:
        if all(len({domains[x].get(kind, x) for x in each}) == len(each) for each in sets):
            return kind
    return ""


def rebuild_speedups(
    osd_sets: Mapping[int, Sequence[list[int]]], targets: Mapping[int, Targets]
) -> dict[int, float]:
    """The rebuild speed-up of each OSD, limited by its slowest pool's writers and by its peers.

    `osd_sets` has the OSDs of each PG, by the number of its pool.
    """
    writers: dict[int, float] = {}
    data: dict[int, int] = {}
    for number, sets in osd_sets.items():
        for osd in set().union(*sets) - {NO_OSD}:
            writers[osd] = min(writers.get(osd, math.inf), targets[number].writers(osd))
            data[osd] = max(data.get(osd, 1), targets[number].pool.data)

    peers = {osd: {osd, NO_OSD} for osd in writers}
    with_few_peers = set(writers)
    for osds in itertools.chain.from_iterable(osd_sets.values()):
        for osd in with_few_peers.intersection(osds):
            peers[osd].update(osds)
            if len(peers[osd]) - 2 >= writers[osd] * data[osd]:
                with_few_peers.remove(osd)  # More would not make it any faster.
    return {x: max(1, min(writers[x], (len(peers[x]) - 2) / data[x])) for x in writers}
