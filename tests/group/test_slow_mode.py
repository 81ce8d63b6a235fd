"""The derivatives and the causes of a loss over a long mission, against the full matrix."""

import functools
import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import extended
import mttdl_fast as mf
from cases import RAID, RATES, columns, log_uniform
from reference import REPAIRS

LRC = {"disks": 16, "shares": [1, 1, 1, 1, Fraction(1568, 1820)]}


def long_mission(seed):
    """It lasts at least 200 repairs, which are much quicker than the first failure."""
    rng = np.random.default_rng(seed)
    repair_rate = float(log_uniform(rng, 0.01, 1))
    return {
        "data": int(rng.integers(2, 20)),
        "parity": seed % 5,
        "failure_rate": repair_rate * float(log_uniform(rng, 1e-6, 1e-3)),
        "repair_rate": repair_rate,
        "growth": float(rng.choice([0, 0.5, 10])),
        "max_failure_rate": float(rng.choice([math.inf, 0.05])),
        "read_error": float(rng.choice([0, 1e-3])),
        "groups": int(rng.choice([1, 3])),
        "time": float(log_uniform(rng, 200, 2000)) / repair_rate,
    }


def with_bursts(seed):
    rng, group = np.random.default_rng([seed, 1]), long_mission(seed)
    return group | {
        "burst_share": float(rng.choice([1e-6, 0.044, 0.5])),
        "burst_size": float(rng.choice([2, 3.4, 9])),
        "disaster_rate": float(rng.choice([0, 1e-9, 0.3, 30])) / group["time"],
    }


@functools.cache
def true_causes(seed):
    shares = extended.loss_causes(**with_bursts(seed), repair=REPAIRS[seed % 4], digits=60)
    return [float(x) for x in shares.values()]


@functools.cache
def true_partials(seed):
    return extended.log_loss_grad(**long_mission(seed), repair=REPAIRS[seed % 4])


@pytest.mark.parametrize("seed", range(40))
def test_causes(on_engine, seed):
    shares = on_engine(mf.loss_causes, **with_bursts(seed), repair=REPAIRS[seed % 4])
    assert_allclose(list(shares.values()), true_causes(seed), 1e-10, 1e-14)


@pytest.mark.parametrize("repair", ["concurrent", "serial"])
def test_causes_of_a_code(repair):
    group = {name: x for name, x in with_bursts(3).items() if name not in ("data", "parity")}
    group |= {"repair": repair, "read_error": 1e-3}
    expected = [float(x) for x in extended.loss_causes(**LRC, **group, digits=60).values()]
    assert_allclose(list(mf.loss_causes(code="lrc:12,2,2", **group).values()), expected, 1e-10)


@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_any_unit_of_time_gives_the_same(unit):
    group = with_bursts(8) | {"max_failure_rate": 0.05}
    names = ("failure_rate", "repair_rate", "max_failure_rate", "disaster_rate")
    scaled = group | {name: group[name] * unit for name in names} | {"time": group["time"] / unit}
    causes = [list(mf.loss_causes(**x).values()) for x in (group, scaled)]
    assert_allclose(*causes, 1e-12)
    slopes = [mf.nines_grad(**x)[1]["repair_rate"] * x["repair_rate"] for x in (group, scaled)]
    assert_allclose(*slopes, 1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_partials(on_engine, seed):
    group, expected = long_mission(seed), true_partials(seed)
    _, partials = on_engine(mf.log_loss_probability_grad, **group, repair=REPAIRS[seed % 4])
    assert list(partials) == [*RATES, "time"]
    for name, partial in partials.items():
        assert partial == pytest.approx(float(expected[name]), rel=1e-9, abs=1e-30), name


def test_the_partials_where_disks_never_fail_are_their_limits(on_engine):
    group = {"data": 255, "parity": 10, "repair_rate": 1.2e-4, "growth": 6.0, "time": 2.4e7}
    group |= {"read_error": 0.3, "burst_share": 0.06, "burst_size": 2.0, "repair": "parallel"}
    _, limits = on_engine(mf.log_loss_probability_grad, **group, failure_rate=0.0)
    _, near = on_engine(mf.log_loss_probability_grad, **group, failure_rate=1e-40)
    assert limits.pop("failure_rate") == math.inf
    for name, limit in limits.items():
        assert limit == pytest.approx(near[name], rel=1e-12), name


def test_a_point_keeps_its_digits_beside_others_and_with_more_partials(on_engine):
    groups = [long_mission(seed) for seed in range(90)]
    for group in groups[::7]:
        group["time"] = 1.0
    groups[3]["failure_rate"] = 0.0
    shares = np.resize([0, 0, 0.1], len(groups))
    value, partials = on_engine(mf.nines_grad, **columns(groups), burst_share=shares)
    causes = on_engine(mf.loss_causes, **columns(groups), burst_share=shares)
    assert_array_equal(value, on_engine(mf.nines, **columns(groups), burst_share=shares))
    for k in range(0, len(groups), 4):
        point = groups[k] | ({"burst_share": shares[k]} if shares[k] else {})
        for name, partial in on_engine(mf.nines_grad, **point)[1].items():
            assert partial == partials[name][k], name
        assert on_engine(mf.loss_causes, **point) == {name: x[k] for name, x in causes.items()}


def test_the_causes_are_smooth_from_the_matrix_to_the_pole():
    times = np.geomspace(200, 5000, 400)
    group = RAID | {"read_error": 1e-3, "burst_share": 1e-5, "disaster_rate": 1e-12}
    for shares in mf.loss_causes(**group, time=times).values():
        assert np.abs(np.diff(np.log(shares), 6)).max() < 1e-9


def test_the_logarithm_of_a_loss_has_every_digit(on_engine):
    # One disk has the hazard of its failure rate.
    hazards = np.append(np.geomspace(1e-30, 30, 500), [0.5, 2.0**-6, math.nextafter(0.5, 1)])
    group = {"data": 1, "parity": 0, "failure_rate": hazards, "repair_rate": 1, "time": 1}
    with mp.workdps(60):
        losses = [-mp.expm1(-mp.mpf(x)) for x in hazards]
        logs = [float(mp.log(x)) for x in losses]
    assert_allclose(on_engine(mf.loss_probability, **group), np.array(losses, float), 6e-16)
    assert_allclose(on_engine(mf.log_loss_probability, **group), logs, 2e-15)
