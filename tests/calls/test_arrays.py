"""Shapes, layouts and bad input: the same for every metric, as they share one driver."""

import math
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import mttdl_fast as mf
from cases import RAID, columns, log_uniform, random_groups
from reference import REPAIRS


def one_by_one(metric, arguments, **fixed):
    spread = dict(zip(arguments, np.broadcast_arrays(*arguments.values()), strict=True))
    result = np.empty(np.broadcast(*spread.values()).shape)
    for index in np.ndindex(result.shape):
        result[index] = metric(**{name: x[index].item() for name, x in spread.items()}, **fixed)
    return result


def disguised(values, rng):
    """The same numbers in another memory layout."""
    order = rng.permutation(values.ndim)
    steps = tuple(slice(None, None, int(rng.choice([1, -1, 2, -3]))) for _ in order)
    shape = [values.shape[axis] * abs(step.step) for axis, step in zip(order, steps, strict=True)]
    dtype = values.dtype.newbyteorder("S" if rng.uniform() < 0.2 else "=")
    raw = np.zeros(math.prod(shape) * dtype.itemsize + 1, np.uint8)
    aligned = raw[1:] if rng.uniform() < 0.2 else raw[:-1]
    view = aligned.view(dtype).reshape(shape)[(..., *steps)].transpose(np.argsort(order))
    view[...] = values
    return view


@settings(max_examples=120)
@given(
    arrays.mutually_broadcastable_shapes(num_shapes=8, max_dims=4, min_side=0, max_side=3),
    st.sampled_from([1, 5, 17, 50, 130]),
    st.integers(0, 2**32),
)
def test_any_shapes_and_strides_equal_scalar_calls(shapes, stretch, seed):
    rng = np.random.default_rng(seed)
    long_axis = -1 - rng.integers(4)

    def shape(index):
        own = shapes.input_shapes[index]
        return [
            n * stretch if n > 1 and i - len(own) == long_axis else n for i, n in enumerate(own)
        ]

    arguments = {
        "data": rng.integers(1, 100, shape(0)),
        "parity": rng.integers(0, 9, shape(1)).astype(np.uint8),
        "failure_rate": log_uniform(rng, 1e-8, 1e-2, shape(2)),
        "repair_rate": log_uniform(rng, 1e-4, 10, shape(3)).astype(np.float32),
        "growth": rng.uniform(0, 20, shape(4)),
        "max_failure_rate": rng.choice([0.1, np.inf], shape(5)),
        "read_error": rng.choice([0, 1e-3], shape(6)),
        "groups": rng.integers(1, 5, shape(7)),
    }
    repair = REPAIRS[seed % 4]
    expected = one_by_one(mf.mttdl, arguments, repair=repair)
    views = {name: disguised(np.asarray(x), rng) for name, x in arguments.items()}
    np.testing.assert_array_equal(mf.mttdl(**views, repair=repair), expected)
    out = np.empty((*expected.shape[::-1], 2))[..., 0].T
    assert mf.mttdl(**views, repair=repair, out=out, threads=3) is out
    np.testing.assert_array_equal(out, expected)


def value_of_gradient(**group):
    return mf.log_mttdl_grad(**group)[0]


def slope_in_growth(**group):
    return mf.log_mttdl_grad(**group)[1]["growth"]


def mismatches(metric, groups, repair):
    """How many points differ between a batch, its reverse, and calls of their own."""
    together = metric(**groups, repair=repair)
    backwards = metric(**{name: x[::-1] for name, x in groups.items()}, repair=repair)[::-1]
    return np.sum((together != backwards) | (together != one_by_one(metric, groups, repair=repair)))


@pytest.mark.parametrize("repair", ["concurrent", "serial"])
@pytest.mark.parametrize(
    "metric",
    [mf.log_mttdl, mf.nines, value_of_gradient, slope_in_growth, mf.placement.log_vertical],
)
def test_a_point_does_not_depend_on_its_neighbours(on_engine, metric, repair):
    most_parity = 10 if metric in (mf.nines, mf.placement.log_vertical) else 150
    groups = columns(random_groups(70, 450, most_parity))
    groups["failure_rate"][::13] *= 1e-60
    groups["repair_rate"][::17] = 1e-30
    groups["groups"] = np.arange(450) % 40 + 1
    assert on_engine(mismatches, metric, groups, repair) == 0


extremes = st.floats(0, allow_infinity=False) | st.floats(-323, 308).map(lambda x: 10.0**x)


@settings(max_examples=300)
@given(
    st.fixed_dictionaries(
        {
            "data": st.integers(1, 10**12),
            "parity": st.integers(0, 80),
            "failure_rate": extremes.filter(bool),
            "repair_rate": extremes,
            "growth": extremes,
            "max_failure_rate": extremes.filter(bool) | st.just(math.inf),
            "read_error": st.floats(0, 1),
            "repair": st.sampled_from(REPAIRS),
        }
    )
)
@pytest.mark.filterwarnings("ignore:a result of log_mttdl_grad")
def test_extreme_values_give_one_finite_answer_by_every_route(group):
    value = mf.log_mttdl(**group)
    assert math.isfinite(value)
    by_duals, partials = mf.log_mttdl_grad(**group)
    assert by_duals == pytest.approx(value, rel=1e-11, abs=1e-11)
    assert not any(map(math.isnan, partials.values()))
    assert mf.placement.log_horizontal(**group) == pytest.approx(value, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", np.typecodes["AllInteger"] + np.typecodes["Float"])
def test_every_numeric_dtype(code, order):
    counts = np.array([1, 2, 100], np.dtype(code).newbyteorder(order))
    expected = [mf.mttdl(**RAID | {"data": data}) for data in (1, 2, 100)]
    assert mf.mttdl(**RAID | {"data": counts}).tolist() == expected
    assert mf.mttdl(**RAID | {"data": counts[1]}) == expected[1]


def test_every_half_precision_number():
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    with np.errstate(invalid="ignore"):
        doubles = halves.astype(np.float64)
    got, expected = (mf.log_mttdl(**RAID, growth=x, errors="nan") for x in (halves, doubles))
    np.testing.assert_array_equal(got, expected)


def test_scalars_give_floats_and_containers_give_arrays():
    expected = mf.mttdl(**RAID)
    for data in (np.int16(17), np.array(17), 17.0, Fraction(17), Decimal(17)):
        got = mf.mttdl(**RAID | {"data": data})
        assert (type(got), got) == (float, expected)
    for data in ([17], (17,), range(17, 18), np.array([17])):
        assert mf.mttdl(**RAID | {"data": data}).tolist() == [expected]
    assert mf.mttdl(**RAID, groups=10**30) == pytest.approx(expected / 1e30, rel=1e-15, abs=0)
    assert mf.mttdl(**RAID, growth=np.empty((0, 3))).shape == (0, 3)
    assert mf.mttdl(**RAID, growth=-0.0, read_error=-0.0) == expected


def test_no_input_is_copied():
    parity = np.broadcast_to(np.arange(4, dtype=">i2"), (250_000, 4))
    growth = np.zeros((250_000, 4), np.float32)
    out = np.empty(parity.shape)
    tracemalloc.start()
    mf.mttdl(**RAID | {"parity": parity}, growth=growth, out=out)
    assert tracemalloc.get_traced_memory()[1] < growth.nbytes / 10
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("data", 0),
        ("data", 2.5),
        ("data", 1e13),
        ("parity", -1),
        ("parity", 0.5),
        ("parity", 10**7 + 1),
        ("failure_rate", -1e-9),
        ("failure_rate", math.inf),
        ("repair_rate", -1.0),
        ("growth", -0.5),
        ("max_failure_rate", 0),
        ("read_error", 1.5),
        ("read_error", -0.1),
        ("groups", 0),
        ("groups", 1.5),
    ],
)
def test_a_bad_value_is_named_with_its_index(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be .*; got {value}$"):
        mf.mttdl(**RAID | {name: value})
    values = np.ones((3, 1000))
    values[2, 777] = value
    with pytest.raises(
        ValueError, match=rf"^{name} must be .*got {float(value)} at index \(2, 777\)"
    ):
        mf.log_mttdl(**RAID | {name: values})
    result = mf.log_mttdl(**RAID | {name: values}, errors="nan")
    assert np.argwhere(np.isnan(result)).tolist() == [[2, 777]]
    assert math.isnan(mf.log_mttdl(**RAID | {name: value}, errors="nan"))


@pytest.mark.parametrize("name", [*RAID, "growth", "read_error", "groups", "time"])
def test_nan_and_masks_are_missing_data(name):
    expected = [mf.nines(**RAID | {name: 1}), np.nan]
    np.testing.assert_array_equal(mf.nines(**RAID | {name: [1, np.nan]}), expected)
    masked = np.ma.array([1, -5], mask=[False, True])
    np.testing.assert_array_equal(mf.nines(**RAID | {name: masked}), expected)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"repair": "fast"}, ValueError, "repair must be one of .* got 'fast'"),
        ({"errors": "ignore"}, ValueError, "errors must be one of"),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"threads": 1.5}, ValueError, "threads must be"),
        ({"data": [1, 2], "growth": [1, 2, 3]}, ValueError, r"data \(2,\), growth \(3,\)"),
        ({"data": [[1], [1, 2]]}, ValueError, "data must be a number or a rectangular"),
        ({"data": 0, "growth": []}, ValueError, "data must be"),
        ({"groups": 10**400}, ValueError, "groups holds a number beyond"),
        ({"data": "17"}, TypeError, "data must be a real number"),
        ({"data": True}, TypeError, "data must be a real number"),
        ({"growth": None}, TypeError, "growth must be a real number"),
        ({"growth": [1j]}, TypeError, "growth must be a real number"),
        ({"out": np.empty((), np.float32)}, TypeError, "out must be .* float64"),
        ({"out": np.broadcast_to(0.0, 3)}, ValueError, "out must be writeable"),
        ({"out": np.empty(1), "growth": [1, 2]}, ValueError, "out must have the result's shape"),
        ({"out": np.ndarray(4, float, bytearray(8), strides=0)}, ValueError, "overlap each other"),
        ({"growth": np.broadcast_to(0.0, 10**15)}, MemoryError, "limit.*cluster.sweep"),
        ({"groups": range(1, 10**15)}, MemoryError, "limit"),
    ],
)
def test_other_mistakes_are_named(change, error, message):
    with pytest.raises(error, match=message):
        mf.mttdl(**RAID | change)


@given(st.integers(-40, 40), st.sampled_from([1, -1]), st.integers(1, 2000))
def test_out_may_overlap_an_input(shift, direction, size):
    memory = np.linspace(1e-6, 1e-5, size + 80)
    rates, out = memory[40 : 40 + size], memory[40 + shift : 40 + shift + size][::direction]
    expected = mf.mttdl(**RAID | {"failure_rate": rates})
    assert mf.mttdl(**RAID | {"failure_rate": rates}, out=out) is out
    np.testing.assert_array_equal(out, expected)


def test_a_refused_call_leaves_out_as_it_was():
    growth, out = np.zeros(5000), np.zeros(5000)
    growth[-1] = -1
    with pytest.raises(ValueError, match="at index 4999"):
        mf.mttdl(**RAID, growth=growth, out=out)
    assert not out.any()


def test_a_few_odd_rates_leave_the_others_alone(on_engine):
    rng = np.random.default_rng(71)
    odd = [np.nan, 0.0, 1e-310, 1e-23, 1e23, 1e200]
    rates = {
        name: np.where(rng.uniform(size=1000) < 0.05, rng.choice(odd, 1000), rng.uniform(size=1000))
        for name in ("failure_rate", "repair_rate", "growth")
    }
    got = on_engine(mf.log_mttdl, data=17, parity=16, **rates)
    np.testing.assert_array_equal(
        got, on_engine(one_by_one, mf.log_mttdl, rates, data=17, parity=16)
    )
