"""The mean of f(u) over a frailty u: a gamma variable with a mean of 1 and the variance v.

With α = 1 / v, the density p(u) ∝ u^(α−1) exp(−α u) is singular at 0 for v > 1. The size-biased
density q(u) = u p(u) is not, so for a u₀ that is small enough to stand for 0,

    E f = f(u₀) + ∫ q(u) (f(u) − f(u₀)) / u du,
    d E f / dα = ∫ q(u) (s(u) − E_q s) (f(u) − f(u₀)) / u du,    s(u) = log u − u.

The integrals are taken in t, where log(u / (1 + v)) = (t − exp(−t − 3)) / √(α + 1). Both tails then
fall doubly exponentially, and the error of the trapezoid rule falls geometrically with its step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats

Integrand = Callable[[NDArray[np.intp], Floats], list[Floats]]
"""From some points, and a row of frailties for each, to log f and any other values there."""

_FEWEST_STEPS, _MOST_STEPS = 64, 2**15
_NODES_AT_A_TIME = 2**18
_LEAST_VARIANCE = 1e-30
_LOWEST_T = -7.5
# The errors at twice and four times the step. Each halving of the step at least squares the error.
_ERROR_AT_TWICE, _ERROR_AT_FOUR_TIMES = 1e-6, 2e-3


class Average(NamedTuple):
    log_mean: Floats
    """log E f."""
    slope: Floats
    """Its derivative in the variance, which has an error of about 1e-14 / v."""
    others: Floats
    """E[f g] / E f, for each further value g of the integrand, along the first axis."""


def average(integrand: Integrand, variance: Floats, power: Floats, others: int = 0) -> Average:
    """f must not fall as u grows, nor rise faster than u^power. Each point is refined by itself."""
    results = np.empty((2 + others, len(variance)))
    settings = np.maximum(variance, _LEAST_VARIANCE) + 1j * power
    rough, steps = np.arange(len(variance)), _FEWEST_STEPS
    while len(rough):
        still_rough = []
        for points in np.array_split(rough, -(-len(rough) * steps // _NODES_AT_A_TIME)):
            distinct, which = np.unique(settings[points], return_inverse=True)
            nodes, weights, scores = (x[which] for x in _rule(distinct.real, distinct.imag, steps))
            results[:, points], is_rough = _sums(integrand(points, nodes), weights, scores)
            still_rough.append(points[is_rough & (steps < _MOST_STEPS)])
        rough, steps = np.concatenate(still_rough), 2 * steps
    return Average(results[0], results[1], results[2:])


@np.errstate(under="ignore")
def _rule(variance: Floats, power: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    """The nodes u, the logarithms of their weights q(u) du / u, and −α² (s(u) − E_q s)."""
    variance, power = variance[:, None], power[:, None]
    shape = 1 / variance + 1
    highest = np.sqrt(shape) * np.log1p((power + 9 * np.sqrt(shape + power) + 25) / shape)
    t = _LOWEST_T + (highest - _LOWEST_T) * np.linspace(0, 1, steps + 1)
    x = (t - np.exp(-t - 3)) / np.sqrt(shape)
    weights = shape * (x - np.expm1(x)) + np.log1p(np.exp(-t - 3))
    weights -= np.logaddexp.reduce(weights, axis=1, keepdims=True)
    log_nodes = x + np.log1p(variance)
    scores = log_nodes - np.expm1(log_nodes)
    scores -= np.sum(np.exp(weights) * scores, axis=1, keepdims=True)
    weights -= log_nodes
    # The first node stands for u₀, and so gets what the others leave of 1.
    rest = 1 - np.sum(np.exp(weights[:, 1:]), axis=1)
    weights[:, 0] = np.log(np.maximum(rest, 1e-300))
    return np.exp(log_nodes), weights, -scores / variance**2


@np.errstate(all="ignore")  # An f that is 0 or infinite everywhere gives NaN for all but its mean.
def _sums(
    values: list[Floats], weights: Floats, scores: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The fields of `Average` one above the other, and the points that need a shorter step."""
    log_values, *others = values
    terms = log_values + weights
    largest = terms.max(axis=1)
    shares = np.exp(terms - largest[:, None])
    total = shares.sum(axis=1)
    shares /= total[:, None]
    log_mean = np.where(np.isinf(largest), largest, largest + np.log(total))

    excess = shares - np.exp(weights + log_values[:, :1] - log_mean[:, None])
    a, b, c, d = (excess[:, start::4].sum(axis=1) for start in range(4))
    # Where f has all but levelled off, its knee has only a small weight A. Errors then square
    # relative to A, so their bound shrinks by √A.
    knee = np.clip(np.expm1(log_values[:, -1] - log_mean), 1e-10, 1)
    is_rough = (np.abs(a - b + c - d) > _ERROR_AT_TWICE * np.sqrt(knee)) | (
        np.hypot(a - c, b - d) > _ERROR_AT_FOUR_TIMES
    )
    means = [np.where(shares == 0, 0, shares * each).sum(axis=1) for each in others]
    return np.array([log_mean, (excess * scores).sum(axis=1), *means]), is_rough
