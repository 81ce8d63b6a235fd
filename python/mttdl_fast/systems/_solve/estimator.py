"""Hands groups to the estimator of the core, within its limits."""

from dataclasses import dataclass

import numpy as np

from mttdl_fast._calls.engine import core
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve.effects import ancestors
from mttdl_fast.systems._solve.exact import cause_of
from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, distinct

_CAUSES = ("drive_failures", "read_error", "burst")  # in the order of the core
_LARGEST_HOST = 10_000
_MOST_EVENTS = 1e6
_MOST_REBUILD_TIMES = 1e10  # A time keeps five digits within a rebuild.
_MOST_LIFETIMES = 1e3  # beyond which a hazard overflows
_NEVER = 1e15  # missions


@dataclass(frozen=True)
class Prepared:
    estimator: core.Estimator
    causes: list[str]
    failed: Indices
    """The estimator attributes its result to the causes, and then to these parts."""
    can_lose: bool


def prepare(groups: Groups, parts: Parts, inputs: Inputs, fatal: Indices) -> Prepared:
    """`fatal` domains are left out: their risk is known."""
    time = inputs["time"]
    disks = distinct(groups.disks)
    domains = distinct(np.concatenate([fatal, *ancestors(parts, disks)]))
    domains = domains[~np.isin(domains, fatal)]
    used = np.concatenate([disks, domains])
    hosts = distinct(parts.burst_domain[disks])

    def index_in(among: Indices, wanted: Indices) -> Indices:
        return np.where(np.isin(wanted, among), np.searchsorted(among, wanted), NOWHERE)

    # What holds a fatal domain is fatal too, so no link goes past one.
    parents = index_in(used, parts.parent[used])
    kinds = distinct(parts.kind[domains])
    ageing = parts.shape[used] != 1
    limits = [
        ("parity shards in a group", groups.parity.max(), core.MOST_SAMPLED_PARITY),
        ("shards in a group", groups.widths.max(), core.WIDEST_SAMPLED),
        ("disks in a domain with bursts", parts.domain_size[hosts].max(initial=0), _LARGEST_HOST),
        ("rebuild times in a mission", time / parts.rebuild[used].min(), _MOST_REBUILD_TIMES),
        (
            "Weibull scales in a disk's age and the mission",
            (parts.rate[used] * (parts.age[used] + time)).max(where=ageing, initial=0),
            _MOST_LIFETIMES,
        ),
    ]
    for limit in limits:
        _check(*limit)
    estimator = core.Estimator(
        {
            **{
                x: getattr(parts, x)[used]
                for x in ("rate", "shape", "age", "read_hazard", "failed")
            },
            "rebuild": np.minimum(parts.rebuild[used], _NEVER * time),
            "parent": parents,
            "host": index_in(hosts, parts.burst_domain[used]),
            "cause": np.append(0 * disks, len(_CAUSES) + index_in(kinds, parts.kind[domains])),
            "burst_rate": parts.burst_rate[hosts],
            "host_size": parts.domain_size[hosts],
            "shard_disks": np.searchsorted(disks, groups.disks),
            "first_shards": groups.starts,
            "parity": groups.parity,
            "read": groups.read,
            "rebuild_law": inputs.rebuild_distribution,
            "burst_size": inputs["burst_size"],
            "time": time,
        }
    )
    _check(f"failures expected within {option('time')}", estimator.events(), _MOST_EVENTS)
    causes = [*_CAUSES, *(cause_of(parts.kinds[kind]) for kind in kinds)]
    return Prepared(estimator, causes, used[parts.failed[used]], _can_lose(groups, parts, domains))


def _check(what: str, value: float, most: float) -> None:
    if not value <= most:
        raise InputError(f"sampling takes up to {most:,.0f} {what}, and this has {value:,.6g}")


def _can_lose(groups: Groups, parts: Parts, domains: Indices) -> bool:
    disks = groups.disks
    hosts = parts.burst_domain[disks]
    fails = (parts.rate[disks] > 0) | np.isin(parts.parent[disks], domains)
    fails |= (hosts != NOWHERE) & (parts.burst_rate[hosts] > 0)
    enough = groups.parity + (groups.read * groups.sum(parts.read_hazard[disks]) == 0)
    return bool(
        np.any((groups.count(fails) > 0) & (groups.count(fails | parts.failed[disks]) >= enough))
    )
