"""Hands groups to the sampler of the core, within its limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.types import Floats
from mttdl_fast._model.failure_model import GROUP, SCOPE_OF
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve.codes import tabled_codes
from mttdl_fast.systems._solve.effects import ancestors
from mttdl_fast.systems._solve.exact import cause_of
from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._solve.plain import PlainGroups
from mttdl_fast.systems._solve.queue import Queue
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, distinct

_CAUSES = ("drive_failures", "read_error", "burst")  # in the order of the core
_LARGEST_HOST = 10_000
_MOST_EVENTS = 1e6
_MOST_JOBS = 1e7
_MOST_REBUILD_TIMES = 1e10  # A time keeps five digits within a rebuild.
_MOST_LIFETIMES = 1e3  # beyond which a hazard overflows
_NEVER = 1e15  # missions
_LEAST_VARIANCE = 1e-20  # A frailty with less is 1 in a double.
_LIKELY_FAILURE = 0.3  # within one rebuild


@dataclass(frozen=True)
class Prepared:
    system: core.PreparedSystem
    causes: list[str]
    failed: Indices
    """The estimator attributes its result to the causes, and then to these parts."""
    can_lose: bool
    rows: Indices
    """The core's group for each of those that were given."""
    row_count: int

    def estimator(
        self, sizes: Floats | None, stripes: Floats | None, threads: int
    ) -> core.Estimator:
        """Of the data lost if the groups have `sizes`, and otherwise of the loss probability."""
        goal = {"sizes": np.zeros(self.row_count), "stripes": np.zeros(self.row_count)}
        goal["sizes"][self.rows] = 1 if sizes is None else sizes
        goal["stripes"][self.rows] = 0 if stripes is None else stripes
        return core.Estimator(self.system, {**goal, "counts_data": sizes is not None}, threads)


def prepare(
    plain: PlainGroups, parts: Parts, inputs: Inputs, fatal: Indices, queue: Queue | None
) -> Prepared:
    """`fatal` domains are left out: their risk is known."""
    groups, owners, rows = plain.groups, plain.owners, np.arange(len(plain.groups))
    if queue:
        groups, owners, rows = queue.groups, np.arange(len(queue.groups)), plain.owners
    topology, units = plain.topology, _units(groups, parts, inputs)
    disks = distinct(groups.disks)
    domains = distinct(np.concatenate([fatal, *ancestors(parts, disks)]))
    domains = domains[~np.isin(domains, fatal)]
    # Other disks count too if their failures reach these.
    for links in (units["burst_unit"], units["growth_unit"], parts.spare_set):
        disks = distinct(np.append(disks, np.flatnonzero(np.isin(links, distinct(links[disks])))))
    used = np.concatenate([disks, domains])
    kinds = distinct(parts.kind[domains])

    cache, key = queue.prepared if queue else {}, (fatal.tobytes(), parts.failed.tobytes())
    if key not in cache:
        _check_limits(groups, parts, inputs, used, units["burst_unit"])
        table = _part_columns(parts, inputs, used, units, queue) | _settings(inputs, parts, disks)
        table["cause"] = np.append(0 * disks, len(_CAUSES) + _index_in(kinds, parts.kind[domains]))
        table |= {
            "shard_disks": _index_in(disks, groups.disks),
            "first_shards": groups.starts,
            "parity": groups.parity,
            "read": groups.read,
            **(queue.codes if queue else tabled_codes(topology)).table(owners),
            "owner": _renumbered(plain.volumes[owners]),
        }
        if queue:
            table["queue"] = queue.table(parts, used)
        cache.clear()
        cache[key] = core.PreparedSystem(table)
    system = cache[key]
    _check(f"failures expected within {option('time')}", system.events(), _MOST_EVENTS)
    if queue:
        _check(f"shards to repair within {option('time')}", system.jobs(), _MOST_JOBS)
    causes = [*_CAUSES, *(cause_of(parts.kinds[kind]) for kind in kinds)]
    can_lose = _can_lose(plain, parts, domains)
    return Prepared(system, causes, used[system.failed()], can_lose, rows, len(groups))


def _index_in(among: Indices, wanted: Indices) -> Indices:
    indices = np.full(max(among.max(initial=0), wanted.max(initial=0)) + 2, NOWHERE)
    indices[among] = np.arange(len(among))
    return indices[wanted]


def _renumbered(links: Indices) -> Indices:
    return _index_in(distinct(links), links)


def _units(groups: Groups, parts: Parts, inputs: Inputs) -> dict[str, Indices]:
    """Each part's unit for bursts, for growth and for the variance."""
    of_groups = np.full(len(parts.failed), NOWHERE)
    of_groups[groups.disks] = groups.each_shard(np.arange(len(groups)))

    def units(keyword: str, domains: Indices) -> Indices:
        if inputs[keyword] < _LEAST_VARIANCE:
            return np.full_like(domains, NOWHERE)
        return of_groups if inputs[SCOPE_OF[keyword]] == GROUP else domains

    return {
        "burst_unit": parts.burst_domain,
        "growth_unit": units("growth", parts.growth_domain),
        "variance_unit": units("unit_variance", parts.variance_domain),
    }


def _typical_rates(parts: Parts, time: float) -> Floats:
    """The mean hazard rate over the mission, which replacements keep near one over the scale."""
    start, end = ((parts.rate * age) ** parts.shape for age in (parts.age, parts.age + time))
    with np.errstate(invalid="ignore"):
        ageing = np.fmin((end - start) / time, np.maximum(parts.rate, 1 / time))
    return np.where(parts.shape == 1, parts.rate, ageing)


def _part_columns(
    parts: Parts, inputs: Inputs, used: Indices, units: dict[str, Indices], queue: Queue | None
) -> dict[str, Any]:
    time, count = inputs["time"], len(parts.failed)
    columns: dict[str, NDArray[Any]] = {
        **{x: getattr(parts, x) for x in ("rate", "shape", "age", "own", "bursts", "failed")},
        "read_hazard": parts.read_hazard,
        "typical_rate": _typical_rates(parts, time),
        "rebuild": np.minimum(parts.rebuild, _NEVER * time),
        "spare_rebuild": np.minimum(parts.spare_rebuild, _NEVER * time),
        "spare_set": parts.spare_set,
        "host": np.full(count, NOWHERE),
        **dict.fromkeys(("delay", "host_share", "is_in_lost_host"), np.zeros(count)),
        **(queue.part_columns(parts) if queue else {}),
        **units,
        "restart_set": parts.restart_set,
    }
    columns = {name: values[used] for name, values in columns.items()}
    for name in (*units, "restart_set", "host"):
        columns[name] = _renumbered(columns[name])
    columns["unit"] = columns[_UNIT_OF[_main_effect(inputs)]]
    # What holds a fatal domain is fatal too, so no link goes past one.
    columns["parent"] = _index_in(used, parts.parent[used])
    return columns


_UNIT_OF = {"burst_share": "burst_unit", "growth": "growth_unit", "unit_variance": "variance_unit"}


def _main_effect(inputs: Inputs) -> str:
    """The effect within whose units the proposal counts a group's shards."""
    return next((keyword for keyword in _UNIT_OF if inputs[keyword]), "burst_share")


def _settings(inputs: Inputs, parts: Parts, disks: Indices) -> dict[str, Any]:
    scope = inputs[SCOPE_OF[_main_effect(inputs)]]
    growth, variance = (
        inputs[x] if inputs[SCOPE_OF[x]] == scope else 0 for x in ("growth", "unit_variance")
    )
    rate = _typical_rates(parts, inputs["time"])[disks].mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        highest = np.fmin(inputs["max_failure_rate"], _LIKELY_FAILURE / parts.rebuild[disks].mean())
        limit = np.nan_to_num(highest / rate, nan=1).clip(1, 1e30)
    before = np.arange(core.MOST_SAMPLED_PARITY + 2)
    grown = (1 + growth) ** before.astype(float) * (1 + variance * before)
    return {
        **{x: inputs[x] for x in ("burst_size", "growth", "max_failure_rate", "unit_variance")},
        "time": inputs["time"],
        "rebuild_law": inputs.rebuild_distribution,
        "spares": parts.spares,
        "spare_time": inputs["replace_time"],
        "clustering": np.minimum(grown, limit),
        "has_cascades": growth >= _LEAST_VARIANCE,
        "are_cascades_in_units": scope != GROUP,
        "share_one_frailty": variance > 0,
    }


def _check_limits(
    groups: Groups, parts: Parts, inputs: Inputs, used: Indices, burst_units: Indices
) -> None:
    time, ageing = inputs["time"], parts.shape[used] != 1
    largest = np.bincount(burst_units[used] + 1)[1:].max(initial=0)
    _check("parity shards in a group", groups.parity.max(), core.MOST_SAMPLED_PARITY)
    _check("shards in a group", groups.widths.max(), core.WIDEST_SAMPLED)
    _check("disks in a domain with bursts", largest, _LARGEST_HOST)
    _check(
        "rebuild times in a mission", time / parts.spare_rebuild[used].min(), _MOST_REBUILD_TIMES
    )
    lifetimes = (parts.rate[used] * (parts.age[used] + time)).max(where=ageing, initial=0)
    _check("Weibull scales in a disk's age and the mission", lifetimes, _MOST_LIFETIMES)


def _check(what: str, value: float, most: float) -> None:
    if not value <= most:
        raise InputError(f"sampling takes up to {most:,.0f} {what}, and this has {value:,.6g}")


def _can_lose(plain: PlainGroups, parts: Parts, domains: Indices) -> bool:
    groups = plain.groups
    disks, units = groups.disks, parts.burst_domain + 1
    fails = (parts.rate[disks] > 0) | np.isin(parts.parent[disks], domains)
    fails |= (np.bincount(units, parts.rate * parts.bursts) > 0)[units[disks]]
    enough = plain.topology.sure_margins(groups.parity, plain.owners)
    enough += groups.read * groups.sum(parts.read_hazard[disks]) == 0
    return bool(
        np.any((groups.count(fails) > 0) & (groups.count(fails | parts.failed[disks]) >= enough))
    )
