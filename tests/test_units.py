import math

import mpmath as mp
import numpy as np
import pytest
import xarray as xr

from mttdl_fast import units
from reference import relative_error


def test_data_sheet_figures():
    assert units.afr_to_rate(0.876) == pytest.approx(1e-4, rel=1e-15, abs=0)
    assert units.rate_to_afr(units.mtbf_to_rate(1_000_000)) == pytest.approx(0.00876)
    assert units.rate_to_mtbf(units.fit_to_rate([400, 0])).tolist() == [2.5e6, math.inf]
    assert units.rate_to_fit(2e-6) == pytest.approx(2000)
    assert units.rebuild_time_to_rate(np.float16(8)) == 0.125
    assert units.rebuild_rate(18e12, 250e6) == 1 / 20
    assert type(units.afr_to_rate(1)) is float


@pytest.mark.parametrize("per_bit", [1e-30, 1e-17, 1e-15, 1e-13, 0.5])
def test_read_error_does_not_cancel(per_bit):
    with mp.workdps(80):
        expected = 1 - (1 - mp.mpf(per_bit)) ** (8 * 16 * 10**12)
    assert relative_error(units.read_error(per_bit, 16e12), expected) < 1e-15


def test_read_error_at_its_edges():
    assert units.read_error([[0], [1]], [0, 1e12]).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (units.afr_to_rate, [-0.01], "afr"),
        (units.mtbf_to_rate, [0], "hours"),
        (units.rebuild_rate, [0, 1e8], "capacity_bytes"),
        (units.read_error, [2, 1e12], "bit_error_rate"),
        (units.fleet_log_loss, [0.1, 2], "log_loss"),
    ],
)
def test_bad_input_is_named(function, arguments, name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        function(*arguments)


def test_labels_are_kept_and_units_are_not():
    capacity = xr.DataArray([9e12, 18e12], dims="model", attrs={"units": "B"})
    rates = units.rebuild_rate(capacity.chunk(), xr.DataArray([125e6, 250e6], dims="speed"))
    assert (rates.dims, rates.attrs) == (("model", "speed"), {})
    assert rates.chunks is not None
    assert rates.values.tolist() == [[1 / 20, 1 / 10], [1 / 40, 1 / 20]]


@pytest.mark.parametrize("errors", [1e-300, 1e-17, 1e-8, 0.0345, 0.999, 1, 1.001, 40, 1e300])
def test_latent_error(errors):
    with mp.workdps(700):
        # The mean, over a scrub interval, of the chance that an error has come.
        expected = 1 - (1 - mp.exp(-mp.mpf(errors))) / errors
    assert relative_error(units.latent_error(errors / 256, 256), expected) < 1e-15


def test_latent_error_at_the_edges():
    got = units.latent_error([0, 0, 1, 1, 1e300, 0], [5, math.inf, 0, math.inf, 1e300, math.nan])
    np.testing.assert_array_equal(got, [0, 0, 0, 1, 1, math.nan])
    with pytest.raises(ValueError, match="scrub_interval must"):
        units.latent_error(1, -1)
