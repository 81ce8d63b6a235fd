"""The derivatives of the loss, against differences of the full matrix exponential."""

import functools
import math
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import extended
import mttdl_fast as mf
from cases import RAID, RATES, columns, log_uniform
from reference import REPAIRS

ALL = {"growth": 0.5, "max_failure_rate": 1e-3, "read_error": 1e-4, "groups": 30}
BURSTS = {"burst_share": 0.044, "burst_size": 3.4, "disaster_rate": 1e-9}
NONE = {"burst_share": 0.0, "burst_size": 2.0, "disaster_rate": 0.0}
CASES = {
    "pole": RAID | ALL | NONE | {"time": 8760},
    "pole, bursts": RAID | ALL | BURSTS | {"time": 8760, "repair": "serial"},
    "pole, likely": RAID | BURSTS | {"time": 2e5, "failure_rate": 5e-4, "repair": "parallel"},
    "pole, no parity": RAID | BURSTS | {"time": 100, "parity": 0},
    "matrix": RAID | ALL | NONE | {"time": 24, "repair": "parallel"},
    "matrix, an instant": RAID | NONE | {"time": 1e-4},
    "matrix, degraded": RAID | ALL | BURSTS | {"time": 8760, "failed": 3},
    "matrix, lazy": RAID | ALL | NONE | {"time": 1e5, "repair_threshold": 3, "repair": "serial"},
    "matrix, nearly certain": RAID | BURSTS | {"time": 24, "failure_rate": 0.2, "failed": 1},
    "matrix, a cascade": RAID | NONE | {"time": 10, "growth": 1e12, "parity": 2},
}


@functools.cache
def truth(case):
    return {name: float(x) for name, x in extended.log_loss_grad(**CASES[case]).items()}


def assert_close(partials, expected, group):
    """A derivative that is next to nothing is held to its effect on the log of the loss."""
    for name, slope in expected.items():
        negligible = 1e-13 * abs(expected["failure_rate"]) * group["failure_rate"]
        scale = {"read_error": 1, "growth": 1 + group.get("growth", 0)}.get(name, group.get(name))
        floor = negligible / scale if scale else 0
        assert partials[name] == pytest.approx(float(slope), rel=1e-9, abs=float(floor)), name


@pytest.mark.parametrize("case", CASES)
def test_each_route(on_engine, case):
    value, partials = on_engine(mf.log_loss_probability_grad, **CASES[case])
    assert value == on_engine(mf.log_loss_probability, **CASES[case])
    assert list(partials) == [*extended.SLOPES, "time"]
    assert_close(partials, truth(case), CASES[case])


@pytest.mark.parametrize("seed", range(16))
def test_random_groups(seed):
    group = extended.random_groups(150 + seed, 1, 4)[0] | {"repair": REPAIRS[seed % 4]}
    group["time"] = float(log_uniform(np.random.default_rng(seed), 0.1, 1e6))
    # The reference holds no smaller loss, and no certain one.
    group |= {"groups": min(group["groups"], 5), "read_error": min(group["read_error"], 0.05)}
    expected = extended.log_loss_grad(**group)
    assert_close(mf.log_loss_probability_grad(**group)[1], expected, group)


@pytest.mark.parametrize(("time", "failed"), [(8760, 0), (30, 3)])
def test_a_code(time, failed):
    group = (
        {"failure_rate": 4e-6, "repair_rate": 0.1, "time": time, "failed": failed} | ALL | BURSTS
    )
    expected = extended.log_loss_grad(disks=16, shares=[1, 1, 1, 1, Fraction(1568, 1820)], **group)
    assert_close(mf.log_loss_probability_grad(code="lrc:12,2,2", **group)[1], expected, group)


@pytest.mark.parametrize("time", [5, 8760])
def test_a_long_chain_far_below_the_double_range(time):
    group = RAID | {"parity": 120, "growth": 0.01, "time": time}
    value, partials = mf.log_loss_probability_grad(**group)
    assert value < -800
    for name in ("failure_rate", "repair_rate", "growth", "time"):
        ends = mf.log_loss_probability(**group | {name: group[name] * np.array([0.9999, 1.0001])})
        assert partials[name] == pytest.approx(np.diff(ends)[0] / (2e-4 * group[name]), rel=1e-7)


def test_nines_and_batches():
    groups = extended.random_groups(15, 120, 5)
    times = log_uniform(np.random.default_rng(0), 0.1, 1e6, len(groups))
    value, partials = mf.nines_grad(**columns(groups), time=times)
    assert_array_equal(value, mf.nines(**columns(groups), time=times))
    for k, group in enumerate(groups):
        assert_array_equal(
            list(mf.nines_grad(**group, time=times[k])[1].values()),
            [x[k] for x in partials.values()],
        )
    for name, slope in mf.log_loss_probability_grad(**columns(groups), time=times)[1].items():
        assert np.isfinite(slope).all()
        assert_allclose(partials[name], slope / -math.log(10), 1e-14, 1e-300)


def test_keys_limits_and_labels():
    assert list(mf.nines_grad(**RAID)[1]) == [*RATES, "time"]
    assert list(mf.nines_grad(**RAID, burst_size=3)[1]) == [*RATES, "burst_size", "time"]
    value, partials = mf.log_loss_probability_grad(**RAID, time=0)
    assert (value, partials["time"]) == (-math.inf, math.inf)
    assert partials["failure_rate"] == pytest.approx(4 / 4e-6)
    value, partials = mf.log_loss_probability_grad(
        **RAID | {"failure_rate": 0}, time=10, disaster_rate=1e-3
    )
    assert partials["disaster_rate"] == pytest.approx(10 / math.expm1(0.01))
    assert partials["failure_rate"] == 0
    lazy = xr.DataArray([24.0, 8760], dims="mission").chunk(1)
    assert_array_equal(
        mf.nines_grad(**RAID, time=lazy)[1]["time"],
        mf.nines_grad(**RAID, time=lazy.values)[1]["time"],
    )
    with pytest.raises(ValueError, match="1,000, the limit for the gradient"):
        mf.nines_grad(**RAID | {"parity": 1001})
