"""A fitted number with its uncertainty."""

import math
import statistics
from typing import NamedTuple

from mttdl_fast._calls.arguments import Rule, one_number

_CONFIDENCE = Rule("confidence", "from 0.5 to 0.999999999, such as 0.95", 0.5, 0.999999999)


class Interval(NamedTuple):
    """An estimate and its confidence bounds.

    The estimate is NaN where the data has none, and `upper` is inf where it sets no limit.
    """

    estimate: float
    lower: float
    upper: float


Interval.__module__ = "mttdl_fast.field"
UNKNOWN = Interval(math.nan, 0, math.inf)


def normal_bound(confidence: float) -> float:
    return statistics.NormalDist().inv_cdf((1 + one_number(_CONFIDENCE, confidence)) / 2)
