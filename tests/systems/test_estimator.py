"""The sampled risk against references that share nothing with it."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import whole_system
from mttdl_fast.systems import System, Weibull, spread


def half_width(risk):
    return max(risk.upper - risk.loss_probability, risk.loss_probability - risk.lower)


def assert_agrees(risk, truth, slack=0.0):
    """Within four standard errors. `slack` is the reference's own error."""
    if risk.exact:
        assert risk.loss_probability == pytest.approx(truth, rel=1e-9, abs=0)
    assert (
        abs(risk.loss_probability - truth) <= 2 * math.hypot(half_width(risk), slack) + 1e-9 * truth
    )


def test_intervals_cover_the_chain_over_every_set_of_failed_parts():
    covered, truths, degraded = [], [], 0
    for seed in range(450):
        disks, groups, keywords = whole_system.random_case(np.random.default_rng(seed))
        groups = [group | {"pool": "all"} for group in groups]
        truths.append(whole_system.exact_loss(disks, groups, **keywords))
        risk = System(disks, groups).assess(**keywords, seed=seed, precision=0.02)
        assert_agrees(risk, truths[-1])
        assert risk.precision_reached
        assert half_width(risk) <= 0.02 * risk.loss_probability
        if not risk.exact:
            covered.append(risk.lower <= truths[-1] <= risk.upper)
        degraded += any(disk["failed"] for disk in disks)
    assert len(covered) >= 400
    assert 0.93 <= np.mean(covered) <= 0.97
    assert min(truths) < 1e-20 and max(truths) > 0.5 and degraded > 50


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_no_bias_shows_in_the_whole_or_a_pool_at_a_finer_precision(seed):
    disks, groups, keywords = whole_system.random_case(np.random.default_rng(seed), 10)
    risk = System(disks, groups).assess(**keywords, precision=0.003)
    assert_agrees(risk, whole_system.exact_loss(disks, groups, **keywords))
    for name, pool in risk.pools.items():
        assert_agrees(pool, whole_system.exact_loss(disks, groups, name, **keywords))


def lists(system):
    return system.to_dict()["disks"], system.to_dict()["groups"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "precision"), [(1e-7, 0.05), (1e-3, 0.05), (1e-2, 0.05), (1e-7, 0.15), (1e-3, 0.15)]
)
def test_the_interval_of_one_system_covers_as_often_as_it_says(rate, precision):
    system = spread("2+2", hosts=3, disks_per_host=2, groups=5, failed=1)
    keywords = {"time": 200, "failure_rate": rate, "repair_rate": 1 / 24}
    truth = whole_system.exact_loss(*lists(system), **keywords)
    risks = [system.assess(**keywords, precision=precision, seed=seed) for seed in range(600)]
    assert 0.93 <= np.mean([risk.lower <= truth <= risk.upper for risk in risks]) <= 0.97


def test_bursts_in_a_host_with_few_shards_do_not_waste_the_samples():
    """Two bursts there look like four shards, until it is seen that they take the same two."""
    system = spread("3+3", hosts=5, disks_per_host=2, groups=1)
    keywords = {"time": 500, "failure_rate": 1e-7, "repair_rate": 1 / 24, "burst_share": 0.3}
    risk = system.assess(**keywords, max_samples=100_000)
    assert_agrees(risk, whole_system.exact_loss(*lists(system), **keywords))


def test_the_shares_of_the_causes():
    system = spread("2+2", hosts=2, disks_per_host=3, groups=3)
    keywords = {"time": 2000, "failure_rate": 1e-3, "repair_rate": 1 / 24, "read_error": 0.1}
    keywords |= {"burst_share": 0.03, "burst_size": 3}
    truth = whole_system.exact(*lists(system), **keywords)
    causes = system.assess(**keywords, precision=0.003).causes
    for cause in ("drive_failures", "read_error", "burst"):
        assert causes[cause] == pytest.approx(truth[cause] / sum(truth.values()), abs=0.003)
        assert causes[cause] > 0.05


def test_the_share_of_a_read_error_in_a_rebuild_that_is_under_way():
    system = spread("2+2", hosts=2, disks_per_host=3, groups=3, failed=2)
    keywords = {"time": 200, "failure_rate": 5e-3, "repair_rate": 1 / 24, "read_error": 0.1}
    truth = whole_system.exact(*lists(system), **keywords)
    share = system.assess(**keywords, precision=0.003).causes["read_error"]
    assert share == pytest.approx(truth["read_error"] / sum(truth.values()), abs=0.003)
    assert 0.2 < share < 0.8


WEIBULL_MEAN = 6 + 12 * math.gamma(1.5)
# The keywords, a draw of mean 1, and the chance of outlasting a time.
REBUILDS = {
    "exponential": (
        {"repair_rate": 1 / WEIBULL_MEAN},
        lambda rng, size: rng.exponential(size=size),
        lambda x: math.exp(-x / WEIBULL_MEAN),
    ),
    "fixed": (
        {"repair_rate": 1 / WEIBULL_MEAN, "rebuild_law": "fixed"},
        lambda rng, size: np.ones(size),
        lambda x: x < WEIBULL_MEAN,
    ),
    "weibull": (
        {"rebuild_law": Weibull(2, 12, 6)},
        lambda rng, size: (6 + 12 * rng.weibull(2, size)) / WEIBULL_MEAN,
        lambda x: math.exp(-((max(x - 6, 0) / 12) ** 2)),
    ),
}
LIVES = {
    "shape 0.6": {"weibull_shape": 0.6, "weibull_scale": 500},
    "shape 3": {"weibull_shape": 3, "weibull_scale": 170, "age": 30},
    "bursts": {"failure_rate": 2e-3, "burst_share": 0.2, "burst_size": 2.5},
}


@pytest.mark.parametrize("law", REBUILDS)
@pytest.mark.parametrize("life", LIVES)
@pytest.mark.parametrize("degraded", [False, True])
def test_other_laws_agree_with_a_plain_simulation_where_losses_are_common(life, law, degraded):
    disks, groups = lists(spread("2+2", hosts=3, disks_per_host=2, groups=3, failed=int(degraded)))
    disks[1] |= {"rebuild_hours": 30, "age_hours": 100}
    rebuild, draw, _ = REBUILDS[law]
    keywords = {"time": 250} | LIVES[life]
    if degraded:
        keywords |= {"time": 60, "read_error": 0.05, "domain_loss": {"host": 5e-4}}
    missions = 100_000
    truth = whole_system.simulate(
        disks, groups, missions, draw, **keywords, repair_rate=1 / WEIBULL_MEAN
    )
    assert 0.02 < truth < 0.7
    risk = System(disks, groups).assess(**keywords, **rebuild)
    assert_agrees(risk, truth, 1.96 * math.sqrt(truth * (1 - truth) / missions))


def first_order(width, parity, shape, scale, age, time, outlasts):
    """One disk fails while `parity` others are down, where disks seldom fail at all."""

    def hazard(at):
        return shape / scale * ((age + at) / scale) ** (shape - 1)

    def integral(function, start, end, kinks):
        points = [x for x in kinks if start < x < end] or None
        return quad(function, start, end, points=points, epsabs=0, epsrel=1e-5, limit=200)[0]

    def down(at):
        kinks = [at - WEIBULL_MEAN, at - 6]
        return integral(lambda x: hazard(x) * outlasts(at - x), max(at - 500, 0), at, kinks)

    kinks = [WEIBULL_MEAN, 100, 1000]
    mass = integral(lambda at: hazard(at) * down(at) ** parity, 0, time, kinks)
    return width * math.comb(width - 1, parity) * mass


@pytest.mark.parametrize("law", REBUILDS)
@pytest.mark.parametrize(("shape", "scale"), [(0.6, 1e11), (3, 1e6)])
@pytest.mark.parametrize(("age", "time"), [(0, 8760), (0, 10), (20_000, 8760)])
def test_other_laws_agree_with_first_order_integrals_where_losses_are_rare(
    law, shape, scale, age, time
):
    rebuild, _, outlasts = REBUILDS[law]
    risk = spread("6+3").assess(
        time, weibull_shape=shape, weibull_scale=scale, age=age, precision=0.005, **rebuild
    )
    assert_agrees(risk, first_order(9, 3, shape, scale, age, time, outlasts))


def test_a_wide_group_that_ages_for_ten_years():
    risk = spread("17+3").assess(
        87_600,
        weibull_shape=1.12,
        weibull_scale=461_386,
        repair_rate=1 / 33.27,
        rebuild_law="fixed",
        precision=0.002,
    )
    assert risk.loss_probability == pytest.approx(6.35e-10, rel=0.005)


def test_the_case_of_elerath_and_pecht():
    """IEEE Trans. Computers 58(3), 2009: 136 losses in 1,000 groups, counting repeats."""
    risk = spread("7+1").assess(
        87_600,
        weibull_shape=1.12,
        weibull_scale=461_386,
        rebuild_law=Weibull(2, 12, 6),
        read_error=0.0166,
        precision=0.002,
    )
    assert risk.loss_probability == pytest.approx(-math.expm1(-0.136), rel=0.01)


def test_a_large_declustered_system_agrees_with_the_count_of_its_fatal_sets():
    system = spread("4+2", hosts=20, disks_per_host=3, groups=3000)
    fatal = {
        frozenset((a, b, c))
        for group in system.to_dict()["groups"]
        for a in group["disks"]
        for b in group["disks"]
        for c in group["disks"]
        if len({a, b, c}) == 3
    }
    assert len(fatal) < 0.5 * 3000 * math.comb(6, 3)  # so a sum over the groups would be far off
    rate, rebuild = 1e-8, 10
    risk = system.assess(failure_rate=rate, repair_rate=1 / rebuild, rebuild_law="fixed")
    assert_agrees(risk, len(fatal) * rate**3 * rebuild**2 * (3 * 8760 - 2 * rebuild))
