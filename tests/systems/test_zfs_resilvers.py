"""Resilvers, their times, and the agreement of ZFS's text with its JSON."""

import dataclasses
import os

import pytest

import zpools
from mttdl_fast import systems
from outputs import groups_of, origin_of, read, waiting_of, zpool_status

pytestmark = pytest.mark.filterwarnings("ignore:.*seems? to be resilvering")
RESILVER = "resilver in progress since Mon Jun  1 06:12:40 2026"
REPLACING = ["mirror-0", ".a", ".replacing-1", "..b UNAVAIL", "..c ONLINE (resilvering)"]


def hours_left(system):
    return [group.get("rebuild_left_hours", 0) for group in system.to_dict()["groups"]]


def without_times(system):
    document = system.to_dict()
    return document["disks"], [x | {"rebuild_left_hours": 0} for x in document["groups"]]


@pytest.mark.parametrize("seed", range(300))
def test_text_and_json_give_the_same_result_and_never_more_parity_than_there_is(seed):
    pool = zpools.random_pool(seed)
    text = read(zpools.as_text(pool))
    for integers in (False, True):
        other = read(zpools.as_json(pool, integers=integers))
        assert without_times(other) == without_times(text)
        assert other.warnings() == text.warnings()
        assert origin_of(other).has_lost_data == origin_of(text).has_lost_data
        # Both forms round their sizes to three digits.
        assert hours_left(other) == pytest.approx(hours_left(text), rel=0.02)
        paces = (origin_of(x).rebuild_hours for x in (other, text))
        assert next(paces) == pytest.approx(next(paces), rel=0.02)
    margins = [
        (parity - read_as, parity - truly)
        for (_, parity, read_as), truly in zip(groups_of(text), pool.missing, strict=True)
    ]
    assert 0 <= min(ours for ours, _ in margins) <= min(true for _, true in margins)
    if any(node.is_marked for vdev in pool.vdevs for _, node in vdev.walk()) or not pool.scan:
        assert all(ours <= true for ours, true in margins)
    assert origin_of(text).has_lost_data == bool(pool.data_errors)
    assert any("SUSPENDED" in warning for warning in text.warnings()) == pool.is_suspended


@pytest.mark.parametrize(
    ("progress", "left", "whole"),
    [
        ("1T resilvered, 50.00% done, 06:30:00 to go", 6.5, 13),
        ("1T resilvered, 20.00% done, 3 days 08:00:00 to go", 80, 100),
        ("1G scanned out of 9T at 9M/s, 500h30m to go\n\t1G resilvered, 0.00% done", 500.5, 500.5),
        ("1T resilvered, 0,00% done, 1d02h to go", 26, 26),
        ("1T resilvered, 99.99% done, 00:06:00 to go", 0.1, 10),
        # ZFS gives no time below 10 MB/s, where it matters most.
        ("2T scanned at 9M/s, 36G issued at 1M/s, 72G total", 10.24, 20.48),
        ("36G scanned out of 72G at 1M/s, (scan is slow, no estimated time)", 10.24, 20.48),
        ("2T / 9T scanned at 9G/s, 60K / 9T issued at 1K/s", 0, 0),
    ],
)
def test_the_time_to_go_is_read_in_every_spelling(progress, left, whole):
    system = read(zpool_status(*REPLACING, scan=f"{RESILVER}\n\t{progress}"))
    assert hours_left(system) == [pytest.approx(left)]
    assert origin_of(system).rebuild_hours == pytest.approx(whole)


def test_json_without_its_own_time_goes_by_its_file(tmp_path):
    pool = next(x for x in map(zpools.random_pool, range(99)) if x.scan == "healing")
    pool = dataclasses.replace(pool, rate=2**26, seconds=8000)
    path = tmp_path / "status.json"
    path.write_text(zpools.as_json(pool, integers=True, with_time=False))
    os.utime(path, (zpools.NOW, zpools.NOW))
    system = systems.read(path)
    assert hours_left(system)[0] == pytest.approx((80 * 2**14 - 8000) / 3600)
    assert any("`-T u`" in text for text in origin_of(system).assumptions)
    os.utime(path, (0, zpools.NOW + 10**8))  # a copy that was made years later
    assert hours_left(systems.read(path))[0] == 0


def test_an_unmarked_resilver_is_taken_to_fill_the_weakest_vdev():
    rows = ["raidz2-0", ".a", ".b", ".c", ".d", "mirror-1", ".e", ".f"]
    assert groups_of(read(zpool_status(*rows, scan=RESILVER))) == [(4, 2, 0), (2, 1, 1)]
    log = ["logs:", "mirror-2", ".g", ".h ONLINE (resilvering)"]
    assert groups_of(read(zpool_status(*rows, *log, scan=RESILVER))) == [(4, 2, 0), (2, 1, 0)]


def test_a_guess_never_makes_a_pool_unreadable():
    rows = ["raidz1-0", ".a FAULTED", ".spare-1", "..b FAULTED", "..s", ".c"]
    assert groups_of(read(zpool_status(*rows, scan=RESILVER))) == [(3, 1, 1)]


def test_a_disk_that_returns_to_a_draid_is_marked_alone_and_counts():
    rows = ["draid2:2d:6c:1s-0", ".a ONLINE (resilvering)", *(f".{x}" for x in "bcdef")]
    assert read(zpool_status(*rows, scan=RESILVER)).pools()["tank"].disks_down == ["a"]


def test_only_what_a_resilver_fills_is_under_way():
    rows = ["raidz2-0", ".d FAULTED", ".e", *REPLACING[1:]]
    assert waiting_of(read(zpool_status(*rows, scan=RESILVER))) == [1]
    stuck = read(zpool_status(*REPLACING[:-1], "..c", scan="resilvered 1T with 4 errors"))
    assert (groups_of(stuck), waiting_of(stuck)) == ([(2, 1, 1)], [1])


def test_partitions_of_one_dead_disk_are_one_disk():
    texts = [
        zpool_status("mirror-0", f".{k}7 UNAVAIL was /dev/sdb{k}", f".sda{k}", name=f"pool{k}")
        for k in (1, 2)
    ]
    assert len(read(*texts).to_dict()["disks"]) == 2


@pytest.mark.parametrize(
    "line", ["errors: List of errors unavailable: permission denied", "errors: 2 data errors"]
)
def test_every_sign_of_lost_data_is_seen(line):
    text = zpool_status("mirror-0", ".a", ".b").replace("errors: No known data errors", line)
    assert origin_of(read(text)).has_lost_data
