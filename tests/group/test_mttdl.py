import functools
import math

import mpmath as mp
import numpy as np
import pytest

import mttdl_fast as mf
import reference
from cases import RAID, columns, random_groups
from reference import REPAIRS, relative_error, worst_error


@functools.cache
def solved_groups(repair):
    groups = random_groups(REPAIRS.index(repair), 80)
    return groups, [reference.mttdl(**group, repair=repair) for group in groups]


@pytest.mark.parametrize("repair", REPAIRS)
def test_matches_the_full_matrix(on_engine, repair):
    groups, expected = solved_groups(repair)
    assert worst_error(on_engine(mf.mttdl, **columns(groups), repair=repair), expected) < 1e-13
    logs = on_engine(mf.log_mttdl, **columns(groups), repair=repair)
    assert logs == pytest.approx([float(mp.log(x)) for x in expected], rel=1e-13, abs=1e-13)


@pytest.mark.parametrize(
    ("data", "parity", "hours"), [(17, 3, 1.46557320726326e13), (14, 6, 5.92140619019343e23)]
)
def test_figures_of_the_storm_model_checker(data, parity, hours):
    """Computed by Storm 2.0.0 with its exact engine."""
    assert mf.mttdl(**RAID | {"data": data, "parity": parity}) == pytest.approx(hours, rel=1e-13)


def test_the_textbook_raid5_formula():
    disks, failure, repair = 8, 1e-5, 0.1
    expected = ((2 * disks - 1) * failure + repair) / (disks * (disks - 1) * failure**2)
    got = mf.mttdl(data=7, parity=1, failure_rate=failure, repair_rate=repair, repair="serial")
    assert got == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("repair", REPAIRS)
def test_the_two_references_agree(repair):
    for group, expected in list(zip(*solved_groups(repair), strict=True))[:20]:
        if group["read_error"] < 1:
            got = reference.long_log_mttdl(**group, repair=repair)
            assert got == pytest.approx(float(mp.log(expected)), rel=1e-14)


LONG = [
    {"parity": 65},
    {"parity": 64, "failure_rate": 1e-8, "repair_rate": 10},
    {"parity": 300, "growth": 20.0},  # (1 + r)^i overflows
    {"parity": 1000, "growth": 0.01, "max_failure_rate": 1e-3, "read_error": 1e-3},
    {"parity": 5000, "growth": 3.0, "max_failure_rate": 1e-8},  # rates that fall
    {"parity": 20_000, "growth": 20.0, "max_failure_rate": 0.1, "repair_rate": 4.0},
    # Repairs and failures nearly balance all the way, which amplifies every rounding.
    {"data": 10**6, "parity": 100_000, "failure_rate": 1e-6, "repair_rate": 1.1, "growth": 9.5e-7},
]


@functools.cache
def long_reference(case, repair):
    return reference.long_log_mttdl(**RAID | LONG[case], repair=repair)


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("case", range(len(LONG)))
def test_log_mttdl_of_long_chains(on_engine, case, repair):
    group = RAID | LONG[case] | {"repair": repair}
    one = on_engine(mf.log_mttdl, **group)
    assert one == pytest.approx(long_reference(case, repair), rel=1e-11, abs=1e-11)
    many = on_engine(mf.log_mttdl, **group | {"groups": np.ones(57)})
    assert np.all(many == one)


EXTREME = [
    {"failure_rate": 5e-324},
    {"failure_rate": 1e-310, "repair_rate": 1e-312},
    {"failure_rate": 1e300, "repair_rate": 1e305},
    {"failure_rate": 1e308, "repair_rate": 1e-308},
    {"failure_rate": 1e-100, "repair_rate": 1e100, "growth": 1e150},
    {"failure_rate": 1e-24, "repair_rate": 1e24, "parity": 20},
    {"growth": 1.7e308, "max_failure_rate": 1e-3},
    {"growth": 5e-324, "max_failure_rate": 5e-324},
    {"growth": 1.0, "max_failure_rate": 1e-200},
    {"data": 10**12, "read_error": 1e-14},
    {"data": 5000, "read_error": 0.5},
    {"read_error": 5e-324},
    {"groups": 1e300, "parity": 12, "failure_rate": 1e-30},
    {"repair_rate": 0.0, "growth": 2.0, "read_error": 0.1},
    {"repair_rate": 0.0, "failure_rate": 1e-200},
    {"parity": 0, "read_error": 1.0},
    {"parity": 1, "read_error": 1.0},
]


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize("change", EXTREME, ids=str)
def test_no_intermediate_leaves_the_range(change, repair):
    group = RAID | change | {"repair": repair}
    expected = reference.mttdl(**group, digits=3000)
    assert mf.log_mttdl(**group) == pytest.approx(float(mp.log(expected)), rel=1e-13)
    if 1e-307 < expected < 1e308:
        assert relative_error(mf.mttdl(**group), expected) < 1e-13


@pytest.mark.parametrize("repair_rate", [0.0, 1.0])
@pytest.mark.parametrize("parity", [0, 3, 1000])
def test_disks_that_never_fail_last_for_ever_without_a_warning(parity, repair_rate):
    group = {"data": 4, "parity": parity, "failure_rate": 0, "repair_rate": repair_rate}
    assert mf.mttdl(**group, read_error=0.5) == mf.log_mttdl(**group) == math.inf


def test_overflow_warns_once_at_the_callers_line_and_names_the_log_function():
    with pytest.warns(RuntimeWarning, match="log_mttdl") as caught:
        result = mf.mttdl(**RAID | {"parity": np.array([3, 200, 300])})
    assert [each.filename for each in caught] == [__file__]
    assert list(np.isinf(result)) == [False, True, True]
    with pytest.warns(RuntimeWarning, match="log_mttdl"):
        assert mf.mttdl(**RAID | {"parity": 60, "failure_rate": 1e-9}) == math.inf


def test_mttdl_peaks_in_parity_under_exponential_growth():
    paper = {"data": 200, "failure_rate": 4e-6, "repair_rate": 4.0, "growth": 20.0}
    hours = mf.mttdl(parity=range(1, 6), **paper)
    assert hours == pytest.approx([2.974e5, 6.973e6, 1.800e7, 1.950e7, 1.927e7], rel=5e-4)


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_change_of_time_unit_only_scales_the_result(repair):
    groups = columns(random_groups(7, 500)) | {"repair": repair}
    rates = {
        name: groups[name] * 8760 for name in ("failure_rate", "repair_rate", "max_failure_rate")
    }
    assert mf.mttdl(**groups | rates) * 8760 == pytest.approx(mf.mttdl(**groups), rel=1e-13)


def test_better_repair_lasts_longer():
    groups = columns(random_groups(8, 500)) | {"read_error": 0.0, "max_failure_rate": math.inf}
    hours = {repair: mf.mttdl(**groups, repair=repair) for repair in REPAIRS}
    assert np.all(hours["concurrent"] >= hours["batch"] * (1 - 1e-13))
    assert np.all(hours["parallel"] >= hours["serial"] * (1 - 1e-13))
