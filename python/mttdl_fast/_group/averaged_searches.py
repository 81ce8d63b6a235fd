"""The searches of `design`, for a metric that is averaged over units and so has no kernel."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._group.points import Points

Measure = Callable[[Points], Floats]
_LOWEST_RATE, _HIGHEST_RATE = 1e-300, 1e150
_CLOSENESS = 5e-13


def min_parity(measure: Measure, target: str, points: Points) -> list[Floats]:
    answers = np.full(points.count, -1.0)
    for parity in range(int(points["max_parity"].max()) + 1):
        is_open = (answers < 0) & (parity <= points["max_parity"])
        if not is_open.any():
            break
        tried = np.flatnonzero(is_open & (points["failed"] <= parity))
        results = measure(points.select(tried).changed(parity=parity))
        answers[tried[results >= points[target][tried]]] = parity
    return [answers]


def best_parity(measure: Measure, points: Points) -> list[Floats]:
    answers, best = points["failed"].copy(), np.full(points.count, -math.inf)
    for parity in range(int(points["max_parity"].max()) + 1):
        tried = np.flatnonzero((points["failed"] <= parity) & (parity <= points["max_parity"]))
        results = measure(points.select(tried).changed(parity=parity))
        is_better = results > best[tried]
        answers[tried[is_better]], best[tried[is_better]] = parity, results[is_better]
    return [answers]


def rate(keyword: str, measure: Measure, target: str, points: Points) -> list[Floats]:
    """Steps ever further until it has a rate on each side of the target, and then bisects."""
    is_repair = keyword == "repair_rate"
    safest, riskiest = (math.inf, 0.0) if is_repair else (0.0, math.inf)
    meeting, missing = np.full(points.count, safest), np.full(points.count, riskiest)

    def try_rates(indices: NDArray[np.intp], rates: Floats) -> None:
        part = points.select(indices).changed(**{keyword: rates})
        meets = measure(part) >= part[target]
        meeting[indices[meets]], missing[indices[~meets]] = rates[meets], rates[~meets]

    indices = np.arange(points.count)
    if is_repair:  # Each rebuild is a risk of its own, so none at all may be the safest.
        try_rates(indices, np.zeros(points.count))
        indices = np.flatnonzero(meeting > 0)
    other = points["failure_rate" if is_repair else "repair_rate"][indices]
    try_rates(indices, np.clip(other * (1e4 if is_repair else 1e-4), 1e-100, 1e100))
    factor = 4.0
    while True:
        low, high = np.minimum(meeting, missing), np.maximum(meeting, missing)
        is_open = (high > low * (1 + _CLOSENESS)) & (high > _LOWEST_RATE) & (low < _HIGHEST_RATE)
        if not len(indices := np.flatnonzero(is_open)):
            return [np.where(low >= _HIGHEST_RATE, math.inf, meeting)]
        low, high = low[indices], high[indices]
        with np.errstate(all="ignore"):
            rates = np.where(low == 0, high / factor, np.sqrt(low) * np.sqrt(high))
            rates = np.where(high == math.inf, low * factor, rates)
        try_rates(indices, np.clip(rates, _LOWEST_RATE, _HIGHEST_RATE))
        factor = min(factor * factor, 1e30)
