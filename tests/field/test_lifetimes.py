"""Weibull and Kaplan-Meier fits against lifelines, and against the truth of simulated lives."""

import math

import lifelines
import numpy as np
import pytest
from scipy import optimize, stats

import mttdl_fast as mf
from logs import weibull_lives
from mttdl_fast.errors import InputError
from mttdl_fast.field import Lives, read_lives

CASES = [(1.13, 236_000, 0.0), (1.7, 110_000, 0.4), (0.6, 900_000, 0.05), (4, 40_000, 0.8)]


def test_a_failure_too_close_to_zero_is_refused():
    with pytest.raises(InputError, match="too close to 0"):
        Lives([1e-310, 1e15], [True, True]).weibull()


@pytest.mark.parametrize(("shape", "scale", "late"), CASES)
def test_lifelines_agrees(shape, scale, late):
    hours, failed, entries = weibull_lives(shape, scale, 3000, 0, late)
    hours, entries = np.ceil(hours / 24) * 24, entries // 24 * 24  # so that there are ties
    lives = Lives(hours, failed, entries)

    peer = lifelines.WeibullFitter().fit(hours / scale, failed, entry=entries / scale)
    fit = lives.weibull()
    assert fit.shape.estimate == pytest.approx(peer.rho_, rel=1e-4)
    assert fit.scale.estimate == pytest.approx(peer.lambda_ * scale, rel=1e-4)

    peer = lifelines.KaplanMeierFitter().fit(hours, failed, entry=entries)
    curve = lives.kaplan_meier()
    np.testing.assert_allclose(curve.survival, peer.survival_function_at_times(curve.hours), 1e-10)
    bounds = peer.confidence_interval_.loc[curve.hours].to_numpy().T
    alive = curve.survival > 0  # After that, lifelines is certain and we keep the last bound.
    np.testing.assert_allclose(
        np.array([curve.lower, curve.upper])[:, alive], bounds[:, alive], 1e-9
    )


def test_the_bounds_are_where_scipys_likelihood_has_fallen_so_far():
    hours, failed, entries = weibull_lives(1.5, 1, 150, 1, 0.3)
    fit = Lives(hours, failed, entries).weibull()

    def drop(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return -np.sum(np.where(failed, law.logpdf(hours), law.logsf(hours)) - law.logsf(entries))

    def least(function):
        return optimize.minimize_scalar(function, bounds=(0.3, 6), method="bounded").fun

    limit = drop(fit.shape.estimate, fit.scale.estimate) + stats.chi2.ppf(0.95, 1) / 2
    for shape, scale in zip(fit.shape[1:], fit.scale[1:], strict=True):
        assert least(lambda x, k=shape: drop(k, x)) == pytest.approx(limit, abs=1e-4)
        assert least(lambda x, s=scale: drop(x, s)) == pytest.approx(limit, abs=1e-4)


@pytest.mark.parametrize(("shape", "scale", "late"), CASES[:2])
def test_intervals_cover_the_truth(shape, scale, late):
    hits, age = [], 0.4 * scale
    for seed in range(200):
        hours, failed, entries = weibull_lives(shape, scale, 500, seed, late)
        fit, curve = (
            Lives(hours, failed, entries).weibull(),
            Lives(hours, failed, entries).kaplan_meier(),
        )
        step = np.searchsorted(curve.hours, age) - 1
        hits.append(
            [
                fit.shape.lower < shape < fit.shape.upper,
                fit.scale.lower < scale < fit.scale.upper,
                curve.lower[step] < math.exp(-(0.4**shape)) < curve.upper[step],
            ]
        )
    assert all(0.9 <= share <= 0.99 for share in np.mean(hits, axis=0))


def test_findings_follow_the_shape():
    for shape, words in ((3, "more often"), (0.5, "less often"), (1, "constant rate")):
        assert words in Lives(*weibull_lives(shape, 1e5, 2000, 2)).weibull().findings[0]
    young, old = (
        weibull_lives(0.4, 1e7, 3000, 0, watch=0.01),
        weibull_lives(6, 6e4, 3000, 0, watch=1.6),
    )
    bathtub = Lives(*map(np.append, young, old)).weibull()
    assert "fits only roughly" in bathtub.findings[1]


def test_too_few_failures_give_no_confident_law():
    none = Lives([5, 9], [0, 0]).weibull()
    assert none.shape[1:] == none.scale[1:] == (0, math.inf)
    last = Lives([5, 9], [0, 1]).weibull()
    assert math.isnan(last.shape.estimate) and last.shape.upper == math.inf
    for fit in (none, last):
        assert fit.findings[0].startswith("Too few failures")
        with pytest.raises(ValueError, match="too few failures"):
            fit.keywords()
    curve = Lives([5, 9], [1, 1]).kaplan_meier()
    assert (curve.survival[1], curve.lower[1], curve.upper[1]) == (0, 0, curve.upper[0])


def test_a_later_start_and_each_model():
    lives = Lives([10, 20, 30, 40], [1, 0, 1, 0], [0, 0, 25, 5], ["b", "a", "b", "b"])
    later = lives.beyond(20)
    assert (later.hours.tolist(), later.entries.tolist()) == ([30, 40], [25, 20])
    assert {name: len(x) for name, x in lives.by_model().items()} == {"a": 1, "b": 3}
    assert lives.plot().axes[0].get_xlabel() == "Age in years"


def test_the_keywords_are_those_of_assess():
    fit = Lives(*weibull_lives(1.5, 1e5, 500, 0)).weibull()
    risk = mf.systems.spread("1+0").assess(time=8760, repair_rate=1, **fit.keywords())
    assert risk.loss_probability == pytest.approx(1 - fit.survival(8760), rel=0.02)


TABLES = {
    "days": "model\tserial\tobsdays\tstatus\nA\ts1\t10\t1\nA\ts2\t1500\t0\n"
    "A\ts2\t1500\t0\nA\ts3\t0\t1\n",
    "hours, semicolons": "Age (hours);Failed\n240;yes\n36.000,0;no\n",
    "censored": "power_on_hours,censored\n240,False\n36000,True\n",
    "dates": "install_date,failure_date\n01/02/2020,11/02/2020\n13/01/2020,\n",
    "dates and a status": "installed,last_seen,status\n2020-01-01,2020-01-11,failed\n"
    "2020-01-13,2024-02-21,ok\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_of_lives(name, tmp_path):
    (path := tmp_path / "lives.csv").write_text(TABLES[name])
    lives = read_lives(path, end="2024-02-20", on_note=bool)
    assert (lives.hours.tolist(), lives.failed.tolist()) == ([240, 36_000], [True, False])


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("age_days,failed\n0,1\n0,1\n10,1\n", 12),
        ("age_hours,failed\n0,1\n0,1\n1,1\n", 0.5),
        ("age_days,entry_days,failed\n5,5,1\n7,7,1\n9,0,1\n", 132),
        ("installed,failed_on\n" + "2020-01-13,2020-01-13\n" * 2 + "2020-01-13,2020-02-01\n", 12),
    ],
)
def test_drives_that_are_dead_on_arrival_count(text, hours, tmp_path):
    (path := tmp_path / "lives.csv").write_text(text)
    notes = []
    lives = read_lives(path, on_note=notes.append)
    assert (lives.hours[0], lives.failed.tolist()) == (hours, [True] * 3)
    assert "2 drives failed as soon as first watched" in notes[-1]


def test_a_negligible_few_of_those_are_left_out_and_told_of(tmp_path):
    (path := tmp_path / "lives.csv").write_text("age_days,failed\n0,1\n0,1\n" + "9,1\n9,0\n" * 300)
    notes = []
    assert read_lives(path, on_note=notes.append).failed.sum() == 300
    assert notes[0].endswith("of which 2 failed")


def test_entries_come_from_a_column_or_from_the_start(tmp_path):
    (path := tmp_path / "lives.csv").write_text("age_days,entry_hours,failed\n10,24,1\n20,,0\n")
    assert read_lives(path).entries.tolist() == [24, 0]
    path.write_text(TABLES["dates"])
    assert read_lives(path, start="2020-02-02", end="2021-01-01").entries.tolist() == [24, 480]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,failed\n5,1\n", "time_unit='d'"),
        ("age_days,failed\n5,1\n-2,0\n", "row 3, column 'age_days': '-2' is not"),
        ("age_days,failed\n5,1\n7,maybe\n", "row 3, column 'failed': 'maybe' is neither"),
        ("age_days,failed\n1.500,1\n", "ambiguous"),
        ("age_days,entry_days,failed\n5,6,1\n", "row 2: the age is below"),
        ("installed,failed_on\n2020-02-01,2020-01-01\n", "row 2 needs an end"),
        ("installed,removed\n2020-02-01,2021-01-01\n", "status_column="),
        ("date,serial_number,model,failure,smart_9_raw\n2020-01-01,s,m,1,99\n", "failures alone"),
    ],
)
def test_bad_tables_are_named(text, message, tmp_path):
    (path := tmp_path / "lives.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_lives(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "list of ages"),
        (([1, 2], [1]), "2 values"),
        (([1, 2], [1, 2]), "True or False"),
        (([1, np.nan], [1, 0]), "above the age of entry"),
        (([1, 2], [1, 0], [1, 0]), "above the age of entry"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Lives(*arguments)


def test_a_start_must_be_of_the_kind_of_the_tables_times(tmp_path):
    path, header = tmp_path / "lives.csv", "install_date,failure_date\n"
    path.write_text(header + "2020-01-01,2021-01-01\n")
    with pytest.raises(ValueError, match="must be dates too"):
        mf.field.read_lives(path, start=5, time_unit="d")
    path.write_text(header + "2,30\n")
    with pytest.raises(ValueError, match="must be such numbers too"):
        mf.field.read_lives(path, start="2020-01-01", time_unit="d")
    assert mf.field.read_lives(path, start=5, time_unit="d").entries.tolist() == [72]
