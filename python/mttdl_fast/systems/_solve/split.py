"""Splits groups into what is exact and what must be sampled, and joins the results."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
from mttdl_fast.systems._solve.queue import Queue
from mttdl_fast.systems._solve.risk import Risk
from mttdl_fast.systems._solve.sampling import LEAST_SAMPLED, Effort, Estimate, estimate
from mttdl_fast.systems._structure.groups import Indices, Mask

_ROUNDING = 1e-10  # the bound on the exact part


class Problem(NamedTuple):
    """All that the risk of some groups depends on, beside those groups."""

    parts: Parts
    inputs: Inputs
    queue: Queue | None


@dataclass(frozen=True)
class Split:
    """Groups by their solver, once the `fatal` domains are left out."""

    plain: PlainGroups
    problem: Problem
    fatal: Indices

    @functools.cached_property
    def _effects(self) -> dict[str, Mask]:
        return effects_of(self.plain.groups, self.problem.parts, self.problem.inputs, self.fatal)

    @functools.cached_property
    def is_sampled(self) -> Mask:
        return to_sample(self._effects)

    @functools.cached_property
    def sampled(self) -> PlainGroups:
        return self.plain.select(np.flatnonzero(self.is_sampled))

    def chains(self, threads: int) -> list[exact.Chains]:
        parts, inputs, _ = self.problem
        return exact.chains_of(self.plain, ~self.is_sampled, self._effects, parts, inputs, threads)

    @functools.cached_property
    def prepared(self) -> Prepared:
        parts, inputs, queue = self.problem
        return prepare(self.sampled, parts, inputs, self.fatal, queue)


class Solution(NamedTuple):
    risk: Risk
    hazards: Hazards
    split: Split | None
    """None if data is unreadable now."""


# What overflows meets a limit or is a certain loss, and what underflows has its logarithm.
@np.errstate(over="ignore", under="ignore")
def solve(
    plain: PlainGroups, problem: Problem, effort: Effort, report: Callable[[float], None]
) -> Solution:
    groups, hazards = plain.groups, Hazards()
    down = problem.parts.failed[groups.disks]
    margins = plain.topology.sure_margins(groups.parity - groups.count(down), plain.owners)
    split = None
    if margins.min() < 0:
        hazards.add("drive_failures", math.log(CERTAIN))
        # Most is gained in a group that one shard would make readable.
        gains = groups.each_shard((margins < 0) / np.maximum(-margins, 1))
        hazards.relieve(groups.disks[down], gains[down])
    else:
        hazards.at_once = float(plain.read_hazards.sum())
        split = _add_exact_risks(
            hazards, plain if problem.queue else plain.merged()[0], problem, effort
        )

    known, sampled = math.exp(hazards.log_loss()), None
    if split and split.is_sampled.any():
        sampled = _add_estimate(hazards, split.prepared, known, effort, report)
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
    return Solution(risk, hazards, split)


def _add_exact_risks(
    hazards: Hazards, plain: PlainGroups, problem: Problem, effort: Effort
) -> Split:
    parts, inputs, _ = problem
    hazards.add("disaster", log_of(inputs["disaster_rate"] * inputs["time"]))
    split = Split(plain, problem, exact.add_fatal_domains(hazards, plain.groups, parts, inputs))
    for chains in split.chains(effort.threads):
        exact.add_chains(hazards, chains, parts)
    if split.is_sampled.any():
        exact.add_rebuilds_under_way(hazards, split.sampled, parts)
    return split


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
    estimator = prepared.estimator(None, None, effort.threads)
    if estimator.first_order() < LEAST_SAMPLED:
        if known * _ROUNDING**2 >= LEAST_SAMPLED:
            return None
        raise InputError(f"the loss probability is too small to sample: below {LEAST_SAMPLED:g}")

    sampled = estimate(estimator, known, 1 - known, effort, report)
    log_total = float(to_log_hazard(log_of(sampled.value)))
    for cause, share in zip(prepared.causes, sampled.attribution, strict=False):
        hazards.add(cause, log_total + log_of(share))
    hazards.relieve(
        prepared.failed, math.exp(log_total) * sampled.attribution[len(prepared.causes) :]
    )
    return sampled
