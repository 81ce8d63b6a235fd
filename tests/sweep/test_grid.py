import functools
import itertools
import tracemalloc

import numpy as np
import pytest

import mttdl_fast as mf
from cases import RAID
from reference import REPAIRS

AXES = {
    "parity": range(1, 9),
    "growth": np.linspace(0, 20, 53),
    "data": (4, 17),
    "repair_rate": [0.1, 0.5, 4.0],
}


@pytest.mark.parametrize("order", list(itertools.permutations(AXES)))
def test_axes_come_in_the_order_given(order):
    grid = mf.sweep(mf.mttdl, failure_rate=4e-6, **{name: AXES[name] for name in order})
    assert tuple(grid.axes) == order
    flat = [x.ravel() for x in np.meshgrid(*grid.axes.values(), indexing="ij")]
    expected = mf.mttdl(failure_rate=4e-6, **dict(zip(order, flat, strict=True)))
    np.testing.assert_array_equal(grid.values.ravel(), expected)
    assert np.asarray(grid) is grid.values


def test_many_short_axes():
    axes = {
        name: np.linspace(1, 2, 5) * RAID.get(name, 1e-3)
        for name in ("failure_rate", "repair_rate", "growth", "read_error")
    }
    axes |= {"groups": [1, 2, 3], "data": [3, 4], "parity": [1, 2, 3]}
    full = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    np.testing.assert_array_equal(mf.sweep(mf.mttdl, **axes).values, mf.mttdl(**full))


def test_repair_is_an_axis_too_with_one_warning():
    with pytest.warns(RuntimeWarning, match="log_mttdl") as caught:
        grid = mf.sweep(mf.mttdl, **RAID | {"parity": [3, 400]}, repair=REPAIRS)
    assert [each.filename for each in caught] == [__file__]
    assert grid.values[0].tolist() == [mf.mttdl(**RAID, repair=repair) for repair in REPAIRS]


def test_no_axis_and_an_empty_axis():
    assert mf.sweep(mf.mttdl, **RAID).values == mf.mttdl(**RAID)
    assert mf.sweep(mf.mttdl, **RAID, growth=[], groups=[1, 2]).values.shape == (0, 2)


def test_a_sweep_builds_no_input_grids():
    tracemalloc.start()
    grid = mf.sweep(mf.mttdl, failure_rate=np.linspace(1e-6, 1e-5, 400), **AXES)
    assert tracemalloc.get_traced_memory()[1] < 1.05 * grid.values.nbytes
    tracemalloc.stop()


def test_a_vector_parameter_is_bound_and_never_swept():
    with pytest.raises(ValueError, match=r"functools\.partial"):
        mf.sweep(mf.formulas.defect_mttdl, **RAID, defects=[0.5, 0.5])
    one_defect = functools.partial(mf.formulas.defect_mttdl, defects=[0, 1])
    grid = mf.sweep(one_defect, **RAID | {"parity": [2, 3]})
    assert grid.values == pytest.approx(mf.mttdl(**RAID | {"parity": [1, 2]}), rel=1e-14)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"grwoth": [1, 2]}, ValueError, "no parameter 'grwoth'"),
        ({"growth": np.ones((2, 2))}, ValueError, "growth must be one-dimensional"),
        ({"growth": [1, -2]}, ValueError, "growth must be .* got -2 at index 1"),
        ({"repair": ["batch", "fast"]}, ValueError, "got 'fast'"),
        ({"growth": {1, 2}}, TypeError, "growth must be a number or a sequence"),
        (dict.fromkeys(RAID, range(1, 10**6)), MemoryError, "limit.*cluster.sweep"),
    ],
)
def test_mistakes_are_named(change, error, message):
    with pytest.raises(error, match=message):
        mf.sweep(mf.mttdl, **RAID | change)
