"""``code=`` in the metrics, gradients and searches, against full matrices in high precision."""

import functools
import itertools
import math
from fractions import Fraction

import dask.array as da
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf
import reference
from cases import RATES, columns, log_uniform, random_groups
from mttdl_fast import codes
from reference import REPAIRS, worst_error

DISKS = {"failure_rate": 4e-6, "repair_rate": 1 / 24}
F = Fraction
# The disks and the recoverable shares of each code.
TABLES = [
    (16, [1, 1, 1, 1, F(1568, 1820)]),
    (18, [1, 1, 1, 1, F(9794, 10**4), F(8857, 10**4), F(6563, 10**4)]),
    (4, [1, 1, F(2, 3)]),
    (5, [1, F(4, 5)]),
    (30, [1, 1, 1 - F(1, 10**25), 1 - F(1, 10**9), F(1, 2), F(1, 2), F(1, 10**6)]),
    (9, [1, 1, 1]),
]
CODES = [codes.Code(disks - len(q) + 1, len(q) - 1, q) for disks, q in TABLES]
MIXED = ["8+3", "lrc:12,2,2", codes.PYRAMID_BASIC, codes.mds(4, 0)]


@functools.cache
def cases(repair):
    """Each code twice, in a batch in which they alternate."""
    groups = random_groups(70 + REPAIRS.index(repair), 2 * len(TABLES))
    groups = [{name: group[name] for name in RATES} for group in groups]
    tables = [{"disks": n, "shares": q, "repair": repair} for n, q in TABLES * 2]
    return groups, [group | table for group, table in zip(groups, tables, strict=True)]


@pytest.mark.parametrize("repair", REPAIRS)
def test_mttdl(on_engine, repair):
    groups, described = cases(repair)
    batch = columns(groups) | {"code": CODES * 2, "repair": repair, "groups": 7}
    expected = [reference.code_mttdl(**each) / 7 for each in described]
    assert worst_error(on_engine(mf.mttdl, **batch), expected) < 1e-13
    assert_allclose(on_engine(mf.log_mttdl, **batch), [float(mp.log(x)) for x in expected], 1e-13)


@functools.cache
def losses(repair):
    times = log_uniform(np.random.default_rng(5), 0.1, 1e6, 2 * len(TABLES))
    with mp.workdps(150):
        chains = [reference.code_rates(**each) for each in cases(repair)[1]]
        ends = [reference.distribution(*x, digits=150)[-1] for x in zip(chains, times, strict=True)]
        return times, [1 - (1 - end) ** 3 for end in ends]


@pytest.mark.parametrize("repair", REPAIRS)
def test_loss(on_engine, repair):
    times, expected = losses(repair)
    batch = columns(cases(repair)[0]) | {"code": CODES * 2, "repair": repair, "groups": 3}
    assert worst_error(on_engine(mf.loss_probability, **batch, time=times), expected) < 1e-10
    nines = [float(-mp.log10(x)) for x in expected]
    assert_allclose(on_engine(mf.nines, **batch, time=times), nines, rtol=1e-10, atol=1e-100)


@functools.cache
def slopes(repair):
    return [reference.log_mttdl_grad(each, reference.code_mttdl) for each in cases(repair)[1]]


@pytest.mark.parametrize("repair", REPAIRS)
def test_gradient(on_engine, repair):
    batch = columns(cases(repair)[0]) | {"code": CODES * 2, "repair": repair, "groups": 7}
    value, partials = on_engine(mf.log_mttdl_grad, **batch)
    assert_allclose(value, mf.log_mttdl(**batch), rtol=1e-13)
    for name in RATES:
        expected = [float(each[name]) for each in slopes(repair)]
        assert_allclose(partials[name], expected, rtol=1e-9, atol=1e-100, err_msg=name)


@pytest.mark.parametrize("repair", ["concurrent", "serial"])
@pytest.mark.parametrize(
    "corner",
    [
        {},
        {"repair_rate": 0.0},
        {"read_error": 1.0},
        {"growth": 1e4},
        {"growth": 2.0, "max_failure_rate": 4.1e-6},
    ],
)
def test_gradient_in_corners(repair, corner):
    group = DISKS | {"growth": 0.0, "max_failure_rate": math.inf, "read_error": 0.0} | corner
    shares = [1] * 3 + [F(9, 10) ** k for k in range(1, 18)]  # long enough for an anchor
    table = {"disks": 40, "shares": shares, "repair": repair}
    partials = mf.log_mttdl_grad(code=codes.Code(21, 19, shares), repair=repair, **group)[1]
    expected = reference.log_mttdl_grad(group | table, reference.code_mttdl)
    assert_allclose(list(partials.values()), [float(x) for x in expected.values()], 1e-9, 1e-100)


def test_limits_where_disks_never_fail():
    group = {"code": "lrc:12,2,2", "failure_rate": 0, "repair_rate": 1 / 24}
    assert (mf.mttdl(**group), mf.loss_probability(**group, time=9)) == (math.inf, 0)
    value, partials = mf.log_mttdl_grad(**group)
    assert (value, partials["failure_rate"]) == (math.inf, -math.inf)
    assert partials["repair_rate"] == pytest.approx(3 * 24)  # Loss takes at least four failures.


def test_results_beyond_a_double():
    shares = [1] * 150 + [F(1, 2)]
    group = {"code": codes.Code(10, 150, shares), **DISKS}
    expected = reference.code_mttdl(disks=160, shares=shares, digits=900, **DISKS)
    assert mf.log_mttdl(**group) == pytest.approx(float(mp.log(expected)), rel=1e-13)
    with pytest.warns(RuntimeWarning, match="use log_mttdl"):
        assert mf.mttdl(**group) == math.inf


def test_a_long_table_goes_a_point_at_a_time():
    code = codes.Code(5, 20_000, [*[1] * 20_000, 0.5])
    rates = {"failure_rate": [1e-6, 1e-3], "repair_rate": 1.0}
    assert_allclose(mf.log_mttdl(code=code, **rates), code.chain(**rates).log_mttdl(), 1e-13)
    slope = mf.log_mttdl_grad(code=code, **rates)[1]
    assert_allclose(slope["failure_rate"] * [1e-6, 1e-3] + slope["repair_rate"], -1, 1e-8)


@pytest.mark.parametrize("failure_rate", [1e-7, 0.02, 3.0])
def test_windows_by_trying_every_count(failure_rate):
    got = mf.window_loss_probability(
        code=CODES, failure_rate=failure_rate, repair_rate=0.5, time=0.25, groups=2
    )
    with mp.workdps(100):
        down = 1 - mp.exp(-2 * mp.mpf(failure_rate))
        survives = [
            mp.fsum(
                reference.exactly(share) * mp.binomial(n, k) * down**k * (1 - down) ** (n - k)
                for k, share in enumerate(shares)
            )
            for n, shares in TABLES
        ]
        assert worst_error(got, [1 - x**0.25 for x in survives]) < 1e-13


@pytest.mark.parametrize(("metric", "target"), [("mttdl", 1e11), ("nines", 7.0)])
def test_rate_searches_meet_the_target_at_its_boundary(metric, target):
    group = {"code": MIXED[:3], "growth": [[0], [2]], "read_error": 1e-4}
    measure = functools.partial(getattr(mf, metric), **group)
    goal = group | {f"target_{metric}": target}
    rate = mf.design.tolerable_failure_rate(**goal, repair_rate=0.1)
    assert (measure(failure_rate=rate, repair_rate=0.1) >= target).all()
    assert (measure(failure_rate=rate * (1 + 1e-12), repair_rate=0.1) < target).all()
    rate = mf.design.required_repair_rate(**goal, failure_rate=1e-5)
    assert (measure(failure_rate=1e-5, repair_rate=rate) >= target).all()
    assert (measure(failure_rate=1e-5, repair_rate=rate * (1 - 1e-12)) < target).all()


@pytest.mark.parametrize(
    "metric", [mf.mttdl, mf.nines, lambda **x: mf.log_mttdl_grad(**x)[1]["growth"]]
)
def test_digits_depend_on_neither_neighbours_nor_threads(metric):
    rng = np.random.default_rng(3)
    which = rng.integers(len(MIXED), size=20_000)
    rates = log_uniform(rng, 1e-7, 1e-3, which.size)
    rates[::97] = np.nan
    group = {"repair_rate": 0.1, "growth": 0.5, "read_error": 1e-3}
    together = metric(code=np.array(MIXED)[which], failure_rate=rates, threads=3, **group)
    for k, code in enumerate(MIXED):
        alone = metric(code=code, failure_rate=rates[which == k], threads=1, **group)
        assert_array_equal(together[which == k], alone)
    assert_array_equal(
        together[which == 0], metric(data=8, parity=3, failure_rate=rates, **group)[which == 0]
    )


def test_one_code_gives_a_float_and_none_an_empty_array():
    assert type(mf.nines(code="lrc:12,2,2", **DISKS)) is float
    assert mf.nines(code=[], **DISKS).shape == (0,)
    out = np.empty(4)
    assert mf.mttdl(code=MIXED, **DISKS, out=out) is out


def test_a_missing_code_gives_nan():
    known = mf.nines(code="lrc:12,2,2", **DISKS)
    for code in (
        ["lrc:12,2,2", None],
        ["lrc:12,2,2", math.nan],
        np.ma.array(["lrc:12,2,2", "8+3"], mask=[0, 1]),
    ):
        assert_array_equal(mf.nines(code=code, **DISKS), [known, math.nan])
    assert_array_equal(
        mf.nines(code=["lrc:12,2,2", "?", "1+3000"], errors="nan", **DISKS),
        [known, math.nan, math.nan],
    )


def test_labelled_and_lazy_inputs():
    layouts, rates = ["8+3", "lrc:12,2,2"], np.array([1e-6, 1e-5])
    expected = mf.nines(code=layouts, failure_rate=rates[:, None], repair_rate=0.1)
    nines = functools.partial(mf.nines, repair_rate=0.1)
    for dtype in (object, "string", "category"):
        by_site = nines(
            code=pd.Series(layouts, ["a", "b"], dtype), failure_rate=pd.Series(rates, ["b", "c"])
        )
        assert_array_equal(by_site[["a", "b", "c"]], [math.nan, expected[0, 1], math.nan])
    crossed = nines(
        code=xr.DataArray(layouts, dims="code"), failure_rate=xr.DataArray(rates, dims="model")
    )
    assert_array_equal(crossed.transpose("model", "code"), expected)
    assert_array_equal(nines(code=layouts, failure_rate=da.from_array(rates[:, None], 1)), expected)
    assert_array_equal(
        nines(code=codes.parse(layouts[1]), failure_rate=da.from_array(rates, 1)), expected[:, 1]
    )


@pytest.mark.parametrize(
    ("layout", "error", "message"),
    [
        ({}, TypeError, "needs both data and parity, or else code"),
        ({"data": 8}, TypeError, "needs both data and parity"),
        ({"code": "8+3", "parity": 3}, ValueError, "give code or parity, not both"),
        ({"code": "RS(10,4)"}, ValueError, r"ambiguous: write 10\+4"),
        ({"code": "raid10:8"}, ValueError, "number as groups="),
        ({"code": (8, 3)}, TypeError, "code must be a codes.Code.* got 8"),
        ({"code": [["8+3"], "8+2"]}, TypeError, "rectangular"),
        ({"code": [np.full((2, n), "8+3") for n in (2, 3)]}, ValueError, "rectangular"),
        ({"code": "8+2001"}, ValueError, r"code '8\+2001' is too large"),
    ],
)
def test_mistakes_are_named(layout, error, message):
    with pytest.raises(error, match=message):
        mf.nines(**layout, **DISKS)


def test_the_first_table_is_the_lrc_by_trying_every_pattern():
    patterns = list(itertools.combinations(range(16), 4))
    decodable = sum(len({x // 7 for x in down if x < 14}) == 2 for down in patterns)
    assert F(decodable, len(patterns)) == TABLES[0][1][-1]
    assert mf.mttdl(code="lrc:12,2,2", **DISKS) == mf.mttdl(code=CODES[0], **DISKS)
