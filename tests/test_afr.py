"""The AFR estimator against Poisson sums in mpmath and against printed tables."""

import math

import mpmath
import numpy as np
import pytest

from mttdl_fast import afr


def at_most(count, mean):
    mean = mpmath.mpf(mean)
    return mpmath.fsum(mpmath.exp(-mean) * mean**k / mpmath.factorial(k) for k in range(count + 1))


@pytest.mark.parametrize("failures", [1, 2, 11, 129, 1030])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
@pytest.mark.parametrize("bounds", ["both", "upper", "lower"])
def test_each_bound_leaves_its_tail_probability(failures, confidence, bounds):
    years = 250
    result = afr.estimate(failures, 365 * years, confidence=confidence, bounds=bounds)
    tail = pytest.approx((1 - confidence) / (2 if bounds == "both" else 1), rel=1e-9, abs=0)
    assert result.afr == failures / years
    with mpmath.workdps(40):
        if bounds == "lower":
            assert result.upper == math.inf
        else:
            assert float(at_most(failures, result.upper * years)) == tail
        if bounds == "upper":
            assert result.lower == 0
        else:
            assert float(1 - at_most(failures - 1, result.lower * years)) == tail


@pytest.mark.parametrize(
    ("failures", "lower", "upper"), [(0, 0, 3.689), (1, 0.025, 5.572), (10, 4.795, 18.390)]
)
def test_textbook_95_percent_limits(failures, lower, upper):
    assert afr.estimate(failures, 365)[1:] == pytest.approx((lower, upper), abs=5e-4)


def test_no_failures_still_bound_the_rate():
    result = afr.estimate(0, 15_858, bounds="upper")
    assert result == pytest.approx((0, 0, math.log(20) * 365 / 15_858), rel=1e-13)
    assert all(type(value) is float for value in result)


def test_arrays_broadcast_and_nan_is_missing_data():
    result = afr.estimate([[0], [3], [np.nan]], [1000, np.nan, 2000], bounds="upper")
    missing = [[False, True, False], [False, True, False], [True, True, True]]
    for values, scalar in zip(result, afr.estimate(3, 2000, bounds="upper"), strict=True):
        assert np.isnan(values).tolist() == missing
        assert values[1, 2] == scalar
    assert afr.estimate([], []).upper.shape == (0,)
    assert afr.estimate(np.uint8(255), 365).upper == afr.estimate(255, 365).upper


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failures": -1}, "failures must be a whole number from 0 up; got -1"),
        ({"failures": [1, 2.5]}, "got 2.5 at index 1"),
        ({"failures": math.inf}, "failures must be"),
        ({"drive_days": [[1, 0]]}, r"drive_days must be positive.* at index \(0, 1\)"),
        ({"confidence": 95}, "confidence must be between 0 and 1"),
        ({"bounds": "two"}, "bounds must be"),
        ({"failures": [1, 2], "drive_days": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        afr.estimate(**{"failures": 1, "drive_days": 100} | arguments)
