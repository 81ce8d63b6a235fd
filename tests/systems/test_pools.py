"""The state of pools, and groups that have more than a parity."""

import itertools
import math
import pickle
import random
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

from mttdl_fast.systems import Pool, System, read
from outputs import ZPOOL_STATUS, groups_of
from outputs import read as read_text
from whole_system import exact_loss

FIXTURES = Path(__file__).parents[1] / "fixtures"


def layered(width, parity, local_groups, down=()):
    disks = [{"name": str(k), "failed": k in down} for k in range(width)]
    names = [disk["name"] for disk in disks]
    return System(disks, [{"parity": parity, "local_groups": local_groups, "disks": names}])


def decodes(width, parity, local_groups, down):
    """Runs the layers, each as far as it can."""
    size, down = width // local_groups, set(down)
    for first in range(0, width, size):
        if len(inside := down & set(range(first, first + size))) == 1:
            down -= inside
    return sum(k % size != size - 1 for k in down) <= parity


@pytest.mark.parametrize("shape", [(8, 2, 2), (9, 3, 3), (7, 2, 1), (6, 1, 2)])
def test_local_groups_lose_what_their_layers_cannot_decode(shape):
    shares = []
    for count in range(shape[0] + 1):
        sets = list(itertools.combinations(range(shape[0]), count))
        readable = [layered(*shape, down).pools()["default"].margin >= 0 for down in sets]
        assert readable == [decodes(*shape, down) for down in sets]
        shares.append(Fraction(sum(readable), len(sets)))
    if shape == (8, 2, 2):
        assert shares[:6] == [1, 1, 1, Fraction(27, 28), Fraction(33, 70), 0]


@pytest.mark.parametrize("start", [(), (0, 3)])
def test_the_risk_of_local_groups_is_that_of_the_chain_over_all_sets(start):
    rate, repair, generator = 1e-4, 1 / 50, np.zeros((257, 257))
    for state in range(256):
        for disk in range(8):
            after = state ^ 1 << disk
            alive = decodes(8, 2, 2, [k for k in range(8) if after >> k & 1])
            generator[state, after if alive else 256] += repair if after < state else rate
    generator -= np.diag(generator.sum(axis=1))
    truth = scipy.linalg.expm(generator * 2000)[sum(1 << k for k in start), 256]
    risk = layered(8, 2, 2, start).assess(failure_rate=rate, repair_rate=repair, time=2000)
    assert risk.loss_probability == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("seed", range(20))
def test_fatal_disks_and_domains_are_those_whose_loss_destroys_a_group(seed):
    rng = random.Random(seed)
    hosts = {name: rng.choice("xyz") for name in "abcdefg"}
    down = {None, rng.choice("abcdefg")}
    disks = [{"name": x, "in": {"host": h}, "failed": x in down} for x, h in hosts.items()]
    groups = [
        {
            "pool": "pq"[k % 2],
            "parity": rng.randint(0, 3),
            "disks": rng.choices([*hosts, None], k=4),
        }
        for k in range(5)
    ]

    def margins(pool, more=()):
        own = (group for group in groups if group["pool"] == pool)
        return [x["parity"] - sum(disk in {*down, *more} for disk in x["disks"]) for x in own]

    def lost(pool, more):
        return sum(x >= 0 > y for x, y in zip(margins(pool), margins(pool, more), strict=True))

    for name, pool in System(disks, groups).pools().items():
        by_host = {("host", h): lost(name, [x for x in hosts if hosts[x] == h]) for h in "xyz"}
        assert pool.margin == min(margins(name))
        assert pool.fatal_disks == [disk for disk in hosts if lost(name, [disk])]
        assert pool.fatal_domains == {host: count for host, count in by_host.items() if count}


def test_a_pool_tells_its_state():
    assert read_text(ZPOOL_STATUS).pools() == {
        "tank": Pool(
            layout="2 x raidz2:6, 2-way mirror (special)",
            groups=3,
            degraded_groups=1,
            disks_down=["sdm"],
            margin=1,
            weakest_groups=["raidz2-1", "special mirror-2"],
            fatal_disks=[],
            fatal_domains={("host", "localhost"): 3},
        )
    }


def test_a_mended_system_has_new_disks_and_misses_nothing():
    disks = [
        {"name": "new disk 1", "afr_percent": 5},
        {"name": "b", "failed": True, "age_hours": 9},
    ]
    system = System(disks, [{"parity": 2, "disks": ["new disk 1", "b", None]}]).mended()
    assert groups_of(system) == [(3, 2, 0)]
    assert system.to_dict()["disks"][1:] == [
        {"name": "b", "age_hours": 0},
        {"name": "new disk 2", "afr_percent": 5, "age_hours": 0},
    ]


def test_sized_shards_of_shared_disks_give_their_times_and_read_errors():
    groups = [{"parity": 1, "disks": list(pair)} for pair in ("ab", "bc", "ca")]
    disks = [{"name": x, "rebuild_speedup": 2, "rebuild_delay_hours": 3} for x in "abc"]
    sized = System(disks, [group | {"shard_bytes": 3.6e12} for group in groups])
    risk = sized.assess(failure_rate=1e-5, rebuild_speed=1e8, bit_error_rate=1e-17)
    keywords = {"failure_rate": 1e-5, "repair_rate": 1 / (20 / 2 + 3), "time": 8760}
    plain = [{"name": name} for name in "abc"]
    truth = exact_loss(plain, groups, read_error=-math.expm1(-7.2e12 * 8e-17), **keywords)
    assert risk.loss_probability == pytest.approx(truth, rel=0.02)


def test_pickles_keep_what_was_read_and_released_ones_open():
    system = read_text(ZPOOL_STATUS)
    again = pickle.loads(pickle.dumps(system))
    assert (again.pools(), again.warnings()) == (system.pools(), system.warnings())
    released = pickle.loads((FIXTURES / "system-0.1.0.pickle").read_bytes())
    assert released.to_dict() == read(FIXTURES / "system-v1.json").to_dict()
    assert released.warnings() == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shard_bytes": 5}, 'groups[1]: give "shard_bytes" for every group, or for none'),
        ({"shard_bytes": -1}, "groups[0].shard_bytes must be a number from 0"),
        ({"stripe_width": 1}, "groups[0].stripe_width must be a whole number from 2 to 5"),
        ({"local_groups": 2}, "groups[0].local_groups must divide its 5 shards"),
        ({"name": ""}, "groups[0].name must be a text"),
    ],
)
def test_bad_keys_of_a_group_are_named(keys, message):
    group = {"parity": 1, "disks": list("abcde")}
    with pytest.raises(ValueError, match=re.escape(message)):
        System([{"name": name} for name in "abcde"], [group | keys, group])
