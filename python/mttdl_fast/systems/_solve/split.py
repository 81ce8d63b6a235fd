"""Splits groups into what is exact and what must be sampled, and joins the results."""

import math
from collections.abc import Callable

import numpy as np

from mttdl_fast._group.hazard import CERTAIN, to_log_hazard
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve import exact
from mttdl_fast.systems._solve.effects import effects_of, to_sample
from mttdl_fast.systems._solve.estimator import Prepared, prepare
from mttdl_fast.systems._solve.hazards import Hazards, log_of
from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._solve.plain import PlainGroups
from mttdl_fast.systems._solve.risk import Risk
from mttdl_fast.systems._solve.sampling import Effort, Estimate, estimate
from mttdl_fast.systems._structure.groups import Groups

_LEAST_SAMPLED = 1e-280
_ROUNDING = 1e-10  # the bound on the exact part


# What overflows meets a limit or is a certain loss, and what underflows has its logarithm.
@np.errstate(over="ignore", under="ignore")
def solve(
    plain: PlainGroups,
    parts: Parts,
    inputs: Inputs,
    effort: Effort,
    report: Callable[[float], None],
) -> tuple[Risk, Hazards]:
    groups, hazards = plain.groups, Hazards()
    down = parts.failed[groups.disks]
    margins = groups.parity - groups.count(down)
    prepared = None
    if margins.min() < 0:
        hazards.add("drive_failures", math.log(CERTAIN))
        # Most is gained in a group that one shard would make readable.
        gains = groups.each_shard((margins < 0) / np.maximum(-margins, 1))
        hazards.relieve(groups.disks[down], gains[down])
    else:
        hazards.at_once = float(plain.read_hazards.sum())
        prepared = _add_exact_risks(hazards, groups.merged(), parts, inputs, effort)

    known = math.exp(hazards.log_loss())
    sampled = _add_estimate(hazards, prepared, known, effort, report) if prepared else None
    log_loss = hazards.log_loss()
    lower = upper = loss = math.exp(log_loss)
    if sampled:
        half_width = max((1 - known) * sampled.half_width, _ROUNDING * loss)
        lower, upper = max(loss - half_width, known * (1 - _ROUNDING)), min(loss + half_width, 1.0)
    risk = Risk(
        loss_probability=loss,
        lower=lower,
        upper=upper,
        nines=abs(log_loss) / math.log(10),
        exact=not sampled,
        precision_reached=not sampled or sampled.precision_reached,
        samples=sampled.samples if sampled else 0,
        margin=int(margins.min()),
    )
    return risk, hazards


def _add_exact_risks(
    hazards: Hazards, groups: Groups, parts: Parts, inputs: Inputs, effort: Effort
) -> Prepared | None:
    """Returns the estimator for the rest, if there is any."""
    hazards.add("disaster", log_of(inputs["disaster_rate"] * inputs["time"]))
    fatal = exact.add_fatal_domains(hazards, groups, parts, inputs)
    effects = effects_of(groups, parts, inputs, fatal)
    sampled = to_sample(effects)
    if len(chains := np.flatnonzero(~sampled)):
        own = {key: mask[chains] for key, mask in effects.items()}
        exact.add_chains(hazards, groups.select(chains), own, parts, inputs, effort.threads)
        groups = groups.select(np.flatnonzero(sampled))
    if not sampled.any():
        return None
    exact.add_rebuilds_under_way(hazards, groups, parts)
    return prepare(groups, parts, inputs, fatal)


def _add_estimate(
    hazards: Hazards,
    prepared: Prepared,
    known: float,
    effort: Effort,
    report: Callable[[float], None],
) -> Estimate | None:
    """None if there is nothing to add beside the `known` loss."""
    if not prepared.can_lose:
        return None
    first_order = prepared.estimator.weigh(effort.threads)
    if math.isnan(first_order):  # Rates so high that it overflowed.
        first_order = math.inf
    if first_order < _LEAST_SAMPLED:
        if known * _ROUNDING**2 >= _LEAST_SAMPLED:
            return None
        raise InputError(f"the loss probability is too small to sample: below {_LEAST_SAMPLED:g}")

    sampled = estimate(prepared.estimator, first_order, known, effort, report)
    log_total = float(to_log_hazard(log_of(sampled.loss)))
    for cause, share in zip(prepared.causes, sampled.attribution, strict=False):
        hazards.add(cause, log_total + log_of(share))
    hazards.relieve(
        prepared.failed, math.exp(log_total) * sampled.attribution[len(prepared.causes) :]
    )
    return sampled
