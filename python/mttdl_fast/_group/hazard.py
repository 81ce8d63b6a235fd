"""Between a loss probability P and its cumulative hazard H = −log(1 − P), both as logarithms.

The hazards of independent risks add up, and the logarithms reach far below the double range.
"""

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.types import Floats

CERTAIN = 750.0
"""A hazard that nothing survives, within the range of a double."""
_NEGLIGIBLE = -40  # A probability with a lower logarithm is its own hazard.


@np.errstate(divide="ignore")
def _log_complement(log_value: Floats) -> Floats:
    """log(1 − exp(x)), in the form that keeps its digits on each side."""
    return np.where(log_value < -1, np.log1p(-np.exp(log_value)), np.log(-np.expm1(log_value)))


def to_log_hazard(log_loss: ArrayLike) -> Floats:
    moderate = np.maximum(log_loss, _NEGLIGIBLE)
    hazard = np.minimum(-_log_complement(moderate), CERTAIN)
    return np.where(moderate > _NEGLIGIBLE, np.log(hazard), log_loss)


@np.errstate(under="ignore")
def to_log_loss(log_hazard: ArrayLike) -> Floats:
    moderate = np.clip(log_hazard, _NEGLIGIBLE, np.log(CERTAIN))
    return np.where(moderate > _NEGLIGIBLE, _log_complement(-np.exp(moderate)), log_hazard)
