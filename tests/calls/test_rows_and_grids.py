"""Rows, grids and the common parities have loops of their own, with a single point's digits."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf
import reference
from cases import log_uniform

pytestmark = pytest.mark.filterwarnings("ignore:a result of")

COUNTS = {"data": 17, "max_failure_rate": 0.1}
EXTRAS = [{}, {"read_error": 1e-3, "groups": 7}]


def random_rates(points):
    rng = np.random.default_rng(points)
    return {
        "failure_rate": log_uniform(rng, 1e-7, 1e-4, points),
        "repair_rate": log_uniform(rng, 0.01, 1, points),
        "growth": rng.uniform(0, 20, points),
    }


def grid_of(order, axes):
    views = np.meshgrid(*(axes[name] for name in order), indexing="ij", sparse=True)
    return dict(zip(order, views, strict=True))


def lane_by_lane(metric, **group):
    """A neighbour with other counts leaves each point the loop that a single one takes."""
    arrays = {name: x for name, x in group.items() if not isinstance(x, str)}
    shape = np.broadcast_shapes(*map(np.shape, arrays.values()))
    pairs = {name: np.broadcast_to(x, shape).repeat(2).astype(float) for name, x in arrays.items()}
    pairs["data"][1::2] += 1
    return metric(**group | pairs)[::2].reshape(shape)


@pytest.mark.parametrize("extras", EXTRAS)
@pytest.mark.parametrize("repair", ["concurrent", "serial"])
@pytest.mark.parametrize("parity", [0, 1, 2, 3, 4, 6, 8, 9, 20])
def test_a_row_matches_the_full_matrix_and_single_points(on_engine, parity, repair, extras):
    rates, fixed = random_rates(101), COUNTS | extras | {"parity": parity, "repair": repair}
    row = on_engine(mf.mttdl, **fixed, **rates)
    for k in (0, 47, 100):
        point = fixed | {name: float(x[k]) for name, x in rates.items()}
        assert row[k] == on_engine(mf.mttdl, **point)
        assert row[k] == pytest.approx(float(reference.mttdl(**point)), rel=1e-13)


@pytest.mark.parametrize("points", [47, 48, 49, 55, 385, 1537, 6145, 140_001])
@pytest.mark.parametrize("metric", [mf.mttdl, mf.log_mttdl])
def test_rows_of_any_length(metric, points):
    group = COUNTS | {"parity": 3} | random_rates(points)
    for each in (group, group | {"repair_rate": 0.25}):
        expected = lane_by_lane(metric, **each)
        for threads in (1, 3):
            assert_array_equal(metric(**each, threads=threads), expected)
        padded = np.zeros(points + 2)
        metric(**each, out=padded[1:-1])
        assert_array_equal(padded, [0, *expected, 0])


@pytest.mark.parametrize("name", ["failure_rate", "repair_rate", "growth"])
@pytest.mark.parametrize("place", [0, 37, 5000, -1])
def test_an_odd_rate_anywhere_in_a_row(name, place):
    group = COUNTS | {"parity": 3} | random_rates(10_003)
    edges = [2.0**80, math.nextafter(2.0**80, math.inf), 2.0**-80, math.nextafter(2.0**-80, 0)]
    for value in (0.0, -0.0, 5e-324, *edges, 1e300, math.nan, -math.nan):
        group[name][place] = value
        assert_array_equal(mf.log_mttdl(**group), lane_by_lane(mf.log_mttdl, **group))
    # The bits of this zero are above those of any positive number, and must not hide one.
    group[name][8] = -0.0
    for value in (-5e-324, -1.0, math.inf, -math.inf):
        group[name][place] = value
        with pytest.raises(ValueError, match=f"{name} must .* at index {place % 10_003}"):
            mf.mttdl(**group)


@pytest.mark.parametrize("repair", ["concurrent", "parallel"])
@pytest.mark.parametrize("parity", [5, 6, 8])
def test_the_longest_lives_of_moderate_rates(on_engine, parity, repair):
    group = {"data": 1, "parity": parity, "repair_rate": 2.0**80, "repair": repair}
    row = on_engine(mf.log_mttdl, **group, failure_rate=np.full(96, 2.0**-80))
    expected = reference.mttdl(**group, failure_rate=2.0**-80, digits=1000)
    assert_allclose(row, float(reference.mp.log(expected)), 1e-14)


@pytest.mark.parametrize("extras", EXTRAS)
@pytest.mark.parametrize(
    "order", list(itertools.permutations(["parity", "growth", "failure_rate"]))
)
def test_a_grid_in_any_order(on_engine, order, extras):
    axes = {
        "parity": np.array([0, 2, 3, 9, 12, 4, 8, 30]),
        "growth": np.linspace(0, 20, 7),
        "failure_rate": np.geomspace(1e-7, 1e-4, 403),
    }
    axes["failure_rate"][[5, 200, 400]] = math.nan, 1e-22, 1e-200
    group = COUNTS | extras | {"repair_rate": 0.1} | grid_of(order, axes)
    expected = lane_by_lane(lambda **x: on_engine(mf.log_mttdl, **x), **group)
    assert_array_equal(on_engine(mf.log_mttdl, **group), expected)


@pytest.mark.parametrize("extras", EXTRAS)
@pytest.mark.parametrize("repair", ["concurrent", "serial"])
@pytest.mark.parametrize("along", ["failure_rate", "repair_rate", "growth"])
@pytest.mark.parametrize("length", [60, 101])
def test_a_grid_that_repeats_its_rates(on_engine, length, along, repair, extras):
    """The shorter axis is taken in blocks, and the longer one row by row."""
    axes = random_rates(2) | {along: random_rates(length)[along]}
    axes |= {"parity": [0, 2, 3, 9, 12, 4, 8, 1, 5], "max_failure_rate": [0.1, math.inf]}
    others = [name for name in axes if name not in (along, "parity")]
    for order in (
        ["parity", *others, along],
        [*others, "parity", along],
        [*others, along, "parity"],
    ):
        group = {"data": 17, "repair": repair} | extras | grid_of(order, axes)
        expected = lane_by_lane(lambda **x: on_engine(mf.mttdl, **x), **group)
        assert_array_equal(on_engine(mf.mttdl, **group), expected)


@pytest.mark.parametrize("length", [95, 96, 99, 385, 16_384, 16_385])
@pytest.mark.parametrize("metric", [mf.mttdl, mf.log_mttdl])
def test_grids_with_rows_of_any_length(metric, length):
    rates = random_rates(length)
    group = COUNTS | rates | {"parity": np.array([2, 3, 10])[:, None], "data": [[[6]], [[17]]]}
    expected = lane_by_lane(metric, **group)
    for threads in (1, 3):
        assert_array_equal(metric(**group, threads=threads), expected)
    unaligned = np.zeros(expected.nbytes + 1, np.uint8)[1:].view(float).reshape(expected.shape)
    spaced = np.zeros((2, 3, 2 * length))
    for out in (unaligned, np.zeros(expected.shape, order="F"), spaced[..., ::-2]):
        assert_array_equal(metric(**group, out=out), expected)
    assert not spaced[..., ::2].any()
    for stored in (rates["growth"].astype(">f8"), rates["growth"].repeat(2)[::2]):
        assert_array_equal(metric(**group | {"growth": stored}), expected)


@pytest.mark.parametrize("order", list(itertools.permutations(["parity", "growth", "repair_rate"])))
@pytest.mark.parametrize("name", ["parity", "growth", "repair_rate"])
def test_an_odd_value_at_the_end_of_a_grid(name, order):
    axes = {
        "parity": np.array([2.0, 3, 4]),
        "growth": np.linspace(0, 20, 101),
        "repair_rate": np.geomspace(0.01, 1, 99),
    }
    fixed = COUNTS | {"failure_rate": 1e-6}
    for value in (0.0, math.nan, *([64, 70] if name == "parity" else [1e24, 1e300])):
        axes[name][-1] = value
        group = fixed | grid_of(order, axes)
        assert_array_equal(mf.log_mttdl(**group), lane_by_lane(mf.log_mttdl, **group))
    axes[name][-1] = -1
    group = fixed | grid_of(order, axes)
    with pytest.raises(ValueError, match=f"{name} must"):
        mf.mttdl(**group)
    result = mf.mttdl(**group, errors="nan")
    assert_array_equal(np.isnan(result), np.broadcast_to(group[name] < 0, result.shape))


def test_a_grid_warns_of_an_overflow_in_its_last_row():
    group = {"data": 17, "parity": [[2], [3], [64]], "repair_rate": 1.0}
    with pytest.warns(mf.errors.RangeWarning, match="too large"):
        result = mf.mttdl(**group, failure_rate=np.geomspace(1e-9, 1e-8, 2000))
    assert np.isfinite(result[:2]).all()
    assert np.isposinf(result[2]).all()


@pytest.mark.parametrize("shared", ["failure_rate", "repair_rate", "growth"])
@pytest.mark.parametrize("parity", [3, 7, 12])
def test_a_row_with_one_rate_for_all(on_engine, parity, shared):
    group = COUNTS | {"parity": parity} | random_rates(101) | {shared: 0.001}
    for each in (group, group | {"max_failure_rate": np.linspace(0.01, 1, 101)}):
        expected = lane_by_lane(lambda **x: on_engine(mf.mttdl, **x), **each)
        assert_array_equal(on_engine(mf.mttdl, **each), expected)


def test_a_large_grid_with_parity_first():
    axes = {"growth": np.linspace(0, 20, 70), "failure_rate": np.geomspace(1e-7, 1e-4, 1001)}
    fixed = COUNTS | {"repair_rate": 0.1}
    whole = mf.sweep(mf.mttdl, **fixed, parity=[2, 3, 11], **axes).values
    for parity, part in zip([2, 3, 11], whole, strict=True):
        assert_array_equal(part, mf.sweep(mf.mttdl, **fixed, parity=parity, **axes).values)


@pytest.mark.parametrize("time", [24, 8760, 3e5])
@pytest.mark.parametrize("repair", ["concurrent", "batch", "parallel"])
@pytest.mark.parametrize("parity", [2, 3, 4])
def test_losses_at_the_common_parities(on_engine, parity, repair, time):
    rates = random_rates(70)
    fixed = COUNTS | {"parity": parity, "repair": repair, "time": time}
    row = on_engine(mf.log_loss_probability, **fixed, **rates)
    # A neighbour's read errors and bursts choose other loops.
    for name in ("read_error", "burst_share"):
        beside = on_engine(mf.log_loss_probability, **fixed, **rates, **{name: [0] * 69 + [0.1]})
        assert_array_equal(beside[:-1], row[:-1])
    for k in (0, 31, 69):
        point = fixed | {name: float(x[k]) for name, x in rates.items()}
        assert row[k] == on_engine(mf.log_loss_probability, **point)
        expected = reference.mp.log(reference.loss_probability(**point))
        assert row[k] == pytest.approx(float(expected), rel=1e-10, abs=1e-300)


@pytest.mark.parametrize("time", [24, 8760])
@pytest.mark.parametrize("rate", [0.0, 1e-100, 1e-80, 3e-79, 1e-45, 0.01])
def test_an_extreme_loss_among_ordinary_ones(on_engine, rate, time):
    """These losses are nil, below the double range, at its edge, just within it, and likely."""
    fixed = COUNTS | {"parity": 3, "repair_rate": 0.1, "time": time}
    ordinary = np.geomspace(1e-7, 1e-4, 230)
    rates = np.where(np.arange(230) == 205, rate, ordinary)
    loss = reference.loss_probability(**fixed, failure_rate=rate) if rate else 0
    expected = {
        mf.loss_probability: float(loss),
        mf.log_loss_probability: float(reference.mp.log(loss)),
        mf.nines: float(-reference.mp.log10(loss)),
    }
    for metric, value in expected.items():
        row = on_engine(metric, **fixed, failure_rate=rates)
        assert row[205] == pytest.approx(value, rel=1e-10, abs=1e-323)
        others = on_engine(metric, **fixed, failure_rate=ordinary)
        assert_array_equal(np.delete(row, 205), np.delete(others, 205))
