"""Bursts, degraded starts, lazy repair and disasters, against the full matrix."""

import functools
import math
from fractions import Fraction as F

import dask.array as da
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import extended
import mttdl_fast as mf
from cases import RAID, RATES, columns, log_uniform, random_groups
from reference import REPAIRS, relative_error, worst_error

DISKS = {"failure_rate": 0.01 / 8760, "repair_rate": 1 / 24}
BURSTS = {"burst_share": 0.044, "burst_size": 3.4}
TABLES = [
    (16, [1, 1, 1, 1, F(1568, 1820)]),
    (18, [1, 1, 1, 1, F(9794, 10**4), F(8857, 10**4), F(6563, 10**4)]),
    (5, [1, F(4, 5)]),
    (30, [1, 1, 1 - F(1, 10**25), 1 - F(1, 10**9), F(1, 2), F(1, 2), F(1, 10**6)]),
]

pytestmark = pytest.mark.filterwarnings("ignore:a result of")


@functools.cache
def cases(repair, coded, count, most_parity):
    """A batch for the package, and each of its points for the reference."""
    seed = 140 + 10 * REPAIRS.index(repair) + count
    if not coded:
        groups = extended.random_groups(seed, count, most_parity)
        return columns(groups) | {"repair": repair}, [x | {"repair": repair} for x in groups]
    rng, tables = np.random.default_rng(seed), (TABLES * count)[:count]
    groups = [
        {name: group[name] for name in RATES} | extended.random_conditions(rng, len(q) - 1)
        for group, (_, q) in zip(random_groups(seed, count), tables, strict=True)
    ]
    codes = [mf.codes.Code(n - len(q) + 1, len(q) - 1, q) for n, q in tables]
    return columns(groups) | {"code": codes, "repair": repair}, [
        group | {"disks": n, "shares": q, "repair": repair}
        for group, (n, q) in zip(groups, tables, strict=True)
    ]


@functools.cache
def expected(solve, *case, timed=False):
    groups = cases(*case)[1]
    times = log_uniform(np.random.default_rng(len(groups)), 1e-3, 1e7, len(groups))
    return times, [
        solve(time, **x) if timed else solve(**x) for time, x in zip(times, groups, strict=True)
    ]


def every_kind(test):
    return pytest.mark.parametrize("repair", REPAIRS)(
        pytest.mark.parametrize("coded", [False, True])(test)
    )


@every_kind
def test_mttdl(on_engine, repair, coded):
    case = repair, coded, 24, 16
    truth = expected(extended.mttdl, *case)[1]
    assert worst_error(on_engine(mf.mttdl, **cases(*case)[0]), truth) < 1e-13
    logs = [float(mp.log(x)) for x in truth]
    assert_allclose(on_engine(mf.log_mttdl, **cases(*case)[0]), logs, 1e-13, 1e-13)


@every_kind
def test_loss(on_engine, repair, coded):
    case = repair, coded, 8, 16
    times, truth = expected(extended.loss_probability, *case, timed=True)
    assert worst_error(on_engine(mf.loss_probability, **cases(*case)[0], time=times), truth) < 1e-10


@every_kind
def test_causes(on_engine, repair, coded):
    case = repair, coded, 4, 5
    times, truth = expected(extended.loss_causes, *case, timed=True)
    shares = on_engine(mf.loss_causes, **cases(*case)[0], time=times)
    assert list(shares) == list(extended.CAUSES)
    for cause, got in shares.items():
        assert_allclose(got, [float(x[cause]) for x in truth], 1e-10, 1e-14, err_msg=cause)


def slopes_unless_lost(**group):
    return extended.log_mttdl_grad(group) if extended.mttdl(**group) else None


@every_kind
def test_gradient(on_engine, repair, coded):
    case = repair, coded, 10, 7
    value, partials = on_engine(mf.log_mttdl_grad, **cases(*case)[0])
    assert_allclose(value, mf.log_mttdl(**cases(*case)[0]), 1e-13, 1e-13)
    for point, truth in enumerate(expected(slopes_unless_lost, *case)[1]):
        for name, slope in (truth or {}).items():
            assert partials[name][point] == pytest.approx(float(slope), rel=1e-9, abs=1e-89), name


def test_a_loss_far_below_the_double_range():
    group = {"data": 10, "parity": 5, "failure_rate": 1e-110, "repair_rate": 1, "failed": 2}
    group |= {"burst_share": 1e-90, "burst_size": 2, "repair_threshold": 2}
    truth = float(mp.log(extended.loss_probability(50, **group)))
    assert truth < -800
    assert mf.log_loss_probability(**group, time=50) == pytest.approx(truth, abs=1e-10)


def test_a_degraded_raid_5_meets_its_read_error():
    group = {"data": 3, "parity": 1, **DISKS, "read_error": mf.units.read_error(1e-14, 6e12)}
    assert mf.loss_probability(**group, failed=1, time=24) == pytest.approx(0.763092, abs=5e-7)
    assert mf.Chain.mds(**group).loss_probability(24, initial=1) == pytest.approx(8.3e-5, rel=0.01)


@pytest.mark.parametrize(
    ("repair", "nines"), [("concurrent", [11.78339, 8.618245]), ("batch", [4.618146, 3.039059])]
)
def test_lazy_repair(repair, nines):
    group = {"data": 20, "parity": 12, "failure_rate": 1 / 8760, "repair_rate": 1 / 168}
    assert_allclose(mf.nines(**group, repair=repair, repair_threshold=[1, 6]), nines, 5e-7)


def test_bursts_in_a_node():
    group = {"data": 6, "parity": 2, **DISKS, **BURSTS}
    assert mf.loss_probability(**group, time=8760) == pytest.approx(1.855759e-3, rel=5e-7)
    assert mf.mttdl(**group) == pytest.approx(4.716057e6, rel=5e-7)
    nines = [mf.nines(code="17+3", **DISKS, **x) for x in ({}, {"growth": 1.9}, BURSTS)]
    assert np.round(nines, 2).tolist() == [11.40, 8.63, 2.57]


def simulated_lifetimes(rng, count, group):
    """Event by event, with the size of each burst drawn."""
    disks, parity = group["data"] + group["parity"], group["parity"]
    share, size = group["burst_share"], group["burst_size"]

    def rebuild_fails(down):
        reads = rng.uniform(size=(len(down), group["data"]))
        return (down == parity) & (reads < group["read_error"]).any(axis=1)

    down, clock = np.full(count, group["failed"]), np.zeros(count)
    alive = np.flatnonzero(~rebuild_fails(down))
    while alive.size:
        state = down[alive]
        rate = group["failure_rate"] * (1 + group["growth"]) ** state / (1 - share + share * size)
        crews = state if group["repair"] in ("concurrent", "parallel") else 1
        repairs = group["repair_rate"] * crews * (state >= group["repair_threshold"])
        rates = np.array(
            np.broadcast_arrays((disks - state) * rate, repairs, group["disaster_rate"])
        )
        with np.errstate(divide="ignore"):
            waits = rng.exponential(size=rates.shape) / rates
        event = waits.argmin(axis=0)
        clock[alive] += waits.min(axis=0)
        bursts = 1 + rng.geometric(1 / (size - 1), alive.size)
        hit = state + np.where(rng.uniform(size=alive.size) < share, bursts, 1)
        mended = 0 if group["repair"] in ("concurrent", "batch") else state - 1
        down[alive] = np.where(event == 0, hit, mended)
        alive = alive[(event == 1) | ((event == 0) & (hit <= parity) & ~rebuild_fails(hit))]
    return clock


@pytest.mark.parametrize("case", range(4))
def test_the_chain_agrees_with_a_simulation(case):
    group = {"data": 5, "parity": 4, "failure_rate": 0.1, "repair_rate": 1.0, "growth": 0.2}
    group |= {"read_error": 0.05, "burst_share": 0.3, "burst_size": 2 + case / 2}
    group |= {"repair": REPAIRS[case], "failed": [0, 4, 0, 2][case], "disaster_rate": 0.01}
    group |= {"repair_threshold": 1 + case // 2}
    lives = simulated_lifetimes(np.random.default_rng(case), 200_000, group)
    for sample, exact in (
        (lives, mf.mttdl(**group)),
        (lives <= 5, mf.loss_probability(**group, time=5)),
    ):
        error = sample.std() / math.sqrt(len(sample))
        assert abs(sample.mean() - exact) < 3.5 * error < 0.025 * exact


@pytest.mark.parametrize("burst_size", [2, 3.4, 900])
@pytest.mark.parametrize("parity", [10_000, 17_000])
def test_bursts_on_a_long_chain(on_engine, parity, burst_size):
    group = RAID | {"parity": parity, "burst_share": 0.044, "burst_size": burst_size}
    assert relative_error(on_engine(mf.log_mttdl, **group), long_chain(**group)) < 1e-13


long_chain = functools.cache(extended.long_log_mttdl)


def test_a_long_chain_with_step_repair():
    group = RAID | BURSTS | {"parity": 70, "repair": "serial", "growth": 0.05, "failed": 40}
    assert relative_error(mf.mttdl(**group), extended.mttdl(digits=100, **group)) < 1e-12


@pytest.mark.parametrize("metric", [mf.mttdl, mf.nines])
def test_a_point_has_the_same_digits_alone_and_in_any_batch(metric):
    groups = extended.random_groups(7, 500, 5)
    alone = [metric(**group) for group in groups]
    assert_array_equal(metric(**columns(groups), threads=3), alone)


def test_spelling_out_a_default_changes_no_digit():
    batch = columns(random_groups(8, 200, 6))
    idle = {
        "failed": 0,
        "repair_threshold": 1,
        "disaster_rate": 0,
        "burst_share": 0,
        "burst_size": 7,
    }
    assert_array_equal(mf.nines(**batch, **idle), mf.nines(**batch))
    (value, partials), (same, more) = mf.log_mttdl_grad(**batch), mf.log_mttdl_grad(**batch, **idle)
    assert_array_equal([value, *partials.values()], [same, *(more[name] for name in partials)])


@pytest.mark.parametrize("rate", [4e-6, [4e-6], da.ones(3) * 4e-6, pd.Series([4e-6])])
def test_the_gradient_has_a_key_for_what_was_given(rate):
    group = RAID | {"failure_rate": rate}
    assert list(mf.log_mttdl_grad(**group, failed=1)[1]) == list(RATES)
    partials = mf.log_mttdl_grad(**group, burst_share=0.0)[1]
    assert list(partials) == [*RATES, "burst_share"]
    assert_allclose(partials["burst_share"], float(extended.log_mttdl_grad(RAID)["burst_share"]))


def test_causes_of_labelled_and_lazy_inputs():
    shares = xr.DataArray(da.from_array([0.0, 0.044], chunks=1), dims="share")
    got = mf.loss_causes(**RAID, burst_share=shares)
    assert_array_equal(got["burst"], mf.loss_causes(**RAID, burst_share=[0, 0.044])["burst"])
    with pytest.raises(TypeError, match="loss_causes gives several"):
        mf.sweep(mf.loss_causes, **RAID, growth=[0, 1])


def test_edges():
    never = RAID | {"failure_rate": 0}
    assert mf.mttdl(**never, failed=2, **BURSTS) == math.inf
    assert mf.mttdl(**never, disaster_rate=0.25, groups=9) == pytest.approx(4, rel=1e-15)
    assert mf.log_mttdl_grad(**never, disaster_rate=0.25)[1]["disaster_rate"] == pytest.approx(-4)
    assert mf.loss_probability(**never, failed=3, read_error=0.5, time=0) == 1 - 0.5**17
    assert mf.loss_probability(**never, failed=3, time=1e6) == 0
    assert math.isnan(mf.loss_causes(**never)["burst"])
    hopeless = RAID | {"failed": 3, "read_error": 1, "groups": [1, 5]}
    assert_array_equal([mf.mttdl(**hopeless), mf.nines(**hopeless)], 0)
    assert mf.mttdl(**RAID, repair_threshold=4) == pytest.approx(
        mf.mttdl(**RAID | {"repair_rate": 0})
    )
    assert np.isnan(mf.nines(**RAID, failed=[math.nan, 1])).tolist() == [True, False]


def test_the_window_takes_disasters():
    alone = mf.window_loss_probability(17, 3, 1e-3, 0.1, 100, 7)
    both = mf.window_loss_probability(17, 3, 1e-3, 0.1, 100, 7, disaster_rate=1e-3)
    assert 1 - both == pytest.approx((1 - alone) * math.exp(-0.1), rel=1e-14)


@pytest.mark.parametrize(
    "more",
    [{"failed": 2}, {"repair_threshold": 2}, {"disaster_rate": 1e-13}, {"burst_share": 1e-9}],
)
def test_searches(more):
    def nines(**changes):
        return -mp.log10(extended.loss_probability(8760, **RAID | more | changes))

    target = float(nines())
    for search in ("tolerable_failure_rate", "required_repair_rate"):
        name = search.partition("_")[2]
        rest = {key: value for key, value in RAID.items() if key != name}
        found = getattr(mf.design, search)(**rest, **more, target_nines=target)
        assert found == pytest.approx(RAID[name], rel=1e-9)
    rest = {key: value for key, value in RAID.items() if key != "parity"}
    assert mf.design.min_parity(**rest, **more, target_nines=target - 1e-6) == 3


def test_parity_searches_start_at_the_failed_disks():
    group = {"data": 8, **DISKS, "failed": [0, 2, 9]}
    assert mf.design.min_parity(**group, target_mttdl=1, max_parity=5).tolist() == [0, 2, -1]
    assert mf.design.best_parity(**group, growth=1e9, max_parity=9)[2] == 9
    with pytest.raises(ValueError, match=r"failed must be .* max_parity; got 9 at index 2"):
        mf.design.best_parity(**group, max_parity=5)
    assert mf.design.pareto(**group | {"failed": 2}, parity=range(5))["parity"].tolist() == [
        2,
        3,
        4,
    ]
    with pytest.raises(ValueError, match="failed must"):
        mf.design.pareto(**group | {"failed": 5}, parity=range(5))


@pytest.mark.parametrize("metric", [mf.mttdl, mf.nines, mf.log_mttdl_grad, mf.loss_causes])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("failed", x) for x in (4, -1, 1.5, [0, 4], np.full(999, 4))),
        *(("repair_threshold", x) for x in (0, 1.5, math.inf)),
        *(("disaster_rate", x) for x in (-1, math.inf)),
        *(("burst_share", x) for x in (-0.1, 4.4)),
        *(("burst_size", x) for x in (1.99, math.inf)),
    ],
)
def test_nonsense_is_refused_by_name(metric, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        metric(**RAID, **{name: value})


def test_too_many_failed_disks():
    group = RAID | {"parity": [1, 3], "failed": 2}
    assert np.isnan(mf.mttdl(**group, errors="nan")).tolist() == [True, False]
    out = np.zeros(2)
    with pytest.raises(ValueError, match=r"failed must .* got 2 at index 0"):
        mf.mttdl(**group, out=out)
    assert not out.any()
    with pytest.raises(ValueError, match="failed must"):
        mf.nines(code="lrc:12,2,2", **DISKS, failed=5)
    with pytest.raises(ValueError, match="failed must"):
        mf.cluster.sweep(mf.nines, parity=[3, 1], failed=[0, 2], data=8, **DISKS)
