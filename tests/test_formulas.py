"""The closed forms against exact rational arithmetic on the paper's own definitions."""

import math
from fractions import Fraction

import numpy as np
import pytest

import mttdl_fast as mf
import reference
from cases import RAID, log_uniform
from mttdl_fast import formulas
from reference import rates_of, relative_error, worst_error


def determinant(rows):
    rows, result = [list(row) for row in rows], Fraction(1)
    for k, pivot_row in enumerate(rows):
        result *= pivot_row[k]
        for row in rows[k + 1 :]:
            factor = row[k] / pivot_row[k]
            row[:] = [a - factor * b for a, b in zip(row, pivot_row, strict=True)]
    return result


class Paper:
    """φ_t is a determinant; ξ_t is whatever the paper's recursion then needs to be true."""

    def __init__(self, chain):
        self.f, self.r, self.g = (
            [Fraction(x) for x in rates] for rates in (chain.forward, chain.reset, chain.loss)
        )
        self.p = chain.parity

    def phi(self, t):
        matrix = [[Fraction(0)] * (t + 1) for _ in range(t + 1)]
        for i in range(t + 1):
            matrix[i][i] = self.f[i] + self.r[i] + (self.g[i] if i < t else 0)
            if i > 0:
                matrix[0][i], matrix[i][i - 1] = -self.r[i], -self.f[i - 1]
        return determinant(matrix)

    def recursion(self, t, previous, xi):
        leaving = math.prod(self.g[i] + self.f[i] for i in range(t - 1))
        bracket = previous - math.prod(self.f[:t]) + self.g[t - 1] * (leaving + xi)
        return math.prod(self.f[: t + 1]) + (self.r[t] + self.f[t]) * bracket

    def xi(self, t):
        without = self.recursion(t, self.phi(t - 1), 0)
        return (self.phi(t) - without) / ((self.r[t] + self.f[t]) * self.g[t - 1])

    def underestimate(self):
        value = self.f[0]
        for t in range(1, self.p + 1):
            value = self.recursion(t, value, 0)
        return value

    def numerator(self):
        totals = [sum(rates) for rates in zip(self.f, self.r, self.g, strict=True)]
        return sum(math.prod(self.f[:x] + totals[x + 1 :]) for x in range(self.p + 1))


def paper_chain(seed, parity, losses=True):
    rng = np.random.default_rng(seed)
    return mf.Chain.from_rates(
        int(rng.integers(1, 200)),
        log_uniform(rng, 1e-7, 1e-2, parity + 1),
        log_uniform(rng, 1e-3, 10, parity),
        log_uniform(rng, 1e-9, 1e-3, parity) * losses,
    )


def close(got, exact):
    return abs(Fraction(got) - exact) <= abs(exact) * Fraction(1, 10**14)


@pytest.mark.parametrize("parity", range(11))
def test_phi_xi_the_bound_and_the_gap_theorem(on_engine, parity):
    chain = paper_chain(parity, parity)
    paper = Paper(chain)
    phi, underestimate = paper.phi(parity), paper.underestimate()
    xi = [paper.xi(t) for t in range(1, parity + 1)]
    theorem = sum(
        paper.g[i - 1]
        * xi[i - 1]
        * math.prod(paper.r[j] + paper.f[j] for j in range(i, parity + 1))
        for i in range(3, parity + 1)
    )
    assert theorem == phi - underestimate
    assert close(on_engine(formulas.phi, chain), phi)
    assert close(on_engine(formulas.phi_underestimate, chain), underestimate)
    assert close(on_engine(formulas.phi_gap, chain), theorem)
    assert close(on_engine(formulas.mttdl_upper_bound, chain), paper.numerator() / underestimate)
    assert all(close(*pair) for pair in zip(on_engine(formulas.xi, chain), xi, strict=True))


def test_the_first_xi_are_those_that_the_paper_gives():
    chain = mf.Chain.from_rates(4, [1.0] * 4, [3.0, 5.0, 7.0], [0.25, 0.5, 0.75])
    assert formulas.xi(chain).tolist() == [0, 0, 0.25 * 3.0]


def test_the_bound_is_exact_with_hard_errors_alone():
    group = RAID | {"parity": 6, "read_error": 1e-3}
    chain = mf.Chain.mds(**group)
    assert formulas.phi_gap(chain) == 0
    assert relative_error(formulas.mttdl_upper_bound(chain), reference.mttdl(**group)) < 1e-14


def test_a_loss_rate_in_the_last_state_counts_as_its_forward_rate():
    split, joined = mf.Chain([1, 2, 3], 5, loss=[1, 1, 1]), mf.Chain([1, 2, 4], 5, loss=[1, 1, 0])
    assert formulas.phi_underestimate(split) == formulas.phi(joined)
    assert formulas.phi(split) == pytest.approx(np.linalg.det(split.matrix()))


@pytest.mark.parametrize("parity", [0, 1, 4, 10])
def test_state_times_and_the_recursion_in_parity(parity):
    chain = paper_chain(20, parity)
    assert worst_error(formulas.state_times(chain), reference.laplace(rates_of(chain))) < 1e-14
    chain = paper_chain(21, parity, losses=False)
    expected = [reference.chain_mttdl(rates_of(chain)[: p + 1]) for p in range(parity + 1)]
    assert worst_error(formulas.mttdl_by_parity(chain), expected) < 1e-14


NAMES = ["state_times", "phi", "phi_underestimate", "phi_gap", "mttdl_upper_bound", "xi"]


@pytest.mark.parametrize("name", [*NAMES, "mttdl_by_parity"])
def test_log_forms(name):
    plain, log = getattr(formulas, name), getattr(formulas, f"log_{name}")
    chain = paper_chain(22, 6, losses=name in NAMES)
    np.testing.assert_allclose(np.exp(log(chain)), plain(chain), rtol=1e-13)
    with pytest.raises(ValueError, match="without step rates"):
        plain(mf.Chain([1, 1], step=1))


def test_log_phi_far_below_the_double_range():
    chain = mf.Chain.mds(**RAID | {"parity": 500})
    assert formulas.log_phi(chain) == pytest.approx(math.fsum(np.log(chain.forward)), rel=1e-14)
    with pytest.warns(RuntimeWarning, match="formulas.log_phi"):
        assert formulas.phi(chain) == 0


def test_the_recursion_in_parity_refuses_loss_rates():
    with pytest.raises(ValueError, match="without loss rates"):
        formulas.mttdl_by_parity(paper_chain(23, 3))


@pytest.mark.parametrize("repair", reference.REPAIRS)
def test_parity_gain(repair):
    group = RAID | {"growth": 2.0, "max_failure_rate": 0.01, "read_error": 1e-3, "repair": repair}
    hours = [reference.mttdl(**group | {"parity": p}) for p in range(6)]
    gains = formulas.parity_gain(**group | {"parity": range(5)})
    assert worst_error(gains, [hours[p + 1] / hours[p] for p in range(5)]) < 1e-14


def test_parity_gain_where_both_lifetimes_overflow():
    logs = [reference.long_log_mttdl(**RAID | {"parity": p}) for p in (400, 401)]
    gain = formulas.log_parity_gain(**RAID | {"parity": 400})
    assert gain == pytest.approx(logs[1] - logs[0], rel=1e-12)


def test_defect_mixture():
    group = RAID | {"data": 12, "growth": 0.5, "groups": 3}
    defects = [0.5, 0.25, 0.125, 0.0625]
    expected = sum(x * reference.mttdl(**group | {"parity": 3 - i}) for i, x in enumerate(defects))
    got = formulas.defect_mttdl(**group, defects=[defects, [np.nan, 0, 0, 0]])
    assert relative_error(got[0], expected) < 1e-14
    assert np.isnan(got[1])
    one_defect = formulas.defect_mttdl(**RAID | {"data": 12, "parity": [0, 3]}, defects=[0, 1])
    assert one_defect == pytest.approx([0, 2.49201e10], rel=1e-5)
