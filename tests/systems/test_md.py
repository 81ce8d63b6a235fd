import itertools
import re

import pytest

from outputs import MDSTAT, groups_of, mdstat, read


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
        ([("md0", "raid5 a[0] b[1]", "[3/3] [UUU]")], "3 whole slots, but 2 working members"),
        ([("md0", "raid5 a[0] b[1]", "[3/2] [U__]")], "its state is unknown"),
        ([("md0", "raid4 a[0] b[1]", "[4/3] [UU__] reshape = 2%")], "while it is reshaped"),
        ([("md0", "raid6 a[0] b[1]", "[2/2] [UU]")], "2 slots cannot hold this raid6"),
        ([("md0", "raid10 a[0] b[1]", "[2/2] [UU]")], "its copies"),
        ([("md0", "raid0 md7[0]", "")], "uses 'md7', which is cut off"),
        ([("md0", "raid0 md1[0]", ""), ("md1", "raid0 md0[0]", "")], "part of itself"),
        ([("md0", "raid0 a[0]", "")] * 2, "shown twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_trusted_is_refused(arrays, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(mdstat(*arrays))
