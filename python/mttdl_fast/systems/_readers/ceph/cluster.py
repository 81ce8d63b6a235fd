"""A Ceph cluster as OSDs and placement groups. Only the acting sets tell where data lies."""

import collections
import itertools
from collections.abc import Iterator, Mapping, Sequence

from mttdl_fast._text.messages import InputError, all_quoted, counted, listed
from mttdl_fast.systems._origin import Origin
from mttdl_fast.systems._readers.capture import Capture
from mttdl_fast.systems._readers.ceph import outputs, tree
from mttdl_fast.systems._readers.ceph.osd_map import CephPool, OsdMap
from mttdl_fast.systems._readers.ceph.outputs import Outputs
from mttdl_fast.systems._readers.ceph.placement import NO_OSD, Pg, Pgs
from mttdl_fast.systems._readers.fields import bytes_of, value_of
from mttdl_fast.systems._readers.reading import Entry, Reading, unless_waited, with_all_sizes

_WAIT_HOURS = 600 / 3600  # Ceph's default for mon_osd_down_out_interval
_UNREADABLE = {"down", "incomplete"}
_HALTING_FLAGS = ("noout", "norecover", "nobackfill")
_MOST_TRIES = 64

_Domains = Mapping[int, dict[str, str]]


def read(captures: Sequence[Capture]) -> Reading:
    found = outputs.gathered(captures)
    origin = Origin(
        source=f"Ceph, from {', '.join(found.commands)}",
        rebuilding="after 10 minutes, Ceph rebuilds an OSD's used bytes on the rest of its host",
    )
    osds, crush, pgs = outputs.agreed(found, origin.doubts)
    hostnames = {
        osd: name
        for osd, entries in found.metadata.items()
        if (name := value_of(entries, "hostname", str, ""))
    }
    domains = tree.domains_of(crush, osds.osds, hostnames, origin.warnings)
    roots = tree.roots_of(crush)
    kinds = {osd: (roots.get(osd, ""), crush.classes.get(osd, "")) for osd in osds.osds}
    origin.layouts = {pool.name: pool.layout for pool in osds.pools.values()}
    origin.warnings += _warnings(found, osds, pgs, hostnames)

    names: dict[int, str | None] = {osd: f"osd.{osd}" for osd in osds.osds} | {NO_OSD: None}
    absent, groups = _Absent(osds, domains, kinds), []
    peers = _Peers(osds, domains)
    for (number, seed), pg in sorted(pgs.items()):
        pool = osds.pools[number]
        holders = _holders(pool, pg)
        if NO_OSD in holders:
            holders = absent.filled(holders)
        peers.add(holders, pool.data)
        size = pg.size
        if size is None and (size := found.pool_bytes.get(number)) is not None:
            size /= pool.pg_count
        groups.append(
            {
                "pool": pool.name,
                "name": f"PG {number}.{seed:x}",
                "parity": pool.parity + len(holders) - pool.width,
                "disks": [names[osd] for osd in holders],
                "local_groups": pool.local_groups or None,
                "shard_bytes": None if size is None else size / pool.data,
            }
        )
    if absent.was_needed:
        origin.assumptions.append(
            "Ceph does not tell which OSD held a missing shard, so each goes to one that is down"
        )
    disks: list[Entry] = [
        {
            "name": names[osd],
            "in": domains[osd],
            "failed": not osds.osds[osd].is_up,
            "capacity_bytes": bytes_of(found.metadata.get(osd, {}).get("bluestore_bdev_size"))
            or None,
            "rebuild_speedup": peers.speedup(osd),
            "rebuild_delay_hours": _WAIT_HOURS,
        }
        for osd in sorted(osds.osds)
    ]
    return Reading(disks, with_all_sizes(groups, origin, "ceph pg dump -f json"), origin)


def _holders(pool: CephPool, pg: Pg) -> list[int]:
    """A missing replica only shortens the acting set."""
    holders = pg.acting + [NO_OSD] * (pool.width - len(pg.acting))
    if not _UNREADABLE.isdisjoint(pg.state.split("+")):
        # Whatever OSDs now act for it, too few have its data.
        present = [place for place, osd in enumerate(holders) if osd != NO_OSD]
        for place in present[pool.data - 1 :]:
            holders[place] = NO_OSD
    return holders


class _Absent:
    """Deals missing shards to the OSDs that are down, so that those of one return together."""

    def __init__(self, osds: OsdMap, domains: _Domains, kinds: Mapping[int, tuple[str, str]]):
        down = [osd for osd, state in osds.osds.items() if not state.is_up]
        # Ceph has moved the shards of one that is out, or is about to.
        down = [osd for osd in down if osds.osds[osd].is_in] or down
        self._kinds, self._hosts = kinds, {osd: at.get("host") for osd, at in domains.items()}
        by_kind: dict[object, list[int]] = collections.defaultdict(list, {None: down})
        for osd in down:
            by_kind[kinds[osd]].append(osd)
        self._turns = {kind: itertools.cycle(each) for kind, each in by_kind.items()}
        self._tries = min(len(down), _MOST_TRIES)
        self.was_needed = False

    def filled(self, holders: list[int]) -> list[int]:
        holders = holders.copy()
        turns = self._turns.get(self._kinds.get(min(holders)), self._turns[None])
        for place in [place for place, osd in enumerate(holders) if osd == NO_OSD]:
            hosts = {self._hosts.get(osd) for osd in holders}
            for osd in itertools.islice(turns, self._tries):
                if osd not in holders:
                    holders[place], self.was_needed = osd, True
                    if self._hosts[osd] not in hosts:
                        break
        return holders


class _Peers:
    """An OSD is rebuilt as fast as the rest of its host can write, and its peers can read."""

    def __init__(self, osds: OsdMap, domains: _Domains) -> None:
        hosts = {osd: at.get("host", osd) for osd, at in domains.items()}
        up = collections.Counter(hosts[osd] for osd, state in osds.osds.items() if state.is_up)
        self._writers = {x: up[hosts[x]] - state.is_up for x, state in osds.osds.items()}
        self._peers: dict[int, set[int]] = {osd: set() for osd in osds.osds}
        self._with_few_peers = set(osds.osds)
        self._by_data: dict[int, set[int]] = collections.defaultdict(set)
        self._widest = max(pool.data for pool in osds.pools.values())

    def add(self, holders: Sequence[int], data: int) -> None:
        self._by_data[data].update(holders)
        for osd in self._with_few_peers.intersection(holders):
            self._peers[osd].update(holders)
            if len(self._peers[osd]) > self._writers[osd] * self._widest + 1:
                self._with_few_peers.remove(osd)  # More would not make it any faster.

    def speedup(self, osd: int) -> float:
        readers = len(self._peers[osd] - {osd, NO_OSD})
        data = max((data for data, osds in self._by_data.items() if osd in osds), default=1)
        return max(1, min(self._writers[osd], readers / data))


def _warnings(
    found: Outputs, osds: OsdMap, pgs: Pgs, hostnames: Mapping[int, str]
) -> Iterator[str]:
    none_down = all(state.is_up for state in osds.osds.values())
    counts: collections.Counter[str] = collections.Counter()
    tallies = collections.Counter(
        (pg.state, NO_OSD in pg.acting or len(pg.acting) < osds.pools[number].width)
        for (number, _), pg in pgs.items()
    )
    for (state, is_short), count in tallies.items():
        words = set(state.split("+"))
        if "unknown" in words and none_down:
            raise InputError(
                "Ceph does not know the state of some PGs yet, though no OSD is down; "
                "ask again when its manager has heard from them"
            )
        signs = {
            "not active, with no I/O now": state and "active" not in words,
            "short of OSDs though none is down, and not repaired until the rule can be met": (
                is_short and none_down
            ),
            "degraded on a full set of OSDs, and counted as whole": (
                "degraded" in words and not is_short
            ),
            "inconsistent or with unfound objects, which the risk leaves out": (
                "inconsistent" in words or "unfound" in state
            ),
        }
        counts.update({text: count for text, holds in signs.items() if holds})
    yield from (f"{counted(count, 'PG')}: {text}" for text, count in counts.items())
    if layered := [pool.name for pool in osds.pools.values() if pool.local_groups]:
        yield (
            f"in {all_quoted(layered)}, the risk counts only data that cannot be decoded. Ceph 16 "
            "stops a PG sooner: when it misses a local parity and another shard of that group"
        )
    if not none_down:
        yield "an OSD that is down may only be stopped; it counts as lost until it is rebuilt"
    if flags := [flag for flag in _HALTING_FLAGS if flag in osds.flags]:
        yield f"with {' and '.join(flags)} set, repair waits for a person; {unless_waited()}"
    users = collections.Counter(
        (hostnames[osd], device)
        for osd in osds.osds.keys() & hostnames.keys()
        for device in set(value_of(found.metadata[osd], "devices", str, "").split(",")) - {""}
    )
    if shared := sorted(f"{device} of {host}" for (host, device), n in users.items() if n > 1):
        yield f"the risk leaves out that several OSDs fail with each of {listed(shared)}"
