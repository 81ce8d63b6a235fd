import itertools
import re

import pytest

from outputs import MDSTAT, groups_of, mdstat, origin_of, read, waiting_of


def members(count):
    return " ".join(f"d{k}[{k}]" for k in range(count))


def fatal_sets(system):
    """Every set of disks that loses some group."""
    document = system.to_dict()
    names = [disk["name"] for disk in document["disks"]]
    sets = (x for size in range(len(names) + 1) for x in itertools.combinations(names, size))
    return {
        frozenset(down): any(
            sum(disk in down for disk in group["disks"]) > group["parity"]
            for group in document["groups"]
        )
        for down in sets
    }


@pytest.mark.parametrize(
    ("top", "details", "group", "down"),
    [
        ("raid1 a[0] b[1](W) c[2]", "[3/3] [UUU]", (3, 2, 0), []),
        ("raid5 a[0] b[7] c[2] s[3](S) j[4](J)", "[3/3] [UUU]\n check = 5%", (3, 1, 0), []),
        ("raid6 a[0] b[1](F) c[2] d[3]", "[4/3] [U_UU]", (4, 2, 1), ["b"]),
        ("raid5 a[0] n[3] c[2]", "[3/2] [U_U]\n recovery = 8%", (3, 1, 1), ["n"]),
        ("raid4 a[0] b[1]", "[3/2] [UU_]", (3, 1, 1), ["md0 slot 2"]),
        ("(auto-read-only) raid0 a[0] b[1]", "512k chunks", (2, 0, 0), []),
        ("linear a[0]\nb[1]", "0k rounding", (2, 0, 0), []),
    ],
)
def test_the_brackets_tell_the_missing_slots(top, details, group, down):
    system = read(mdstat(("md0", top, details)))
    assert groups_of(system) == [group]
    assert system.pools()["md0"].disks_down == down


@pytest.mark.parametrize(
    ("width", "near", "far"),
    [
        (2, 2, 1),
        (2, 1, 2),
        (4, 2, 1),
        (5, 2, 1),
        (4, 1, 2),
        (6, 3, 1),
        (7, 3, 1),
        (6, 2, 2),
        (7, 2, 2),
    ],
)
def test_raid10_is_lost_with_all_the_copies_of_any_chunk(width, near, far):
    copies = f"{near} near-copies " * (near > 1) + f"{far} far-copies " * (far > 1)
    details = f"{copies}[{width}/{width}] [{'U' * width}]"
    # Near copies follow each other over the disks, and each far section is shifted by as many.
    chunks = [
        {
            f"d{(chunk * near + k + section * near) % width}"
            for k in range(near)
            for section in range(far)
        }
        for chunk in range(width)
    ]
    for down, fatal in fatal_sets(
        read(mdstat(("md0", f"raid10 {members(width)}", details)))
    ).items():
        assert fatal == any(chunk <= down for chunk in chunks)


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product([0, 1, 5], repeat=2)))
def test_a_nested_array_is_lost_with_too_many_of_its_members(outer, inner):
    arrays = [(f"md{k}", f"raid{inner} {k}a[0] {k}b[1] {k}c[2]", "[3/3] [UUU]") for k in (1, 2)]
    system = read(mdstat(("md0", f"raid{outer} md1[0] md2p1[1] z[2]", "[3/3] [UUU]"), *arrays))
    assert list(system.pools()) == ["md0"]
    parity = {0: 0, 1: 2, 5: 1}
    for down, fatal in fatal_sets(system).items():
        lost = sum(sum(x[0] == k for x in down) > parity[inner] for k in "12") + ("z" in down)
        assert fatal == (lost > parity[outer])


def test_partitions_share_a_disk_whose_rebuild_takes_them_all():
    disks = {disk["name"]: disk for disk in read(MDSTAT).to_dict()["disks"]}
    assert disks["sda"]["used_bytes"] == pytest.approx(1024e6 * (1 + 1 / 3))
    assert disks["sdf"]["used_bytes"] == pytest.approx(1024e6 * 2 / 3)
    assert disks["sde2"]["failed"]


@pytest.mark.parametrize(
    ("width", "sets"), [(4, ["01", "23"]), (5, ["01", "23", "34", "24"]), (6, ["01", "23", "45"])]
)
def test_far_copies_stay_in_their_set_and_the_last_takes_the_odd_disk(width, sets):
    details = f"2 far-copies 2 devices per set [{width}/{width}] [{'U' * width}]"
    groups = read(mdstat(("md0", f"raid10 {members(width)}", details))).to_dict()["groups"]
    assert ["".join(disk[1] for disk in group["disks"]) for group in groups] == sets


@pytest.mark.parametrize(
    ("top", "details", "waiting"),
    [
        ("raid6 a[0] b[1] n[4]", "[4/2] [UU__]\n recovery = 8%", 1),
        ("raid1 a[0] n[2]", "[2/1] [U_]\n recover=REMOTE", 0),
        ("raid1 a[0] n[2]", "[2/1] [U_]\n resync=DELAYED", 0),
        ("(auto-read-only) raid1 a[0] n[2]", "[2/1] [U_]\n resync=PENDING", 1),
        ("raid1 a[0] s[2](S)", "[2/1] [U_]", 1),
        ("raid5 a[0] b[1]", "[3/2] [UU_]\n reshape = 8%", 1),
    ],
)
def test_a_slot_waits_unless_a_member_is_being_recovered_into_it(top, details, waiting):
    system = read(mdstat(("md0", top, details)))
    assert waiting_of(system) == [waiting]
    assert any("no recovery under way" in text for text in system.warnings()) == bool(waiting)


def test_a_delayed_recovery_comes_after_the_one_that_runs():
    running = "[2/1] [U_]\n recovery = 50.0% (5/10) finish=6000.0min speed=10K/sec"
    system = read(
        mdstat(
            ("md0", "raid1 sdb1[2] sda1[0]", running),
            ("md1", "raid1 sdb2[2] sda2[0]", "[2/1] [U_]\n resync=DELAYED"),
        )
    )
    queued = 1e6 / 10 / 3600
    hours = [group["rebuild_left_hours"] for group in system.to_dict()["groups"]]
    assert hours == pytest.approx([100, 100 + queued])
    assert origin_of(system).rebuild_hours == pytest.approx(200 + queued)


def test_an_array_that_is_not_in_sync_is_told_of():
    system = read(mdstat(("md0", "raid1 a[0] b[1]", "[2/2] [UU]\n resync = 5.0%")))
    assert "not in sync yet" in system.warnings()[0]


def test_two_disks_that_each_lack_one_partition_lose_nothing():
    system = read(
        mdstat(
            ("md0", "raid1 sda1[0](F) sdb1[1]", "[2/1] [_U]"),
            ("md1", "raid1 sda2[0] sdb2[1](F)", "[2/1] [U_]"),
        )
    )
    assert len(system.to_dict()["disks"]) == 2
    assert [pool.fatal_disks for pool in system.pools().values()] == [["sdb"], ["sda"]]


def test_a_new_disk_that_was_added_to_one_array_alone_is_the_one_to_mend():
    system = read(
        mdstat(
            ("md0", "raid1 sda1[0] sdb1[2]", "[2/2] [UU]"), ("md1", "raid1 sda2[0]", "[2/1] [U_]")
        )
    )
    assert (groups_of(system), waiting_of(system)) == ([(2, 1, 0), (2, 1, 1)], [0, 1])
    assert system.assess(failure_rate=1e-6, repair_rate=0.1).mend_first == "sdb"


@pytest.mark.parametrize("order", ["sdb1[2] sda1[3]", "sda1[3] sdb1[2]"])
def test_no_disk_is_named_where_either_may_be_the_good_one(order):
    system = read(mdstat(("md0", f"raid1 {order}", "[2/1] [U_]\n recovery = 5%")))
    assert system.pools()["md0"].disks_down == ["md0 slot 1"]


def test_a_nas_with_a_disk_pulled_is_degraded_and_a_wide_mirror_too():
    nas = mdstat(
        ("md2", "raid1 sda3[0]", "[2/1] [U_]"), ("md0", "raid1 sda1[0]", "[8/1] [U_______]")
    )
    assert groups_of(read(nas)) == [(2, 1, 1)] * 2
    assert len(read(nas).to_dict()["disks"]) == 2
    assert groups_of(read(mdstat(("md0", "raid1 a[0] b[1] c[2]", "[4/3] [UUU_]")))) == [(4, 3, 1)]


def test_inactive_arrays_are_left_out_and_broken_ones_are_lost():
    text = mdstat(("md0", "raid0 a[0]", ""), ("md1", "b[0](S)", ""))
    system = read(text.replace("active b", "inactive b").replace(": active", ": broken"))
    assert system.warnings() == ["'md1' is inactive, and left out"]
    assert system.pools()["md0"].margin < 0


def test_output_that_may_have_lost_arrays_at_either_end_is_told_of():
    for text in (MDSTAT[MDSTAT.index("md1") :], MDSTAT[: MDSTAT.index("md3")]):
        assert "check that it is whole" in read(text).warnings()[-1]


def test_counts_that_disagree_are_told_of():
    with pytest.warns(UserWarning, match=r"\[2/2\] disagrees with 'U_'"):
        assert groups_of(read(mdstat(("md0", "raid1 a[0] b[1]", "[2/2] [U_]")))) == [(2, 1, 1)]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ([], "shows no active array"),
        (
            [("md0", "multipath a[0]", "[1/1] [U]")],
            "line 2: 'md0': the level 'multipath' is unknown",
        ),
        ([("md0", "raid5 a[0] b[1] c[", "[3/3] [UUU]")], "cut off or damaged"),
        ([("md0", "raid5 a[0] b[1] c[2]", "[3/3] [UU")], "cut off or damaged"),
        ([("md0", "raid5 a[0] b[1]", "[3/3] [UUU]")], "3 slots in sync, but 2 working members"),
        ([("md0", "raid5 a[0] b[1]", "[3/2] [U__]")], "its state is unknown"),
        ([("md0", "raid4 a[0] b[1]", "[4/3] [UU__] reshape = 2%")], "while it is reshaped"),
        ([("md0", "raid6 a[0] b[1]", "[2/2] [UU]")], "2 slots cannot hold this raid6"),
        ([("md0", "raid10 a[0] b[1]", "[2/2] [UU]")], "its copies"),
        ([("md0", "raid10 a[0] b[1]", "2 odd-copies [2/2] [UU]")], "'2 odd-copies', which is unk"),
        ([("md0", "raid1 a[0] b[1](X)", "[2/2] [UU]")], "the flag of 'b[1](X)' is unknown"),
        ([("md0", "raid0 md7[0]", "")], "uses 'md7', which is cut off"),
        ([("md0", "raid0 md1[0]", ""), ("md1", "raid0 md0[0]", "")], "part of itself"),
        ([("md0", "raid0 a[0]", "")] * 2, "shown twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_trusted_is_refused(arrays, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(mdstat(*arrays))
