"""Samples in rounds until the interval is narrow enough.

No choice here depends on the clock or on the threads, so that one seed gives one result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError

_NORMAL_95 = 1.959963984540054
# With fewer, the variance of the scores is itself too uncertain for an interval.
_LEAST_SAMPLES = 2048
_LEAST_EFFECTIVE_SAMPLES = 100
# In the core's steps of about a nanosecond.
_WORK_OF_A_ROUND = 4e8
_MOST_WORK = 1e11
_MOST_SUMS_IN_A_ROUND = 4e6
# Mixing in unbiased missions bounds the likelihood ratios. It also gives the scores a variance that
# a few samples show, where biased ones alone would all look alike until a rare one differed.
_LEAST_UNBIASED_SHARE = 1 / 16
_COMMON = 0.75
_PILOT_BLOCKS = 4
_PILOT_STREAM = 2**63


@dataclass(frozen=True)
class Effort:
    precision: float
    seed: int
    max_samples: int | None
    threads: int
    most_work: float = _MOST_WORK
    """The work, in the core's steps, at which sampling stops if there is no `max_samples`."""


@dataclass(frozen=True)
class Estimate:
    loss: float
    half_width: float
    samples: int
    precision_reached: bool
    attribution: Floats
    """The shares of `loss` that the core attributes to its sources."""


def estimate(
    estimator: core.Estimator,
    first_order: float,
    known_loss: float,
    effort: Effort,
    report: Callable[[float], None],
) -> Estimate:
    """Samples until the result, combined with the independent `known_loss`, is precise enough."""
    unbiased = _unbiased_share(estimator, first_order, effort)
    unit = first_order if first_order < 1 and unbiased < 1 else 1.0
    most_blocks = math.inf
    if effort.max_samples is not None:
        most_blocks = effort.max_samples // core.BLOCK_SAMPLES
    sums: Floats = np.zeros(1)
    blocks, step = 0, 2
    while True:
        step = int(min(step, most_blocks - blocks))
        sums = sums + estimator.sample(effort.seed, blocks, step, unbiased, unit, effort.threads)
        blocks += step
        samples = blocks * core.BLOCK_SAMPLES
        scores, squares, work = sums[:3].tolist()
        mean = scores / samples
        variance = max(squares / samples - mean * mean, 0) / (samples - 1)
        # Samples that all agree still leave room for what one in so many would have shown.
        half_width = unit * max(_NORMAL_95 * math.sqrt(variance), 3 * mean / samples)
        loss = min(unit * mean, 1)

        shortfall = math.inf
        if seen := squares > 0 and loss > 0:
            total = known_loss + (1 - known_loss) * loss
            excess = (1 - known_loss) * half_width / total / effort.precision
            shortfall = max(
                excess * excess,
                _LEAST_EFFECTIVE_SAMPLES * squares / scores**2,
                _LEAST_SAMPLES / samples,
            )
        if effort.max_samples is None:
            most_blocks = blocks * effort.most_work // work
        if shortfall <= 1 or blocks >= most_blocks:
            break
        wanted = min(1.03 * shortfall * blocks, most_blocks)
        report(blocks / wanted)
        most = min(3 * blocks, blocks * _WORK_OF_A_ROUND / work, _MOST_SUMS_IN_A_ROUND / len(sums))
        step = max(math.ceil(min(wanted - blocks, most)), 2)
    if not seen:
        raise InputError(
            f"none of {samples:,} samples lost data, which gives no estimate; "
            f"raise {option('max_samples')}"
        )
    return Estimate(loss, half_width, samples, shortfall <= 1, sums[3:] / scores)


def _unbiased_share(estimator: core.Estimator, first_order: float, effort: Effort) -> float:
    """The share of missions drawn without importance sampling: all, if most lose data anyway."""
    if first_order > _COMMON:
        sums = estimator.sample(effort.seed, _PILOT_STREAM, _PILOT_BLOCKS, 1, 1, effort.threads)
        if sums[0] > _COMMON * _PILOT_BLOCKS * core.BLOCK_SAMPLES or first_order == math.inf:
            return 1
    return min(max(first_order / (1 + first_order), _LEAST_UNBIASED_SHARE), 0.5)
