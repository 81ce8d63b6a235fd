"""The variance between units in the metrics, their derivatives and the searches."""

import math

import dask.array as da
import mpmath as mp
import numpy as np
import pytest
import scipy.special
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import extended
import mttdl_fast as mf
from mttdl_fast.errors import InputError, RangeWarning

GROUP = {"data": 8, "parity": 3, "failure_rate": 1e-6, "repair_rate": 1 / 24}
EVERYTHING = GROUP | {"growth": 1.0, "max_failure_rate": 1e-2, "read_error": 1e-4, "failed": 1}
EVERYTHING |= {"disaster_rate": 1e-12, "burst_share": 1e-5, "burst_size": 3.0, "groups": 5}
CASES = [
    GROUP,
    EVERYTHING,
    GROUP | {"parity": 1, "failure_rate": 1e-5, "repair": "serial", "groups": 1000},
    GROUP | {"parity": 2, "failed": 2, "read_error": 1e-9, "repair_threshold": 2},
    GROUP | {"growth": 1.23, "burst_share": 0.044, "burst_size": 3.46, "repair": "parallel"},
]


def mean_over_units(function, group, variance):
    """By Gauss-Laguerre quadrature on the full matrix, which share nothing with the package."""
    shape = 1 / variance
    nodes, weights = scipy.special.roots_genlaguerre(24, shape - 1)
    with mp.workdps(50):
        models = (
            extended.Model(**group | {"failure_rate": group["failure_rate"] * x / shape})
            for x in nodes
        )
        shares = (weights / weights.sum()).tolist()
        terms = [share * function(x) for share, x in zip(shares, models, strict=True)]
        return sum(terms[1:], terms[0])


@pytest.mark.parametrize("variance", [0.05, 0.655, 4])
@pytest.mark.parametrize("group", CASES)
def test_every_metric_agrees_with_the_full_matrix(group, variance):
    def losses(model):
        first, other = model.losses(8760)
        return mp.matrix([first[0], other[0]])

    plain, count = group | {"disaster_rate": 0}, group.get("groups", 1)
    first, other = mean_over_units(losses, plain, variance)
    with mp.workdps(50):
        no_disaster = mp.exp(-mp.mpf(group.get("disaster_rate", 0)) * 8760)
        loss = 1 - (1 - first) * (1 - other) ** (count - 1) * no_disaster
    given = group | {"unit_variance": variance}
    assert mf.loss_probability(**given, time=8760) == pytest.approx(float(loss), rel=1e-10, abs=0)
    assert mf.nines(**given) == pytest.approx(float(-mp.log10(loss)), abs=1e-10)
    rate = mean_over_units(lambda model: 1 / model.mttdl(), group, variance)
    assert mf.mttdl(**given) == pytest.approx(float(1 / rate), rel=1e-10)
    assert mf.log_mttdl(**given) == pytest.approx(float(-mp.log(rate)), abs=1e-10)


def test_causes_agree_with_the_full_matrix():
    def losses(model):
        first, other = model.losses(8760, by_cause=True)
        return first + (model.groups - 1) * other

    expected = mean_over_units(losses, EVERYTHING, 0.655)
    shares = mf.loss_causes(**EVERYTHING, unit_variance=0.655)
    assert_allclose(list(shares.values()), [float(x / sum(expected)) for x in expected], rtol=1e-9)


@pytest.mark.parametrize("variance", [1e-25, 1e-6, 0.3, 1, 30, 1e4, 1e9])
@pytest.mark.parametrize("failures", [1e-200, 1e-6, 0.1, 3, 1e3, 1e8])
def test_without_parity_it_is_the_gamma_distributions_transform(variance, failures):
    """This reaches losses that are all but certain, where the integrand has a sharp knee."""
    expected = -math.expm1(-math.log1p(variance * failures) / variance)
    group = {"data": 1, "parity": 0, "failure_rate": failures, "repair_rate": 1, "time": 1}
    assert mf.loss_probability(**group, unit_variance=variance) == pytest.approx(
        expected, rel=1e-10, abs=0
    )


@pytest.mark.parametrize("parity", [1, 8, 100, 3000])
def test_rare_losses_rise_by_the_moment_of_the_gamma_distribution(parity):
    group, variance = GROUP | {"parity": parity, "failure_rate": 1e-24}, 0.655
    log_moment = math.fsum(math.log1p(k * variance) for k in range(parity + 1))
    gain = mf.log_mttdl(**group) - mf.log_mttdl(**group, unit_variance=variance)
    assert gain == pytest.approx(log_moment, rel=1e-10)


def test_a_point_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(0)
    columns = {
        "parity": rng.integers(0, 12, 5000),
        "failure_rate": 10 ** rng.uniform(-8, -4, 5000),
        "unit_variance": rng.choice([0, 0.2, 7], 5000),
    }
    together = mf.nines(**GROUP | columns)
    for k in range(0, 5000, 97):
        assert together[k] == mf.nines(**GROUP | {name: x[k] for name, x in columns.items()})
    plain = mf.nines(**GROUP | columns | {"unit_variance": 0})
    assert_array_equal(
        together[columns["unit_variance"] == 0], plain[columns["unit_variance"] == 0]
    )
    assert_array_equal(
        plain, mf.nines(**GROUP | {x: columns[x] for x in ("parity", "failure_rate")})
    )


def test_it_raises_a_rare_risk_and_more_failures_still_raise_it():
    rates, variances = np.geomspace(1e-8, 1e-5, 20)[:, None], np.linspace(0, 5, 30)
    nines = mf.nines(**GROUP | {"failure_rate": rates}, unit_variance=variances)
    assert np.all(np.diff(nines, axis=0) < 0) and np.all(np.diff(nines, axis=1) < 0)


def test_codes_are_averaged_too():
    rates = {"failure_rate": 1e-12, "repair_rate": 1 / 24}
    codes = ["8+3", "lrc:12,2,2", "4+1"]
    gain = mf.log_mttdl(code=codes, **rates) - mf.log_mttdl(code=codes, **rates, unit_variance=1)
    assert_allclose(np.exp(gain), [24, 24, 2], rtol=1e-6)  # E u^k is k! here.


@pytest.mark.parametrize("variance", [0.0, 0.655, 20.0])
@pytest.mark.parametrize("metric", ["nines", "log_loss_probability", "log_mttdl"])
def test_derivatives_agree_with_differences(metric, variance):
    point = EVERYTHING | {"unit_variance": variance}
    if metric != "log_mttdl":
        point["time"] = 8760.0
    function = getattr(mf, metric)
    value, partials = getattr(mf, f"{metric}_grad")(**point)
    assert value == pytest.approx(function(**point), rel=1e-13)
    assert list(partials)[8:] == [name for name in ("unit_variance", "time") if name in point]
    for name, partial in partials.items():
        step = 1e-4 * (point[name] or 1)
        a, b, c = (function(**point | {name: point[name] + k * step}) for k in range(3))
        assert partial == pytest.approx((4 * b - 3 * a - c) / (2 * step), rel=1e-4), name


@pytest.mark.parametrize(("target", "goal"), [("nines", 9.5), ("mttdl", 1e13)])
def test_each_search_meets_its_target_and_the_next_step_does_not(target, goal):
    metric, wanted = getattr(mf, target), {f"target_{target}": goal}
    group = GROUP | {"unit_variance": np.array([0, 0.655, 5]), "growth": 0.5}

    def without(name):
        return {key: value for key, value in group.items() if key != name} | wanted

    for name, found, worse in (
        ("parity", x := mf.design.min_parity(**without("parity")), x - 1),
        (
            "failure_rate",
            x := mf.design.tolerable_failure_rate(**without("failure_rate")),
            x * (1 + 1e-11),
        ),
        (
            "repair_rate",
            x := mf.design.required_repair_rate(**without("repair_rate")),
            x * (1 - 1e-11),
        ),
    ):
        assert np.all(metric(**group | {name: found}) >= goal), name
        assert np.all(metric(**group | {name: worse}) < goal), name


def test_searches_give_their_special_answers():
    group = {"data": 8, "failure_rate": 1e-6, "burst_share": 0.044, "unit_variance": 0.655}
    rates = mf.design.required_repair_rate(**group, parity=1, target_nines=[1, 6, np.nan])
    assert_array_equal(rates, [0, np.inf, np.nan])
    assert mf.design.min_parity(**group, repair_rate=1, target_nines=30, max_parity=3) == -1
    hopeless = {"disaster_rate": 1e-6, "target_nines": 6, "unit_variance": 1}
    assert mf.design.tolerable_failure_rate(code="8+3", repair_rate=1, **hopeless) == 0


def test_the_best_parity_and_the_front_are_those_of_the_metric():
    group = {
        "data": 8,
        "failure_rate": 1e-6,
        "repair_rate": 1 / 24,
        "growth": 3,
        "unit_variance": 5,
    }
    best = mf.design.best_parity(**group, max_parity=12)
    assert best == np.argmax(mf.log_mttdl(**group, parity=range(13)))
    assert best < mf.design.best_parity(**group | {"unit_variance": 0}, max_parity=12)
    front = mf.design.pareto(**group, parity=range(13))
    assert_array_equal(front["parity"], range(best + 1))


def test_labels_lazy_arrays_and_out():
    variances = np.array([0, 0.5, 2])
    expected = mf.nines_grad(**GROUP, unit_variance=variances)
    labelled = mf.nines(**GROUP, unit_variance=xr.DataArray(variances, dims="v"))
    assert labelled.dims == ("v",)
    assert_allclose(labelled, expected[0], rtol=1e-14)
    _, lazy = mf.nines_grad(**GROUP, unit_variance=da.from_array(variances, chunks=2))
    assert list(lazy) == list(expected[1])
    for name, partial in lazy.items():
        assert_array_equal(partial.compute(), expected[1][name])
    assert mf.nines(**GROUP, unit_variance=variances, out=variances) is variances
    assert_array_equal(variances, labelled)


def test_bad_and_missing_values():
    with pytest.raises(InputError, match=r"unit_variance must be .*; got -1.* at index 1"):
        mf.nines(**GROUP, unit_variance=[1, -1])
    with pytest.raises(InputError, match="do not broadcast"):
        mf.nines(**GROUP | {"parity": [1, 2]}, unit_variance=[1, 2, 3])
    given = GROUP | {"parity": [3, 3, 3, -1], "unit_variance": [1, -1, np.nan, 1]}
    assert_array_equal(np.isnan(mf.nines(**given, errors="nan")), [False, True, True, True])
    assert mf.nines(**GROUP, unit_variance=[]).shape == (0,)
    assert mf.nines(**GROUP | {"failure_rate": 0}, unit_variance=1) == math.inf
    assert mf.mttdl(**GROUP | {"failure_rate": 0}, unit_variance=1) == math.inf
    with pytest.warns(RangeWarning, match="use log_mttdl") as caught:
        assert mf.mttdl(**GROUP | {"failure_rate": 1e-100}, unit_variance=[0, 1])[1] == math.inf
    assert len(caught) == 1
