"""xarray, pandas and Dask objects as inputs, and pickles."""

import pickle
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf

FIXTURES = Path(__file__).parents[1] / "fixtures"
GROUP = {"data": 10, "parity": 2, "failure_rate": 1e-5, "repair_rate": 0.1}
RATES = np.array([1e-6, 1e-5, 1e-4, 1e-3])


def mttdl(**parameters):
    return mf.mttdl(**GROUP | parameters)


def never_computing():
    def refuse(*args, **kwargs):
        raise AssertionError("a lazy input was computed")

    return dask.config.set(scheduler=refuse)


def rates_by_model():
    model = ("model", list("abcd"), {"long_name": "drive model"})
    return xr.DataArray(RATES, {"model": model}, "model", "rate", {"units": "1/h"})


WRAPPERS = {
    "xarray": lambda x: xr.DataArray(x, dims="row"),
    "lazy xarray": lambda x: xr.DataArray(x, dims="row").chunk(3),
    "variable": lambda x: xr.Variable("row", x),
    "series": pd.Series,
    "frame": pd.DataFrame,
    "dask": lambda x: da.from_array(x, chunks=3),
    "dask series": lambda x: dd.from_pandas(pd.Series(x), npartitions=2),
}
CALLS = {
    "mttdl": lambda x: mttdl(failure_rate=x, repair="serial"),
    "log_mttdl": lambda x: mf.log_mttdl(**GROUP | {"growth": x}),
    "nines": lambda x: mf.nines(**GROUP | {"read_error": x}),
    "loss": lambda x: mf.loss_probability(**GROUP, time=x),
    "window": lambda x: mf.window_loss_probability(10, 2, x, 0.1, 8760),
    "gradient value": lambda x: mf.log_mttdl_grad(**GROUP | {"failure_rate": x})[0],
    "gradient": lambda x: mf.log_mttdl_grad(**GROUP | {"failure_rate": x})[1]["growth"],
    "placement": lambda x: mf.placement.vertical(**GROUP | {"failure_rate": x}, groups=8),
    "gain": lambda x: mf.formulas.parity_gain(**GROUP | {"failure_rate": x}),
    "fleet": lambda x: mf.units.fleet_log_loss(-x, 10),
    "design": lambda x: mf.design.required_repair_rate(
        data=10, parity=2, failure_rate=x, target_nines=6
    ),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_the_result_is_of_the_kind_of_the_input(wrap, call):
    given = wrap(RATES)
    with never_computing():
        result = call(given)
    assert type(result) is type(given)
    assert dask.is_dask_collection(result) == dask.is_dask_collection(given)
    assert_array_equal(np.ravel(dask.compute(result)[0].__array__()), call(RATES))


@pytest.mark.parametrize("lazy", [False, True])
def test_dimensions_match_by_name_and_labels_by_value(lazy):
    rates = rates_by_model().chunk(3) if lazy else rates_by_model()
    growth = xr.DataArray([[0, 1, 2], [3, 4, 5]], {"site": [7, 9], "model": ["d", "z", "b"]})
    result = mttdl(failure_rate=rates, growth=growth)
    model = np.add(rates, growth)
    assert result.dims == model.dims
    xr.testing.assert_equal(result.coords.to_dataset(), model.coords.to_dataset())
    assert_allclose(result.sel(site=9, model="d"), mttdl(failure_rate=1e-3, growth=3), rtol=1e-13)
    assert_allclose(result.sel(site=7, model="b"), mttdl(failure_rate=1e-5, growth=2), rtol=1e-13)


@pytest.mark.parametrize("keep_attrs", [True, False, "default"])
def test_the_name_and_units_of_an_input_stay_with_it(keep_attrs):
    rates = rates_by_model()
    with xr.set_options(keep_attrs=keep_attrs):
        result = mttdl(failure_rate=rates)
        value, partials = mf.log_mttdl_grad(**GROUP | {"failure_rate": rates})
        dataset = mttdl(failure_rate=xr.Dataset({"new": rates, "old": rates}, attrs={"units": "%"}))
    assert (result.name, value.name) == ("mttdl", "log_mttdl")
    for each in (result, value, *partials.values(), dataset, dataset["old"]):
        assert each.attrs == {}
        assert each["model"].attrs == {"long_name": "drive model"}
    assert_array_equal(dataset["old"], result)
    xr.testing.assert_identical(rates, rates_by_model())


def test_a_coordinate_and_a_single_value_are_inputs_too():
    parity = xr.Dataset(coords={"parity": [1, 2, 3]})["parity"]
    assert_array_equal(mttdl(parity=parity).sel(parity=[3, 1]), mttdl(parity=[3, 1]))
    for one in (parity[1], parity.reset_index("parity").chunk(1)[1]):
        result = mttdl(parity=one)
        assert result.dims == ()
        assert_allclose(result, mttdl(), rtol=1e-13)


def test_unlabelled_arrays_line_up_by_position():
    expected = mttdl(failure_rate=RATES, parity=[1, 2, 3, 4])
    for kind in ("xarray", "lazy xarray", "series", "dask"):
        assert_array_equal(mttdl(failure_rate=WRAPPERS[kind](RATES), parity=range(1, 5)), expected)
    assert_array_equal(mttdl(failure_rate=rates_by_model(), parity=da.arange(1, 5)), expected)


def test_dask_arrays_broadcast_across_different_chunks():
    growth = np.arange(12.0).reshape(3, 4)
    arguments = {"failure_rate": RATES, "growth": growth, "parity": np.array([[1], [2], [3]])}
    lazy = arguments | {"failure_rate": da.from_array(RATES, 3), "growth": da.from_array(growth, 2)}
    value, partials = mf.log_mttdl_grad(**GROUP | lazy)
    expected_value, expected_partials = mf.log_mttdl_grad(**GROUP | arguments)
    assert_array_equal(value, expected_value)
    for name, expected in expected_partials.items():
        assert_array_equal(partials[name], expected)


def test_a_dask_array_of_unknown_length():
    rates = da.from_array(RATES, 3)
    result = mttdl(failure_rate=rates[rates > 2e-6])
    assert_array_equal(result.compute(), mttdl(failure_rate=RATES[1:]))


def test_lazy_calls_that_differ_do_not_share_tasks():
    rates = da.from_array(RATES, 3)
    cases = [{"parity": 1}, {"parity": 2}, {"parity": 2, "repair": "serial"}]
    results = dask.compute(*(mttdl(failure_rate=rates, **case) for case in cases))
    assert_array_equal(results, [mttdl(failure_rate=RATES, **case) for case in cases])


@pytest.mark.parametrize(("given", "used"), [(None, 1), (3, 3)])
def test_a_task_takes_one_thread_unless_told(monkeypatch, given, used):
    # With an unsigned array, the call takes the path that always asks for its threads.
    lazy = mttdl(failure_rate=da.from_array(RATES, 2), growth=np.zeros(1, np.uint8), threads=given)
    seen = []
    monkeypatch.setattr("mttdl_fast._calls.routine.thread_count", lambda n: seen.append(n) or 1)
    lazy.compute()
    assert seen == [used, used]


def test_series_align_on_their_index():
    rates = pd.Series(RATES, list("dcba"), name="rate")
    rates.attrs["units"] = "1/h"
    parity = pd.Series([3, 1, 2], list("azc"))
    data = pd.Series([8, 9, 7], list("cya"))
    result = mttdl(failure_rate=rates, parity=parity, data=data)
    assert result.index.equals((rates + parity + data).index)
    assert (result.name, result.attrs) == ("mttdl", {})
    assert result.dropna().to_dict() == {
        "a": pytest.approx(mttdl(failure_rate=1e-3, parity=3, data=7), rel=1e-13),
        "c": pytest.approx(mttdl(failure_rate=1e-5, parity=2, data=8), rel=1e-13),
    }


@pytest.mark.parametrize("lazy", [False, True])
def test_columns_of_one_table_may_repeat_labels_and_hold_missing_values(lazy):
    table = pd.DataFrame({"rate": RATES, "parity": pd.array([1, None, 3, 4])}, [5, 5, 6, 6])
    table = dd.from_pandas(table, npartitions=2) if lazy else table
    (result,) = dask.compute(mttdl(failure_rate=table["rate"], parity=table["parity"]))
    assert (result.name, list(result.index)) == ("mttdl", [5, 5, 6, 6])
    assert_array_equal(result, mttdl(failure_rate=RATES, parity=[1, np.nan, 3, 4]))


def test_frames_align_on_both_axes():
    rates = pd.DataFrame(RATES.reshape(2, 2), ["a", "b"], ["new", "old"])
    parity = pd.DataFrame([[1, 2], [3, 4]], ["b", "a"], ["old", "new"])
    result = mttdl(failure_rate=rates, parity=parity).loc[["a", "b"], ["new", "old"]]
    assert_array_equal(result, mttdl(failure_rate=rates.values, parity=[[4, 3], [2, 1]]))


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_bad_values_are_named(wrap):
    with never_computing(), pytest.raises(ValueError, match="growth must be"):
        mttdl(failure_rate=wrap(RATES), growth=-1)
    with never_computing(), pytest.raises(ValueError, match="repair must be"):
        mttdl(failure_rate=wrap(RATES), repair="never")
    with never_computing(), pytest.raises(TypeError, match="out works only with NumPy inputs"):
        mttdl(failure_rate=wrap(RATES), out=np.empty(4))
    with pytest.raises(TypeError, match="parity must be a real number"):
        dask.compute(mttdl(parity=wrap(np.array(list("1234")))))
    with pytest.raises(ValueError, match="failure_rate must be"):
        dask.compute(mttdl(failure_rate=wrap(-RATES)))
    (result,) = dask.compute(mttdl(failure_rate=wrap(RATES * [1, -1, 1, 1]), errors="nan"))
    assert list(np.isnan(np.asarray(result)).flat) == [False, True, False, False]


@pytest.mark.parametrize(
    ("kind", "parity", "error", "message"),
    [
        ("xarray", pd.Series([1, 2, 3, 4]), TypeError, "convert them to one kind"),
        ("frame", pd.Series([1, 2, 3, 4]), TypeError, "convert them to one kind"),
        ("xarray", [[1], [2]], ValueError, "parity has more dimensions"),
        ("series", [[1], [2]], ValueError, "does not fit the pandas inputs"),
        ("series", pd.Series([1, 2], [0, 0]), ValueError, "parity has repeated labels"),
        ("dask", [1, 2, 3], ValueError, r"parity \(3,\), failure_rate \(4,\)"),
        ("dask series", [1, 2, 3, 4], TypeError, "parity must be one too"),
    ],
)
def test_inputs_that_cannot_be_matched_are_refused(kind, parity, error, message):
    with pytest.raises(error, match=message):
        mttdl(failure_rate=WRAPPERS[kind](RATES), parity=parity)


def test_plain_use_loads_no_optional_library():
    program = """
import sys, mttdl_fast as mf
mf.cluster.save
mf.sweep(mf.mttdl, data=(8, 10), parity=2, failure_rate=1e-5, repair_rate=1.0)
mf.mttdl(data=(8, 10), parity=2, failure_rate=1e-5, repair_rate=1.0)
print(*{"xarray", "dask", "distributed", "pandas", "zarr", "tqdm", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []


def restored(name, original):
    """By a pickle made now, and by the one that release 0.1.0 made."""
    stored = (FIXTURES / f"{name}-0.1.0.pickle").read_bytes()
    return [pickle.loads(pickle.dumps(original)), pickle.loads(stored)]


def test_a_sweep_pickles():
    original = mf.sweep(mf.mttdl, **GROUP | {"parity": [1, 2, 3], "repair": ["batch", "serial"]})
    for copy in restored("sweep", original):
        assert (type(copy), copy.metric, copy.fixed) == (mf.Sweep, "mttdl", original.fixed)
        xr.testing.assert_allclose(copy.to_xarray(), original.to_xarray(), rtol=1e-12)


def test_a_chain_pickles():
    original = mf.Chain([[3e-4, 2e-4, 1e-4], [6e-4, 5e-4, 4e-4]], [0, 1, 2], [0, 0.5, 0], 1e-9)
    for copy in restored("chain", original):
        for rates in ("forward", "reset", "step", "loss"):
            assert_array_equal(getattr(copy, rates), getattr(original, rates))
        assert_array_equal(copy.mttdl(), original.mttdl())
