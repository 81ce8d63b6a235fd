"""Small plain calls skip Python's checks and planning, and must behave as the others do."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import extended
import mttdl_fast as mf
from cases import RAID, columns
from mttdl_fast._calls.engine import one_thread_by_default
from mttdl_fast._calls.routine import Routine

BATCH = columns(extended.random_groups(3, 3100, 4))
FUNCTIONS = {
    "log_mttdl": mf.log_mttdl,
    "nines": mf.nines,
    "gradient": lambda **x: list(mf.log_mttdl_grad(**x)[1].values()),
    "search": lambda failure_rate, **x: mf.design.tolerable_failure_rate(**x, target_mttdl=1e5),
}


@pytest.mark.parametrize("points", [1, 7, 8, 100, 384, 385, 1536, 3100])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_digits_of_the_long_path(name, points):
    batch = {key: x[:points] for key, x in BATCH.items()}
    strided = {key: x.repeat(2)[::2] for key, x in batch.items()} | {"data": list(batch["data"])}
    assert_array_equal(FUNCTIONS[name](**batch), FUNCTIONS[name](**strided))


@pytest.mark.parametrize("shape", [(5,), (2, 3, 4), (5000,)])
def test_shapes_errors_and_warnings(shape):
    rates = np.full(shape, 4e-6)
    assert_array_equal(
        mf.mttdl(**RAID | {"failure_rate": rates}), np.full(shape, mf.mttdl(**RAID)), strict=True
    )
    rates.flat[-1] = -1
    with pytest.raises(ValueError, match=r"failure_rate must .* at index"):
        mf.mttdl(**RAID | {"failure_rate": rates})
    assert np.isnan(mf.mttdl(**RAID | {"failure_rate": rates}, errors="nan")).sum() == 1
    rates.flat[-1] = 1e-200
    with pytest.warns(RuntimeWarning, match="use log_mttdl") as caught:
        assert mf.mttdl(**RAID | {"failure_rate": rates}).max() == math.inf
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("length", [2, 3, 8, 11, 17])
def test_a_grid_with_parity_last(length):
    axes = {"failure_rate": np.geomspace(1e-7, 1e-4, 777), "parity": np.arange(length)}
    fixed = {"data": 9, "repair_rate": 0.1}
    last = mf.sweep(mf.log_mttdl, **fixed, growth=[0, 1, 5], **axes).values
    first = mf.sweep(mf.log_mttdl, **fixed, **dict(reversed(axes.items())), growth=[0, 1, 5]).values
    assert_array_equal(last, first.T)


def test_scalar_conversions_give_the_digits_of_arrays():
    for name in mf.units.__all__[1:]:
        convert = getattr(mf.units, name)
        count = 1 + (name in ("read_error", "rebuild_rate", "latent_error"))
        for value in (0.0123, 1, np.float64(1e-9)) if name != "fleet_log_loss" else ():
            alone = convert(*[value, 7e3][:count])
            assert type(alone) is float
            assert alone == convert(*[[value], 7e3][:count])[0]
    with pytest.raises(ValueError, match="bit_error_rate must"):
        mf.units.read_error(2.0, 1e12)


def test_a_search_needs_exactly_one_target():
    group = {"data": 17, "failure_rate": 4e-6, "repair_rate": 0.1}
    with pytest.raises(ValueError, match="exactly one"):
        mf.design.min_parity(**group, target_nines=9, target_mttdl=1e9)


@pytest.fixture
def no_long_path(monkeypatch):
    """Call it to make the long path fail from then on."""
    return lambda: monkeypatch.setattr("mttdl_fast._core.evaluate", None)


# Of the sizes between these, the short path passes on any call that proves slow.
@pytest.mark.parametrize("points", [(), (3000,)])
@pytest.mark.parametrize("code", ["8+3", "lrc:12,2,2", mf.codes.lrc(12, 2, 1, 2)], ids=str)
def test_one_code_takes_the_short_path(code, points, no_long_path):
    rates = np.random.default_rng(0).uniform(1e-6, 1e-5, points) if points else 4e-6
    functions = [
        mf.mttdl,
        mf.nines,
        lambda **x: list(mf.nines_grad(**x)[1].values()),
        lambda **x: list(mf.log_mttdl_grad(**x, burst_share=0.1)[1].values()),
        lambda **x: mf.window_loss_probability(**x, time=8760),
        lambda repair_rate, **x: mf.design.required_repair_rate(**x, target_nines=9),
    ]
    group = {"failure_rate": rates, "repair_rate": 0.1}
    expected = [np.squeeze(each(code=[code], **group)) for each in functions]
    no_long_path()
    assert_array_equal(
        np.concatenate([np.ravel(each(code=code, **group)) for each in functions]),
        np.concatenate([np.ravel(x) for x in expected]),
    )


def test_a_bad_code_is_left_to_the_long_path():
    rates = {"failure_rate": 4e-6, "repair_rate": 0.1}
    assert math.isnan(mf.mttdl(code="nonsense", **rates, errors="nan"))
    with pytest.raises(ValueError, match="nonsense"):
        mf.mttdl(code="nonsense", **rates)
    with pytest.raises(ValueError, match="not both"):
        mf.mttdl(code="8+3", parity=2, **rates)
    with pytest.raises(ValueError, match="too large"):
        mf.nines(code="8+3000", **rates)


def test_small_broadcasts_take_the_short_path(no_long_path):
    arrays = {
        "parity": np.arange(4, dtype=np.int16).reshape(4, 1, 1),
        "failure_rate": np.geomspace(1e-7, 1e-4, 60).reshape(6, 10).T[::-1],
        "repair_rate": np.linspace(0.1, 1, 6, dtype=np.float32),
        "growth": np.ones((1, 1, 1, 1)),
    }
    expected = mf.log_mttdl(data=9, **{name: x.tolist() for name, x in arrays.items()})
    with pytest.raises(ValueError, match="do not broadcast"):
        mf.log_mttdl(data=np.array([8, 9]), **arrays)
    with pytest.raises(ValueError, match=r"parity must .* at index \(0, 0, 0\)"):
        mf.log_mttdl(data=9, **arrays | {"parity": arrays["parity"] - 1})
    assert mf.log_mttdl(data=np.ones((0, 1, 1, 1)), **arrays).shape == (0, 4, 10, 6)
    no_long_path()
    assert_array_equal(mf.log_mttdl(data=9, **arrays), expected, strict=True)


def test_the_thread_count_follows_every_change(monkeypatch):
    asked = []
    monkeypatch.setattr(Routine, "thread_count", staticmethod(lambda x: asked.append(x) or 1))
    group = RAID | {"growth": np.zeros(5000)}
    for setting in ("101", "101", "102"):
        monkeypatch.setenv("MTTDL_NUM_THREADS", setting)
        mf.mttdl(**group)
    with one_thread_by_default():
        mf.mttdl(**group)
    mf.mttdl(**group, threads=103)
    assert asked == [None, None, None, 103]
