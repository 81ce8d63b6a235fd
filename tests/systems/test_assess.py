"""What `assess` takes, what is exact, and what it advises."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

import mttdl_fast as mf
import reference
import whole_system
from mttdl_fast.systems import Domain, System, Weibull, spread

RATES = {"failure_rate": 1e-5, "repair_rate": 1 / 24}
SHARED = spread("2+2", hosts=3, disks_per_host=2, groups=5)


def system(*groups, failed="", **disks):
    """Disks are letters, and a group is such as 'abc:1' or 'ab-:1:tank', with '-' for no disk."""
    entries = []
    for group in groups:
        letters, parity, *pool = group.split(":")
        names = [None if letter == "-" else letter for letter in letters]
        entries.append({"disks": names, "parity": int(parity), "pool": "".join(pool) or "default"})
    names = sorted({name for entry in entries for name in entry["disks"] if name} | set(disks))
    return System([{"name": x, "failed": x in failed, **disks.get(x, {})} for x in names], entries)


def exact_loss(system, **keywords):
    document = system.to_dict()
    return whole_system.exact_loss(document["disks"], document["groups"], **keywords)


def test_ten_and_four_on_two_hosts():
    wide = spread("10+4", hosts=2)
    rate = mf.units.afr_to_rate(0.01)
    risk = wide.assess(failure_rate=rate, repair_rate=1 / 24, domain_loss={"host": rate})
    assert risk.loss_probability == pytest.approx(-math.expm1(-0.02), rel=1e-12)
    assert round(risk.loss_probability, 4) == 0.0198
    assert risk.causes["host_loss"] == pytest.approx(1)
    assert wide.fatal_domains() == [Domain("host", "host0"), Domain("host", "host1")]


@pytest.mark.parametrize(
    "apart",
    [
        system("abcd:2", "efg:1", "h:0"),
        system("abcd:2", "efg:1", failed="ae"),
        system("abc-:2", "de-:1"),
        system("abcd:2", "dcba:2", "bacd:2", failed="a"),
        system("abc:1", "def:2", **{x: {"afr_percent": 4, "rebuild_hours": 9} for x in "def"}),
    ],
)
def test_a_system_that_falls_apart_is_exact(apart):
    keywords = RATES | {"time": 300, "read_error": 0.01}
    risk = apart.assess(**keywords)
    assert (risk.exact, risk.samples, risk.precision_reached) == (True, 0, True)
    assert risk.lower == risk.loss_probability == risk.upper
    assert risk.loss_probability == pytest.approx(exact_loss(apart, **keywords), rel=1e-10)
    assert sum(risk.causes.values()) == pytest.approx(1)


def test_growth_and_other_repairs_are_exact_on_separate_groups():
    keywords = RATES | {"growth": 2, "max_failure_rate": 1e-3, "repair": "serial"}
    one = reference.loss_probability(8760, data=6, parity=2, **keywords)
    risk = spread("6+2", hosts=4, groups=1000).assess(**keywords)
    assert risk.loss_probability == pytest.approx(float(1 - (1 - one) ** 1000), rel=1e-10)


def test_nines_stay_finite_where_an_exact_loss_underflows():
    risk = spread("10+100").assess(**RATES)
    assert (risk.loss_probability, risk.exact) == (0, True)
    assert risk.nines == pytest.approx(mf.nines(data=10, parity=100, repair="parallel", **RATES))


def test_the_callers_numpy_settings_do_not_matter():
    with np.errstate(all="raise"):
        assert spread("10+100", failed=1).assess(**RATES, read_error=1e-3).exact
        assert SHARED.assess(**RATES, read_error=1e-3).precision_reached


def test_a_disaster_is_an_independent_risk():
    plain = SHARED.assess(**RATES, max_samples=2048, precision=0.5)
    both = SHARED.assess(**RATES, disaster_rate=1e-11, max_samples=2048, precision=0.5)
    disaster = -math.expm1(-8760e-11)
    assert both.loss_probability == pytest.approx(1 - (1 - disaster) * (1 - plain.loss_probability))
    assert both.causes["disaster"] == pytest.approx(disaster / both.loss_probability, rel=1e-4)


def test_sizes_give_rebuild_times_and_read_errors():
    sized = system("abc:1", "de:1", d={"capacity_bytes": 4e12}, e={"capacity_bytes": 4e12})
    risk = sized.assess(
        failure_rate=1e-6,
        capacity_bytes=18e12,
        rebuild_speed=1e8,
        replace_time=10,
        bit_error_rate=1e-16,
        read_error=0.001,
    )
    kept = 1
    for data, size in ((2, 18e12), (1, 4e12)):
        kept *= 1 - reference.loss_probability(
            8760,
            data=data,
            parity=1,
            failure_rate=1e-6,
            repair_rate=1 / (10 + size / 3.6e11),
            read_error=1 - 0.999 * math.exp(-8e-16 * size),
            repair="parallel",
        )
    assert risk.loss_probability == pytest.approx(float(1 - kept), rel=1e-10)


def test_a_safe_pool_beside_a_risky_one_gets_its_own_precision():
    pools = system("ab:1:risky", "abcde:3:safe", "bcdef:3:safe")
    risk = pools.assess(**RATES)
    safe, risky = risk.pools["safe"], risk.pools["risky"]
    assert (risky.exact, safe.exact, risk.exact) == (True, False, False)
    assert (risky.margin, safe.margin, risk.margin) == (1, 3, 1)
    truth = exact_loss(pools, time=8760, pool="safe", **RATES)
    assert safe.loss_probability == pytest.approx(truth, rel=0.02)
    assert safe.loss_probability < 1e-5 * risky.loss_probability <= 1e-5 * risk.loss_probability


def test_data_that_is_unreadable_now_is_a_certain_loss_of_its_pool_alone():
    risk = system("abc:1:gone", "abdef:3:kept", failed="ab").assess(**RATES)
    assert (risk.loss_probability, risk.nines, risk.exact, risk.margin) == (1, 0, True, -1)
    assert risk.pools["gone"].loss_probability == 1
    assert 0 < risk.pools["kept"].loss_probability < 1e-3
    assert risk.mend_first == "a"


def test_no_failures_are_an_exact_zero_and_no_sampled_one():
    risk = SHARED.assess(failure_rate=0, repair_rate=1)
    assert (risk.loss_probability, risk.nines, risk.exact) == (0, math.inf, True)
    with pytest.raises(ValueError, match="too small to sample"):
        SHARED.assess(failure_rate=1e-120, repair_rate=1)


def test_a_certain_loss_has_an_interval_within_one():
    risk = SHARED.assess(failure_rate=0.1, repair_rate=0.01)
    assert 0.99 < risk.lower < risk.loss_probability == risk.upper == 1


def test_disks_far_past_their_lives_all_fail_at_once():
    risk = SHARED.assess(10, repair_rate=1 / 24, weibull_shape=20, weibull_scale=1e4, age=1e6)
    assert risk.loss_probability == pytest.approx(1, rel=0.01)


def test_disks_that_are_never_repaired():
    chance = -math.expm1(-0.0876)
    truth = chance**2 * (2 - chance)  # The shared disk, and one of the other two.
    risk = system("ab:1", "bc:1").assess(failure_rate=1e-5, repair_rate=0)
    assert risk.loss_probability == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("seed", range(80))
def test_the_disk_to_mend_first_leaves_the_least_risk_whatever_the_seed(seed):
    rng = np.random.default_rng(seed)
    failed = []
    while len(failed) < 2:
        disks, groups, keywords = whole_system.random_case(rng, 9)
        failed = [disk["name"] for disk in disks if disk["failed"]]
    keywords["time"] = min(keywords["time"], 100)
    left = {
        name: whole_system.exact_loss(
            [x | {"failed": x["failed"] and x["name"] != name} for x in disks], groups, **keywords
        )
        for name in [*failed, None]
    }
    risks = (System(disks, groups).assess(**keywords, seed=k, precision=0.3) for k in (1, 2))
    (chosen,) = {risk.mend_first for risk in risks}
    assert left[chosen] <= 1.03 * min(left.values())  # Each trial is sampled to 1%.


def test_nothing_is_to_be_mended_in_a_whole_system():
    assert SHARED.assess(**RATES).mend_first is None


@pytest.mark.parametrize("seed", range(30))
def test_fatal_domains_are_those_whose_disks_together_lose_data(seed):
    disks, groups, _ = whole_system.random_case(np.random.default_rng(seed))
    expected = set()
    for kind, name in {item for disk in disks for item in disk["in"].items()}:
        down = {x["name"] for x in disks if x["failed"] or x["in"][kind] == name} | {None}
        if any(sum(x in down for x in group["disks"]) > group["parity"] for group in groups):
            expected.add((kind, name))
    assert set(System(disks, groups).fatal_domains()) == expected


def test_a_loss_with_a_domain_down_is_put_down_to_it():
    rates = RATES | {"failure_rate": 1e-7}
    causes = spread("4+2", hosts=3).assess(**rates, domain_loss={"host": 1e-8}).causes
    assert causes["host_loss"] > 0.99


def test_one_seed_gives_one_result_on_any_number_of_threads():
    large = spread("4+2", hosts=8, disks_per_host=6, groups=200, failed=1)
    keywords = RATES | {"burst_share": 0.1, "domain_loss": {"host": 1e-6}, "precision": 0.02}
    first, *others = (large.assess(**keywords, threads=threads) for threads in (1, 2, 7))
    assert others == [first, first]
    assert large.assess(**keywords, seed=1).loss_probability != first.loss_probability


def test_a_precision_that_is_not_reached_is_said():
    with pytest.warns(UserWarning, match=r"precision of 0\.01% was not reached.*max_samples="):
        risk = SHARED.assess(**RATES, precision=1e-4, max_samples=1000)
    assert not risk.precision_reached
    assert 0 < risk.lower < risk.upper and risk.samples <= 1000


def test_ageing_that_has_no_effect_is_said():
    with pytest.warns(UserWarning, match="age= has no effect"):
        SHARED.assess(**RATES, age=100)
    own = system("ab:1", a={"afr_percent": 1}, b={"afr_percent": 1})
    with pytest.warns(UserWarning, match="weibull_shape= has no effect"):
        own.assess(repair_rate=1, weibull_shape=2, weibull_scale=1e5)


def test_samples_without_a_loss_are_no_answer():
    with pytest.raises(ValueError, match="none of 16 samples lost data"):
        spread("200+30").assess(
            1000,
            failure_rate=1.5e-3,
            repair_rate=1 / 24,
            rebuild_law="fixed",
            max_samples=16,
            seed=0,
        )


def test_progress_goes_to_its_total_and_may_stop_the_work():
    calls = []
    SHARED.assess(**RATES, precision=0.003, progress=lambda *step: calls.append(step))
    assert len(calls) > 3 and calls[-1][0] == calls[-1][1]
    assert all(0 <= done <= total for done, total in calls)
    with pytest.raises(ZeroDivisionError):
        SHARED.assess(**RATES, progress=lambda *_: 1 / 0)


def test_results_and_systems_pickle():
    risk = SHARED.assess(**RATES)
    assert pickle.loads(pickle.dumps(risk)) == risk
    assert pickle.loads(pickle.dumps(SHARED)).assess(**RATES) == risk
    assert dataclasses.asdict(risk)["pools"]["default"]["margin"] == 2


AGEING = {"failure_rate": None, "weibull_shape": 2, "weibull_scale": 1e5}


@pytest.mark.parametrize(
    ("subject", "keywords", "message"),
    [
        (SHARED, {"growth": 1}, "growth= cannot go with shared disks"),
        (SHARED, {"repair": "serial"}, "repair= cannot go with shared disks"),
        (SHARED, {"repair_threshold": 2}, "repair_threshold= cannot go with shared disks"),
        (spread("4+2"), AGEING | {"repair": "batch"}, "repair= cannot go with lifetimes that age"),
        (spread("4+2"), {"repair": "serial", "rebuild_law": "fixed"}, "not exponential"),
        (system("ab:1"), {"burst_share": 0.1}, "the disk 'a' has no \"host\""),
        (SHARED, {"failure_rate": None}, "failure_rate= or weibull_scale= is needed"),
        (system("ab:1", a={"afr_percent": 1}), {"failure_rate": None}, "'b' has no \"afr_percent"),
        (SHARED, {"repair_rate": None}, "repair_rate= or rebuild_speed= is needed"),
        (SHARED, {"rebuild_speed": 1e8}, "not both"),
        (SHARED, {"repair_rate": None, "rebuild_speed": 1e8}, "rebuild_speed= needs capacity"),
        (SHARED, {"bit_error_rate": 1e-15}, "bit_error_rate= needs capacity_bytes="),
        (SHARED, {"weibull_shape": 2}, "need each other"),
        (SHARED, AGEING | {"weibull_shape": 0.01}, "weibull_shape must be from 0.2 to 20"),
        (SHARED, {"rebuild_law": Weibull(2, 12)}, "leave out repair_rate="),
        (SHARED, {"rebuild_law": "normal"}, "rebuild_law must be"),
        (
            SHARED,
            {"domain_loss": {"rack": 1}},
            "no domain of the type 'rack'; its types are 'host'",
        ),
        (SHARED, {"domain_loss": {"host": -1}}, r"domain_loss\['host'\] must be finite"),
        (SHARED, {"domain_restore": {"host": 5}}, "needs domain_loss= for 'host'"),
        (SHARED, {"failure_rate": math.nan}, "failure_rate must be one number"),
        (SHARED, {"failure_rate": [1e-6, 1e-5]}, "failure_rate must be one number"),
        (SHARED, {"burst_size": 1}, "burst_size must be from 2"),
        (SHARED, {"time": 0}, "time must be"),
        (SHARED, {"precision": 1}, "precision must be a share"),
        (SHARED, {"seed": -1}, "seed must be"),
        (SHARED, {"failure_rate": 1e300}, "1,000,000 failures expected"),
        (SHARED, {"repair_rate": 1e12}, "rebuild times in a mission"),
        (SHARED, AGEING | {"age": 1e12}, "Weibull scales"),
        (spread("9+65"), {"rebuild_law": "fixed"}, "up to 64 parity shards"),
        (spread("3000+2"), {"rebuild_law": "fixed"}, "up to 2,048 shards"),
        (spread("9+2", groups=1000), {"burst_share": 0.1}, "10,000 disks in a domain"),
    ],
)
def test_what_cannot_be_assessed_is_refused_by_name(subject, keywords, message):
    with pytest.raises(ValueError, match=message):
        subject.assess(**RATES | keywords)


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_extreme_values_give_a_probability_or_a_refusal(seed):
    rng = np.random.default_rng(seed)
    disks, groups, keywords = whole_system.random_case(rng)
    extremes = {
        "time": [1e-12, 1e-3, 1e7, 1e15],
        "failure_rate": [0, 5e-324, 1e-60, 1, 1e308],
        "repair_rate": [0, 5e-324, 1e-30, 1e5, 1e308],
        "read_error": [5e-324, 1e-200, 1],
        "burst_share": [5e-324, 1],
        "burst_size": [2, 1e12],
        "disaster_rate": [5e-324, 1e308],
        "domain_loss": [{"host": x} for x in (0, 5e-324, 1, 1e308)],
        "rebuild_law": ["fixed"],
    }
    for name in rng.choice(list(extremes), 3):
        keywords[name] = extremes[name][rng.integers(len(extremes[name]))]
    if rng.random() < 0.3:
        keywords |= {"failure_rate": None, "burst_share": 0, "age": rng.choice([0, 1e-300, 1e6])}
        keywords |= {
            "weibull_shape": rng.choice([0.2, 20]),
            "weibull_scale": rng.choice([3, 1e4, 1e300]),
        }
    keywords.pop("domain_restore", None)
    try:
        risk = System(disks, groups).assess(**keywords, max_samples=16)
    except ValueError as error:
        assert any(x in str(error) for x in ("sampl", "time must", "rate times")), error
    else:
        assert 0 <= risk.lower <= risk.loss_probability <= risk.upper <= 1
        assert sum(risk.causes.values()) == pytest.approx(float(risk.nines < math.inf))
