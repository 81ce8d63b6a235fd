"""The eight nested models, and which of them a log supports."""

import itertools
import math
from collections.abc import Callable, Mapping

import numpy as np

from mttdl_fast.field._fit.search import Box, Top, climb
from mttdl_fast.field._fit.surface import Axis, Effects, Surface

Kind = tuple[str, ...]
"""The effects that a model has."""

AXES = {
    "growth": (Axis.GROWTH,),
    "bursts": (Axis.BURST_SHARE, Axis.BURST_SIZE),
    "spread": (Axis.UNIT_VARIANCE,),
}
FULL: Kind = tuple(AXES)
KINDS = [kind for count in range(4) for kind in itertools.combinations(FULL, count)]


def rough_box(surface: Surface) -> Box:
    """A count of n things pins the logarithm of their rate to about 1 / √n."""
    assert surface.fleet.units is not None
    events, runs = surface.event_sizes.sum(), surface.run_sizes.sum()
    bursts = surface.event_sizes[2:].sum()
    again = events - len(np.unique(surface.fleet.units.failed))
    counts = [
        4 * (events - runs),
        bursts,
        bursts,
        min(again, surface.unit_count),
        *surface.failures,
    ]
    return Box(surface.lowest, surface.highest, (np.array(counts) + 1.0) ** -0.5)


def fit_all(surface: Surface, box: Box, step: Callable[[], object]) -> dict[Kind, Top]:
    sizes = surface.event_sizes
    bursts = sizes[2:].sum()
    size = (sizes[2:] @ np.arange(2, len(sizes))) / bursts if bursts else 2
    tops: dict[Kind, Top] = {}
    for kind in KINDS:
        share = min(bursts / sizes.sum(), 0.99) if "bursts" in kind else 0
        absent = [axis for effect in FULL if effect not in kind for axis in AXES[effect]]
        own = box.holding(box.lowest, *absent)
        top = climb(surface.height, surface.point(Effects(0, share, size, "spread" in kind)), own)
        # Growth and bursts can explain the same clusters, so there may be a second top.
        within = [tops[other] for other in tops if set(other) < set(kind)]
        if within and (best := max(within, key=lambda x: x.height)).height > top.height - 50:
            top = max(top, climb(surface.height, best.point, own), key=lambda x: x.height)
        if top.point[Axis.BURST_SHARE] == 0:
            top.point[Axis.BURST_SIZE] = 0
        tops[kind] = top
        step()
    return tops


def without(kind: Kind, effect: str) -> Kind:
    return tuple(other for other in kind if other != effect)


def is_needed(tops: Mapping[Kind, Top], kind: Kind, effect: str, z: float) -> bool:
    """By the test whose verdict is that of the intervals."""
    return math.sqrt(2 * max(tops[kind].height - tops[without(kind, effect)].height, 0)) > z


def supported(tops: Mapping[Kind, Top], z: float) -> Kind:
    """Growth is the first to go, since the other effects can pass for it."""
    kind = FULL
    for effect in FULL:
        kind = kind if is_needed(tops, kind, effect, z) else without(kind, effect)
    return kind
