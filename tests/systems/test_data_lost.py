"""The data that is expected to be lost."""

import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import whole_system
from mttdl_fast.systems import System, spread
from outputs import MDSTAT, ZPOOL_LIST, ZPOOL_STATUS, read

RATES = {"failure_rate": 1e-5, "repair_rate": 1 / 24, "time": 8760}


@pytest.mark.slow
def test_intervals_cover_the_sum_of_each_groups_own_chain():
    covered = []
    for seed in range(600):
        rng = np.random.default_rng(seed)
        disks, groups, keywords = whole_system.random_case(rng, 10)
        keywords.pop("read_error", None)
        groups = [
            x | {"pool": f"p{k}", "shard_bytes": rng.uniform(1, 9)} for k, x in enumerate(groups)
        ]
        truth = sum(
            (len(x["disks"]) - x["parity"])
            * x["shard_bytes"]
            * whole_system.exact_loss(disks, groups, x["pool"], **keywords)
            for x in groups
        )
        pooled = [x | {"pool": f"p{k % 4 // 3}"} for k, x in enumerate(groups)]
        risk = System(disks, pooled).assess(**keywords, seed=seed, precision=0.03)
        half_width = risk.lost_bytes_upper - risk.lost_bytes
        assert abs(risk.lost_bytes - truth) <= 2.5 * half_width + 1e-9 * truth
        if half_width > 1e-9 * truth:
            covered.append(risk.lost_bytes_lower <= truth <= risk.lost_bytes_upper)
    assert len(covered) >= 400
    assert 0.93 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("law", ["exponential", "fixed"])
def test_a_read_error_loses_one_stripe(law):
    given = {"failure_rate": 1e-9, "repair_rate": 100, "capacity_bytes": 1e13, "rebuild_law": law}
    risk = spread("4+1").assess(**given, bit_error_rate=1e-14)
    rebuilds = 5 * 1e-9 * 8760
    whole = rebuilds * 4 * 1e-9 / 100 * 4e13
    assert risk.lost_bytes == pytest.approx(rebuilds * 3.2 * 4 * 4096 + whole, rel=0.03)
    assert risk.loss_probability == pytest.approx(rebuilds * -math.expm1(-3.2), rel=0.02)


def test_bytes_need_sizes_and_the_share_does_not():
    system = spread("4+2", groups=10)
    bare, sized = system.assess(**RATES), system.assess(**RATES, capacity_bytes=1e13)
    one = spread("4+2").assess(**RATES).loss_probability
    assert bare.lost_fraction == sized.lost_fraction == pytest.approx(one, rel=1e-12)
    assert bare.lost_fraction_lower == bare.lost_fraction == bare.lost_fraction_upper
    assert bare.lost_bytes is None
    assert sized.lost_bytes == pytest.approx(one * 4e14, rel=1e-12)


def test_a_pool_of_zfs_or_an_array_of_md_is_lost_whole():
    for system in (read(ZPOOL_STATUS, ZPOOL_LIST), read(MDSTAT), spread("2x6 raidz2")):
        for pool in system.assess(**RATES).pools.values():
            assert pool.lost_fraction == pytest.approx(pool.loss_probability, rel=1e-12)
    risk = read(ZPOOL_STATUS, ZPOOL_LIST).assess(**RATES, bit_error_rate=1e-15)
    plain = read(ZPOOL_STATUS, ZPOOL_LIST).assess(**RATES)
    assert risk.lost_bytes == pytest.approx(plain.lost_bytes, rel=1e-5)
    assert risk.loss_probability > 2 * plain.loss_probability


def test_what_is_unreadable_now_is_lost_and_the_rest_is_at_risk():
    disks = [{"name": x, "failed": x in "ab"} for x in "abcdef"]
    groups = [{"disks": list(x), "parity": 1} for x in ("abc", "def")]
    risk = System(disks, groups).assess(**RATES)
    other = spread("2+1").assess(**RATES).loss_probability
    assert (risk.loss_probability, risk.lost_fraction) == (1, pytest.approx((1 + other) / 2))


@pytest.mark.parametrize(
    "flags",
    [
        "17+3 --ure 1e-15",
        "4+1 --ure 1e-14 --groups 5 --failed 1",
        "2x(4+2) --groups 3 --disaster-rate 1e-6%",
        "lrc:12,2,2 --ure 1e-15 --growth 2",
    ],
)
def test_estimate_and_assess_agree(flags):
    def record(command):
        words = [command, *flags.split(), "--afr", "2%", "--rebuild", "2d", "--capacity", "16TB"]
        program = [sys.executable, "-m", "mttdl_fast._cli"]
        return json.loads(
            subprocess.check_output([*program, *words, "--repair=parallel", "--json"])
        )

    estimated, assessed = record("estimate"), record("assess")
    for key in ("loss_probability", "lost_fraction", "lost_bytes"):
        assert estimated[key] == pytest.approx(assessed[key], rel=1e-6)


def test_a_result_that_an_earlier_release_pickled_has_none():
    risk = spread("4+2").assess(**RATES)
    for name in [x for x in vars(risk) if x.startswith("lost_")]:
        del vars(risk)[name]
    old = pickle.loads(pickle.dumps(risk))
    assert old.lost_fraction is None and "Data lost" not in repr(old)
