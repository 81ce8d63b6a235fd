"""`sweep` over `System.assess`."""

import functools

import numpy as np
import pytest

import mttdl_fast as mf
from mttdl_fast.systems import Weibull, spread

SYSTEM = spread("4+2", hosts=7, disks_per_host=3, groups=40, shard_bytes=1e11)
FIXED = {"rebuild_speed": 1e8, "precision": 0.2, "seed": 5, "domain_loss": {"host": 1e-6}}


def test_each_point_is_an_assessment_with_the_same_seed():
    rates, repairs = [1e-6, 1.001e-6, 1e-5], ["parallel", "queued"]
    result = mf.sweep(SYSTEM.assess, failure_rate=rates, repair=repairs, **FIXED)
    assert (result.metric, result.fixed["seed"]) == ("nines", 5)
    expected = [
        [SYSTEM.assess(failure_rate=x, repair=y, **FIXED).nines for y in repairs] for x in rates
    ]
    assert result.values.tolist() == expected
    assert result.to_dataframe()["repair"].tolist() == 3 * repairs
    lazy = mf.cluster.sweep(SYSTEM.assess, failure_rate=rates, repair=repairs, **FIXED)
    np.testing.assert_array_equal(lazy.compute().values, expected)


def test_any_option_may_be_an_axis():
    models = [mf.FailureModel(failure_rate=1e-6, burst_share=x) for x in (0, 0.5)]
    losses = [{"host": 0.0}, {"host": 1e-5}]
    assess = functools.partial(SYSTEM.assess, precision=0.2, rebuild_law=Weibull(2, 12))
    result = mf.sweep(assess, failure_model=models, domain_loss=losses, time=np.array([100, 1000]))
    assert (
        result.values[1, 1, 0] == assess(100, failure_model=models[1], domain_loss=losses[1]).nines
    )
    assert result.axes["domain_loss"].tolist() == list(map(str, losses))
    one = mf.sweep(SYSTEM.assess, failure_rate=1e-6, precision=0.2, rebuild_law=Weibull(2, 12))
    assert one.values.shape == ()


def test_mistakes():
    with pytest.raises(ValueError, match="has no parameter 'hosts'"):
        mf.sweep(SYSTEM.assess, hosts=[1, 2])
    with pytest.raises(ValueError, match="one-dimensional"):
        mf.sweep(SYSTEM.assess, failure_rate=[[1e-6]])


def test_the_data_lost_can_be_left_out():
    both, risk = (SYSTEM.assess(failure_rate=1e-6, **FIXED, data_lost=x) for x in (True, False))
    assert (risk.nines, risk.lost_bytes) == (both.nines, None)
    assert both.lost_bytes == pytest.approx(both.lost_fraction * 40 * 4e11)
    assert "Data lost" not in repr(risk)
