"""Lazy sweeps on Dask's local scheduler."""

import functools
import math
import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mttdl_fast as mf
from mttdl_fast._sweep.chunks import chunk_shape

GRID = {
    "data": [4, 17, 200],
    "growth": np.linspace(0, 20, 41),
    "repair": ["serial", "concurrent", "batch"],
    "failure_rate": 4e-6,
    "repair_rate": 4.0,
}
PARITIES = {"parity": range(6)}


@pytest.mark.parametrize("chunks", [None, {"growth": 17, "repair": 2, "data": 1}])
@pytest.mark.parametrize(
    ("metric", "more"),
    [
        (mf.mttdl, PARITIES),
        (mf.log_mttdl, {"parity": [1, 60, 300], "max_failure_rate": [1e-3, np.inf]}),
        (mf.nines, PARITIES),
        (mf.placement.vertical, PARITIES | {"groups": 6}),
        (mf.design.min_parity, {"target_mttdl": [1e6, 1e15]}),
        (mf.design.min_parity, {"target_mttdl": [1e6, np.nan]}),
        (functools.partial(mf.mttdl, read_error=0.01), PARITIES),
        (mf.mttdl, {"parity": [1, -1], "errors": "nan"}),
        (mf.mttdl, {"parity": []}),
    ],
)
def test_a_lazy_sweep_is_identical_to_one_in_memory(metric, more, chunks):
    lazy = mf.cluster.sweep(metric, chunks=chunks, **GRID, **more)
    expected = mf.sweep(metric, **GRID, **more).to_xarray()
    assert lazy.chunks is not None
    computed = lazy.compute()
    assert lazy.dtype == computed.dtype == expected.dtype
    xr.testing.assert_identical(computed, expected)


def test_a_method_of_a_chain_is_a_metric():
    metric, grid = mf.Chain([0.3, 0.2], [0, 1]).loss_probability, {"time": [1, 2], "initial": 1}
    expected = mf.sweep(metric, **grid).to_xarray()
    xr.testing.assert_identical(mf.cluster.sweep(metric, **grid).compute(), expected)


def test_reductions_and_selections():
    lazy = mf.cluster.sweep(mf.mttdl, chunks={"growth": 20, "parity": 2}, **GRID, **PARITIES)
    expected = mf.sweep(mf.mttdl, **GRID, **PARITIES).to_xarray()
    for ask in (
        lambda x: x.max(),
        lambda x: x.idxmax("parity"),
        lambda x: x.where(x > 1e9).min("growth"),
        lambda x: x.sel(data=17, repair="batch"),
    ):
        xr.testing.assert_identical(ask(lazy).compute(), ask(expected))


def test_a_grid_beyond_memory_computes_only_what_is_selected():
    axes = {
        "data": range(1, 101),
        "failure_rate": np.geomspace(1e-7, 1e-4, 1000),
        "repair_rate": np.geomspace(0.01, 4, 1000),
        "growth": np.linspace(0, 2, 1000),
    }
    lazy = mf.cluster.sweep(mf.mttdl, parity=3, **axes)
    assert lazy.size == 10**11
    point = {name: axis[71] for name, axis in axes.items()}
    assert lazy.sel(point).compute() == pytest.approx(mf.mttdl(parity=3, **point), rel=1e-13)


@pytest.mark.parametrize(("options", "used"), [({}, 1), ({"threads": 3}, 3)])
def test_a_task_gets_slices_of_the_axes_and_one_thread_unless_told(options, used):
    calls = []

    def metric(x, y, threads=None):
        calls.append((x.shape, y.shape, threads))
        return x * y

    lazy = mf.cluster.sweep(metric, x=range(6), y=range(4), chunks={"x": 3}, **options)
    assert calls == [((1, 1), (1, 1), used)]
    np.testing.assert_array_equal(lazy, np.outer(range(6), range(4)))
    assert calls[1:] == [((3, 1), (1, 4), used)] * 2


def test_a_lazy_sweep_keeps_its_own_axes_and_pickles():
    growth = np.array([0.0, 1.0])
    lazy = mf.cluster.sweep(mf.mttdl, **GRID | {"growth": growth}, parity=2)
    expected = mf.sweep(mf.mttdl, **GRID | {"growth": growth}, parity=2).to_xarray()
    growth += 5
    xr.testing.assert_identical(pickle.loads(pickle.dumps(lazy)).compute(), expected)


@given(st.lists(st.integers(0, 60) | st.integers(0, 10**7), max_size=7))
def test_chunks_are_neither_huge_nor_needlessly_small_nor_much_padded(lengths):
    extents = chunk_shape({str(k): n for k, n in enumerate(lengths)}, None)
    assert all(1 <= extent <= max(n, 1) for extent, n in zip(extents, lengths, strict=True))
    assert min(math.prod(lengths) // 1024, 250_000) <= math.prod(extents) <= 4 * 10**6
    assert all(-n % extent <= 0.06 * n for extent, n in zip(extents, lengths, strict=True))


def test_no_axis_is_cut_into_many_more_pieces_than_the_others():
    lengths = {"a": 1000, "b": 50, "c": 8, "d": 25, "e": 1000}
    assert max(np.divide(list(lengths.values()), chunk_shape(lengths, None))) <= 10


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        ({"growth": [0, 1, -2]}, ValueError, "growth must be .* got -2 at index 2"),
        ({"parity": [1, 2.5]}, ValueError, "parity must be .* got 2.5 at index 1"),
        ({"failure_rate": -1}, ValueError, "failure_rate must be"),
        ({"repair": ["serial", "never"]}, ValueError, "repair must be"),
        ({"threads": 0}, ValueError, "threads must be"),
        ({"colour": [1]}, ValueError, "no parameter 'colour'"),
        ({"chunks": 100}, TypeError, "chunks must map axes to lengths"),
        ({"chunks": {"failure_rate": 1}}, ValueError, "the axes are data, growth, repair"),
        ({"chunks": {"growth": 0}}, ValueError, "at least 1"),
    ],
)
def test_bad_parameters_are_refused_before_any_work(bad, error, message):
    with pytest.raises(error, match=message):
        mf.cluster.sweep(mf.mttdl, **GRID | {"parity": 2} | bad)


def test_a_metric_with_several_outputs_is_refused():
    with pytest.raises(TypeError, match="gives several"):
        mf.cluster.sweep(mf.log_mttdl_grad, **GRID, parity=2)


def test_fractions_are_never_cut_to_fit_an_integer_first_point():
    lazy = mf.cluster.sweep(lambda x: x if x.max() < 2 else x / 2, x=range(4), chunks={"x": 2})
    with pytest.raises(TypeError, match="one dtype"):
        lazy.compute()


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(ImportError, match=r"pip install .*\[cluster\]"):
        mf.cluster.sweep(mf.mttdl, **GRID, parity=2)
