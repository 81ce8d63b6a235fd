"""The eight nested models, and which of them a log supports."""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np

from mttdl_fast.field._fit.likelihood import Axis, Effects, Likelihood
from mttdl_fast.field._fit.search import Box, Maximum, maximise

Kind = tuple[str, ...]
"""The effects that a model has."""

AXES = {
    "growth": (Axis.GROWTH,),
    "bursts": (Axis.BURST_SHARE, Axis.BURST_SIZE),
    "spread": (Axis.UNIT_VARIANCE,),
}
FULL: Kind = tuple(AXES)
KINDS = [kind for count in range(4) for kind in itertools.combinations(FULL, count)]


def rough_box(likelihood: Likelihood) -> Box:
    """The bounds, with rough standard errors: n events fix a log rate to about 1 / √n."""
    assert likelihood.fleet.units is not None
    events, runs = likelihood.event_sizes.sum(), likelihood.run_sizes.sum()
    bursts = likelihood.event_sizes[2:].sum()
    repeats = events - len(np.unique(likelihood.fleet.units.failed))
    counts = [
        4 * (events - runs),
        bursts,
        bursts,
        min(repeats, likelihood.unit_count),
        *likelihood.failures,
    ]
    return Box(likelihood.lowest, likelihood.highest, (np.array(counts) + 1.0) ** -0.5)


def fit_all(likelihood: Likelihood, box: Box, step: Callable[[], object]) -> dict[Kind, Maximum]:
    sizes = likelihood.event_sizes
    bursts = sizes[2:].sum()
    size = (sizes[2:] @ np.arange(2, len(sizes))) / bursts if bursts else 2
    maxima: dict[Kind, Maximum] = {}
    for kind in KINDS:
        share = min(bursts / sizes.sum(), 0.99) if "bursts" in kind else 0
        absent = [axis for effect in FULL if effect not in kind for axis in AXES[effect]]
        restricted = box.with_fixed(box.lowest, *absent)
        start = likelihood.point(Effects(0, share, size, 1 if "spread" in kind else 0))
        maximum = maximise(likelihood.log_likelihood, start, restricted)
        # Growth and bursts can explain the same clusters, so there may be a second local maximum.
        submodels = [maxima[other] for other in maxima if set(other) < set(kind)]
        best = max(submodels, key=lambda x: x.log_likelihood, default=None)
        if best is not None and best.log_likelihood > maximum.log_likelihood - 50:
            second = maximise(likelihood.log_likelihood, best.point, restricted)
            maximum = max(maximum, second, key=lambda x: x.log_likelihood)
        if maximum.point[Axis.BURST_SHARE] == 0:
            maximum.point[Axis.BURST_SIZE] = 0
        maxima[kind] = maximum
        step()
    return maxima


def without(kind: Kind, effect: str) -> Kind:
    return tuple(other for other in kind if other != effect)


def is_needed(maxima: Mapping[Kind, Maximum], kind: Kind, effect: str, z: float) -> bool:
    """Whether a likelihood-ratio test keeps the effect. It agrees with the profile intervals."""
    gain = maxima[kind].log_likelihood - maxima[without(kind, effect)].log_likelihood
    return math.sqrt(2 * max(gain, 0)) > z


def supported(maxima: Mapping[Kind, Maximum], z: float) -> Kind:
    """The effects left by backward elimination. Growth goes first, as the others can mimic it."""
    kind = FULL
    for effect in FULL:
        kind = kind if is_needed(maxima, kind, effect, z) else without(kind, effect)
    return kind
