"""The share of a pool's data that is expected to be lost within the mission.

Each volume counts once, whether or not another was lost before it. So the data lost of several
pools adds up, as their loss probabilities do not.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._group.data_lost import ASSUMED_DISK_BYTES, SECTOR_BYTES, group_losses
from mttdl_fast._group.hazard import CERTAIN
from mttdl_fast._group.metrics import log_loss_probability
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve import exact
from mttdl_fast.systems._solve.effects import ancestors
from mttdl_fast.systems._solve.plain import PlainGroups
from mttdl_fast.systems._solve.risk import Risk
from mttdl_fast.systems._solve.sampling import (
    LEAST_ROUGH_SAMPLES,
    LEAST_SAMPLED,
    Effort,
    estimate,
    ignore,
)
from mttdl_fast.systems._solve.split import Problem, Solution, Split
from mttdl_fast.systems._structure.groups import NOWHERE, Indices, distinct, sums_by
from mttdl_fast.systems._structure.sizes import disk_bytes, filled, shard_bytes
from mttdl_fast.systems._structure.topology import Topology

_COARSER = 2  # than the precision of the loss probability
_SHARE_OF_THE_WORK = 0.25


class Share(NamedTuple):
    value: float
    lower: float
    upper: float


class Data(NamedTuple):
    """The user data of each group."""

    sizes: Floats
    are_bytes: bool
    """False if some size was assumed."""


def data_of(topology: Topology, capacity: float) -> Data:
    of_disks = disk_bytes(topology, capacity)
    are_bytes = not np.isnan(shard_bytes(topology, of_disks)).any()
    shards = shard_bytes(topology, filled(of_disks, ASSUMED_DISK_BYTES))
    widths = topology.groups.widths
    stripes = filled(topology.group_attributes["stripe_width"], widths.astype(float))
    return Data(shards * widths * topology.data_shards / stripes, are_bytes)


@np.errstate(over="ignore", under="ignore")
def lost_share(
    plain: PlainGroups, solution: Solution, problem: Problem, sizes: Floats, effort: Effort
) -> Share:
    """Of the pool that has these groups and that solution. `sizes` are those of all groups."""
    risk, owners = solution.risk, distinct(plain.owners)
    has_read_errors = problem.parts.read_hazard.any()
    is_one_volume = len(distinct(plain.volumes[owners])) == 1
    if risk.nines == math.inf or (is_one_volume and not has_read_errors):
        return Share(risk.loss_probability, risk.lower, risk.upper)
    shares = np.zeros(len(sizes))
    # The groups of an empty pool count alike.
    shares[owners] = sizes[owners] if sizes[owners].any() else ASSUMED_DISK_BYTES
    stripes = np.minimum(SECTOR_BYTES * plain.topology.data_shards, shares) / shares.sum()
    try:
        return _lost_share(plain, solution.split, problem, shares / shares.sum(), stripes, effort)
    except InputError:  # It is beyond a limit, and is at most everything with every loss.
        return Share(risk.loss_probability, 0.0, risk.upper)


def _lost_share(
    plain: PlainGroups,
    known: Split | None,
    problem: Problem,
    sizes: Floats,
    stripes: Floats,
    effort: Effort,
) -> Share:
    parts, inputs, _ = problem
    volumes, groups = plain.volumes, plain.groups
    sizes = sums_by(volumes, sizes, len(volumes))
    is_gone = np.zeros(len(sizes), bool)
    is_gone[volumes[plain.owners[groups.count(parts.failed[groups.disks]) > groups.parity]]] = True
    lost = float(sizes[is_gone].sum())
    plain = plain.select(np.flatnonzero(~is_gone[volumes[plain.owners]]))
    if not len(plain.groups):
        return Share(1.0, 1.0, 1.0)
    lost += float(plain.read_hazards @ stripes[plain.owners])
    sizes[is_gone] = 0
    if not problem.queue:
        plain, sizes = _merged(plain, sizes)

    hazards = np.full(len(sizes), inputs["disaster_rate"] * inputs["time"])
    fatal = _add_fatal_domains(hazards, plain, problem)
    split = Split(plain, problem, fatal)
    if (
        known
        and np.array_equal(known.plain.owners, plain.owners)
        and np.array_equal(known.fatal, fatal)
    ):
        split = known
    for chains in split.chains(effort.threads):
        each = group_losses(log_loss_probability, chains.keywords, chains.data_disks)
        owners = chains.plain.owners
        hazards += np.bincount(volumes[owners], each.hazard[chains.kind], len(sizes))
        lost += float(each.stripes[chains.kind] @ stripes[owners])
    kept = np.exp(-np.minimum(hazards, CERTAIN))
    lost -= float(sizes @ np.expm1(-hazards))
    lower = upper = lost = min(lost, 1.0)
    if split.is_sampled.any():
        owners = split.sampled.owners
        lost += float(exact.read_hazards_now(split.sampled, parts) @ stripes[owners])
        lower = upper = lost
        left = (sizes * kept)[volumes[owners]]
        estimator = split.prepared.estimator(
            left, (stripes * kept[volumes])[owners], effort.threads
        )
        if split.prepared.can_lose and not estimator.first_order() < LEAST_SAMPLED:
            effort = replace(
                effort,
                precision=_COARSER * effort.precision,
                most_work=_SHARE_OF_THE_WORK * effort.most_work,
                least_samples=LEAST_ROUGH_SAMPLES,
            )
            sampled = estimate(estimator, lost, 1, effort, ignore)
            lower = lost + max(sampled.value - sampled.half_width, 0)
            lost += sampled.value
            upper = lost + sampled.half_width
    return Share(*(min(x, 1.0) for x in (lost, lower, upper)))


def _merged(plain: PlainGroups, sizes: Floats) -> tuple[PlainGroups, Floats]:
    """Merges groups that are lost together, and gives their data to the volume that is left."""
    volumes = plain.volumes[plain.owners]
    is_alone = np.bincount(volumes)[volumes] == 1
    merged, indices = plain.merged(None if is_alone.all() else np.where(is_alone, NOWHERE, volumes))
    targets = np.arange(len(sizes))
    targets[volumes] = plain.volumes[merged.owners[indices]]
    return merged, sums_by(targets, sizes, len(sizes))


def _add_fatal_domains(hazards: Floats, plain: PlainGroups, problem: Problem) -> Indices:
    """Adds to each volume's hazard, and returns the domains that are then done with.

    Those destroy every volume that they touch, as do the domains that hold them.
    """
    parts, inputs, _ = problem
    span, volumes = len(parts.failed), plain.volumes[plain.owners]
    touched, destroyed = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for _, groups, domains, is_fatal in exact.domain_holdings(plain.groups, parts):
        touched.append(volumes[groups] * span + domains)
        destroyed.append(touched[-1][is_fatal])
    pairs = distinct(np.concatenate(destroyed))
    if not len(pairs):
        return pairs
    counts = np.bincount(distinct(np.concatenate(touched)) % span, minlength=span)
    is_done = (counts > 0) & (np.bincount(pairs % span, minlength=span) == counts)
    for above in ancestors(parts, np.arange(span)):
        is_done &= (above == NOWHERE) | is_done[above]
    pairs = pairs[is_done[pairs % span]]
    hazards += np.bincount(pairs // span, parts.rate[pairs % span], len(hazards)) * inputs["time"]
    return np.flatnonzero(is_done)


def combined(shares: Sequence[Share], sizes: Floats) -> Share:
    """Of pools of those sizes, whose samples are independent."""
    weights = sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / len(sizes))
    with np.errstate(under="ignore"):
        values, lowers, uppers = np.array(shares).T * weights
    value = min(float(values.sum()), 1.0)
    lower, upper = value - math.hypot(*values - lowers), value + math.hypot(*uppers - values)
    return Share(value, max(lower, 0.0), min(upper, 1.0))


def with_data_lost(risk: Risk, share: Share, size: float | None) -> Risk:
    value, lower, upper = (None if size is None else x * size for x in share)
    return replace(
        risk,
        lost_fraction=share.value,
        lost_fraction_lower=share.lower,
        lost_fraction_upper=share.upper,
        lost_bytes=value,
        lost_bytes_lower=lower,
        lost_bytes_upper=upper,
    )
