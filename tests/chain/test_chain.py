import functools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest

import mttdl_fast as mf
import reference
from cases import RAID, random_chain, random_groups
from reference import REPAIRS, rates_of, relative_error, worst_error

METHODS = {"elimination": 1e-13, "closed_form": 1e-13, "sparse_lu": 1e-9}


@functools.cache
def solved_chains(step):
    rng = np.random.default_rng(int(step))
    solved = []
    for case in range(60):
        parity = case % 17
        initial = [0, int(rng.integers(parity + 1)), rng.dirichlet(np.ones(parity + 1))][case % 3]
        chain = random_chain(rng, parity, step)
        solved.append((chain, initial, reference.laplace(rates_of(chain), 0, initial)))
    return solved


@pytest.mark.parametrize("method", METHODS)
def test_each_method_matches_the_full_matrix(on_engine, method):
    cases = solved_chains(False) + ([] if method == "closed_form" else solved_chains(True))
    for chain, initial, times in cases:
        expected = mp.fsum(times)
        assert relative_error(on_engine(chain.mttdl, initial, method), expected) < METHODS[method]
        log = on_engine(chain.log_mttdl, initial, method)
        assert log == pytest.approx(float(mp.log(expected)), abs=2 * METHODS[method])


def test_occupancy_matches_the_full_matrix(on_engine):
    for chain, initial, times in solved_chains(True):
        assert worst_error(on_engine(chain.occupancy, initial), times) < 1e-13


@pytest.mark.parametrize("s", [1e-9, 3.0, -1e-30, -20.0, 1e-7 + 2e-6j, 0.3j, 1e200 + 1e200j])
def test_laplace_matches_the_full_matrix(s):
    for chain, initial, _ in solved_chains(True)[:9]:
        expected = reference.laplace(rates_of(chain), s, initial, digits=2500)
        got = chain.laplace(s, initial)
        assert got == pytest.approx([complex(x) for x in expected], rel=1e-13, abs=1e-300)
        assert np.iscomplexobj(got) == isinstance(s, complex)


def test_laplace_survives_a_zero_pivot():
    chain = mf.Chain([1.0, 2.0], step=[0.0, 1.0])
    for s in (-3.0, -3 + 0j):
        assert chain.laplace(s) == pytest.approx(np.linalg.solve(chain.matrix(s), [1, 0]))


def test_matrix_is_the_papers():
    chain = mf.Chain([1, 2, 3], reset=[0, 10, 20], step=[0, 100, 200], loss=[0.1, 0.2, 0.3])
    expected = [[1.6, -110, -20], [-1, 112.7, -200], [0, -2, 223.8]]
    np.testing.assert_allclose(chain.matrix(0.5), expected)
    assert chain.matrix([0.0, 1j]).shape == (2, 3, 3)


@pytest.mark.parametrize("repair", REPAIRS)
def test_mds_has_the_rates_of_the_model(repair):
    for group in random_groups(3, 25) + random_groups(4, 5, most_parity=60):
        chain = mf.Chain.mds(**group, repair=repair)
        with mp.workdps(60):
            expected = np.array(reference.group_rates(mp.mpf, **group, repair=repair), float)
        np.testing.assert_allclose(np.array(rates_of(chain), float), expected, rtol=2e-13)
        assert chain.mttdl() == pytest.approx(mf.mttdl(**group, repair=repair), rel=1e-12)


def test_from_rates_gives_the_papers_formula_for_two_parities():
    m, (l0, l1, l2), (mu0, mu1) = 10, (1e-5, 3e-5, 8e-5), (0.1, 0.07)
    expected = (2 * mu1 + l2 * m) * (l0 * (m + 2) + l1 * (m + 1) + mu0) / (
        l0 * l1 * l2 * m * (m + 1) * (m + 2)
    ) + 1 / (l2 * m)
    got = mf.Chain.from_rates(m, [l0, l1, l2], [mu0, mu1]).mttdl()
    assert got == pytest.approx(expected, rel=1e-14)


def test_from_rates_broadcasts_and_places_each_rate():
    chain = mf.Chain.from_rates([4, 8], [1.0, 2.0, 3.0], 5.0, [0.1, 0.2], repair="parallel")
    assert chain.forward.tolist() == [[6, 10, 12], [10, 18, 24]]
    assert chain.step.tolist() == [[0, 5, 10]] * 2
    assert chain.loss.tolist() == [[0.1, 0.2, 0]] * 2
    assert not chain.reset.any()
    assert mf.Chain.from_rates(4, [0.5], []).mttdl() == 0.5


def test_a_defective_disk_gets_repaired():
    assert mf.Chain.mds(**RAID | {"data": 12}).mttdl(1) == pytest.approx(5.19492e13, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_its_chains_one_by_one(method):
    rng = np.random.default_rng(5)
    forward = rng.uniform(1e-5, 1e-4, (3, 150, 5))
    forward[1, ::7] *= 1e-150  # these need the wide number type, and their neighbours do not
    initial = rng.dirichlet(np.ones(5), (3, 1))
    batch = mf.Chain(forward, reset=0.1).log_mttdl(initial, method)
    for index in np.ndindex(batch.shape):
        alone = mf.Chain(forward[index], reset=0.1).log_mttdl(initial[index[0], 0], method)
        assert batch[index] == alone


@pytest.mark.parametrize("method", METHODS)
def test_long_chains_overflow_only_in_the_result(method):
    group = RAID | {"parity": 20_000}
    chain = mf.Chain.mds(**group)
    expected = reference.long_log_mttdl(**group)
    assert chain.log_mttdl(method=method) == pytest.approx(expected, rel=1e-13)
    assert np.logaddexp.reduce(chain.log_occupancy()) == pytest.approx(expected, rel=1e-13)
    with pytest.warns(RuntimeWarning, match="Chain.log_mttdl"):
        assert chain.mttdl(method=method) == math.inf


def test_sparse_lu_is_right_where_an_excursion_is_long():
    chain = mf.Chain([1.0] * 8 + [1e-3] * 8, step=[0] + [1e-3] * 7 + [1.0] * 8)
    expected = reference.chain_mttdl(rates_of(chain))
    assert relative_error(chain.mttdl(method="sparse_lu"), expected) < 1e-9


def test_sparse_lu_is_right_where_the_chance_of_a_return_underflows():
    chain = mf.Chain([1e-300, 1e300], reset=[0, 1e-100])
    expected = reference.chain_mttdl(rates_of(chain), 1, digits=2000)
    assert relative_error(chain.mttdl(1, "sparse_lu"), expected) < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_states_that_are_never_left_or_never_reached(method):
    assert mf.Chain([1.0, 0.0, 1.0], reset=[0, 1, 1]).mttdl(method=method) == math.inf
    assert mf.Chain([0.0, 0.0]).mttdl(method=method) == math.inf
    cut_off = mf.Chain([0.0, 0.0, 4.0], loss=[2.0, 0.0, 0.0])
    assert [cut_off.mttdl(state, method) for state in range(3)] == [0.5, math.inf, 0.25]


def test_occupancy_is_finite_before_a_trap():
    times = mf.Chain([2.0, 1.0, 0.0], step=[0, 0, 1]).occupancy()
    assert times.tolist() == [0.5, math.inf, math.inf]


def test_nan_is_missing_data_in_its_own_chain_only():
    chain = mf.Chain([[1.0, 2.0], [1.0, np.nan]], reset=1.0)
    for result in (chain.mttdl(), chain.occupancy(), chain.loss_probability(1), chain.laplace(1j)):
        assert np.isfinite(result[0]).all()
        assert np.isnan(result[1]).all()


def test_a_chain_owns_its_rates_and_keeps_broadcast_ones_small():
    forward = np.array([1.0, 2.0])
    chain = mf.Chain(np.broadcast_to(forward, (10**12, 2)), reset=3.0)
    forward[0] = 9
    assert chain.forward[5].tolist() == [1, 2]
    assert not chain.forward.flags.writeable
    copy = pickle.loads(pickle.dumps(chain))
    assert copy.shape == (10**12,)
    assert copy.reset[7].tolist() == [0, 3]


def test_an_empty_batch():
    assert mf.Chain(np.ones((0, 3))).occupancy().shape == (0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mf.Chain([1, -2]), r"forward must be .* got -2 at index 1"),
        (lambda: mf.Chain(1.0), "forward must have a last axis"),
        (lambda: mf.Chain([1, 1], reset=[1, 1]), "state 0 has nothing to repair"),
        (lambda: mf.Chain([1, 1], loss=[1, 1, 1]), "loss must have 2 rates"),
        (lambda: mf.Chain(np.ones((2, 4)), loss=np.ones((3, 4))), "do not broadcast"),
        (lambda: mf.Chain(np.broadcast_to(1.0, 10**9)), "limit of 10,000,000"),
        (lambda: mf.Chain([1, 1]).mttdl(2), "initial must be a state from 0 to 1"),
        (lambda: mf.Chain([1, 1]).mttdl([0.7, 0.7]), "sum of initial must be at most 1"),
        (lambda: mf.Chain([1, 1]).mttdl([1, 0, 0]), "2 probabilities"),
        (lambda: mf.Chain([1, 1]).mttdl(method="qr"), "method must be one of"),
        (lambda: mf.Chain([1, 1], step=1).mttdl(method="closed_form"), "without step rates"),
        (lambda: mf.Chain.mds(**RAID | {"parity": [1, 2]}), "parity must be one number"),
        (lambda: mf.Chain.mds(**RAID | {"parity": 300}, growth=20), "beyond the double range"),
        (lambda: mf.Chain.from_rates(4, [1, 1], [1, 1]), "repair_rates must have 1 rates"),
        (lambda: mf.Chain.from_rates(0, [1, 1], 1), "data must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
