"""Gathers what Ceph's commands printed, and checks that it is all there and of one cluster."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mttdl_fast._text.messages import counted, listed, located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Capture
from mttdl_fast.systems._readers.ceph import osd_map, placement, tree
from mttdl_fast.systems._readers.ceph.osd_map import OsdMap
from mttdl_fast.systems._readers.ceph.placement import NO_OSD, Pgs
from mttdl_fast.systems._readers.ceph.tree import Tree
from mttdl_fast.systems._readers.fields import has, value_of

_HEADINGS = (osd_map.TEXT_HEADING, tree.TEXT_HEADING, placement.TEXT_HEADING)
_MISMATCH = "the files are from different clusters or times"
# As a share of all shards. A cluster that is recovering moves a few between two commands.
_MOST_MOVED = 0.1


@dataclass
class Outputs:
    maps: list[OsdMap] = field(default_factory=list)
    trees: list[Tree] = field(default_factory=list)
    dumps: list[Pgs] = field(default_factory=list)
    metadata: dict[int, dict[str, Any]] = field(default_factory=dict)
    pool_bytes: dict[int, float | None] = field(default_factory=dict)
    pgs_by_osd: dict[int, int] = field(default_factory=dict)
    commands: dict[str, None] = field(default_factory=dict)


def _command_of(document: Any) -> str | None:
    if has(document, "osdmap", "crushmap"):
        return "report"
    if has(document, "fsid", "pools", "osds"):
        return "osd dump"
    if has(document, "nodes"):
        return "osd tree"
    if has(document, "devices", "buckets"):
        return "osd crush dump"
    if isinstance(document, list) and has(document[0], "id", "hostname"):
        return "osd metadata"
    keys = document[0] if isinstance(document, list) else document
    return "pg dump" if {"pgid", "pg_map", "pg_stats"} & keys.keys() else None


def claims(capture: Capture) -> bool:
    return any(map(_command_of, capture.documents)) or any(map(capture.has_line, _HEADINGS))


def gathered(captures: Sequence[Capture]) -> Outputs:
    found = Outputs()
    for capture in captures:
        with located(capture.name):
            for document in capture.documents:
                _add_document(found, document)
            found.maps += map(osd_map.from_text, capture.sections(osd_map.TEXT_HEADING))
            found.trees += map(tree.from_text, capture.sections(tree.TEXT_HEADING))
            found.dumps += map(placement.from_text, capture.sections(placement.TEXT_HEADING))
            for command, heading in zip(
                ("osd dump", "osd tree", "pg dump"), _HEADINGS, strict=True
            ):
                if capture.has_line(heading):
                    found.commands[command] = None
    _check_all_there(found)
    return found


def _add_document(found: Outputs, document: Any) -> None:
    if command := _command_of(document):
        found.commands[command] = None
    if command == "report":
        found.maps.append(osd_map.from_json(document["osdmap"]))
        found.trees.append(tree.from_crush_map(document["crushmap"]))
        _add_metadata(found, value_of(document, "osd_metadata", list, []))
        if has(document.get("pgmap"), "pg_stats"):  # up to version 11
            found.dumps.append(placement.from_json(document["pgmap"]))
        for each in value_of(document, "pool_stats", list, []):
            sums = value_of(each, "stat_sum", dict, {})
            found.pool_bytes[value_of(each, "poolid", int)] = placement.stored_bytes(sums)
        for each in value_of(document, "num_pg_by_osd", list, []):
            found.pgs_by_osd[value_of(each, "osd", int)] = value_of(each, "num_acting_pg", int)
    elif command == "osd dump":
        found.maps.append(osd_map.from_json(document))
    elif command == "osd tree":
        found.trees.append(tree.from_nodes(document))
    elif command == "osd crush dump":
        found.trees.append(tree.from_crush_map(document))
    elif command == "osd metadata":
        _add_metadata(found, document)
    elif command == "pg dump":
        found.dumps.append(placement.from_json(document))


def _add_metadata(found: Outputs, entries: Sequence[Any]) -> None:
    found.metadata |= {value_of(each, "id", int): each for each in entries}


def _check_all_there(found: Outputs) -> None:
    missing = []
    if not found.maps and not found.trees:
        missing.append("its pools and hosts, from `ceph report > report.json`")
    elif not found.maps:
        missing.append("its pools, from `ceph osd dump -f json > osd_dump.json`")
    elif not found.trees:
        missing.append("its hosts, from `ceph osd tree -f json > osd_tree.json`")
    if not found.dumps:
        missing.append("where its PGs lie, from `ceph pg dump -f json > pg_dump.json`")
    if missing:
        raise InputError(f"Ceph's output lacks {', and '.join(missing)}. Give all files together")


def reconciled(found: Outputs, doubts: list[str]) -> tuple[OsdMap, Tree, Pgs]:
    """The OSD map, the CRUSH tree and the PGs. Any that was given twice must agree with itself."""
    osds, crush = found.maps[0], found.trees[0]
    for other in found.maps:
        if other.fsid != osds.fsid:
            raise InputError(
                "the files are from different clusters: "
                f"{quoted(osds.fsid)} and {quoted(other.fsid)}"
            )
        osds.noout_names |= other.noout_names
        osds.noout_classes |= other.noout_classes
    pgs = max(found.dumps, key=_detail)
    same = {
        "maps of OSDs": all(other == osds for other in found.maps),
        "CRUSH trees": all(other.placement() == crush.placement() for other in found.trees),
        "PG dumps": all(x is pgs or _acting(x) == _acting(pgs) for x in found.dumps),
    }
    if differing := [what for what, holds in same.items() if not holds]:
        raise InputError(f"two {differing[0]} differ: {_MISMATCH}")
    # A full CRUSH map may keep removed OSDs, and lack those that were never placed.
    has_crush_map = {"report", "osd crush dump"} & found.commands.keys()
    if not has_crush_map and (unmatched := crush.classes.keys() ^ osds.osds.keys()):
        raise InputError(
            f"only one of the OSD tree and the OSD dump has {_osds(unmatched)}: one is cut off, "
            f"or {_MISMATCH}"
        )
    up = {osd for osd, state in osds.osds.items() if state.is_up}
    if newly_down := {osd for each in found.trees for osd in each.down & up}:
        doubts.append(f"only the OSD tree shows {_osds(newly_down)} as down; that is believed")
        osds.osds |= {osd: osds.osds[osd]._replace(is_up=False) for osd in newly_down}
    _check_pgs(osds, pgs)
    _check_known(osds, pgs, doubts)
    _check_counts(found.pgs_by_osd, osds, pgs, doubts)
    return osds, crush, pgs


def _detail(pgs: Pgs) -> tuple[bool, bool]:
    return (
        any(pg.stats.complete is not None for pg in pgs.values()),
        any(pg.size is not None for pg in pgs.values()),
    )


def _acting(pgs: Pgs) -> dict[tuple[int, int], list[int]]:
    return {key: pg.acting for key, pg in pgs.items()}


def _osds(numbers: set[int]) -> str:
    return listed([f"osd.{number}"[:20] for number in sorted(numbers)])


def _check_pgs(osds: OsdMap, pgs: Pgs) -> None:
    if not osds.pools:
        raise InputError("the cluster has no pools")
    for (number, seed), pg in pgs.items():
        pool = osds.pools.get(number)
        if pool is None or seed >= pool.pg_count:
            raise InputError(f"no pool of the cluster has the PG {number}.{seed:x}: {_MISMATCH}")
        if pool.is_erasure and len(pg.acting) not in (0, pool.width):
            raise InputError(
                f"PG {number}.{seed:x} has {counted(len(pg.acting), 'shard')}, and its pool "
                f"{quoted(pool.name)} {pool.width}: {_MISMATCH}"
            )
    counts = collections.Counter(number for number, _ in pgs)
    for number, pool in osds.pools.items():
        if not 0 < counts[number] == pool.pg_count:
            raise InputError(
                f"the dump has {counts[number]:,} of the {pool.pg_count:,} PGs of the pool "
                f"{quoted(pool.name)}: it is cut off or filtered, or {_MISMATCH}"
            )


def _check_known(osds: OsdMap, pgs: Pgs, doubts: list[str]) -> None:
    """Refuses PGs in the state "unknown", unless OSDs that are down explain them.

    A manager that has just started knows no PG, and never hears of one whose OSDs are all down.
    """
    pools = {osds.pools[number] for (number, _), pg in pgs.items() if "unknown" in pg.state}
    if not pools:
        return
    down = sum(not state.is_up for state in osds.osds.values())
    advice = "take a new dump when its manager has heard from them"
    if down < min(pool.width for pool in pools):
        too_few = "too few OSDs are down to explain it" if down else "no OSD is down"
        raise InputError(
            f"Ceph does not know the state of some PGs yet, though {too_few}; {advice}"
        )
    doubts.append(
        f"Ceph does not know the state of some PGs, so their OSDs are taken to be down; {advice}"
    )


def _check_counts(reported: dict[int, int], osds: OsdMap, pgs: Pgs, doubts: list[str]) -> None:
    """Compares a dump, which does not name its cluster, with a report's PGs per OSD."""
    counts = collections.Counter(osd for pg in pgs.values() for osd in pg.acting)
    del counts[NO_OSD]
    if unknown := counts.keys() - osds.osds.keys():
        raise InputError(f"the PGs lie on {_osds(unknown)}, which the cluster lacks: {_MISMATCH}")
    if any(reported.values()):
        moved = sum(abs(counts[osd] - reported.get(osd, 0)) for osd in osds.osds)
        problem = f"the report and the PG dump disagree on {moved:,} of {counts.total():,} shards"
        if moved > _MOST_MOVED * counts.total():
            raise InputError(f"{problem}: {_MISMATCH}")
        if moved:
            doubts.append(f"{problem}, so they are of different times; the dump is believed")
