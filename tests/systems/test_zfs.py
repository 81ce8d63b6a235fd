import json
import math
import random
import re

import mpmath
import pytest

from outputs import ZPOOL_JSON, ZPOOL_LIST, ZPOOL_STATUS, groups_of, read, zpool_status

RATE, TIB = 3e-6, 2**40
RESILVER = "resilver in progress since Mon Jun  1 06:12:40 2026"
NEW = "ONLINE (resilvering)"


def pool_loss(*vdevs, restarts=False):
    """From each vdev's width, parity, missing slots, rebuild hours and hazard of a read error."""
    with mpmath.workdps(50):
        survival = 1
        for width, parity, missing, hours, hazard in vdevs:
            clean = mpmath.exp(-mpmath.mpf(hazard))
            generator = mpmath.zeros(parity + 2)
            for down in range(parity + 1):
                failures = (width - down) * mpmath.mpf(RATE)
                spared = clean if down + 1 == parity else 1
                generator[down, down + 1] += failures * spared
                generator[down, parity + 1] += failures * (1 - spared)
                repairs = (min(down, 1) if restarts else down) / mpmath.mpf(hours)
                generator[down, 0 if restarts else max(down - 1, 0)] += repairs
                generator[down, down] = -failures - repairs
            survival *= 1 - mpmath.expm(generator * 8760)[missing, parity + 1]
            survival *= clean if missing == parity > 0 else 1
        return pytest.approx(float(1 - survival), rel=1e-9, abs=0)


def draid(name, *first):
    """With as many plain disks after those rows as its name needs."""
    missing = int(re.search(r"(\d+)c", name)[1]) - sum(row[1] != "." for row in first)
    return [name, *first, *(f".d{k} {NEW}" for k in range(missing))]


@pytest.mark.parametrize("seed", range(12))
def test_a_pool_is_the_product_of_its_vdevs_chains(seed):
    rng, rows, vdevs = random.Random(seed), [], []
    for place, kind in enumerate(["", "", "special:", "dedup:"][: rng.randint(1, 4)]):
        parity = rng.randint(1, 3)
        width = parity + rng.choice([1, 3, 6])
        name = "mirror" if width == parity + 1 else f"raidz{parity}"
        if width == parity + 6:
            name = f"draid{parity}:3d:{width}c:1s"
        missing = rng.randint(0, parity)
        rows += [*[kind] * bool(kind), f"{name}-{place}"]
        for slot in range(width):
            dead = rng.choice(["FAULTED", "UNAVAIL", "REMOVED", "OFFLINE"])
            rows.append(f".v{place}s{slot} {dead if slot < missing else 'ONLINE'}")
        vdevs.append((width, parity, missing, 30, 0))
    system = read(zpool_status(*rows, "logs:", "log", "cache:", "fast", "spares:", "idle AVAIL"))
    now, whole = (
        x.assess(failure_rate=RATE, repair_rate=1 / 30) for x in (system, system.mended())
    )
    assert now.exact and now.loss_probability == pool_loss(*vdevs)
    assert whole.loss_probability == pool_loss(*((*x[:2], 0, *x[3:]) for x in vdevs))


def test_times_and_read_errors_follow_from_the_used_bytes():
    risk = read(ZPOOL_STATUS, ZPOOL_LIST).assess(
        failure_rate=RATE, rebuild_speed=1e8, bit_error_rate=1e-15
    )
    sizes = [(6, 2, 0, 53.1 * TIB / 6), (6, 2, 1, 51.7 * TIB / 6), (2, 1, 0, 312 * 2**30)]
    assert risk.loss_probability == pool_loss(
        *((n, p, down, size / 3.6e11, (n - p) * size * 8e-15) for n, p, down, size in sizes)
    )


@pytest.mark.parametrize(("spares", "speedup"), [(2, 0.4 * 29 / 5), (0, 1)])
def test_a_draid_is_rebuilt_by_all_its_disks_and_reads_only_the_stripes_at_stake(spares, speedup):
    system = read(zpool_status(*draid(f"draid2:4d:30c:{spares}s-0")))
    risk = system.assess(
        failure_rate=RATE, rebuild_speed=1e8, capacity_bytes=1e13, bit_error_rate=1e-15
    )
    # Of all the stripes, those on both dead disks read their four other columns.
    stripes, at_stake = 30 * 1e13 / 6, math.comb(6, 2) / math.comb(30, 2)
    hazard = stripes * at_stake * 4 * 8e-15
    vdev = (30, 2, 0, 1e13 / 3.6e11 / speedup, hazard)
    assert risk.loss_probability == pool_loss(vdev, restarts=spares > 1)


@pytest.mark.parametrize(
    ("slot", "scan", "missing"),
    [
        ([".a DEGRADED too many errors"], "", 0),
        ([".a ONLINE (repairing)"], "scrub in progress", 0),
        ([f".a {NEW}"], RESILVER, 1),
        ([".a ONLINE (awaiting resilver)"], RESILVER, 1),
        ([".spare-0 DEGRADED", "..a FAULTED", "..s"], "", 0),
        ([".spare-0 DEGRADED", "..a FAULTED", f"..s {NEW}"], RESILVER, 1),
        ([".spare DEGRADED", "..a FAULTED", "..s ONLINE 5.1M resilvered"], RESILVER, 1),
        ([".spare-0 UNAVAIL", "..a FAULTED", "..s REMOVED"], "", 1),
        ([".replacing-0", "..a", f"..n {NEW}"], RESILVER, 0),
        ([".replacing-0 DEGRADED", "..a UNAVAIL", "..n"], RESILVER, 1),
        ([".spare-0", "..replacing-0", "...a UNAVAIL", f"...n {NEW}", "..s"], RESILVER, 0),
    ],
)
def test_a_slot_is_whole_if_any_child_has_a_full_copy(slot, scan, missing):
    text = zpool_status("raidz2-0", *slot, ".b", ".c", ".d", scan=scan)
    assert groups_of(read(text)) == [(4, 2, missing)]


def test_the_marks_of_a_draid_count_only_on_new_disks():
    rows = draid("draid1:4d:8c:1s-0", ".spare-0", "..a UNAVAIL", f"..draid1-0-0 {NEW}")
    assert groups_of(read(zpool_status(*rows, scan=RESILVER))) == [(8, 1, 1)]
    back = [".spare-0", "..replacing-0", "...a UNAVAIL", f"...n {NEW}", f"..draid1-0-0 {NEW}"]
    with pytest.warns(UserWarning, match="is taken as full"):
        system = read(zpool_status(*draid("draid1:4d:8c:1s-0", *back), scan=RESILVER))
    assert groups_of(system) == [(8, 1, 0)]


def test_marks_alone_do_not_make_a_pool_unreadable():
    with pytest.warns(UserWarning, match="no parity left"):
        system = read(zpool_status("raidz1-0", f".a {NEW}", f".b {NEW}", ".c", scan=RESILVER))
    assert groups_of(system) == [(3, 1, 1)]


def test_logs_cache_and_removed_vdevs_hold_no_data():
    rows = ["indirect-0", "a", "logs:", "log UNAVAIL", "cache:", "fast FAULTED"]
    system = read(zpool_status(*rows, state="FAULTED"))
    assert groups_of(system) == [(1, 0, 0)]
    assert "dead log" in system.warnings()[0]


def test_pools_on_partitions_share_their_disks():
    texts = [
        zpool_status("mirror-0", f".ata-A-part{k}", f".nvme0n1p{k}", name=f"pool{k}")
        for k in (1, 2)
    ]
    system = read("".join(texts) + zpool_status("mirror-0", ".sdc1", ".sdc2", name="logs"))
    assert [disk["name"] for disk in system.to_dict()["disks"]] == ["ata-A", "nvme0n1", "sdc"]
    assert system.pools()["logs"].fatal_disks == ["sdc"]
    risk = read(*texts).assess(failure_rate=RATE, repair_rate=1 / 30)
    assert risk.loss_probability == pool_loss((2, 1, 0, 30, 0))


def test_a_dead_disk_is_not_the_one_that_now_has_its_path():
    system = read(zpool_status("mirror-0", ".123 UNAVAIL was /dev/sdb1", ".sdb"))
    assert system.pools()["tank"].disks_down == ["123 (was /dev/sdb1)"]


@pytest.mark.parametrize("used", ["3T", 3 * TIB, str(3 * TIB)])
def test_json_gives_classes_sizes_and_resilvers(used):
    text = ZPOOL_JSON.replace('"3T"', json.dumps(used))
    system = read(text)
    assert groups_of(system) == [(3, 2, 2), (1, 0, 0)]
    assert [group["shard_bytes"] for group in system.to_dict()["groups"]] == [TIB, 0]
    assert system.pools()["tank"].layout == "raidz2:3, lone disk (special)"
    assert groups_of(read(text.replace("RESILVER", "SCRUB")))[0] == (3, 2, 1)


def test_the_list_may_come_first_in_one_paste_or_alone():
    both = read(ZPOOL_STATUS, ZPOOL_LIST).to_dict()
    assert read(f"$ zpool list -v\n{ZPOOL_LIST}$ zpool status\n{ZPOOL_STATUS}").to_dict() == both
    assert read(ZPOOL_LIST + ZPOOL_STATUS).to_dict() == read(ZPOOL_STATUS + ZPOOL_LIST).to_dict()
    alone = read(ZPOOL_LIST)
    assert [group[:2] for group in groups_of(alone)] == [(6, 2), (6, 2), (2, 1)]
    assert "shows no resilver" in alone.warnings()[0]


def test_a_speed_without_sizes_names_the_command():
    with pytest.raises(ValueError, match="or the sizes that `zpool list -v` prints"):
        read(ZPOOL_STATUS).assess(failure_rate=RATE, rebuild_speed=1e8)


def test_no_cut_of_the_output_passes_for_the_whole():
    whole = groups_of(read(ZPOOL_STATUS))
    for end in range(len(ZPOOL_STATUS)):
        try:
            system = read(ZPOOL_STATUS[:end])
        except ValueError:
            continue
        assert groups_of(system) == whole or "output is whole" in system.warnings()[-1], end


def test_output_that_may_hide_its_healthy_disks_is_told_of():
    text = zpool_status("raidz1-0", ".a FAULTED", ".b DEGRADED")
    assert "`zpool status -e` hid them" in read(text).warnings()[-1]


def test_a_list_keeps_its_pools_when_its_first_line_was_trimmed():
    heading, *rows = ZPOOL_LIST.splitlines(keepends=True)
    second = "".join(rows).replace("tank", "pond").replace("sd", "vd").replace("n1", "n2")
    text = heading + re.sub(r"(?m)^", "    ", "".join(rows) + second)
    assert list(read(text).pools()) == ["tank", "pond"]


MIRROR = zpool_status("mirror-0", ".a", ".b")


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([zpool_status("raidz4-0", ".a", ".b")], "'raidz4-0' is of an unknown type"),
        ([zpool_status("8812", ".1", ".2")], "leave out `zpool status -g`"),
        ([zpool_status("mirror-0", ".a", ".b SPLIT")], "the state 'SPLIT' of 'b' is unknown"),
        ([zpool_status("mirror-0", ".a FAULTED")], "shows 1 disk and needs 2"),
        ([zpool_status("raidz2-0", ".a", ".b", ".c", "raidz2-1")], "`zpool status -e` hid"),
        ([zpool_status("draid1:2d:5c:0s-0", ".a", ".b", ".c")], "shows 3 disks and needs 5"),
        ([zpool_status("draid1:9d:2c:0s-0", ".a", ".b")], "does not fit its 2 children"),
        ([zpool_status("a", state="FAULTED")], "it is FAULTED, which the disks"),
        ([zpool_status("mirror-0 UNAVAIL", ".a", ".b")], "'mirror-0' is UNAVAIL, which"),
        ([zpool_status("a", state="DEGRADED", ended=False)], "ends before the disk"),
        ([zpool_status()], "it shows no vdevs"),
        ([MIRROR.replace("\t    b", "\t   b")], "line 10: the indentation of 'b' fits no level"),
        ([re.sub(r"(?m)^\s+", "", MIRROR)], "Paste the output with its indentation"),
        ([MIRROR.replace("\t    b", "...\n\t    b")], "'...' is not a whole row"),
        ([MIRROR, MIRROR.replace(" b ", " c ")], "shown twice, and differently"),
        ([MIRROR[MIRROR.index("\t    b") :] + MIRROR], "line 1: this row has no heading"),
        ([MIRROR, ZPOOL_LIST], "show different vdevs"),
        ([MIRROR.replace("tank", "pond"), ZPOOL_LIST], "of different machines"),
        (["all pools are healthy\n"], "without -x"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_trusted_is_refused(texts, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(*texts)
