"""A sweep as an xarray, a table and a picture."""

import io
import pickle
import sys

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import mttdl_fast as mf

GROUP = {"data": 10, "parity": 2, "failure_rate": 1e-5, "repair_rate": 0.1}
RATES = np.geomspace(1e-7, 1e-3, 20)


def sweep(metric=mf.mttdl, **parameters):
    rest = {name: value for name, value in GROUP.items() if name not in parameters}
    return mf.sweep(metric, **parameters, **rest)


def drawn(result, **options):
    """The axes after a full rendering, which is when Matplotlib trips over bad limits."""
    ax = Figure().subplots()
    assert result.plot(ax, **options) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return ax


def test_to_xarray_labels_every_point():
    result = sweep(parity=[3, 1], repair=["serial", "batch"], growth=[0.0, 0.5, 2.0], threads=1)
    array = result.to_xarray()
    assert (array.name, array.dims) == ("mttdl", ("parity", "repair", "growth"))
    assert array.attrs == {"data": 10, "failure_rate": 1e-5, "repair_rate": 0.1}
    assert np.shares_memory(array.values, result.values)
    point = {"parity": 1, "repair": "serial", "growth": 2.0}
    assert array.sel(point).item() == pytest.approx(mf.mttdl(**GROUP | point), rel=1e-13)


def test_to_dataframe_has_a_row_for_each_point():
    result = sweep(parity=[3, 1], repair=["serial", "batch"], growth=[0.0, 0.5, 2.0])
    frame = result.to_dataframe()
    assert list(frame.columns) == ["parity", "repair", "growth", "mttdl"]
    assert len(frame.drop_duplicates(["parity", "repair", "growth"])) == len(frame) == 12
    for row in frame.to_dict("records"):
        assert row.pop("mttdl") == pytest.approx(mf.mttdl(**GROUP | row), rel=1e-13)
    frame.loc[0, "mttdl"] = -1.0
    assert result.values.min() > 0


@pytest.mark.parametrize("dtype", [">f8", ">i4", "f2", "u1", np.longdouble])
def test_axes_of_any_dtype_can_be_selected(dtype):
    result = sweep(parity=np.array([1, 2, 3], dtype))
    assert result.to_xarray().sel(parity=2) == result.values[1]
    assert result.to_dataframe().set_index("parity").loc[2, "mttdl"] == result.values[1]


def test_views_of_sweeps_with_no_axis_or_no_points():
    assert sweep().to_xarray().item() == sweep().to_dataframe()["mttdl"].item() == mf.mttdl(**GROUP)
    assert sweep(parity=[], growth=[0, 1]).to_xarray().shape == (0, 2)
    assert sweep(parity=[], growth=[0, 1]).to_dataframe().shape == (0, 3)


def test_a_labelled_scalar_is_a_fixed_parameter():
    result = sweep(parity=[1, 2], data=xr.DataArray([8, 10], dims="site").max())
    assert result.fixed["data"] == 10
    np.testing.assert_array_equal(result.values, sweep(parity=[1, 2]).values)


def test_lines_run_along_the_longest_axis_in_ascending_order():
    result = sweep(failure_rate=RATES[::-1], parity=[1, 2, 3], growth=[0.5])
    ax = drawn(result)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("failure_rate", "mttdl")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["1", "2", "3"]
    assert ax.get_legend().get_title().get_text() == "parity"
    assert "growth=0.5" in ax.get_title()
    for line, column in zip(ax.lines, result.values[::-1, :, 0].T, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), np.column_stack([RATES, column]))


def test_x_chooses_the_axis_across():
    ax = drawn(sweep(growth=[0, 1, 2, 3], parity=[1, 2], repair=["batch", "serial"]), x="parity")
    assert (ax.get_xlabel(), len(ax.lines)) == ("parity", 8)


@pytest.mark.parametrize(
    ("metric", "axis", "scales"),
    [
        (mf.mttdl, {"failure_rate": RATES}, ("log", "log")),
        (mf.log_mttdl, {"failure_rate": np.geomspace(1e-30, 1e-2)}, ("log", "linear")),
        (mf.nines, {"failure_rate": np.geomspace(1e-9, 1e-2)}, ("log", "linear")),
        (mf.mttdl, {"data": range(1, 200)}, ("linear", "log")),
        (mf.mttdl, {"growth": np.linspace(0, 0.1, 200)}, ("linear", "linear")),
        (mf.mttdl, {"read_error": [0, 1e-6, 1e-4, 1e-2, 1]}, ("symlog", "log")),
    ],
)
def test_scales(metric, axis, scales):
    ax = drawn(sweep(metric, **axis))
    assert (ax.get_xscale(), ax.get_yscale()) == scales


def test_two_long_axes_make_a_heat_map():
    result = sweep(failure_rate=RATES, growth=np.linspace(5, 0, 12))
    ax = drawn(result)
    (mesh,) = ax.collections
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale()) == ("failure_rate", "growth", "log")
    assert isinstance(mesh.norm, LogNorm)
    assert mesh.colorbar.ax.get_ylabel() == "mttdl"
    np.testing.assert_array_equal(mesh.get_array(), result.values.T[::-1])
    edges = mesh.get_coordinates()[0, :, 0]
    np.testing.assert_allclose(np.sqrt(edges[1:] * edges[:-1]), RATES)


@pytest.mark.parametrize("rows", [2, 12])
def test_points_off_the_scale_are_left_out_and_counted(rows):
    values = np.tile(np.geomspace(1, 1e9, 20), (rows, 1))
    values[0, :4] = [0, np.inf, np.inf, np.nan]
    ax = drawn(mf.Sweep(values, {"parity": np.arange(rows), "growth": np.arange(20)}, "mttdl"))
    assert "inf at 2 points, NaN at 1 point, 0 at 1 point" in ax.get_title()
    first = ax.lines[0].get_ydata() if ax.lines else ax.collections[0].get_array().filled(np.nan)[0]
    np.testing.assert_array_equal(first, [np.nan] * 4 + list(values[0, 4:]))


@pytest.mark.parametrize("rows", [1, 12])
@pytest.mark.parametrize("value", [0.0, np.inf, -np.inf, np.nan, 1.7e308, 5e-324])
def test_a_sweep_of_one_awkward_value_is_drawn(rows, value):
    axes = {"parity": np.arange(rows), "failure_rate": RATES}
    ax = drawn(mf.Sweep(np.full((rows, 20), value), axes, "mttdl"))
    assert ax.get_xlim()[0] < RATES[0] < RATES[-1] < ax.get_xlim()[1]


def test_values_across_the_double_range_are_drawn_in_decades():
    ax = drawn(mf.Sweep(np.array([1e-320, 1, 1e308]), {"parity": np.arange(3)}, "mttdl"))
    assert ax.get_ylabel() == "log10 of mttdl"
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [-320, 0, 308], atol=1e-3)


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        ({"max_failure_rate": [np.inf, 1e-3, 1e-4]}, ["0.0001", "0.001", "inf"]),
        ({"repair": ["serial", "batch"]}, ["serial", "batch"]),
    ],
)
def test_names_and_inf_on_an_axis_get_slots(axis, labels):
    assert [tick.get_text() for tick in drawn(sweep(**axis)).get_xticklabels()] == labels


def test_a_target_out_of_reach_is_not_drawn_as_a_count():
    group = {name: GROUP[name] for name in GROUP if name != "parity"}
    result = mf.sweep(mf.design.min_parity, target_mttdl=[1e3, 1e6, 1e300], max_parity=5, **group)
    ax = drawn(result)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [*result.values[:2], np.nan])
    assert "out of reach at 1 point" in ax.get_title()


def test_plot_makes_a_figure_if_given_none():
    matplotlib.use("agg")
    from matplotlib import pyplot

    ax = sweep(parity=[1, 2]).plot()
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        ({}, {}, "nothing to plot"),
        ({"parity": []}, {}, "nothing to plot"),
        ({"parity": [1, 2]}, {"x": "data"}, "x must be one of the axes parity"),
        ({"parity": range(6), "data": range(1, 7), "growth": range(7)}, {}, "36 lines"),
    ],
)
def test_what_cannot_be_drawn_is_refused(axes, options, message):
    with pytest.raises(ValueError, match=message):
        sweep(**axes).plot(**options)


@pytest.mark.parametrize(
    ("method", "module", "extra"),
    [
        ("plot", "matplotlib.pyplot", "plot"),
        ("to_xarray", "xarray", "cluster"),
        ("to_dataframe", "pandas", "cluster"),
    ],
)
def test_a_missing_library_names_its_extra(monkeypatch, method, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install .*\[{extra}\]"):
        getattr(sweep(parity=[1, 2]), method)()


@pytest.mark.parametrize("engine", [mf.sweep, mf.cluster.sweep])
def test_a_fixed_data_count_goes_to_netcdf_through_scipy(tmp_path, engine):
    result = engine(mf.mttdl, **GROUP, growth=[0.0, 1.0])
    array = result.to_xarray() if engine is mf.sweep else result
    array.to_netcdf(tmp_path / "a.nc", engine="scipy")
    stored = xr.load_dataarray(tmp_path / "a.nc", engine="scipy")
    xr.testing.assert_equal(stored, array)
    assert stored.attrs["data_disks"] == array.attrs["data"] == 10


def test_only_our_own_attribute_is_renamed_for_scipy(tmp_path):
    ours = mf.sweep(mf.mttdl, **GROUP, growth=[0.0, 1.0]).to_xarray()
    theirs = xr.DataArray([1.0, 2.0], dims="x", attrs={"data": np.array([1.0, 2.0])})
    both = xr.Dataset({"ours": ours.copy(deep=True).isel(growth=[1]), "theirs": theirs})
    both.to_netcdf(tmp_path / "a.nc", engine="scipy")
    stored = xr.load_dataset(tmp_path / "a.nc", engine="scipy")
    assert list(stored["theirs"].attrs) == ["data"] and stored["ours"].attrs["data_disks"] == 10
    assert b"mttdl_fast" not in pickle.dumps(ours)
