"""Which of Ceph's missing shards come back by themselves, and how fast."""

import json

import pytest

from outputs import ceph, groups_of, origin_of, read, waiting_of

NONE = 2**31 - 1


def cluster(*pgs, hosts=4, each=3, down=(), out=(), erasure=False, racks=None, **osd_map):
    """One pool of three shards. OSD k is in the host k // each, and a PG is its own entries."""
    pool = {"pool": 1, "pool_name": "p", "type": 3 if erasure else 1, "size": 3}
    osds = [
        {"osd": k, "up": int(k not in down), "in": int(k not in out)} for k in range(hosts * each)
    ]
    for osd in osd_map.pop("noout_osds", ()):
        osds[osd]["state"] = ["exists", "noout"]
    dump = {
        "fsid": "1",
        "pools": [pool | {"pg_num": len(pgs), "erasure_code_profile": "p"}],
        "osds": osds,
        "erasure_code_profiles": {"p": {"k": "2", "m": "1"}},
    }
    nodes = [{"id": x["osd"], "device_class": "hdd"} for x in osds]
    for host in range(hosts):
        inside = list(range(host * each, (host + 1) * each))
        nodes.append({"id": -1 - host, "name": f"h{host}", "type": "host", "children": inside})
    for rack, inside in enumerate(racks or []):
        children = [-1 - host for host in inside]
        nodes.append({"id": -99 - rack, "name": f"r{rack}", "type": "rack", "children": children})
    tops = [node["id"] for node in nodes if node.get("type") == ("rack" if racks else "host")]
    nodes.append({"id": -999, "name": "default", "type": "root", "children": tops})
    stats = [{"pgid": f"1.{k:x}", "up": pg["acting"]} | pg for k, pg in enumerate(pgs)]
    return read(*map(json.dumps, (dump | osd_map, {"nodes": nodes}, {"pg_stats": stats})))


SHORT = {"acting": [3, 6], "state": "active+undersized+degraded"}
BACKFILL = {"up": [3, 6, 9], "state": "active+undersized+degraded+remapped+backfill_wait"}


@pytest.mark.parametrize(
    ("pg", "setting", "reason"),
    [
        (SHORT, {"down": [0]}, None),
        (SHORT, {"down": [0, 1, 2]}, None),
        (SHORT | BACKFILL, {"down": [0], "out": [0]}, None),
        (SHORT | BACKFILL, {"down": [0], "out": [0], "flags": "noout"}, None),
        (SHORT | BACKFILL, {}, None),
        (SHORT, {"down": [0], "flags": "noout"}, "noout keeps in"),
        (SHORT, {"down": [0], "noout_osds": [0]}, "noout keeps in"),
        (SHORT, {"down": [0], "crush_node_flags": {"h0": ["noout"]}}, "noout keeps in"),
        (SHORT, {"down": [0], "crush_node_flags": {"h1": ["noout"]}}, None),
        (SHORT, {"down": [0], "device_class_flags": {"hdd": ["noout"]}}, "noout keeps in"),
        (SHORT, {"down": [0, 1, 2], "racks": [[0], [1], [2], [3]]}, "its whole rack is down"),
        (SHORT, {"down": [0], "out": [1, 4, 7, 10]}, "under 75%"),
        (SHORT, {"down": [0, 1, 2], "hosts": 3}, "nowhere to put"),
        (SHORT, {"down": [0], "out": [0]}, "nowhere to put"),
        (SHORT, {"down": [0], "flags": "norecover"}, "norecover holds up"),
        (SHORT | BACKFILL, {"flags": "nobackfill"}, "nobackfill holds up"),
        (SHORT | BACKFILL | {"state": "active+degraded+backfill_toofull"}, {}, "too full"),
        (SHORT | {"acting": [NONE, 3, 6]}, {"down": [0], "erasure": True}, None),
        (SHORT | {"acting": [NONE, 3, 6]}, {"erasure": True}, "nowhere to put"),
    ],
)
def test_a_shard_waits_unless_ceph_will_repair_it(pg, setting, reason):
    system = cluster(pg, **setting)
    assert [missing for *_, missing in groups_of(system)] == [1]
    assert waiting_of(system) == [bool(reason)]
    assert not reason or reason in system.warnings()[0]


RECOVERING = {"acting": [0, 3, 6], "state": "active+recovering+degraded"}


def counts(objects, degraded, **more):
    sums = {"num_bytes": 1, "num_objects": objects, "num_objects_degraded": degraded}
    return {"stat_sum": sums | {f"num_objects_{key}": x for key, x in more.items()}}


@pytest.mark.parametrize(
    ("entries", "stale"),
    [
        ({"avail_no_missing": ["3"]}, [0, 2]),
        ({"avail_no_missing": ["0(0)", "6(2)"]}, [1]),
        ({"avail_no_missing": []}, [0, 1]),  # Each lacks other objects, and none is lost.
        ({}, [2]),
        (counts(10, 11), [1, 2]),
        (counts(1e-320, 11), [1, 2]),  # The ratio overflows.
        (counts(10, 3, missing_on_primary=3), [0]),
    ],
)
def test_an_acting_osd_that_lacks_objects_does_not_count(entries, stale):
    (group,) = cluster(RECOVERING | entries).to_dict()["groups"]
    assert (group["stale"], group.get("waiting")) == (stale, None)


def test_unfound_objects_are_lost_data():
    assert not origin_of(cluster(RECOVERING | counts(9, 1))).has_lost_data
    for entries in (counts(9, 3, unfound=1), {"state": "active+recovery_unfound+degraded"}):
        assert origin_of(cluster(RECOVERING | entries)).has_lost_data


def test_unknown_pgs_are_unreadable_only_if_enough_osds_are_down():
    unknown = {"acting": [], "state": "unknown"}
    with pytest.raises(ValueError, match="take a new dump"):
        cluster(unknown, down=[0, 3])
    with pytest.warns(UserWarning, match="take a new dump"):
        assert cluster(unknown, down=[0, 3, 6]).pools()["p"].margin < 0


def test_replicas_are_rebuilt_across_just_the_domains_that_their_rule_allows():
    def speedup(sets, **setting):
        pgs = [{"acting": each, "state": "active+clean"} for each in sets]
        return cluster(*pgs, **setting).to_dict()["disks"][0]["rebuild_speedup"]

    three = [[0, 2 + k % 2, 4 + k // 2] for k in range(4)]
    assert speedup(three, hosts=3, each=2) == 1
    six = [[0, a, b] for a in range(2, 12) for b in range(a // 2 * 2 + 2, 12)]
    assert speedup(six, hosts=6, each=2) == 4
    racks = [[0, a, b] for a in range(4, 8) for b in range(8, 12)]
    assert speedup(racks, hosts=6, each=2, racks=[[0, 1], [2, 3], [4, 5]]) == 3


@pytest.mark.parametrize("stage", ["nowhere-to-rebuild", "recovering"])
def test_text_and_json_of_a_real_cluster_give_the_same_state(stage):
    first, *others = (
        read(*ceph(stage, *names))
        for names in (
            ("report.json", "pg_dump.json"),
            ("report.json", "pg_dump.txt"),
            ("osd_dump.json", "osd_tree.txt", "pg_ls.txt"),
        )
    )
    assert any(waiting_of(first))
    for other in others:
        assert (groups_of(other), waiting_of(other)) == (groups_of(first), waiting_of(first))
