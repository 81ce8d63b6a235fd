"""Units, masks and labels are honoured or refused, wherever they come in. None is dropped."""

import functools

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mttdl_fast as mf
from cases import RAID

UREG = pint.UnitRegistry()
CHAIN = mf.Chain.mds(**RAID)
TAKERS = {
    "nines": lambda x: mf.nines(**RAID, time=x),
    "sweep": lambda x: mf.sweep(mf.nines, **RAID, time=x).values,
    "lazy sweep": lambda x: mf.cluster.sweep(mf.nines, **RAID, time=x).values,
    "units": mf.units.mtbf_to_rate,
    "chain": CHAIN.loss_probability,
    "laplace": lambda x: CHAIN.laplace(x)[..., 0],
    "afr": lambda x: mf.afr.estimate(3, x).afr,
}


class WithUnit(np.ndarray):
    """As astropy and unyt make them."""

    unit = "yr"


@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize(
    "time",
    [
        5 * UREG.year,
        np.array([1.0, 5.0]) * UREG.year,
        [1 * UREG.year, 5 * UREG.day],
        (1.0, 5 * UREG.percent),
        [np.array(5.0).view(WithUnit)],
        np.timedelta64(1, "Y"),
        np.array(np.timedelta64(5, "ns")),
        [np.timedelta64(1, "Y"), 1.5],
        pd.Timedelta(days=3),
    ],
    ids=repr,
)
def test_a_unit_is_refused(taker, time):
    with pytest.raises(TypeError, match=r"must be a (plain|real) number"):
        TAKERS[taker](time)


def test_a_label_named_units_is_no_unit():
    hours = [24.0, 48.0]
    for labelled in (
        xr.DataArray(hours, attrs={"units": "h"}),
        pd.Series(hours, ["unit", "units"]),
    ):
        assert_array_equal(TAKERS["sweep"](labelled), TAKERS["sweep"](hours))


@pytest.mark.parametrize("taker", TAKERS)
def test_masked_elements_in_a_list_are_nan(taker):
    hidden = [np.ma.array(24.0, mask=False), np.ma.array(48.0, mask=True), np.ma.masked]
    assert_array_equal(TAKERS[taker](hidden), [TAKERS[taker]([24.0])[0], np.nan, np.nan])


def test_masks_at_any_depth():
    row = np.ma.array([1e-6, 2e-6], mask=[False, True])
    got = mf.mttdl(**RAID | {"failure_rate": [[row, row[::-1]]]})
    assert np.isnan(got).tolist() == [[[False, True], [True, False]]]
    assert np.isnan(CHAIN.laplace(row * 1j)[:, 0]).tolist() == [False, True]


RATES = {"data": 8, "parity": 2}
PAIRS = {
    "afr": lambda a, b: mf.afr.estimate(a, 100 * b).afr,
    "Chain.mds": lambda a, b: mf.Chain.mds(**RATES, failure_rate=a, repair_rate=b).mttdl(),
    "Chain": lambda a, b: mf.Chain(a, loss=b).mttdl(),
    "a chain's time": lambda a, b: mf.Chain.mds(**RATES, failure_rate=a, repair_rate=1).reliability(
        b
    ),
    "code.chain": lambda a, b: mf.codes.PYRAMID_BASIC.chain(a, b).mttdl(),
    "repair_rates": mf.codes.PYRAMID_BASIC.repair_rates,
    "overhead": lambda a, b: mf.codes.average_read_overhead(4, disks=10 * a, failures=b),
    "defects": lambda a, b: mf.formulas.defect_mttdl(
        **RATES, failure_rate=a, repair_rate=b, defects=[0.5, 0.5]
    ),
    "node": lambda a, b: (
        mf.placement.node_steady_state(groups=3, failure_rate=a, repair_rate=b).theta_failed
    ),
}


@pytest.mark.parametrize("call", PAIRS.values(), ids=PAIRS)
@pytest.mark.parametrize("wrap", [pd.Series, lambda x, labels: xr.DataArray(x, {"model": labels})])
def test_labels_must_agree_where_arrays_pair_by_position(call, wrap):
    first = wrap([1.0, 2.0], ["a", "b"])
    assert_array_equal(
        call(first, wrap([3.0, 4.0], ["a", "b"])), call(np.array([1.0, 2]), np.array([3.0, 4]))
    )
    with pytest.raises(ValueError, match="labels or dimensions differ"):
        call(first, wrap([4.0, 3.0], ["b", "a"]))


def test_dimensions_and_the_rows_of_vectors_must_agree_too():
    with pytest.raises(ValueError, match="failures and drive_days"):
        mf.afr.estimate(xr.DataArray([1, 2], dims="model"), xr.DataArray([9, 9], dims="site"))
    mixture = functools.partial(mf.formulas.defect_mttdl, **RATES, repair_rate=1)
    shares = pd.DataFrame([[1, 0], [0, 1]], ["a", "b"])
    assert mixture(failure_rate=pd.Series([1, 2], ["a", "b"]), defects=shares).shape == (2,)
    with pytest.raises(ValueError, match="failure_rate and defects"):
        mixture(failure_rate=pd.Series([1, 2], ["b", "a"]), defects=shares)
