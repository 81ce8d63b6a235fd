"""How often the intervals hold the truth, in 200 simulated logs of each kind."""

import functools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import mttdl_fast as mf
from logs import PARAMETERS, STUDIES, YEAR


@functools.cache
def fits(name):
    study, results = STUDIES[name], []
    for seed in range(200):
        log = mf.field.FailureLog(*study.log(seed), start=0, end=study.truth.hours)
        results.append(
            mf.field.fit(log, units=study.truth.units, drives_per_unit=study.truth.drives)
        )
    return results


def covered(intervals, value):
    return np.mean([lower <= value <= upper for _, lower, upper in intervals])


@pytest.mark.parametrize("name", ["every effect", "every effect, by date"])
def test_each_parameter_is_covered(name):
    for key, value in zip(PARAMETERS, STUDIES[name].truth, strict=False):
        assert 0.9 <= covered([getattr(fit, key) for fit in fits(name)], value) <= 0.99, key


@pytest.mark.parametrize("name", ["every effect", "every effect, by date"])
def test_each_parameter_is_recovered_from_a_large_log(name):
    truth = STUDIES[name].truth._replace(units=300_000)
    log = mf.field.FailureLog(*STUDIES[name]._replace(truth=truth).log(0), start=0, end=truth.hours)
    fit = mf.field.fit(log, units=300_000, drives_per_unit=12, confidence=0.99, on_note=bool)
    for key, value in zip(PARAMETERS, truth, strict=False):
        _, lower, upper = getattr(fit, key)
        assert 0.85 * value < lower < value < upper < 1.15 * value, key


def test_the_nines_are_covered():
    truth, group = STUDIES["every effect"].truth, {"code": "8+3", "repair_rate": 1 / 24}
    effects = {key: getattr(truth, key) for key in PARAMETERS[1:4]}
    law = stats.gamma(1 / truth.unit_variance, scale=truth.unit_variance)

    def loss(u):
        return law.pdf(u) * mf.loss_probability(
            **group, **effects, failure_rate=u * truth.afr / YEAR, time=YEAR
        )

    nines = -math.log10(integrate.quad(loss, 0, 60)[0])
    assert 0.9 <= covered([fit.nines(**group) for fit in fits("every effect")], nines) <= 0.99


@pytest.mark.parametrize(
    ("name", "effect"),
    [
        ("bursts alone", "bursts"),
        ("bursts that fill units", "bursts"),
        ("bad batches alone", "spread"),
        ("bad batches, by date", "spread"),
    ],
)
def test_other_effects_are_not_reported_as_growth(name, effect):
    results = fits(name)
    assert all(effect in fit.supported.effects for fit in results)
    assert np.mean(["growth" in fit.supported.effects for fit in results]) <= 0.05
    assert covered([fit.growth for fit in results], 0) >= 0.95
    # The paper's model alone would have been fooled.
    assert np.median([fit.models[1].growth for fit in results]) > 1
