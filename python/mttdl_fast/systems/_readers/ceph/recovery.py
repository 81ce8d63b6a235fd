"""Which missing shards Ceph brings back by itself, and which wait for somebody to act."""

import collections
from collections.abc import Iterator

from mttdl_fast._text.messages import all_quoted, counted, option
from mttdl_fast.systems._readers.ceph import tree
from mttdl_fast.systems._readers.ceph.osd_map import OsdMap
from mttdl_fast.systems._readers.ceph.placement import NO_OSD, Pg
from mttdl_fast.systems._readers.ceph.shards import Shards
from mttdl_fast.systems._readers.ceph.targets import Targets
from mttdl_fast.systems._readers.ceph.tree import Tree

# Ceph's defaults for mon_osd_min_in_ratio, and for mon_osd_down_out_subtree_limit and above.
_LEAST_SHARE_IN = 0.75
_LARGE_BUCKETS = ("rack", "row", "pdu", "pod", "room", "datacenter", "zone", "region")
_BLOCKING_FLAGS = ("noout", "norecover", "nobackfill")
_NO_ROOM = "short of OSDs, with nowhere to put a shard until somebody adds or starts one"


class Recovery:
    def __init__(self, osds: OsdMap, crush: Tree) -> None:
        self._osds = osds
        self._kept_in = _kept_in(osds, crush)
        self._blocked: collections.Counter[str] = collections.Counter()
        self.running = 0
        """The number of PGs whose repair has a target, and runs or is queued."""

    def waiting(self, pg: Pg, shards: Shards, targets: Targets) -> list[int]:
        """The indices of the PG's shards that stay missing if nobody acts."""
        acting = [x for index, x in enumerate(shards.osds) if index not in shards.absent]
        incoming = sum(osd != NO_OSD for osd in pg.up) - sum(osd != NO_OSD for osd in pg.acting)
        room = targets.free_domains(acting) - max(incoming, 0)
        blocker = self._blocker(pg, by_backfill="recover" not in pg.state or "backfill" in pg.state)
        reasons = dict.fromkeys(shards.stale, self._blocker(pg, by_backfill=False))
        has_target = bool(shards.stale) or incoming > 0
        # The incoming shards were those of OSDs that are out.
        for index in sorted(shards.absent, key=lambda x: self._is_in(shards.osds[x])):
            osd = shards.osds[index]
            if incoming > 0:
                reasons[index], incoming = blocker, incoming - 1
            elif not self._is_in(osd) or room <= 0:
                reasons[index] = _NO_ROOM
            elif osd in self._kept_in:
                reasons[index] = f"waiting for an OSD that is down, and {self._kept_in[osd]}"
            else:
                reasons[index], room = blocker, room - 1
        self._blocked.update(set(reasons.values()) - {""})
        self.running += has_target and "" in reasons.values()
        return sorted(index for index, reason in reasons.items() if reason)

    def _is_in(self, osd: int) -> bool:
        return osd != NO_OSD and self._osds.osds[osd].is_in

    def _blocker(self, pg: Pg, *, by_backfill: bool) -> str:
        """Why a repair that has a target makes no progress, or '' if it does."""
        for flag in ("norecover", "nobackfill") if by_backfill else ("norecover",):
            if flag in self._osds.flags:
                return f"queued for a repair that {flag} holds up"
        if "toofull" in pg.state:
            return "queued for a repair onto OSDs that are too full"
        return "queued for a repair that unfound objects hold up" if "unfound" in pg.state else ""

    def warnings(self) -> Iterator[str]:
        osds = self._osds
        yield from (f"{counted(count, 'PG')}: {reason}" for reason, count in self._blocked.items())
        settings = [flag for flag in _BLOCKING_FLAGS if flag in osds.flags]
        if names := sorted(osds.noout_names | osds.noout_classes):
            settings.append(f"noout on {all_quoted(names)}")
        if settings:
            yield (
                f"with {' and '.join(settings)} set, repair waits for a person; the risk is too "
                f"low unless you give the wait as {option('detection_time')}"
            )
        if "nodown" in osds.flags:
            yield "with nodown set, OSDs that are dead may be shown as up"


def _kept_in(osds: OsdMap, crush: Tree) -> dict[int, str]:
    """Why each OSD that is down will not be marked out, which would start its repair."""
    down = {osd for osd, state in osds.osds.items() if not state.is_up}
    candidates = sorted(osd for osd in down if osds.osds[osd].is_in)
    if not candidates:
        return {}
    flagged = "that noout keeps in"
    reasons = {
        osd: flagged
        for osd in candidates
        if "noout" in osds.flags
        or f"osd.{osd}" in osds.noout_names
        or crush.classes.get(osd) in osds.noout_classes
    }
    for bucket, inside in tree.osds_by_bucket(crush):
        if bucket.name in osds.noout_names:
            reasons |= dict.fromkeys(inside, flagged)
        elif bucket.type in _LARGE_BUCKETS and down.issuperset(osds.osds.keys() & inside):
            reasons |= dict.fromkeys(inside, f"that stays in as its whole {bucket.type} is down")
    count_in = sum(state.is_in for state in osds.osds.values())
    for osd in candidates:
        if osd in reasons:
            continue
        if count_in < _LEAST_SHARE_IN * len(osds.osds):
            reasons[osd] = f"that stays in as under {_LEAST_SHARE_IN:.0%} of the OSDs are in"
        else:
            count_in -= 1
    return reasons
