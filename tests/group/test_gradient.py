import functools
import math

import numpy as np
import pytest

import mttdl_fast as mf
import reference
from cases import RAID, RATES, columns, random_chain, random_groups
from reference import REPAIRS, rates_of, worst_error

CORNERS = [
    {"growth": 0.0, "read_error": 0.0, "max_failure_rate": 0.1},
    {"parity": 1, "failure_rate": 1e-8, "repair_rate": 10.0, "growth": 1.0, "read_error": 0.1},
    {"repair_rate": 0.0},
    {"repair_rate": 1e-15, "growth": 5.0},
    {"growth": 3.0, "max_failure_rate": 4.000000004e-6},
    {"data": 1, "read_error": 1.0},
    {"parity": 0, "read_error": 0.5},
    {"parity": 20, "growth": 0.3, "max_failure_rate": 1e-4},
]


@functools.cache
def differentiated(repair):
    plain = RAID | {"growth": 0.0, "max_failure_rate": math.inf, "read_error": 0.0}
    groups = random_groups(50 + REPAIRS.index(repair), 16) + [plain | each for each in CORNERS]
    return groups, [reference.log_mttdl_grad(group | {"repair": repair}) for group in groups]


@pytest.mark.parametrize("repair", REPAIRS)
def test_matches_high_precision_differences(on_engine, repair):
    groups, expected = differentiated(repair)
    value, partials = on_engine(mf.log_mttdl_grad, **columns(groups), repair=repair, groups=5)
    assert value == pytest.approx(
        mf.log_mttdl(**columns(groups), repair=repair, groups=5), rel=1e-13
    )
    assert tuple(partials) == RATES
    for name in RATES:
        slopes = [float(each[name]) for each in expected]
        np.testing.assert_allclose(partials[name], slopes, rtol=1e-9, atol=1e-100, err_msg=name)


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("cap", [math.inf, 1e-3])
def test_long_chains(repair, cap):
    group = RAID | {"parity": 10_000, "repair": repair}
    group |= {"growth": 0.01, "max_failure_rate": cap, "read_error": 1e-3}
    value, partials = mf.log_mttdl_grad(**group)
    assert value == pytest.approx(reference.long_log_mttdl(**group), rel=1e-11)
    assert all(map(math.isfinite, partials.values()))
    for name in ("failure_rate", "repair_rate"):
        up, down = (
            reference.long_log_mttdl(**group | {name: group[name] * factor})
            for factor in (1 + 1e-5, 1 - 1e-5)
        )
        assert partials[name] * group[name] == pytest.approx((up - down) / 2e-5, rel=1e-6)


def test_limits_where_disks_never_fail():
    value, partials = mf.log_mttdl_grad(**RAID | {"failure_rate": 0})
    assert (value, partials["failure_rate"]) == (math.inf, -math.inf)
    assert partials["repair_rate"] == pytest.approx(3 * 24)


def test_a_derivative_beyond_the_double_range_warns():
    with pytest.warns(RuntimeWarning, match="log_mttdl_grad"):
        partials = mf.log_mttdl_grad(**RAID | {"failure_rate": 1e-310})[1]
    assert partials["failure_rate"] == -math.inf


def test_chain_gradient_in_every_rate():
    rng = np.random.default_rng(60)
    cases = [(random_chain(rng, case % 8), min(case % 3, case % 8)) for case in range(24)]
    cases += [
        # State 2 is far worse off than state 0, and state 3 hardly at all.
        (mf.Chain([1e-5, 1e-5, 1e-5, 1e-9], reset=[0, 1, 0, 1e3], loss=[0, 0, 1e-4, 0]), 0),
        (mf.Chain.mds(**RAID | {"parity": 8}), 0),
        (mf.Chain.mds(**RAID | {"parity": 1, "failure_rate": 1e-10}, read_error=0.1), 0),
        (mf.Chain([1.0] * 3 + [1e-6] * 4, step=[0] + [1e-3] * 2 + [1.0] * 4), 0),
    ]
    for chain, initial in cases:
        value, partials = chain.log_mttdl_grad(initial)
        assert value == pytest.approx(chain.log_mttdl(initial), rel=1e-14)
        for name, expected in reference.chain_log_mttdl_grad(rates_of(chain), initial).items():
            assert worst_error(partials[name], expected) < 1e-9, name


def test_chain_gradient_of_a_long_chain_sums_to_a_change_of_time_unit():
    chain = mf.Chain.mds(**RAID | {"parity": 10_000}, read_error=1e-3)
    with pytest.warns(RuntimeWarning, match="too large"):  # in the loss rates that are 0
        partials = chain.log_mttdl_grad()[1]
    scaling = partials["forward"] @ chain.forward + partials["reset"] @ chain.reset
    assert scaling + partials["loss"][-2] * chain.loss[-2] == pytest.approx(-1, abs=1e-8)
