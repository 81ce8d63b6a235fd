"""Small plain calls skip Python's checks and planning, and must behave as the others do."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import extended
import mttdl_fast as mf
from cases import RAID, columns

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
