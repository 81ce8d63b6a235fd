"""LRC and product codes against brute force, and against the chain over subsets of disks."""

import _thread
import functools
import itertools
import random
import threading
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mttdl_fast import codes

PRIME = 2**61 - 1


def lrc_groups(data, local_groups, local_parity):
    """Deal out the data disks. Local parities follow them, and the global ones come last."""
    return [
        {
            *range(group, data, local_groups),
            *range(data + group * local_parity, data + (group + 1) * local_parity),
        }
        for group in range(local_groups)
    ]


def lrc_survivors(data, local_groups, local_parity, global_parity):
    """Find the recoverable sets by linear algebra on a code with random coefficients."""
    rng = random.Random(0)
    disks = data + local_groups * local_parity + global_parity
    supports = [
        g for g in lrc_groups(data, local_groups, local_parity) for _ in range(local_parity)
    ]
    supports += [range(data)] * global_parity
    # Column d of the parity-check matrix. Erasures can be solved for if theirs are independent.
    columns = [
        [
            rng.randrange(1, PRIME) * (disk in support if disk < data else disk - data == check)
            for check, support in enumerate(supports)
        ]
        for disk in range(disks)
    ]

    def independent(vectors):
        while vectors:
            pivot = vectors.pop()
            at = next((i for i, entry in enumerate(pivot) if entry), None)
            if at is None:
                return False
            vectors = [
                [
                    (x * pivot[at] - y * vector[at]) % PRIME
                    for x, y in zip(vector, pivot, strict=True)
                ]
                for vector in vectors
            ]
        return True

    return {
        frozenset(failed)
        for size in range(len(supports) + 1)
        for failed in itertools.combinations(range(disks), size)
        if independent([columns[disk] for disk in failed])
    }


def product_survivors(row_data, row_parity, column_data, column_parity):
    """Decode every pattern, and return the recoverable ones as rows of flags."""
    rows, columns = column_data + column_parity, row_data + row_parity
    patterns = (np.arange(2 ** (rows * columns))[:, None] >> np.arange(rows * columns)) % 2 == 1
    failed = patterns.reshape(-1, rows, columns).copy()
    for _ in range(min(rows, columns) + 1):
        failed &= failed.sum(axis=2, keepdims=True) > row_parity
        failed &= failed.sum(axis=1, keepdims=True) > column_parity
    return patterns[~failed[:, :column_data, :row_data].any(axis=(1, 2))]


def subset_chain_mttdl(disks, survivors, failure_rate, repair_rate, growth):
    """Solve the chain with one state for each recoverable set of failed disks, in fractions."""

    @functools.cache
    def from_state(failed):
        """Return (a, b) such that the mean time to loss from here is a + b MTTDL."""
        each = failure_rate * (1 + growth) ** len(failed)
        repair = len(failed) * repair_rate
        following = [failed | {disk} for disk in range(disks) if disk not in failed]
        leaving = each * len(following) + repair
        onward = [from_state(state) for state in following if state in survivors]
        return (
            (1 + each * sum(a for a, _ in onward)) / leaving,
            (repair + each * sum(b for _, b in onward)) / leaving,
        )

    a, b = from_state(frozenset())
    return float(a / (1 - b))


def assert_counts(code, counts):
    shares = [Fraction(int(count), comb(code.disks, k)) for k, count in enumerate(counts)]
    assert code.recoverability.tolist() == [float(share) for share in shares]
    assert code.unrecoverability.tolist() == [float(1 - share) for share in shares]
    assert code.exact.all()


def assert_lrc_is_brute_force(data, local_groups, local_parity, global_parity):
    code = codes.lrc(data, local_groups, local_parity, global_parity)
    survivors = lrc_survivors(data, local_groups, local_parity, global_parity)
    counts = np.bincount([len(failed) for failed in survivors])
    assert_counts(code, counts)

    reads = np.zeros(counts.size)
    for failed in survivors:
        for group in lrc_groups(data, local_groups, local_parity):
            blocks = group & set(range(data))
            cost = len(blocks) if len(group & failed) <= local_parity else data
            reads[len(failed)] += len(blocks - failed) + cost * len(blocks & failed)
    assert_allclose(code.read_overhead, reads / counts / data, rtol=1e-15)


@pytest.mark.parametrize("layout", [(6, 2, 1, 2), (7, 3, 1, 2), (5, 2, 2, 2), (8, 5, 1, 1)])
def test_lrc_equals_brute_force(layout):
    assert_lrc_is_brute_force(*layout)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2), st.integers(1, 3), st.integers(0, 2), st.integers(0, 2))
def test_any_small_lrc_equals_brute_force(more_data, groups, local_parity, global_parity):
    assert_lrc_is_brute_force(groups + more_data, groups, local_parity, global_parity)


def test_lrc_gives_the_figures_of_the_pyramid_codes():
    code = codes.lrc(12, 2, 2, 2)
    assert round(100 * code.recoverability[5], 2) == 94.12
    assert code.read_overhead.round(2).tolist() == [1.0, 1.28, 1.56, 1.99, 2.59, 3.29, 4.12]


def test_lrc_with_one_local_parity():
    assert codes.lrc(6, 2, 1, 2).recoverability[4] == 180 / 210
    assert codes.lrc(12, 2, 1, 2).recoverability[4] == 1568 / 1820


def test_wide_lrc_first_fails_on_one_group_and_the_global_parities():
    code = codes.lrc(160, 10, 2, 20)
    assert code.disks == 200
    assert not code.unrecoverability[:23].any()
    assert code.unrecoverability[23] == 10 * comb(18 + 20, 23) / comb(200, 23)
    assert code.recoverability[23] == 1


@pytest.mark.parametrize("layout", [(2, 1, 2, 1), (2, 2, 2, 2), (3, 2, 2, 1), (5, 3, 1, 1)])
def test_product_equals_brute_force(layout):
    assert_counts(codes.product(*layout), np.bincount(product_survivors(*layout).sum(axis=1)))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(1, 3), st.data())
def test_any_small_product_equals_brute_force(columns, rows, draw):
    row_parity = draw.draw(st.integers(0, columns - 1))
    column_parity = draw.draw(st.integers(0, rows - 1))
    row, column = (columns - row_parity, row_parity), (rows - column_parity, column_parity)
    counts = np.bincount(product_survivors(*row, *column).sum(axis=1))
    assert_counts(codes.product(*row, *column), counts)
    assert_counts(codes.product(*column, *row), counts)


def test_single_parity_product_ends_with_the_spanning_trees():
    # The recoverable patterns are the forests of the complete bipartite graph.
    code = codes.product(19, 1, 14, 1)
    assert code.recoverability[-1] == 20**14 * 15**19 / comb(300, 34)


def test_product_first_fails_on_rectangles():
    code = codes.product(8, 4, 9, 3)
    assert not code.unrecoverability[:20].any()
    assert code.unrecoverability[20] == comb(12, 5) * comb(12, 4) / comb(144, 20)


def test_product_reads_the_shorter_line_that_has_parity():
    assert codes.product(5, 1, 3, 1).read_overhead[1] == pytest.approx(1 + 2 / 24, rel=1e-15)
    assert codes.product(5, 1, 3, 0).read_overhead[1] == pytest.approx(1 + 4 / 18, rel=1e-15)


@pytest.mark.parametrize("growth", [0, 3])
@pytest.mark.parametrize("failure_rate", [Fraction(1, 250_000), Fraction(1, 50)])
@pytest.mark.parametrize(
    ("family", "layout"),
    [
        ("lrc", (6, 2, 1, 2)),
        ("lrc", (5, 2, 2, 1)),
        ("product", (2, 1, 2, 1)),
        ("product", (2, 2, 2, 1)),
    ],
)
def test_mttdl_equals_that_of_the_chain_over_subsets(family, layout, failure_rate, growth):
    code = getattr(codes, family)(*layout)
    if family == "lrc":
        survivors = lrc_survivors(*layout)
    else:
        survivors = {frozenset(np.flatnonzero(row).tolist()) for row in product_survivors(*layout)}
    expected = subset_chain_mttdl(code.disks, survivors, failure_rate, Fraction(1, 24), growth)
    actual = code.chain(float(failure_rate), 1 / 24, growth=growth).mttdl()
    assert actual == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("layout", [(6, 2, 6, 2), (5, 5, 5, 5), (20, 1, 3, 4), (10, 0, 6, 4)])
def test_sampled_product_is_within_its_stated_error(layout):
    counted = codes.product(*layout, method="exact")
    code = codes.product(*layout, method="sampled")
    sampled = ~code.exact

    first_loss = (layout[1] + 1) * (layout[3] + 1)
    assert np.argmax(sampled) == first_loss + min(layout[1], layout[3]) + 1
    assert_array_equal(code.unrecoverability[code.exact], counted.unrecoverability[code.exact])

    rarer = np.minimum(counted.recoverability, counted.unrecoverability)
    miss = np.abs(np.minimum(code.recoverability, code.unrecoverability) - rarer)
    assert np.all(miss[sampled] < 4 * code.standard_error[sampled])
    assert np.all(code.standard_error[sampled] < 0.1 * rarer[sampled])
    assert_allclose(
        code.chain([1e-6, 1e-2], 0.01).mttdl(), counted.chain([1e-6, 1e-2], 0.01).mttdl(), rtol=0.03
    )


def test_sampling_is_unbiased_and_its_error_is_honest():
    layout = (10, 1, 2, 4)
    truth = codes.product(*layout).unrecoverability
    runs = [codes.product(*layout, method="sampled", seed=seed) for seed in range(25)]
    noisy = (truth > 0.01) & (truth < 0.99)
    scores = np.array(
        [(run.unrecoverability - truth)[noisy] / run.standard_error[noisy] for run in runs]
    )
    assert np.all(np.abs(scores.mean(axis=0)) < 4 / np.sqrt(len(runs)))
    assert 0.7 < scores.std() < 1.3


def test_effort_shrinks_the_error():
    low, high = (codes.product(3, 2, 3, 2, method="sampled", effort=effort) for effort in (1, 16))
    assert high.standard_error.sum() < low.standard_error.sum() / 2


def test_a_seed_fixes_the_sample_on_every_platform():
    code = codes.product(4, 2, 4, 2, method="sampled", seed=2**64 - 1)
    assert code.unrecoverability[[15, 20]].tolist() == [0.021558545418516074, 0.7282801434669427]
    other = codes.product(4, 2, 4, 2, method="sampled", seed=1)
    assert other.unrecoverability[15] != code.unrecoverability[15]


def test_a_code_too_large_to_count_is_sampled_and_says_so():
    code = codes.product(2, 14, 2, 14)
    assert "sampled" in repr(code)
    assert code.exact.tolist() == [True] * 240 + [False] * 13
    assert np.all(np.diff(code.unrecoverability[224:]) > 0)


@pytest.mark.parametrize(
    ("layout", "options"),
    [((29, 3, 29, 3), {"method": "exact"}), ((28, 4, 28, 4), {"effort": 10_000})],
)
def test_ctrl_c_stops_a_long_run(layout, options):
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        codes.product(*layout, **options)
    timer.join()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codes.lrc(4, 5, 1, 1), "local_groups must not exceed data"),
        (lambda: codes.lrc(4, 0, 1, 1), "local_groups must be a whole number of at least 1"),
        (lambda: codes.lrc(4, 2, -1, 1), "local_parity"),
        (lambda: codes.lrc(10**9, 2, 1, 1), "at most 1,024"),
        (lambda: codes.product(0, 1, 2, 1), "row_data"),
        (lambda: codes.product(2, 1, 2, 0.5), "column_parity"),
        (lambda: codes.product(32, 1, 31, 1), "at most 1,024"),
        (lambda: codes.product(16, 16, 16, 16, method="exact"), "use method='sampled'"),
        (lambda: codes.product(2, 1, 2, 1, method="guess"), "method must be one of"),
        (lambda: codes.product(2, 1, 2, 1, seed=-1), "seed"),
        (lambda: codes.product(2, 1, 2, 1, effort=0), "effort"),
    ],
)
def test_bad_layout(call, message):
    with pytest.raises(ValueError, match=message):
        call()
