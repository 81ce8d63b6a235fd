import math

import mpmath as mp
import numpy as np
import pytest

import mttdl_fast as mf
import reference
from mttdl_fast import placement
from reference import relative_error, worst_error

PAPER = {"data": 195, "parity": 5, "failure_rate": 4e-6, "repair_rate": 4.0}
PAPER |= {"max_failure_rate": 0.03, "groups": 200, "weibull_shape": 0.9}
NODE = ("groups", "failure_rate", "repair_rate", "growth", "max_failure_rate")


@pytest.mark.parametrize(
    "change",
    [
        {"growth": 0.0},
        {"growth": 10.0},
        {"growth": 20.0},
        {"growth": 3.0, "repair_rate": 0.25},  # the nodes collapse
        {"growth": 0.5, "max_failure_rate": math.inf},  # and far beyond the double range
        {"growth": 1.0, "groups": 10_000, "max_failure_rate": 3e-4},
        {"growth": 5.0, "groups": 10_000},
        {"growth": 2.0, "groups": 1, "read_error": 0.01, "repair": "serial"},
        {"growth": 2.0, "groups": 17, "parity": 0, "weibull_shape": 2.0},
    ],
    ids=str,
)
def test_vertical_matches_the_printed_formulas(on_engine, change):
    expected = float(mp.log(reference.vertical(**PAPER | change)))
    got = on_engine(placement.log_vertical, **PAPER | change)
    assert got == pytest.approx(expected, rel=1e-12, abs=1e-12)


def test_collapsed_nodes():
    collapsed = PAPER | {"growth": 3, "repair_rate": 0.25}
    assert f"{placement.vertical(**collapsed):.2e}" == "1.69e-262"
    with pytest.warns(RuntimeWarning, match="placement.log_vertical"):
        assert placement.vertical(**collapsed | {"repair_rate": 0.01}) == 0
    assert placement.vertical(**collapsed | {"repair_rate": 0}) == 0
    assert placement.vertical(**collapsed | {"failure_rate": 0}) == math.inf


@pytest.mark.parametrize("shape", [0.5, 0.9, 1.0, 3.0])
def test_horizontal_divides_by_a_power_of_the_groups(shape):
    group = PAPER | {"growth": 5.0, "read_error": 1e-4}
    del group["weibull_shape"]
    expected = reference.mttdl(**group | {"groups": 1}) / mp.mpf(200) ** (1 / mp.mpf(shape))
    assert relative_error(placement.horizontal(**group, weibull_shape=shape), expected) < 1e-13


def test_the_steady_state_of_a_node():
    node = {name: (PAPER | {"growth": 11.0, "groups": 40})[name] for name in NODE}
    state = placement.node_steady_state(**node)
    with mp.workdps(60):
        pi, theta, failed, average = reference.node_steady_state(**node)
        got = [state.theta_failed, state.theta_working, state.average_failure_rate]
        assert worst_error(got, [failed, mp.fsum(theta), average]) < 1e-13
    assert worst_error(state.probabilities, pi) < 1e-12
    assert worst_error(state.theta, theta) < 1e-12


def test_a_sweep_equals_its_points():
    axes = {"groups": [3, 200, 41], "parity": [2, 5], "growth": [0.0, 11.0, 20.0]}
    fixed = {name: value for name, value in PAPER.items() if name not in axes}
    grid = mf.sweep(placement.log_vertical, **fixed, **axes)
    for index in np.ndindex(grid.values.shape):
        point = {name: axes[name][i] for name, i in zip(axes, index, strict=True)}
        assert grid.values[index] == placement.log_vertical(**fixed, **point)


def test_limits_are_refused():
    with pytest.raises(ValueError, match=r"groups .* 10,000,000"):
        placement.vertical(**PAPER | {"groups": 1e9})
    with pytest.raises(ValueError, match="weibull_shape"):
        placement.horizontal(**PAPER | {"weibull_shape": 0})
