"""Recoverability of a product code by rare-event sampling, with its standard error."""

from fractions import Fraction
from itertools import accumulate
from math import comb

import numpy as np

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.types import Floats
from mttdl_fast._codes.product_shape import Shape
from mttdl_fast.errors import InputError

_REPLICATES = 32
_STEPS = 128
# Above this recoverability the unrecoverable patterns are estimated, and below it the others.
_HANDOVER = 0.8


def sample_shares(shape: Shape, seed: int, effort: int) -> tuple[list[Fraction], Floats]:
    """Return the recoverability at 0..parity failures, and its standard error (0 where exact)."""
    steps = _STEPS * effort
    patterns = np.array([float(comb(shape.disks, k)) for k in range(shape.parity + 1)])
    known = _closed_form(shape)
    if len(known) == patterns.size:
        return [1 - share for share in known], np.zeros(len(known))

    # This is one walk where the other estimate takes hundreds, so it can afford more steps, each
    # of which costs in proportion to the longer side.
    long_steps = steps * min(16, 512 // max(shape.rows, shape.columns) + 1)
    counts = core.sample_recoverable_patterns(shape, long_steps, _REPLICATES, seed)
    recoverable, recoverable_noise = _mean_and_noise(np.array(counts) / patterns)

    last = max(int(np.count_nonzero(recoverable >= _HANDOVER)), len(known)) - 1
    counts = core.sample_unrecoverable_patterns(shape, last, steps, _REPLICATES, seed)
    estimates = np.array(counts) / patterns[: last + 1]
    lost, lost_noise = _mean_and_noise(estimates[:, len(known) :])
    shares = [1 - share for share in known] + [1 - Fraction(share) for share in lost]

    # The rest is scaled to continue from there, which keeps noise out of the step between them.
    at_handover = float(shares[last])
    kept = recoverable[last + 1 :] * (at_handover / recoverable[last])
    handover_noise = (estimates[:, last].mean() - estimates[:, last]) / at_handover
    kept_noise = (
        recoverable_noise[:, last + 1 :] + (handover_noise - recoverable_noise[:, last])[:, None]
    )
    shares += map(Fraction, kept)

    # Replicates can all miss an event rarer than one in `steps`, and then agree too well.
    relative_error = np.hstack([lost_noise, kept_noise]).std(axis=0, ddof=1) / np.sqrt(_REPLICATES)
    standard_error = np.concatenate([lost, kept]) * np.maximum(relative_error, 1 / steps)
    return list(accumulate(shares, min)), np.concatenate([np.zeros(len(known)), standard_error])


def _mean_and_noise(estimates: Floats) -> tuple[Floats, Floats]:
    """Return the mean of replicates of positive shares, and the relative deviation of each."""
    if np.any(np.count_nonzero(estimates, axis=0) < _REPLICATES // 2):
        raise InputError("the sample is too small for this product code; raise effort")
    mean = estimates.mean(axis=0)
    return mean, estimates / mean - 1


def _closed_form(shape: Shape) -> list[Fraction]:
    """Return the unrecoverable shares for too few failures to fill two fatal rectangles."""
    height, width = shape.column_parity + 1, shape.row_parity + 1
    area = height * width
    rectangles = comb(shape.rows, height) * comb(shape.columns, width)
    return [
        Fraction(rectangles * comb(k, area), comb(shape.disks, area))
        for k in range(min(area + min(height, width), shape.parity + 1))
    ]
