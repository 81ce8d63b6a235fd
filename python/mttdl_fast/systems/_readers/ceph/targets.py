"""Where Ceph can rebuild each pool's shards, and how fast. Its rules show in the up sets."""

import collections
from collections.abc import Iterable, Mapping, Sequence

from mttdl_fast.systems._readers.ceph.osd_map import CephPool, OsdMap
from mttdl_fast.systems._readers.ceph.placement import NO_OSD, Pgs

Domains = Mapping[int, dict[str, str]]
Kinds = Mapping[int, tuple[str, str]]
"""The root and the device class of each OSD."""

_TELLING_PGS = 256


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

    def free_domains(self, holders: Iterable[int]) -> int:
        """The failure domains that could take one more shard of a PG on those OSDs."""
        return len(self._in_domain) - sum(
            x in self._in_domain for x in set(map(self._domain, holders))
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
        if seed < _TELLING_PGS:
            sets[number].append([osd for osd in pg.up if osd in osds.osds])
    return {x: Targets(pool, sets[x], osds, domains, kinds) for x, pool in osds.pools.items()}


def _failure_domain(sets: Sequence[list[int]], domains: Domains) -> str:
    """The largest type of which no PG has two shards in one. It is empty for the OSD itself."""
    osds = {osd for each in sets for osd in each}
    types = sorted({kind for osd in osds for kind in domains[osd]})
    types.sort(key=lambda kind: len({domains[osd].get(kind, osd) for osd in osds}))
    for kind in types:
        if all(len({domains[x].get(kind, x) for x in each}) == len(each) for each in sets):
            return kind
    return ""


class Speedups:
    """An OSD is rebuilt as fast as its slowest pool can be written, and its peers can read."""

    def __init__(self, osds: OsdMap, targets: Mapping[int, Targets]) -> None:
        self._targets = targets
        self._peers: dict[int, set[int]] = {osd: set() for osd in osds.osds}
        self._holders: dict[int, set[int]] = collections.defaultdict(set)

    def add(self, number: int, holders: Sequence[int]) -> None:
        """Of a PG of the pool with that number."""
        self._holders[number].update(holders)
        for osd in holders:
            if osd != NO_OSD:
                self._peers[osd].update(holders)

    def of(self, osd: int) -> float:
        pools = [self._targets[x] for x, holders in self._holders.items() if osd in holders]
        readers = len(self._peers[osd] - {osd, NO_OSD})
        limits = (min(each.writers(osd), readers / each.pool.data) for each in pools)
        return max(1, min(limits, default=1))
