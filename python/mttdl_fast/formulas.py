"""The closed forms of Arslan's paper.

Those that take a `Chain` need one without step repair, as the paper's chains are. Below, f, r and
g are its forward, reset and loss rates, d is their sum, and F_i is the product f_0 ... f_(i-1).
Each function has a log form for values beyond the double range.
"""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import missing_marker, probabilities
from mttdl_fast._calls.evaluate import evaluate
from mttdl_fast._calls.pairing import agreed_labels
from mttdl_fast._calls.routine import Routine, unwrapped
from mttdl_fast._calls.signatures import Shortcut, spelled_out
from mttdl_fast._calls.types import Result
from mttdl_fast._chain.chain import Chain
from mttdl_fast._parameters import Formula, Mixture

__all__ = [
    "defect_mttdl",
    "log_defect_mttdl",
    "log_mttdl_by_parity",
    "log_mttdl_upper_bound",
    "log_parity_gain",
    "log_phi",
    "log_phi_gap",
    "log_phi_underestimate",
    "log_state_times",
    "log_xi",
    "mttdl_by_parity",
    "mttdl_upper_bound",
    "parity_gain",
    "phi",
    "phi_gap",
    "phi_underestimate",
    "state_times",
    "xi",
]

_STATE_TIMES, _LOG_STATE_TIMES = Routine.with_log("formulas.state_times", "chain_state_times")
_PHI, _LOG_PHI = Routine.with_log("formulas.phi", "chain_determinant", 0)
_PHI_UNDERESTIMATE, _LOG_PHI_UNDERESTIMATE = Routine.with_log(
    "formulas.phi_underestimate", "chain_determinant", 1
)
_PHI_GAP, _LOG_PHI_GAP = Routine.with_log("formulas.phi_gap", "chain_determinant", 2)
_MTTDL_UPPER_BOUND, _LOG_MTTDL_UPPER_BOUND = Routine.with_log(
    "formulas.mttdl_upper_bound", "chain_determinant", 3
)
_XI, _LOG_XI = Routine.with_log("formulas.xi", "chain_determinant")
_MTTDL_BY_PARITY, _LOG_MTTDL_BY_PARITY = Routine.with_log(
    "formulas.mttdl_by_parity", "chain_by_parity"
)
_PARITY_GAIN, _LOG_PARITY_GAIN = Routine.with_log("formulas.parity_gain", "parity_gain")
_DEFECTS, _LOG_DEFECTS = Routine.with_log("formulas.defect_mttdl", "defects")


def _solve(
    routine: Routine, chain: Chain, threads: int | None, extra_entries: int | None = None
) -> Result:
    """A number for each chain, or a vector of `extra_entries` more entries than it has parities."""
    if not isinstance(chain, Chain):
        raise TypeError(f"{routine.name} takes a Chain; got {type(chain).__name__}")
    chain._refuse("step", routine.name)
    if routine in (_MTTDL_BY_PARITY, _LOG_MTTDL_BY_PARITY):
        chain._refuse("loss", routine.name)
    lengths = () if extra_entries is None else (chain.parity + extra_entries,)
    return unwrapped(chain._run(routine, threads, vector_outputs=lengths)[-1])


def state_times(chain: Chain, *, threads: int | None = None) -> Result:
    """The expected time in each state x, by the first theorem: F_x d_(x+1) ... d_p / φ_p(0)."""
    return _solve(_STATE_TIMES, chain, threads, 1)


def log_state_times(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `state_times`."""
    return _solve(_LOG_STATE_TIMES, chain, threads, 1)


def phi(chain: Chain, *, threads: int | None = None) -> Result:
    """φ_p(0), the determinant of A(0) and the denominator of MTTDL."""
    return _solve(_PHI, chain, threads)


def log_phi(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `phi`."""
    return _solve(_LOG_PHI, chain, threads)


def phi_underestimate(chain: Chain, *, threads: int | None = None) -> Result:
    """φ*_p(0): the paper's recursion for φ with every ξ taken as 0."""
    return _solve(_PHI_UNDERESTIMATE, chain, threads)


def log_phi_underestimate(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `phi_underestimate`."""
    return _solve(_LOG_PHI_UNDERESTIMATE, chain, threads)


def phi_gap(chain: Chain, *, threads: int | None = None) -> Result:
    """φ_p(0) - φ*_p(0), summed from the ξ and not by subtraction."""
    return _solve(_PHI_GAP, chain, threads)


def log_phi_gap(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `phi_gap`."""
    return _solve(_LOG_PHI_GAP, chain, threads)


def mttdl_upper_bound(chain: Chain, *, threads: int | None = None) -> Result:
    """MTTDL with φ* for φ. It is exact for p ≤ 2, and with hard errors as the only loss rate."""
    return _solve(_MTTDL_UPPER_BOUND, chain, threads)


def log_mttdl_upper_bound(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `mttdl_upper_bound`."""
    return _solve(_LOG_MTTDL_UPPER_BOUND, chain, threads)


def xi(chain: Chain, *, threads: int | None = None) -> Result:
    """ξ_1..ξ_p on the last axis: the terms that make the paper's recursion for φ exact."""
    return _solve(_XI, chain, threads, 0)


def log_xi(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `xi`."""
    return _solve(_LOG_XI, chain, threads, 0)


def mttdl_by_parity(chain: Chain, *, threads: int | None = None) -> Result:
    """MTTDL with 0..p of the same n disks as parity, on the last axis, in one pass.

    This is the paper's recursion in p, which needs a chain without loss rates.
    """
    return _solve(_MTTDL_BY_PARITY, chain, threads, 1)


def log_mttdl_by_parity(chain: Chain, *, threads: int | None = None) -> Result:
    """The natural logarithm of `mttdl_by_parity`."""
    return _solve(_LOG_MTTDL_BY_PARITY, chain, threads, 1)


@spelled_out(Shortcut(_PARITY_GAIN))
def parity_gain(**group: Unpack[Formula]) -> Result:
    """MTTDL with one more parity disk and the same data disks, over MTTDL as it is."""
    return evaluate(_PARITY_GAIN, group)[0]


@spelled_out(Shortcut(_LOG_PARITY_GAIN))
def log_parity_gain(**group: Unpack[Formula]) -> Result:
    """The natural logarithm of `parity_gain`."""
    return evaluate(_LOG_PARITY_GAIN, group)[0]


@spelled_out()
def defect_mttdl(*, defects: ArrayLike, **group: Unpack[Mixture]) -> Result:
    """The paper's mixture for disks that are defective from the start and never replaced.

    ``defects[..., l]`` is the chance of l such disks, and weighs the MTTDL with ``parity - l``
    parities. Whatever is short of 1, or beyond `parity`, is data lost at once. For defective
    disks that do get repaired, use ``Chain.mttdl(initial=defects)``.
    """
    return _mixture(_DEFECTS, defects, group)


@spelled_out()
def log_defect_mttdl(*, defects: ArrayLike, **group: Unpack[Mixture]) -> Result:
    """The natural logarithm of `defect_mttdl`."""
    return _mixture(_LOG_DEFECTS, defects, group)


def _mixture(routine: Routine, shares: ArrayLike, arguments: Mapping[str, Any]) -> Result:
    agreed_labels(arguments, {"defects": shares})
    defects = probabilities("defects", shares)
    result = routine.run(arguments, {"defects": defects}, states=defects.shape[-1])[0]
    return unwrapped(np.asarray(result + missing_marker(defects)))
