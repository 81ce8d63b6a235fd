"""The metrics of groups that each lie in a unit with a frailty u of its own.

A group's loss probability is P = E P(u λ). Groups are independent, so with one that starts with
disks down, G − 1 healthy ones and the disaster rate d, the hazard of a loss within t is

    H = −log(1 − P_degraded) − (G − 1) log(1 − P_healthy) + d t.

The mean of MTTDL(u λ) is infinite for most variances, as a few units all but never fail. So MTTDL
is the time between losses in a fleet of such units: 1 / E[1 / MTTDL(u λ)].
"""

import math
import sys
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.routine import Form, Routine
from mttdl_fast._calls.types import Floats
from mttdl_fast._group import frailty
from mttdl_fast._group.gradients import ALWAYS, OPTIONAL
from mttdl_fast._group.hazard import to_log_hazard, to_log_loss
from mttdl_fast._group.points import Formula, Points

_KERNELS = {
    name: Routine("the mean over units", name, Form.VALUE if "causes" in name else Form.LOG)
    for kernel in ("mttdl", "loss", "causes", "full_gradient", "full_loss_gradient")
    for name in (kernel, f"coded_{kernel}")
}
# Below this, rounding would swamp the derivative in the variance, which hardly changes there.
_LEAST_VARIANCE_OF_A_SLOPE = 1e-8
_DISASTERS = len(ALWAYS) + OPTIONAL.index("disaster_rate")


def _at(kernel: str, points: Points, frailties: Floats) -> list[Floats]:
    """The kernel's outputs, with a row of frailties for each point."""
    arguments = {name: x[..., None] if x.ndim else x for name, x in points.numbers.items()}
    with np.errstate(over="ignore", under="ignore"):
        rates = np.minimum(arguments["failure_rate"] * frailties, sys.float_info.max)
    every = {**arguments, **points.options, "failure_rate": rates}
    if points.tables is None:
        return _KERNELS[kernel].run(every)
    return _KERNELS[f"coded_{kernel}"].run(every, {"tables": points.tables}, (), len(points.tables))


def _average(
    points: Points, integrand: Callable[[Points, Floats], list[Floats]], others: int = 0
) -> frailty.Average:
    return frailty.average(
        lambda indices, frailties: integrand(points.select(indices), frailties),
        points["unit_variance"],
        points["parity"] + 1,
        others,
    )


def _with_gradient(kernel: str, sign: int, points: Points, partials: int) -> list[Floats]:
    """The logarithm of a mean of exp(sign × the kernel's value), and all its derivatives."""

    def integrand(part: Points, frailties: Floats) -> list[Floats]:
        value, by_rate, *by_others = (sign * x for x in _at(kernel, part, frailties))
        return [value, by_rate * frailties, *by_others]

    log_mean, slope, others = _average(points, integrand, partials)
    if len(flat := np.flatnonzero(points["unit_variance"] < _LEAST_VARIANCE_OF_A_SLOPE)):
        wider = points.select(flat).changed(unit_variance=_LEAST_VARIANCE_OF_A_SLOPE)
        slope[flat] = _average(wider, integrand, partials).slope
    return [log_mean, *np.insert(others, len(ALWAYS) + len(OPTIONAL), slope, axis=0)]


def log_mttdl(points: Points) -> Floats:
    return -_average(points, lambda *where: [-_at("mttdl", *where)[0]]).log_mean


def log_mttdl_gradient(points: Points) -> list[Floats]:
    return [-x for x in _with_gradient("full_gradient", -1, points, len(ALWAYS) + len(OPTIONAL))]


def _starts(points: Points) -> Iterator[tuple[NDArray[np.intp], Points, Floats]]:
    """For the degraded and the healthy groups: who has any, one such group, and the log count."""
    is_degraded = points["failed"] > 0
    single = points.changed(groups=1)
    for group, counts in (
        (single, 1.0 * is_degraded),
        (single.changed(failed=0), points["groups"] - is_degraded),
    ):
        if len(indices := np.flatnonzero(counts)):
            yield indices, group.select(indices), np.log(counts[indices])


@np.errstate(divide="ignore")
def _log_disasters(points: Points) -> Floats:
    return np.asarray(np.log(points["disaster_rate"]) + np.log(points["time"]))


@np.errstate(invalid="ignore", under="ignore")
def log_loss(points: Points) -> Floats:
    total = _log_disasters(points)
    for indices, group, log_count in _starts(points.changed(disaster_rate=0)):
        each = _average(group, lambda *where: _at("loss", *where)).log_mean
        total[indices] = np.logaddexp(
            total[indices], log_count + to_log_hazard(np.minimum(each, 0))
        )
    return to_log_loss(total)


@np.errstate(all="ignore")  # Where no loss can happen, the derivatives are not finite.
def log_loss_gradient(points: Points) -> list[Floats]:
    """With L = log(1 − exp(−H)), dL = exp(−H − L) dH, and a group's dH is P / (1 − P) d log P."""
    value = log_loss(points)
    log_factor = -np.exp(to_log_hazard(value)) - value
    partials = np.zeros((len(ALWAYS) + len(OPTIONAL) + 2, points.count))
    for indices, group, log_count in _starts(points.changed(disaster_rate=0)):
        each, *by_input = _with_gradient("full_loss_gradient", 1, group, len(partials) - 1)
        log_odds = each + np.exp(to_log_hazard(np.minimum(each, 0)))
        weights = np.exp(log_factor[indices] + log_count + log_odds)
        partials[:, indices] += np.where(weights > 0, weights * np.array(by_input), 0)
    partials[_DISASTERS] = np.exp(log_factor + np.log(points["time"]))
    partials[-1] += np.exp(log_factor + np.log(points["disaster_rate"]))
    return [value, *partials]


def nines_gradient(points: Points) -> list[Floats]:
    return [0.0 - x / math.log(10) for x in log_loss_gradient(points)]


def nines(points: Points) -> Floats:
    return 0.0 - log_loss(points) / math.log(10)


@np.errstate(all="ignore")
def causes(points: Points) -> list[Floats]:
    """The shares of each start are weighed by the groups that it is expected to lose."""
    count = _KERNELS["causes"].outputs
    losses = np.full((count, points.count), -math.inf)
    shared = points.changed(disaster_rate=points["disaster_rate"] / points["groups"])
    for indices, group, log_count in _starts(shared):
        each, _, shares = _average(group, lambda *x: _at("loss", *x) + _at("causes", *x), count)
        own = log_count + each + np.log(np.nan_to_num(shares))
        losses[:, indices] = np.logaddexp(losses[:, indices], own)
    return list(np.exp(losses - np.logaddexp.reduce(losses)))


@np.errstate(over="ignore", under="ignore")
def loss_and_log(points: Points) -> list[Floats]:
    return [np.exp(logs := log_loss(points)), logs]


def exponential(logarithm: Callable[[Points], Floats], routine: Routine) -> Formula:
    """The value from its logarithm, with the routine's warning if that leaves the double range."""

    @np.errstate(over="ignore", under="ignore")
    def formula(points: Points) -> list[Floats]:
        values = np.exp(logs := logarithm(points))
        finite = values[np.isfinite(logs)]
        if np.any(finite == math.inf):
            routine.report(core.OVERFLOW, raises=False)
        if np.any(finite < sys.float_info.min):
            routine.report(core.UNDERFLOW, raises=False)
        return [values]

    return formula


@np.errstate(over="ignore", under="ignore")
def mttdl(points: Points) -> Floats:
    return np.exp(log_mttdl(points))
