"""What a system is made of, and what follows from that without any rate."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import InputError, quoted
from mttdl_fast.systems._groups import NOWHERE, Groups, Marks, Places

LIMITS = {"disks": 1_000_000, "groups": 2_000_000, "shards": 30_000_000, "pools": 10_000}


def check_limit(what: str, count: int) -> None:
    if count > LIMITS[what]:
        raise InputError(f"a system may have {LIMITS[what]:,} {what}, and this has {count:,}")


class Domain(NamedTuple):
    """Something that holds disks and can be lost with them, such as a host or a rack."""

    type: str
    name: str


@dataclass(frozen=True)
class Topology:
    disk_names: Sequence[str]
    failed: Marks
    own: Mapping[str, Floats]
    """The figures that disks have for themselves, by their key in files. The others are NaN."""
    domains: Sequence[Domain]
    within: Mapping[str, Places]
    """By type, the domain of each disk."""
    groups: Groups
    """A shard that is missing, and on no disk, is NOWHERE."""
    pool_names: Sequence[str]
    pools: Places
    """Of each group."""

    @functools.cached_property
    def missing(self) -> Marks:
        """The shards that are missing now."""
        return np.append(self.failed, True)[self.groups.disks]

    @functools.cached_property
    def margins(self) -> Places:
        """The parity that each group has left."""
        return self.groups.parity - self.groups.count(self.missing)

    def groups_by_pool(self) -> list[Places]:
        ends = np.cumsum(np.bincount(self.pools))
        return np.split(np.argsort(self.pools, kind="stable"), ends[:-1])

    def fatal_domains(self) -> list[Domain]:
        """A group that is lost already makes none fatal."""
        fatal = np.zeros(len(self.domains), bool)
        for kind, domains in self.within.items():
            if kind != "root":
                holders = np.where(self.missing, NOWHERE, domains[self.groups.disks])
                groups, holders, counts = self.groups.holdings(holders)
                margins = self.margins[groups]
                fatal[holders[(margins >= 0) & (counts > margins)]] = True
        return [self.domains[place] for place in np.flatnonzero(fatal).tolist()]

    def nested(self, kinds: Sequence[str]) -> tuple[Places, Places]:
        """Among the domains of those types, the next one up from each disk and from each domain."""
        above_disks = np.full(len(self.disk_names), NOWHERE)
        above_domains = np.full(len(self.domains), NOWHERE)
        if not kinds:
            return above_disks, above_domains
        table = np.array([self.within[kind] for kind in self.within if kind in kinds])
        sizes = np.append(np.bincount(table[table != NOWHERE], minlength=len(self.domains)), 0)
        largest_first = np.take_along_axis(table, np.argsort(-sizes[table], 0, kind="stable"), 0)
        links = []
        for domains in largest_first:
            disks = np.flatnonzero(domains != NOWHERE)
            links.append((domains[disks], above_disks[disks]))
            above_domains[domains[disks]] = above_disks[disks]
            above_disks[disks] = domains[disks]
        for domains, parents in links:
            for at in np.flatnonzero(above_domains[domains] != parents)[:1]:
                raise self._crossing(domains[at], (parents[at], above_domains[domains[at]]))
        return above_disks, above_domains

    def _crossing(self, inner: int, candidates: tuple[int, int]) -> InputError:
        def members(domain: int) -> Marks:
            marks: Marks = self.within[self.domains[domain].type] == domain
            return marks

        def named(domain: int) -> str:
            return f"{quoted(self.domains[domain].type)} {quoted(self.domains[domain].name)}"

        inside = members(inner)
        outer = next(x for x in candidates if x != NOWHERE and (inside & ~members(x)).any())
        first, second = (int(np.argmax(inside & (members(outer) == x))) for x in (True, False))
        return InputError(
            f"disks[{second}].in: domains must nest, but {named(inner)} has the disk "
            f"{quoted(self.disk_names[first])} in {named(outer)}, and "
            f"{quoted(self.disk_names[second])} outside it. Two domains of one type need two names"
        )
