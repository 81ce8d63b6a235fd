"""The closed form against given values, mpmath and the sampler."""

import math

import mpmath
import numpy as np
import pytest

import closed_form
import designs
import mttdl_fast as mf
from clusters import ALIBABA, YEAR
from designs import CLUSTER, HOST_LOSSES
from mttdl_fast import declustered

# An independent prototype gave these, to so many digits. Its chance of a read error was rounded.
PROTOTYPE = [
    ({}, 6.657e-13, 1e-4),
    (HOST_LOSSES, 1.56164e-10, 5e-6),
    ({"bit_error_rate": 0.0071424}, 9.34317e-10, 5e-6),
    (HOST_LOSSES | {"data": 4, "parity": 2, "groups": 2400}, 1.80692e-7, 5e-6),
    (
        HOST_LOSSES | {"data": 1, "parity": 2, "groups": 4800, "rebuild_within": "cluster"},
        8.46727e-9,
        5e-6,
    ),
    (HOST_LOSSES | {"hosts": 120, "groups": 13091}, 4.82123e-11, 5e-6),
]


@pytest.mark.parametrize(("changes", "expected", "tolerance"), PROTOTYPE)
def test_the_values_of_a_prototype(changes, expected, tolerance):
    cluster = CLUSTER | changes
    cluster["bit_error_rate"] = -math.log1p(-cluster.get("bit_error_rate", 0)) / (64 * 112e9)
    loss = declustered.loss_probability(**cluster)
    assert loss == pytest.approx(expected, rel=tolerance, abs=0)


def test_the_groups_that_the_prototype_loses():
    lost = 1309 * declustered.lost_fraction(**CLUSTER, **HOST_LOSSES)
    assert lost == pytest.approx(1.90323e-9, rel=5e-6, abs=0)


def one_shard_in_each_domain(seed):
    rng = np.random.default_rng(seed)
    cluster = designs.ordinary_design("network" if seed % 2 else "none", seed)
    cluster["parity"] = int(rng.integers(0, 6))
    width = cluster["data"] + cluster["parity"]
    cluster["hosts"] = width + int(rng.choice([0, 1, 10, 3000]))
    if seed % 3 == 0:
        racks = width + int(rng.integers(1, 5))
        cluster |= {"racks": racks, "hosts": racks * int(rng.integers(1, 9))}
        cluster |= {"rack_loss_rate": 1e-8, "parity": min(cluster["parity"], 4)}
    disks = cluster["hosts"] * cluster["disks_per_host"]
    cluster["groups"] = int(rng.choice([25, 100, 1e4]) * disks / width)
    cluster["shard_bytes"] = 1e12 * disks / width / cluster["groups"]
    for rate in {"failure_rate", "host_loss_rate", "rack_loss_rate"} & cluster.keys():
        cluster[rate] *= float(rng.choice([1, 1, 1e-5, 1e-120]))
    return cluster


def test_mpmath_agrees(on_engine):
    compared = 0
    for seed in range(90):
        cluster = one_shard_in_each_domain(seed)
        log_loss = on_engine(declustered.log_loss_probability, **cluster, errors="nan")
        if math.isnan(log_loss):
            continue
        expected, fraction = closed_form.solve(**cluster)
        assert log_loss == pytest.approx(float(expected), rel=0, abs=1e-11), cluster
        if fraction > 1e-300:
            lost = on_engine(declustered.lost_fraction, **cluster)
            assert lost == pytest.approx(float(fraction), rel=1e-11, abs=0), cluster
        compared += 1
    assert compared > 75


@pytest.mark.parametrize("parity", [8, 12])
@pytest.mark.parametrize("shards", [100, 316, 1e3, 3160, 1e4, 3.16e4, 1e5])
def test_mpmath_agrees_at_many_parities_on_both_sides_of_each_series(parity, shards):
    # With one disk in a host, many groups are lost together even at these parities.
    cluster = {"data": 8, "parity": parity, "hosts": 9 + 3 * parity // 2, "disks_per_host": 1}
    cluster |= {"groups": int(2 * shards), "shard_bytes": 1e12 / shards, "rebuild_speed": 1e8}
    cluster |= {"failure_rate": 1e-7, "detection_time": 0.1}
    expected = float(closed_form.solve(**cluster)[0])
    assert declustered.log_loss_probability(**cluster) == pytest.approx(expected, rel=0, abs=1e-11)


@pytest.mark.parametrize("extension", designs.EXTENSIONS)
def test_the_sampler_agrees(extension):
    """`make accuracy` does this for 200 designs of each kind. These are its first small ones."""
    some = (designs.ordinary_design(extension, seed) for seed in range(200))
    small = [x for x in some if x["groups"] < 3000 and x["disks_per_host"] <= 12][:10]
    gaps = []
    for design in small:
        if not math.isnan(nines := declustered.nines(**design, errors="nan")):
            gaps.append(nines - designs.sampled(design, precision=0.1, data_lost=False).nines)
    assert len(gaps) >= 8
    assert np.abs(gaps).max() < 0.2
    assert np.sort(np.abs(gaps))[-2] < 0.1


@pytest.mark.parametrize(
    "changes",
    [
        HOST_LOSSES | {"racks": 6, "rack_loss_rate": 0.001 / YEAR},
        {"burst_share": 0.044, "burst_size": 3.46, "bit_error_rate": 1e-15},
        {"hosts": 6, "groups": 655, "burst_share": 0.044, "burst_size": 3.46},
    ],
)
def test_the_sampler_agrees_on_the_data_lost_and_the_main_cause(changes):
    cluster = CLUSTER | changes
    risk = designs.sampled(cluster, precision=0.05)
    assert declustered.lost_fraction(**cluster) == pytest.approx(risk.lost_fraction, rel=0.3, abs=0)
    causes = declustered.loss_causes(**cluster)
    assert sum(causes.values()) == pytest.approx(1)
    if "racks" not in changes:  # The sampler prefers the smaller domain where both take part.
        assert max(causes, key=causes.get) == max(risk.causes, key=risk.causes.get)


def test_the_variance_between_hosts_counts_where_a_group_has_several_shards_in_one():
    cluster = CLUSTER | {"hosts": 4, "groups": 436, "rebuild_within": "cluster"}
    plain, varied = declustered.nines(**cluster, unit_variance=[0, 2])
    assert plain - varied > 0.4
    sampled = designs.sampled(cluster | {"unit_variance": 2}, precision=0.1, data_lost=False)
    assert varied == pytest.approx(sampled.nines, abs=0.15)
    assert declustered.nines(**CLUSTER, unit_variance=2) == declustered.nines(**CLUSTER)


def test_a_fitted_model_agrees_with_the_sampler():
    cluster = {x: y for x, y in CLUSTER.items() if x != "failure_rate"} | {"failure_model": ALIBABA}
    risk = designs.sampled(cluster, precision=0.1, data_lost=False)
    assert declustered.nines(**cluster) == pytest.approx(risk.nines, abs=0.1)


def test_with_slots_to_spare_it_is_the_chain_of_each_group():
    """Few groups then share several disks, and fixed rebuilds are as safe as exponential ones."""
    cluster = {"data": 4, "parity": 2, "hosts": 10**5, "disks_per_host": 10, "groups": 2 * 10**6}
    cluster |= {"shard_bytes": 36e9, "rebuild_speed": 1e7, "failure_rate": 1e-7}
    groups = mf.nines(code="4+2", groups=2e6, failure_rate=1e-7, repair_rate=1, repair="parallel")
    assert declustered.nines(**cluster) == pytest.approx(groups, abs=1e-3)


def test_bursts_have_the_moments_of_their_sizes():
    """With one parity and rare coincidences, the risk is linear in the second moment."""
    cluster = {"data": 3, "parity": 1, "hosts": 10**7, "disks_per_host": 12, "groups": 3 * 10**9}
    cluster |= {"shard_bytes": 1e9, "rebuild_speed": 1e8, "failure_rate": 1e-12}
    cluster |= {"rebuild_within": "host"}
    share, goes_on = 0.3, 0.6
    chances = {k: share * goes_on ** (k - 2) * (1 - goes_on * (k < 12)) for k in range(2, 13)}
    chances[1] = 1 - share
    mean = sum(k * p for k, p in chances.items())
    # A failure of k disks queues 100 k jobs on 11 slots.
    waits = sum(k * p * (1 + (100 * k / 11 - 1) / 2) for k, p in chances.items()) / mean
    ratio = declustered.lost_fraction(**cluster, burst_share=share, burst_size=3.5)
    ratio /= declustered.lost_fraction(**cluster)
    assert ratio == pytest.approx(waits / (1 + (100 / 11 - 1) / 2), rel=1e-9)


@pytest.mark.parametrize("extension", designs.EXTENSIONS)
def test_what_must_be_monotone(extension):
    worse = ("failure_rate", "host_loss_rate", "rack_loss_rate", "bit_error_rate", "shard_bytes")
    worse += ("detection_time", "unit_variance", "time")
    for seed in range(30):
        design = designs.ordinary_design(extension, seed) | {"time": 8760.0}
        for name in design.keys() & {*worse, "network_speed"}:
            factors = np.geomspace(0.3, 1, 9) ** (1 if name in worse else -1)
            nines = declustered.nines(**design | {name: design[name] * factors}, errors="nan")
            assert not (np.diff(nines) > 1e-12).any(), (name, design)


@pytest.mark.parametrize("seed", range(0, 40, 5))
def test_gradients_agree_with_mpmath(seed):
    cluster = one_shard_in_each_domain(seed) | {"time": 8760.0}
    value, slopes = declustered.log_loss_probability_grad(**cluster, errors="nan")
    assert value == pytest.approx(
        declustered.log_loss_probability(**cluster, errors="nan"), rel=0, abs=0, nan_ok=True
    )
    assert set(slopes) == {x for x, y in cluster.items() if isinstance(y, float)}
    for name in slopes if math.isfinite(value) else ():
        if cluster[name]:
            with mpmath.workdps(60):
                changed = cluster | {name: cluster[name] * (1 + mpmath.mpf("1e-25"))}
                rise = closed_form.solve(**changed)[0] - closed_form.solve(**cluster)[0]
            assert slopes[name] * cluster[name] == pytest.approx(float(rise * 1e25), abs=1e-9), name


@pytest.mark.parametrize("seed", range(12))
def test_gradients_of_every_extension_agree_with_differences(seed):
    design = designs.ordinary_design("all", seed)
    value, slopes = declustered.nines_grad(**design, errors="nan")
    for name in slopes.keys() & design.keys():
        step = 1e-6 * design[name]
        low, high = declustered.nines(
            **design | {name: design[name] + np.array([-step, step])}, errors="nan"
        )
        assert slopes[name] * design[name] == pytest.approx(
            (high - low) / 2e-6, abs=1e-6, nan_ok=True
        )
    assert math.isnan(value) == math.isnan(slopes["time"])


@pytest.mark.parametrize(
    ("name", "step"),
    [
        *(("host_loss_rate", 1e-17), ("rack_loss_rate", 1e-20), ("bit_error_rate", 1e-25)),
        *(("burst_share", 1e-9), ("detection_time", 1e-7)),
    ],
)
def test_a_derivative_at_zero_is_one_sided(name, step):
    cluster = CLUSTER | {"racks": 6, "burst_size": 3.0, name: 0.0}
    value, slopes = declustered.nines_grad(**cluster)
    rise = declustered.nines(**cluster | {name: step}) - value
    assert slopes[name] == pytest.approx(rise / step, rel=1e-3)
    assert slopes[name] < 0


def test_the_derivative_at_the_smallest_burst():
    cluster = CLUSTER | {"burst_share": 0.1, "burst_size": 2.0}
    value, slopes = declustered.nines_grad(**cluster)
    rise = declustered.nines(**cluster | {"burst_size": 2 + 1e-7}) - value
    assert slopes["burst_size"] == pytest.approx(rise / 1e-7, rel=1e-4)
