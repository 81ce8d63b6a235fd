import functools
import math

import mpmath as mp
import numpy as np
import pytest

import mttdl_fast as mf
import reference
from cases import RAID, columns, log_uniform, random_chain, random_groups
from reference import REPAIRS, rates_of, relative_error, worst_error


@functools.cache
def solved_missions(repair):
    seed = 10 + REPAIRS.index(repair)
    rng = np.random.default_rng(seed)
    groups = random_groups(seed, 6) + random_groups(seed + 10, 24, most_parity=6)
    missions = [group | {"time": float(log_uniform(rng, 1e-3, 1e7))} for group in groups]
    return missions, [reference.loss_probability(**each, repair=repair) for each in missions]


@pytest.mark.parametrize("repair", REPAIRS)
def test_matches_the_matrix_exponential(on_engine, repair):
    missions, expected = solved_missions(repair)
    losses = on_engine(mf.loss_probability, **columns(missions), repair=repair)
    assert worst_error(losses, expected) < 1e-10
    nines = on_engine(mf.nines, **columns(missions), repair=repair)
    assert nines == pytest.approx([float(-mp.log10(x)) for x in expected], rel=0, abs=4e-11)


@pytest.mark.parametrize(
    "change",
    [
        {"parity": 16, "failure_rate": 1e-17, "time": 0.1},  # near 1e-300, before any repair
        {"parity": 16, "failure_rate": 1e-19, "time": 1e6},  # and long after
        {"parity": 16, "failure_rate": 1e-2, "growth": 20.0, "time": 1e-3},  # rates up to 1e21
        {"parity": 8, "failure_rate": 1e-2, "repair_rate": 0.1, "time": 100.0},
        {"parity": 34, "failure_rate": 1e-3, "time": 30.0},  # too large for SIMD lanes
        {"parity": 3, "repair_rate": 0.0, "time": 1e4},
        {"parity": 3, "read_error": 1.0, "time": 1e4},
        {"parity": 0, "time": 10.0},
        {"failure_rate": 1e290, "repair_rate": 1e295, "time": 1e-294},
    ],
    ids=str,
)
def test_corners_of_the_range(change):
    expected = reference.loss_probability(**RAID | change)
    assert relative_error(mf.loss_probability(**RAID | change), expected) < 1e-10


@pytest.mark.parametrize(
    ("group", "time", "published", "tolerance"),
    [
        # Storm 2.0.0
        ((17, 3, 4e-6, 1 / 24, "concurrent"), 8760, 5.947232281795e-10, 1e-10),
        ((14, 6, 4e-6, 1 / 24, "concurrent"), 8760, 1.469466642478e-20, 1e-10),
        # PRISM, as published in saifalam/prism-probabilistic-model-checker
        ((1, 1, 0.05, 52.142857143, "parallel"), 1, 9.37826543229e-5, 1e-6),
        ((17, 3, 0.05, 365, "parallel"), 1, 2.4696914e-9, 1e-6),
    ],
)
def test_figures_of_model_checkers(group, time, published, tolerance):
    names = ("data", "parity", "failure_rate", "repair_rate", "repair")
    got = mf.loss_probability(**dict(zip(names, group, strict=True)), time=time)
    assert relative_error(got, published) < tolerance


@pytest.mark.parametrize(("data", "parity", "published"), [(17, 3, 7.354e-12), (19, 1, 5.545e-5)])
def test_figures_of_backblaze(data, parity, published):
    """From the README of Backblaze/erasure-coding-durability."""
    got = mf.window_loss_probability(data, parity, 0.00405, 365 / 6.5, 1)
    assert relative_error(got, published) < 1e-4


@pytest.mark.parametrize(
    "case",
    [
        (17, 3, 4e-6, 1 / 24, 8760, 1),
        (20, 60, 1e-6, 1.0, 1e6, 10**9),  # below the double range
        (2000, 30, 1e-2, 1.0, 1.0, 1),  # the binomial coefficients overflow
        (2000, 10, 1e-2, 1.0, 0.01, 3),  # most windows lose data
        (3, 2, 1e4, 1.0, 1e-6, 1),
        (1, 0, 1e-3, 5.0, 10.0, 1),
    ],
)
def test_window_convention_matches_the_binomial(on_engine, case):
    expected = float(mp.log(reference.window_loss_probability(*case)))
    got = on_engine(mf.log_window_loss_probability, *case)
    assert got == pytest.approx(expected, rel=1e-13, abs=1e-13)


def test_window_limits():
    assert mf.window_loss_probability(4, 2, 0.0, 1.0, 10) == 0
    assert mf.window_loss_probability(4, 2, 1e-3, 0.0, 10) == pytest.approx(-math.expm1(-0.04))


def test_what_other_calculators_get_wrong():
    assert mf.units.read_error(1e-17, 6e12) == pytest.approx(4.799e-4, rel=1e-4)
    assert 1 - 1e-6 < mf.units.read_error(1e-14, 200e12) < 1
    lone = {"data": 1, "parity": 0, "failure_rate": 1e-100, "repair_rate": 1, "time": 1}
    assert relative_error(mf.loss_probability(**lone, groups=2000), 2e-97) < 1e-14
    fleet = mf.units.fleet_log_loss(
        [math.log(1e-100), math.log(0.5), 0, -math.inf], [2000, 3, 9, 9]
    )
    assert fleet == pytest.approx([math.log(2e-97), math.log(0.875), 0, -math.inf], rel=1e-14)


def nines_by_contour(time, **group):
    """Talbot's inversion of the transform of a concurrent chain, which is a ratio of products."""
    with mp.workdps(60):
        chain = reference.group_rates(mp.mpf, **group)

        def transform(s):
            reach, back = mp.mpf(1), 0
            for forward, reset, _, _ in chain:
                reach /= s + forward + reset
                back += reach * reset
                reach *= forward
            return reach / (1 - back) / s

        return float(-mp.log10(mp.invertlaplace(transform, time, method="talbot", degree=60)))


@pytest.mark.parametrize("parity", [120, 1000])
def test_nines_beyond_the_double_range(parity):
    group = {"data": 20, "parity": parity, "failure_rate": 1e-6, "repair_rate": 1.0}
    expected = nines_by_contour(1e6, **group)
    assert expected > 308
    assert mf.nines(**group, time=1e6) == pytest.approx(expected, rel=0, abs=1e-10)
    with pytest.warns(RuntimeWarning, match="log_loss_probability"):
        assert mf.loss_probability(**group, time=1e6) == 0


@pytest.mark.parametrize(("parity", "time"), [(120, 3.0), (1000, 0.5)])
def test_long_chains_before_the_slow_pole_dominates(parity, time):
    """Without repair the disks are independent, so the loss is a binomial tail."""
    with mp.workdps(60):
        failed = -mp.expm1(-mp.mpf(1e-3) * time)
        expected = float(-mp.log10(mp.betainc(parity + 1, 20, 0, failed, regularized=True)))
    got = mf.nines(data=20, parity=parity, failure_rate=1e-3, repair_rate=0, time=time)
    assert got == pytest.approx(expected, rel=0, abs=1e-10)


@pytest.mark.parametrize("repair", REPAIRS)
def test_the_two_routes_agree_and_loss_never_falls(repair):
    """Initial probabilities always take the matrix route."""
    times = np.geomspace(1e-3, 1e7, 300)
    for group in random_groups(30, 12):
        losses = mf.loss_probability(**group, repair=repair, time=times)
        assert np.all((losses >= 0) & (losses <= 1))
        assert np.all(losses[1:] >= losses[:-1] * (1 - 1e-12))
        healthy = np.arange(group["parity"] + 1) == 0
        by_matrix = mf.Chain.mds(**group, repair=repair).loss_probability(times, 1.0 * healthy)
        np.testing.assert_allclose(losses, by_matrix, rtol=1e-12)


def test_limits_of_time_and_rate():
    assert mf.loss_probability(**RAID, time=[0, 1e20, 1e308]).tolist() == [0, 1, 1]
    assert mf.nines(**RAID, time=[0, 1e308]).tolist() == [math.inf, 0]
    never = RAID | {"failure_rate": 0, "repair_rate": [0, 1]}
    assert mf.loss_probability(**never, time=1e300).tolist() == [0, 0]


def test_log_loss_keeps_its_digits_near_certainty():
    got = mf.log_loss_probability(data=1, parity=0, failure_rate=1, repair_rate=1, time=100)
    assert relative_error(got, -mp.exp(-100)) < 1e-12


def test_limits_are_refused():
    with pytest.raises(ValueError, match=r"parity .* 2,000"):
        mf.nines(**RAID | {"parity": 2001})
    with pytest.raises(ValueError, match="limit of 2,000"):
        mf.Chain(np.ones(3000)).reliability(1)
    restless = {"data": 1, "parity": 30, "failure_rate": 1.0, "repair_rate": 1.0, "time": 1e300}
    restless |= {"growth": 1.0, "max_failure_rate": 1e-12}
    with pytest.raises(ValueError, match="jumps"):
        mf.nines(**restless)
    assert math.isnan(mf.nines(**restless, errors="nan"))


@functools.cache
def solved_chains():
    rng = np.random.default_rng(40)
    solved = []
    for case in range(24):
        parity = case % 6
        chain = random_chain(rng, parity)
        initial = [0, parity, rng.dirichlet(np.ones(parity + 1)), 0][case % 4]
        time = float(log_uniform(rng, 1e-3, 1e5))
        final = reference.distribution(rates_of(chain), time, initial, by_cause=True, digits=250)
        solved.append((chain, time, initial, final[: parity + 1], final[parity + 1 :]))
    return solved


def test_chains_from_any_initial_state(on_engine):
    for chain, time, initial, states, causes in solved_chains():
        loss = mp.fsum(causes)
        assert relative_error(on_engine(chain.loss_probability, time, initial), loss) < 1e-10
        for got, expected in [
            (on_engine(chain.state_probabilities, time, initial), states),
            (on_engine(chain.reliability, time, initial), [mp.fsum(states)]),
            (on_engine(chain.loss_shares, initial, time), [cause / loss for cause in causes]),
        ]:
            np.testing.assert_allclose(got, np.array(expected, float), rtol=1e-10, atol=1e-200)


def test_eventual_shares_are_those_of_the_absorbing_chain():
    for chain, _, initial, _, _ in solved_chains():
        times = np.array(reference.laplace(rates_of(chain), 0, initial), float)
        expected = [*(times * chain.loss), times[-1] * chain.forward[-1]]
        np.testing.assert_allclose(chain.loss_shares(initial), expected, rtol=1e-13)


def test_state_probabilities_of_very_brief_states():
    chain = mf.Chain.mds(**RAID | {"parity": 5}, growth=1e8)
    expected = reference.distribution(rates_of(chain), 100.0)[:-1]
    assert worst_error(chain.state_probabilities(100.0), expected) < 1e-10


def test_a_rare_survival_among_very_brief_states():
    """One start in 1e12 falls into a busy loop that lasts; all others are lost at once."""
    chain = mf.Chain([1e18, 1e20, 1e-3], step=[0, 0, 1e3], loss=[1e30, 0, 0])
    states = reference.distribution(rates_of(chain), 1e4)[:-1]
    assert worst_error(chain.state_probabilities(1e4)[1:], states[1:]) < 1e-12
    assert relative_error(chain.reliability(1e4), mp.fsum(states)) < 1e-12


def test_initial_probabilities_short_of_one_are_loss_from_the_start():
    chain = mf.Chain.mds(**RAID)
    whole = chain.loss_probability(100.0)
    assert chain.loss_probability(100.0, [0.75, 0, 0, 0]) == pytest.approx(0.25 + 0.75 * whole)
    assert chain.mttdl([0.75, 0, 0, 0]) == pytest.approx(0.75 * chain.mttdl())
    assert chain.loss_probability(100.0, [0.0] * 4) == 1
    assert relative_error(chain.loss_probability(100.0, [1 - 2e-16, 0, 0, 0]), whole) < 1e-12
