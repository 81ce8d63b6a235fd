import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mttdl_fast as mf
import reference
from cases import RAID, columns, log_uniform, random_groups
from mttdl_fast import design

pytestmark = pytest.mark.filterwarnings("ignore:a result of mttdl is too large")

seeds = st.integers(0, 2**32)
repairs = st.sampled_from(reference.REPAIRS)
metrics = st.sampled_from(["mttdl", "nines"])


def problem(seed, repair, metric, searched, count=20):
    """Random groups without the searched parameter, the metric as a function of it, and targets."""
    rng = np.random.default_rng(seed)
    groups = columns(random_groups(seed, count, most_parity=5)) | {"repair": repair, "groups": 7}
    del groups[searched]
    if metric == "nines":
        groups["time"] = log_uniform(rng, 10, 1e5, count)
    targets = log_uniform(rng, 1e2, 1e20, count) if metric == "mttdl" else rng.uniform(1, 15, count)
    return groups, lambda values: getattr(mf, metric)(**groups, **{searched: values}), targets


@settings(max_examples=25)
@given(seeds, repairs, metrics)
def test_parity_searches_agree_with_trying_every_count(seed, repair, metric):
    groups, measure, targets = problem(seed, repair, metric, "parity")
    table = measure(np.arange(13)[:, None])
    meets = table >= targets
    fewest = design.min_parity(**groups, **{f"target_{metric}": targets}, max_parity=12)
    assert fewest.tolist() == np.where(meets.any(0), meets.argmax(0), -1).tolist()
    if metric == "mttdl":
        table = mf.log_mttdl(**groups, parity=np.arange(13)[:, None])
    best = design.best_parity(**groups, metric=metric, max_parity=12)
    assert best.tolist() == table.argmax(0).tolist()


GRID = np.geomspace(1e-20, 1e10, 61)[:, None]


@settings(max_examples=15)
@given(seeds, repairs, metrics)
def test_tolerable_failure_rate_is_the_last_that_meets_the_target(seed, repair, metric):
    groups, measure, targets = problem(seed, repair, metric, "failure_rate")
    rates = design.tolerable_failure_rate(**groups, **{f"target_{metric}": targets})
    assert np.array_equal(measure(GRID) >= targets, rates >= GRID)
    finite = np.isfinite(rates)
    rates = np.where(finite, rates, 1)
    assert np.all((measure(rates) >= targets)[finite])
    assert np.all((measure(rates * (1 + 1e-12)) < targets)[finite])


@settings(max_examples=15)
@given(seeds, repairs, metrics)
def test_required_repair_rate_is_the_first_that_meets_the_target(seed, repair, metric):
    groups, measure, targets = problem(seed, repair, metric, "repair_rate")
    rates = design.required_repair_rate(**groups, **{f"target_{metric}": targets})
    assert not np.any((measure(GRID) >= targets) & (rates > GRID))
    finite = np.isfinite(rates)
    rates = np.where(finite, rates, 1)
    assert np.all((measure(rates) >= targets)[finite])
    assert np.all((measure(rates * (1 - 1e-12)) < targets)[finite & (rates > 0)])


def without(name):
    return {key: value for key, value in RAID.items() if key != name}


def test_searches_invert_the_reference():
    target = float(reference.mttdl(**RAID))
    failure_rate = design.tolerable_failure_rate(**without("failure_rate"), target_mttdl=target)
    assert failure_rate == pytest.approx(4e-6, rel=1e-12, abs=0)
    repair_rate = design.required_repair_rate(**without("repair_rate"), target_mttdl=target)
    assert repair_rate == pytest.approx(1 / 24, rel=1e-12, abs=0)


def test_unreachable_targets_are_reported():
    assert design.min_parity(**without("parity"), growth=20, target_nines=15) == -1
    stuck = without("repair_rate") | {"parity": 1, "read_error": 0.01}
    assert design.required_repair_rate(**stuck, target_mttdl=1e9) == math.inf
    assert design.required_repair_rate(**stuck, target_mttdl=1.0) == 0
    bare = without("failure_rate") | {"parity": 0}
    assert design.tolerable_failure_rate(**bare, target_nines=400) == 0


def test_counts_are_integers_unless_data_is_missing():
    assert type(design.min_parity(**without("parity"), target_nines=11)) is int
    assert design.min_parity(**without("parity"), target_nines=[5, 11]).dtype == np.int64
    missing = design.min_parity(**without("parity"), target_nines=[11, np.nan])
    np.testing.assert_array_equal(missing, [4, np.nan])


def test_parity_searches_keep_labels():
    growth = xr.DataArray([0.0, 1.0, 20.0], dims="site").chunk(2)
    fewest = design.min_parity(**without("parity"), growth=growth, target_nines=11)
    best = design.best_parity(**without("parity"), growth=growth, max_parity=9)
    assert (fewest.dims, fewest.values.tolist()) == (("site",), [4, 5, -1])
    assert (
        best.values.tolist()
        == design.best_parity(**without("parity"), growth=growth.values, max_parity=9).tolist()
    )


def test_bad_targets_are_named():
    with pytest.raises(ValueError, match="exactly one of target_mttdl and target_nines"):
        design.min_parity(**without("parity"))
    with pytest.raises(ValueError, match=r"target_nines must be .* got -1"):
        design.min_parity(**without("parity"), target_nines=-1)
    with pytest.raises(ValueError, match="max_parity must be"):
        design.best_parity(**without("parity"), max_parity=10**6)


@settings(max_examples=25)
@given(seeds, repairs, metrics, st.integers(1, 16))
def test_pareto_agrees_with_comparing_every_pair(seed, repair, metric, width):
    group = random_groups(seed, 1)[0] | {"repair": repair}
    measure = mf.log_mttdl if metric == "mttdl" else mf.nines
    costs = {
        (m, p): (Fraction(p, m), m, -measure(**group | {"data": m, "parity": p}))
        for m, p in itertools.product(range(1, 11), range(6))
        if m + p <= width
    }
    expected = {
        layout
        for layout, own in costs.items()
        if not any(other != own and np.all(np.less_equal(other, own)) for other in costs.values())
    }
    ranges = {"data": range(1, 11), "parity": range(6)}
    front = design.pareto(**group | ranges, max_width=width, metric=metric)
    assert set(front[["data", "parity"]].tolist()) == expected
    assert np.all(np.diff(front["overhead"]) >= 0)
