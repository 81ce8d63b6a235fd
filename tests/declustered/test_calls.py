"""The closed form as a metric: broadcasting, checks, labels, sweeps and searches."""

import dataclasses
import math
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import designs
import mttdl_fast as mf
from clusters import ALIBABA, YEAR
from designs import CLUSTER, HOST_LOSSES
from mttdl_fast import declustered
from mttdl_fast.errors import InputError, RangeWarning, UnsupportedError


def without(*names):
    return {name: value for name, value in CLUSTER.items() if name not in names}


def test_a_point_has_the_same_digits_among_any_others():
    off = {"racks": 1, "burst_size": 2, "network_speed": math.inf}
    rows = [designs.ordinary_design("all", seed) for seed in range(700)]
    rows[5]["failure_rate"] = 1e-200  # Its neighbours are then solved with a wider exponent.
    names = set().union(*rows) - {"rebuild_within"}
    rows = [{x: row.get(x, off.get(x, 0)) for x in names} for row in rows]
    columns = {x: np.array([row[x] for row in rows]) for x in names}
    alone = [declustered.nines(**row, errors="nan") for row in rows]
    for threads in (1, 2):
        together = declustered.nines(**columns, errors="nan", threads=threads)
        np.testing.assert_array_equal(together, alone)
    assert np.isfinite(alone).mean() > 0.85


def test_the_forms_of_the_result_agree():
    cluster = CLUSTER | HOST_LOSSES
    nines = declustered.nines(**cluster)
    assert type(nines) is float
    assert declustered.loss_probability(**cluster) == pytest.approx(10**-nines, rel=1e-13, abs=0)
    assert declustered.log_loss_probability(**cluster) == pytest.approx(-nines * math.log(10))
    assert declustered.nines(**without("data", "parity"), **HOST_LOSSES, code="k=8,m=3") == nines
    out = np.empty(2)
    assert declustered.nines(**cluster | {"time": [8760, 876]}, out=out) is out
    assert out.tolist() == pytest.approx([nines, nines + 1])


def test_a_risk_below_the_double_range_keeps_its_logarithm():
    cluster = CLUSTER | {"failure_rate": 1e-106}
    with pytest.warns(RangeWarning, match=r"use declustered\.log_loss_probability"):
        assert declustered.loss_probability(**cluster) == 0
    usual = declustered.nines(**cluster | {"failure_rate": 1e-6})
    assert declustered.nines(**cluster) == pytest.approx(usual + 400)
    assert declustered.nines(**cluster | {"failure_rate": 0}) == math.inf


def test_a_domain_that_holds_too_many_shards_is_a_loss_by_itself():
    loss = declustered.loss_probability(**CLUSTER, racks=2, rack_loss_rate=0.001 / YEAR)
    assert loss == pytest.approx(-math.expm1(-0.002), rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"failure_rate": 1e-3}, "failures are not rare"),
        ({"rebuild_speed": 1e4}, "failures are not rare"),
        ({"time": 5}, "a repair is long for the time"),
        ({"parity": 1, "host_loss_rate": 1e-6, "rebuild_speed": 1e6}, "failures are not rare"),
        ({"groups": 100}, "too few shards"),
        ({"data": 4, "parity": 7, "groups": 400}, "too few shards"),
        ({"data": 1, "parity": 7, "racks": 6, "rack_loss_rate": 1e-6}, "unequal parts of a group"),
        ({"hosts": 2, "disks_per_host": 4}, "two of one group"),
        ({"racks": 5}, "racks are unequal"),
        ({"hosts": 6, "parity": 5}, "several shards in a host"),
        ({"hosts": 6, "growth": 0.1}, "several shards in a host"),
        ({"hosts": 6, "unit_variance": 5}, "several shards in a host"),
        ({"data": 1, "parity": 4, "hosts": 4, "racks": 2, "rack_loss_rate": 1e-7}, "racks that it"),
        ({"hosts": 2, "burst_share": 0.1}, "meeting over 4 shards"),
        ({"hosts": 6, "burst_share": 0.1, "burst_size": 6}, "of over 5 disks"),
        ({"growth": 20}, "growth adds many failures"),
        ({"disks_per_host": 24, "failure_model": ALIBABA}, "growth adds many failures"),
    ],
)
def test_a_point_outside_the_range_is_nan_with_the_reason(changes, reason):
    for metric in (declustered.nines, declustered.loss_probability, declustered.lost_fraction):
        with pytest.warns(RangeWarning, match=reason):
            assert math.isnan(metric(**CLUSTER | changes))
        assert math.isnan(metric(**CLUSTER | changes, errors="nan"))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"hosts": [12, 0]}, InputError, "hosts must be a whole number .* at index 1"),
        ({"parity": 13}, InputError, "0 to 12, the limit of the closed form"),
        ({"racks": 13}, InputError, "racks must be .* to the number of hosts"),
        ({"rack_loss_rate": 1e-7}, InputError, "rack_loss_rate= needs racks="),
        ({"rebuild_within": "rack"}, InputError, "one of 'cluster', 'host'"),
        ({"rebuild_speed": 0}, InputError, "rebuild_speed must be"),
        ({"code": "8+3"}, InputError, "not both"),
        ({"data": None, "parity": None, "code": "lrc:12,2,2"}, UnsupportedError, "no LRC"),
        ({"failure_rate": None}, TypeError, "missing 'failure_rate'"),
        ({"shard_bytes": "1TB"}, TypeError, "shard_bytes must be a real number"),
        ({"failure_model": mf.FailureModel(growth=1)}, UnsupportedError, "within a group"),
        (
            {"failure_model": mf.FailureModel(burst_share=0.1, burst_within="rack")},
            UnsupportedError,
            "burst_share= only within a host",
        ),
        (
            {
                "failure_rate": None,
                "failure_model": mf.FailureModel(weibull_shape=2, weibull_scale=9),
            },
            UnsupportedError,
            "cannot take weibull_shape=; only `assess` does",
        ),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        declustered.nines(**CLUSTER | changes)
    if "hosts" not in changes:
        with pytest.raises(error, match=message):
            mf.sweep(declustered.nines, **CLUSTER | changes, time=[1e3, 1e4])


def test_extreme_values_give_a_probability_or_nan():
    rng, count = np.random.default_rng(0), 3000
    extremes = {
        "data": [1, 3, 10**4],
        "parity": [0, 1, 2, 4],
        "hosts": [1, 2, 7, 60, 10**9],
        "disks_per_host": [1, 2, 12, 300],
        "groups": [1, 10**4, 10**15],
        "shard_bytes": [1, 1e10, 1e24],
        "rebuild_speed": [1e-6, 1e8, 1e24],
        "network_speed": [1e-6, 1e9, 1e300, math.inf],
        "detection_time": [0, 0, 1e-300, 1e12],
        **{
            x: [0, 5e-324, 1e-20, 1e-6, 1e6]
            for x in ("failure_rate", "host_loss_rate", "rack_loss_rate")
        },
        "bit_error_rate": [0, 5e-324, 1e-15, 1],
        "burst_share": [0, 5e-324, 0.1, 1],
        "burst_size": [2, 2 + 1e-12, 4, 1e12],
        "unit_variance": [0, 0, 1, 1e9],
        "growth": [0, 0, 0, 5e-324, 1, 1e308],
        "max_failure_rate": [5e-324, 1e-3, math.inf],
        "time": [1e-12, 1e4, 1e15],
    }
    cluster = {name: rng.choice(values, count) for name, values in extremes.items()}
    cluster["racks"] = np.where(rng.random(count) < 0.5, 1, cluster["hosts"])
    with warnings.catch_warnings(action="ignore", category=RangeWarning):
        nines = declustered.nines(**cluster)
        lost = declustered.lost_fraction(**cluster)
        slopes = declustered.nines_grad(**cluster)[1]
    known = ~np.isnan(nines)
    assert known.sum() > 100
    assert (nines[known] >= 0).all()
    assert ((lost[known] >= 0) & (lost[known] <= 1)).all()
    assert not np.isnan(slopes["time"][np.isfinite(nines)]).any()


def test_missing_data_gives_nan_and_no_warning():
    nines = declustered.nines(
        **without("data", "parity") | {"hosts": [12, math.nan, 12]}, code=["8+3", "8+3", None]
    )
    assert np.isnan(nines).tolist() == [False, True, True]


def test_labelled_and_lazy_inputs():
    hosts = np.array([12, 20, 40])
    expected, slopes = declustered.nines_grad(**CLUSTER | {"hosts": hosts})
    cluster = without("data", "parity", "hosts") | {"code": "8+3"}
    series = declustered.nines(**cluster, hosts=pd.Series(hosts, list("abc")))
    assert (series.name, series["b"]) == ("nines", expected[1])
    array = declustered.nines(**cluster, hosts=xr.DataArray(hosts, dims="size"))
    assert (array.dims, array.values.tolist()) == (("size",), expected.tolist())
    value, lazy = declustered.nines_grad(**cluster, hosts=da.from_array(hosts, chunks=2))
    np.testing.assert_array_equal(value.compute(), expected)
    np.testing.assert_array_equal(lazy["rebuild_speed"].compute(), slopes["rebuild_speed"])
    causes = declustered.loss_causes(**without("hosts"), hosts=da.from_array(hosts, chunks=2))
    assert causes["drive_failures"].compute().tolist() == [1, 1, 1]
    speeds = declustered.required_rebuild_speed(
        **without("rebuild_speed"), target_nines=da.from_array(np.array([11.0, 12.0]))
    )
    assert (np.diff(speeds.compute()) > 0).all()


def test_sweeps_in_memory_on_dask_and_in_a_store(tmp_path):
    axes = {"code": ["8+3", "6+2"], "hosts": [12, 18, 24], "host_loss_rate": [0, 1e-6]}
    fixed = without("data", "parity", "hosts", "failure_rate") | {"failure_model": ALIBABA}
    result = mf.sweep(declustered.nines, **axes, **fixed)
    assert result.values.shape == (2, 3, 2)
    assert result.values[1, 2, 1] == declustered.nines(
        **fixed, **{x: y[-1] for x, y in axes.items()}
    )
    assert result.fixed["burst_size"] == ALIBABA.burst_size
    lazy = mf.cluster.sweep(declustered.nines, chunks={"hosts": 2}, **axes, **fixed)
    np.testing.assert_array_equal(lazy.compute().values, result.values)
    mf.cluster.save(lazy, tmp_path / "clusters.zarr")
    stored = xr.open_zarr(tmp_path / "clusters.zarr")
    np.testing.assert_array_equal(stored["nines"].values, result.values)
    assert stored.attrs["metric"] == "mttdl_fast.declustered.nines"


def test_a_keyword_overrides_the_model():
    model = dataclasses.replace(ALIBABA, growth=0.0)
    fields = {"burst_size": model.burst_size, "unit_variance": model.unit_variance}
    by_model = declustered.nines(**CLUSTER, failure_model=model, burst_share=0.2)
    assert by_model == declustered.nines(**CLUSTER, **fields, burst_share=0.2)


@pytest.mark.parametrize(
    ("search", "name", "worse"),
    [
        (declustered.tolerable_failure_rate, "failure_rate", 1 + 2e-12),
        (declustered.required_rebuild_speed, "rebuild_speed", 1 - 2e-12),
    ],
)
def test_a_search_finds_the_edge_of_its_target(search, name, worse):
    for seed in range(20):
        design = designs.ordinary_design("all", seed)
        target = declustered.nines(**design, errors="nan") + np.array([0, 1e-3])
        del design[name]
        found = search(**design, target_nines=target, errors="nan")
        if np.isnan(target).any():
            assert np.isnan(found).all()
        elif (found > 0).all() and np.isfinite(found).all():
            assert (declustered.nines(**design, **{name: found}) >= target).all()
            assert (declustered.nines(**design, **{name: found * worse}) < target).all()
        else:
            assert found[1] == (0 if name == "failure_rate" else math.inf)


def test_a_search_says_where_nothing_is_enough_or_the_form_does_not_hold():
    assert (
        declustered.tolerable_failure_rate(
            **without("failure_rate"), **HOST_LOSSES, target_nines=13
        )
        == 0
    )
    assert (
        declustered.required_rebuild_speed(**without("rebuild_speed"), target_nines=30) == math.inf
    )
    with pytest.warns(RangeWarning, match="tolerable_failure_rate is NaN.*not rare"):
        assert math.isnan(
            declustered.tolerable_failure_rate(**without("failure_rate"), target_nines=0.01)
        )
