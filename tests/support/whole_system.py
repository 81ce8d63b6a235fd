"""References for whole systems, which share nothing with the estimator.

`exact` solves the chain over every set of failed parts, and `simulate` plays missions plainly. Both
take the lists of a system file, and the keywords of `System.assess`.
"""

import collections
import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.stats


class Part(NamedTuple):
    rate: float
    rebuild: float
    failed: bool
    age: float = 0.0
    shape: float = 1.0
    kind: str | None = None


class Model:
    """Parts are numbered, and a set of them is the bits of an integer."""

    def __init__(self, disks, groups, keywords, pool=None):
        self.time = keywords["time"]
        self.parts, self.groups = [], []
        place = {disk["name"]: k for k, disk in enumerate(disks)}
        for disk in disks:
            rate, shape = keywords.get("failure_rate"), 1.0
            if "afr_percent" in disk:
                rate = disk["afr_percent"] / 876_000
            elif rate is None:
                rate, shape = 1 / keywords["weibull_scale"], keywords["weibull_shape"]
            rebuild = disk.get("rebuild_hours") or 1 / keywords["repair_rate"]
            age = disk.get("age_hours", keywords.get("age", 0))
            self.parts.append(Part(rate, rebuild, disk.get("failed", False), age, shape))

        shards = collections.Counter(name for group in groups for name in group["disks"])
        holders = [1 << k for k in range(len(disks))]
        for kind, rate in keywords.get("domain_loss", {}).items():
            for inside in self._members(disks, kind):
                longest = max(
                    (self.parts[k].rebuild for k in inside if shards[disks[k]["name"]]), default=1
                )
                restore = keywords.get("domain_restore", {}).get(kind, longest)
                for k in inside:
                    holders[k] |= 1 << len(self.parts)
                self.parts.append(Part(rate, restore, False, kind=kind))

        disk_hazard = -math.log1p(-keywords.get("read_error", 0))
        for group in groups:
            if pool in (None, group.get("pool", "default")):
                members = []
                model = next(name for name in group["disks"] if name is not None)
                for name in group["disks"]:
                    if name is None:
                        members.append((1 << len(self.parts), disk_hazard / shards[model]))
                        self.parts.append(self.parts[place[model]]._replace(failed=True, age=0))
                    else:
                        members.append((holders[place[name]], disk_hazard / shards[name]))
                self._add_outages(group, members, place, keywords.get("unattended", False))
                self.groups.append((group["parity"], members))

        self.totals = [part.rate for part in self.parts]
        self.growth, self.cap = (
            keywords.get("growth", 0),
            keywords.get("max_failure_rate", math.inf),
        )
        self.neighbours = {
            k: sum(1 << x for x in inside)
            for inside in self._members(disks, "host")
            for k in inside
        }
        self.hosts = []
        share, self.burst_size = keywords.get("burst_share", 0), keywords.get("burst_size", 2)
        for inside in self._members(disks, "host") if share else []:
            if (count := len(inside)) == 1:
                continue
            mean = sum(size * self.burst_chance(size, count) for size in range(count + 1))
            bursts = sum(self.parts[k].rate for k in inside) * share / (1 - share + share * mean)
            self.hosts.append((bursts, inside))
            for k in inside:
                rate = max(self.parts[k].rate - bursts * mean / count, 0)
                self.parts[k] = self.parts[k]._replace(rate=rate)
        self.start = sum(1 << k for k, part in enumerate(self.parts) if part.failed)

    def _add_outages(self, group, members, place, unattended):
        """Stale shards share one more part that is down, and so do those that never return."""
        stale = group.get("stale", [])
        longest = max((self.parts[place[group["disks"][k]]].rebuild for k in stale), default=0)
        for slots, hours in ((stale, longest), (group.get("waiting", []) * unattended, math.inf)):
            for slot in slots:
                members[slot] = (members[slot][0] | 1 << len(self.parts), members[slot][1])
            if slots:
                self.parts.append(Part(0.0, hours, True))

    @staticmethod
    def _members(disks, kind):
        members = collections.defaultdict(list)
        for k, disk in enumerate(disks):
            if kind in disk.get("in", {}):
                members[disk["in"][kind]].append(k)
        return members.values()

    def growth_of(self, part, down):
        """The factor on the rate of a disk that is up, from those of its host that are not."""
        if not self.growth or down >> part & 1:
            return 1
        grown = (1 + self.growth) ** (down & self.neighbours.get(part, 0)).bit_count()
        return max(grown / (1 + (grown - 1) * self.totals[part] / self.cap), 1)

    def is_lost(self, down):
        return any(sum(bool(down & x) for x, _ in members) > p for p, members in self.groups)

    def read_hazard(self, before, after):
        """Of the groups that this step leaves without parity."""
        total = 0
        for parity, members in self.groups:
            was, now = (sum(bool(down & x) for x, _ in members) for down in (before, after))
            if was < now == parity:
                total += sum(hazard for x, hazard in members if not after & x)
        return total

    def burst_chance(self, size, host):
        more = (self.burst_size - 2) / (self.burst_size - 1)
        if size == host:
            return more ** max(size - 2, 0)
        return (1 - more) * more ** (size - 2) if size >= 2 else 0


def exact(disks, groups, pool=None, **keywords):
    """The loss probability by its last event: "read_error", "burst", "domain" or a failure."""
    model = Model(disks, groups, keywords, pool)
    if model.is_lost(model.start):
        return {"drive_failures": 1.0}
    blows = [
        (1 << k, part.rate, "domain" if part.kind else "drive_failures", {k: 1})
        for k, part in enumerate(model.parts)
    ]
    for rate, inside in model.hosts:
        total = sum(model.totals[k] for k in inside)
        shares = {k: model.totals[k] / total for k in inside}
        for size in range(1, len(inside) + 1):
            each = rate * model.burst_chance(size, len(inside)) / math.comb(len(inside), size)
            for taken in itertools.combinations(inside, size) if each else []:
                blows.append((sum(1 << k for k in taken), each, "burst", shares))

    causes = ["read_error", "burst", "drive_failures", "domain"]
    alive = [x for x in range(1 << len(model.parts)) if not model.is_lost(x)]
    place = {state: k for k, state in enumerate(alive + causes)}
    moves = []
    for down in alive:
        for k, part in enumerate(model.parts):
            if down >> k & 1:
                moves.append((1 / part.rebuild, down ^ 1 << k, down))
        for taken, rate, cause, starters in blows:
            rate *= sum(model.growth_of(k, down) * share for k, share in starters.items())
            if (after := down | taken) not in place:
                moves.append((rate, cause, down))
            elif after != down:
                hazard = model.read_hazard(down, after) if keywords.get("read_error") else 0
                moves.append((rate * math.exp(-hazard), after, down))
                moves.append((rate * -math.expm1(-hazard), "read_error", down))
    rates, targets, sources = zip(*moves, strict=True)
    places = [place[x] for x in targets], [place[x] for x in sources]
    flows = scipy.sparse.csr_array((rates, places), shape=(len(place), len(place)))

    # Uniformised, every term is positive, so the smallest probability keeps its digits.
    leaving = flows.sum(axis=0)
    pace = 1.1 * leaving.max()
    step = flows / pace + scipy.sparse.diags_array(1 - leaving / pace)
    chances = np.zeros(len(place))
    at_once = model.read_hazard(0, model.start)
    chances[[place[model.start], place["read_error"]]] = math.exp(-at_once), -math.expm1(-at_once)
    mean = pace * model.time
    lost = np.zeros(len(causes))
    for weight in scipy.stats.poisson.pmf(np.arange(int(mean + 12 * mean**0.5 + 40)), mean):
        lost += weight * chances[len(alive) :]
        chances = step @ chances
    return dict(zip(causes, lost.tolist(), strict=True))


def exact_loss(disks, groups, pool=None, **keywords):
    return sum(exact(disks, groups, pool, **keywords).values())


def simulate(disks, groups, missions, draw_rebuild, **keywords):
    """The share of missions lost. `draw_rebuild(rng, size)` gives rebuild times of mean 1."""
    model, rng = Model(disks, groups, keywords), np.random.default_rng(1)
    rates, rebuilds, failed, ages, shapes, _ = map(np.array, zip(*model.parts, strict=True))
    count, states = len(rates), range(1 << len(rates))
    lost_in = np.array([model.is_lost(down) for down in states])
    read_chance = -np.expm1([[-model.read_hazard(x, y) for y in states] for x in states])
    bits = 1 << np.arange(count)

    def lives(part, age, size):
        hazard = (rates[part] * age) ** shapes[part] + rng.exponential(size=size)
        return hazard ** (1 / shapes[part]) / rates[part] - age

    # The time at which each part next fails or returns, and then that of each host's next burst.
    shape = (missions, count)
    changes = np.column_stack(
        [np.where(failed, rebuilds * draw_rebuild(rng, shape), lives(..., ages, shape))]
        + [rng.exponential(1 / rate, missions) for rate, _ in model.hosts]
    )
    down = np.full(missions, model.start)
    lost = rng.random(missions) < read_chance[0, model.start]
    active = np.flatnonzero(~lost)
    while len(active := active[changes[active].min(axis=1) < model.time]):
        event, now, before = (
            changes[active].argmin(axis=1),
            changes[active].min(axis=1),
            down[active],
        )
        after = np.where(event < count, before ^ 1 << event, before)
        for host, (rate, inside) in enumerate(model.hosts, count):
            struck = np.flatnonzero(event == host)
            sizes = 1 + rng.geometric(1 / (model.burst_size - 1), (len(struck), 1))
            ranks = rng.random((len(struck), len(inside))).argsort(axis=1)
            after[struck] |= (ranks < sizes) @ bits[inside]
            changes[active[struck], host] += rng.exponential(1 / rate, len(struck))
        rows, part = np.nonzero((before ^ after)[:, None] & bits)
        changes[active[rows], part] = now[rows] + np.where(
            after[rows] & bits[part],
            rebuilds[part] * draw_rebuild(rng, len(rows)),
            lives(part, 0, len(rows)),
        )
        down[active] = after
        lost[active] = lost_in[after] | (rng.random(len(active)) < read_chance[before, after])
        active = active[~lost[active]]
    return lost.mean()


def random_case(rng, most_parts=12):
    """Disks, groups and keywords, from rare to common, with some of everything."""
    while True:
        count = int(rng.integers(3, 10))
        hosts = int(rng.integers(1, min(count, 5) + 1))
        racks = int(rng.integers(1, hosts + 1))
        rate = 10 ** rng.uniform(-8, -2.7)
        disks = []
        for k in range(count):
            host = int(rng.integers(hosts))
            disk = {"name": f"d{k}", "in": {"host": f"h{host}", "rack": f"r{host % racks}"}}
            if rng.random() < 0.3:
                disk["afr_percent"] = 876_000 * rate * 10 ** rng.uniform(-1, 1)
            if rng.random() < 0.3:
                disk["rebuild_hours"] = rng.uniform(8, 100)
            disks.append(disk)
        degraded = rng.random() < 0.4
        for disk in disks:
            disk["failed"] = bool(degraded and rng.random() < 0.2)
        groups = []
        for _ in range(rng.integers(1, 6)):
            width = int(rng.integers(2, count + 1))
            chosen = rng.choice(count, width, replace=rng.random() < 0.2)
            names = [f"d{k}" for k in chosen] + [None] * (degraded and rng.random() < 0.15)
            parity = int(rng.integers(width // 2, width)) if rng.random() < 0.97 else 0
            groups.append({"pool": f"p{rng.integers(2)}", "parity": parity, "disks": names})
        keywords = {
            "time": 10 ** rng.uniform(0.5, 3.5),
            "failure_rate": rate,
            "repair_rate": 1 / 24,
        }
        if rng.random() < 0.4:
            keywords["read_error"] = 10 ** rng.uniform(-6, -0.5)
        if rng.random() < 0.35:
            keywords |= {"burst_share": rng.uniform(0.01, 0.5), "burst_size": rng.uniform(2, 4)}
        if kinds := [kind for kind in ("host", "rack") if rng.random() < 0.4]:
            keywords["domain_loss"] = {x: rate * 10 ** rng.uniform(-2.5, 0.5) for x in kinds}
            if rng.random() < 0.5:
                keywords["domain_restore"] = {kinds[0]: rng.uniform(8, 200)}
        model = Model(disks, groups, keywords)
        if len(model.parts) <= most_parts and not model.is_lost(model.start):
            return disks, groups, keywords
