"""Code tables, read overhead, repair rates and the chains built from them."""

import itertools
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf
from mttdl_fast import codes

REPAIRS = ["concurrent", "batch", "parallel", "serial"]
TABLES = ["recoverability", "unrecoverability", "standard_error", "exact", "read_overhead"]
PAPER_SETTING = {
    "failure_rate": 1 / np.array([200e3, 500e3, 1200e3]),
    "repair_rate": 1 / 168,
    "read_error": 1e-3,
    "repair": "batch",
    "linear_read_error": True,
}


def full_matrix_mttdl(disks, shares, failure_rates, repair_rates, read_error, repair):
    """Solve the whole generator by LU at 150 digits. repair_rates[i] belongs to i + 1 failures."""
    with mpmath.workdps(150):
        states = len(shares)
        q = [mpmath.mpf(share.numerator) / share.denominator for share in shares] + [0]
        matrix = mpmath.zeros(states)
        for i in range(states):
            failing = (disks - i) * mpmath.mpf(failure_rates[i])
            matrix[i, i] += failing
            if i + 1 < states:
                unreadable = 1 - (1 - mpmath.mpf(read_error)) ** (disks - i - 1)
                critical = 1 - q[i + 2] / q[i + 1]
                matrix[i, i + 1] -= failing * q[i + 1] / q[i] * (1 - critical * unreadable)
            if i > 0:
                crews = i if repair in ("concurrent", "parallel") else 1
                rate = crews * mpmath.mpf(repair_rates[i - 1])
                matrix[i, i] += rate
                matrix[i, 0 if repair in ("concurrent", "batch") else i - 1] -= rate
        return float(mpmath.lu_solve(matrix, mpmath.ones(states, 1))[0])


@pytest.mark.parametrize(
    ("code", "printed"),
    [
        (codes.PYRAMID_BASIC, ["1.3e+17", "5.2e+18", "1.7e+20"]),
        (codes.PYRAMID_GENERALIZED, ["1.32e+17", "5.26e+18", "1.76e+20"]),
        (codes.PYRAMID_NO_GLOBAL, ["1.83e+14", "3e+15", "4.1e+16"]),
    ],
)
def test_pyramid_mttdl_rounds_to_the_printed_digits(code, printed):
    hours = code.chain(**PAPER_SETTING, bandwidth_gain=20).mttdl()
    decimals = [len(text.partition("e")[0][2:]) for text in printed]
    assert [f"{value:.{n}e}" for value, n in zip(hours, decimals, strict=True)] == printed


def test_mds_read_overhead_is_the_printed_row():
    printed = [1.0, 1.61, 2.22, 2.83, 3.44, 4.06, 4.67]
    assert codes.mds(12, 6).read_overhead.round(2).tolist() == printed


@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.parametrize(("data", "parity"), [(1, 0), (1, 2), (17, 3), (200, 12)])
def test_mds_code_is_the_plain_model(data, parity, repair):
    rates = {"failure_rate": 4e-6, "repair_rate": 0.05, "read_error": 1e-3, "repair": repair}
    rates |= {"growth": 2.0, "max_failure_rate": 0.01}
    expected = mf.mttdl(data=data, parity=parity, **rates)
    for gain in (None, 1.0):
        chain = codes.mds(data, parity).chain(**rates, bandwidth_gain=gain)
        assert chain.mttdl() == pytest.approx(expected, rel=1e-12)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    data=st.integers(2, 40),
    falls=st.lists(
        st.sampled_from([0, Fraction(1, 10**40), Fraction(1, 1000), Fraction(2, 3)]), max_size=7
    ),
    failure_rate=st.floats(1e-8, 1e-2),
    repair_rate=st.floats(1e-3, 10),
    read_error=st.sampled_from([0, 1e-12, 1e-3, 0.2]),
    growth=st.floats(0, 5),
    gain=st.floats(0.5, 20),
    repair=st.sampled_from(REPAIRS),
)
def test_any_table_against_the_full_matrix(
    data, falls, failure_rate, repair_rate, read_error, growth, gain, repair
):
    shares = list(itertools.accumulate(falls, lambda q, fall: q * (1 - fall), initial=Fraction(1)))
    disks = data + len(falls)
    overhead = [1 + i / 4 for i in range(len(shares))]
    code = codes.Code(data, len(falls), shares, overhead)
    chain = code.chain(
        failure_rate, repair_rate, read_error, repair, gain, growth=growth, max_failure_rate=0.1
    )

    powers = [(1 + growth) ** i for i in range(len(shares))]
    failure_rates = [failure_rate * e / (1 + (e - 1) * failure_rate / 0.1) for e in powers]
    repair_rates = [
        gain * repair_rate * math.log(i + i * i * (data - 1) / disks, i * overhead[i])
        for i in range(1, len(shares))
    ]
    assert_allclose(code.repair_rates(repair_rate, gain), repair_rates, rtol=1e-13)
    expected = full_matrix_mttdl(disks, shares, failure_rates, repair_rates, read_error, repair)
    assert chain.mttdl() == pytest.approx(expected, rel=1e-11)


def test_a_loss_too_rare_for_recoverability_to_show_still_counts():
    shares = [Fraction(1), *[1 - Fraction(1, 10**20)] * 8]
    code = codes.Code(4, 8, shares)
    assert_array_equal(code.recoverability, 1)
    assert code.unrecoverability[1] == 1e-20
    expected = full_matrix_mttdl(12, shares, [1e-6] * 9, [1.0] * 8, 0, "concurrent")
    assert code.chain(1e-6, 1.0).mttdl() == pytest.approx(expected, rel=1e-12)
    assert expected < 1e-10 * codes.mds(4, 8).chain(1e-6, 1.0).mttdl()


def test_rates_broadcast():
    code = codes.PYRAMID_BASIC
    failure_rates, gains = [1e-6, 1e-5, 1e-4], [[1.0], [20.0]]
    batch = code.chain(failure_rates, 0.01, bandwidth_gain=gains).mttdl()
    single = [
        [code.chain(rate, 0.01, bandwidth_gain=gain).mttdl() for rate in failure_rates]
        for (gain,) in gains
    ]
    assert_allclose(batch, single, rtol=1e-14)
    assert code.repair_rates([0.01, 0.02, 0.03], gains).shape == (2, 3, 6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(data=st.integers(1, 6), parity=st.integers(0, 4), draw=st.data())
def test_read_overhead_is_the_mean_over_every_pattern(data, parity, draw):
    reads = draw.draw(st.lists(st.integers(1, data), min_size=data, max_size=data))
    disks = data + parity
    expected = [
        np.mean(
            [
                reads[block] if block in failed else 1
                for failed in itertools.combinations(range(disks), failures)
                for block in range(data)
            ]
        )
        for failures in range(parity + 1)
    ]
    actual = codes.average_read_overhead(reads, disks=disks, failures=range(parity + 1))
    assert_allclose(actual, expected, rtol=1e-14)


def test_read_overhead_broadcasts_and_passes_nan():
    actual = codes.average_read_overhead([[2, 4], [5, np.nan]], disks=[[8], [16]], failures=2)
    assert_array_equal(actual, [[1.5, np.nan], [1.25, np.nan]])
    assert type(codes.average_read_overhead(12, disks=18, failures=1)) is float


@pytest.mark.parametrize(
    ("reads", "disks", "failures", "message"),
    [
        ([3, 0], 6, 1, "reads must be at least 1; got 0 at index 1"),
        (7, 6, 1, "reads must not exceed disks"),
        ([], 6, 1, "at least one data block"),
        ([1] * 7, 6, 1, "disks must be at least the number of entries"),
        (2, 6.5, 1, "disks must be a whole number"),
        (2, 6, -1, "failures must be a whole number"),
        (2, 6, [1, 7], "failures must not exceed disks; got 7.0 at index 1"),
        (2, [6, 7], [1, 2, 3], "do not broadcast"),
    ],
)
def test_bad_access_pattern(reads, disks, failures, message):
    with pytest.raises(ValueError, match=message):
        codes.average_read_overhead(reads, disks=disks, failures=failures)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1, [1]), "data must be a whole number of at least 1"),
        ((2.5, 1, [1]), "data must be a whole number"),
        ((math.nan, 1, [1]), "data must be a whole number"),
        ((4, 10**8, [1]), "parity must be at most 10,000,000"),
        ((4, 2, []), "one share for each number of failures"),
        ((4, 2, [[1, 1]]), "one share for each number of failures"),
        ((4, 2, [100, 100, 90]), "not a percentage"),
        ((4, 2, [1, math.nan]), "from 0 to 1.*got nan at index 1"),
        ((4, 2, [0.9, 0.5]), "be 1 with no failures"),
        ((4, 2, [1, 0.5, 0.6]), "not rise.*at index 2"),
        ((4, 2, [1, 1, 1, 0.1]), "be 0 past 2 failures"),
        ((4, 2, [1, 1 - Fraction(1, 10**400)]), "at least 2.3e-308"),
        ((4, 2, [1, 1], [1]), "read_overhead must have 2 entries"),
        ((4, 2, [1, 1], [2, 2]), "read_overhead must be 1 with no failures"),
        ((4, 2, [1, 1], [1, 0.5]), "read_overhead must be from 1"),
        ((4, 2, [1, 1], [1, math.inf]), "read_overhead must be from 1"),
    ],
)
def test_senseless_table(arguments, message):
    with pytest.raises(ValueError, match=message):
        codes.Code(*arguments)


@pytest.mark.parametrize("arguments", [([4], 2, [1]), (4, "2", [1]), (4, 2, ["1"]), (4, 2, None)])
def test_table_of_the_wrong_type(arguments):
    with pytest.raises(TypeError, match="must"):
        codes.Code(*arguments)


def test_bad_rates_are_named():
    code = codes.PYRAMID_BASIC
    with pytest.raises(ValueError, match="failure_rate"):
        code.chain(-1, 1)
    with pytest.raises(ValueError, match="bandwidth_gain"):
        code.chain(1e-6, 1, bandwidth_gain=-1)
    with pytest.raises(ValueError, match="read_error"):
        code.chain(1e-6, 1, read_error=0.5, linear_read_error=True)
    with pytest.raises(ValueError, match="repair_rate"):
        code.repair_rates(-1)


def test_bandwidth_gain_needs_a_usable_overhead():
    with pytest.raises(ValueError, match="need a read_overhead"):
        codes.Code(4, 2, [1, 1]).chain(1e-6, 1, bandwidth_gain=2)
    with pytest.raises(ValueError, match="would be infinite"):
        codes.lrc(4, 4, 1, 0).repair_rates(1)


def test_trailing_zeros_are_dropped():
    code = codes.Code(4, 2, [1, 0.5, 0, 0], [1, 2, math.nan, math.nan])
    assert code.recoverability.tolist() == [1, 0.5]
    assert code.read_overhead.tolist() == [1, 2]
    assert code.chain(1.0, 0.0).mttdl() == pytest.approx(1 / 6 + 0.5 / 5, rel=1e-15)


def test_a_code_keeps_its_own_tables():
    shares, overhead = np.array([1, 0.5]), np.array([1.0, 2.0])
    code = codes.Code(4, 2, shares, overhead)
    shares[1], overhead[1] = 0.25, 3
    assert (code.recoverability[1], code.read_overhead[1]) == (0.5, 2)
    with pytest.raises(AttributeError):
        code.data = 5


@pytest.mark.parametrize(
    "make", [lambda: codes.PYRAMID_BASIC, lambda: codes.product(3, 1, 3, 1, method="sampled")]
)
def test_a_code_pickles_and_stays_read_only(make):
    code = make()
    copy = pickle.loads(pickle.dumps(code))
    assert repr(copy) == repr(code)
    for table in TABLES:
        assert_array_equal(getattr(copy, table), getattr(code, table))
        assert not getattr(code, table).flags.writeable
        assert not getattr(copy, table).flags.writeable
    assert_array_equal(copy.repair_rates(1.0), code.repair_rates(1.0))
    assert copy.chain(1e-5, 0.1).mttdl() == code.chain(1e-5, 0.1).mttdl()
