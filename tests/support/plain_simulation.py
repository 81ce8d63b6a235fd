"""Missions of a small system with every effect, played one event at a time.

It shares nothing with the sampler: no failure is forced, every clock is drawn again at each event,
and the queue is sorted anew. Its systems have equal hosts and groups with sizes, and effects act
within hosts.
"""

import collections
import math
from typing import NamedTuple

import numba
import numpy as np

SECTOR = 4096


class Setting(NamedTuple):
    time: float
    host: np.ndarray
    domains: np.ndarray  # for each domain that can be lost, whether it holds each disk
    domain_rate: np.ndarray
    failed: np.ndarray
    rate: float
    shape: float
    age: float
    own: float
    bursts: float
    burst_size: float
    growth: float
    cap: float
    variance: float
    group: np.ndarray  # of each shard
    disk: np.ndarray
    parity: np.ndarray
    data: np.ndarray
    size: np.ndarray
    errors_per_byte: float
    wait: float
    spares: int
    is_queued: bool
    # For parallel repair.
    rebuild: float
    is_fixed: bool
    restarts: bool
    # For a queue.
    speed: float
    detection: float
    slots: np.ndarray  # by group
    host_slots: int
    spare_hosts: np.ndarray  # by group


def setting_of(disks, groups, keywords):
    get = keywords.get
    place = {disk["name"]: k for k, disk in enumerate(disks)}
    hosts = np.unique([disk["in"]["host"] for disk in disks], return_inverse=True)[1]
    per_host, domains, domain_rates = len(disks) // (hosts.max() + 1), [], []
    for kind, rate in get("domain_loss", {}).items():
        for name in sorted({disk["in"][kind] for disk in disks}):
            domains.append([disk["in"][kind] == name for disk in disks])
            domain_rates.append(rate)
    share, size = get("burst_share", 0), get("burst_size", 2)
    taken = 2 + sum(((size - 2) / (size - 1)) ** k for k in range(1, per_host - 1))
    bursts = share / (1 - share + share * taken)
    widths = np.array([len(group["disks"]) for group in groups])
    parity = np.array([group["parity"] for group in groups])
    data = widths - parity
    slots = np.maximum((len(disks) - 1) // (data + 1), 1)
    host_slots = per_host - 1 if get("rebuild_within") == "host" else len(disks)
    if network := get("network_speed"):
        each = network / (data * keywords["rebuild_speed"])
        assert each.min() >= per_host - 1 or get("rebuild_within") != "host"
        slots = np.minimum(slots, np.floor(hosts.max() * each)).astype(np.int64)
    return Setting(
        time=float(keywords["time"]),
        host=hosts,
        domains=np.array(domains, bool).reshape(len(domains), len(disks)),
        domain_rate=np.array(domain_rates, float),
        failed=np.array([disk.get("failed", False) for disk in disks]),
        rate=float(get("failure_rate") or 1 / keywords["weibull_scale"]),
        shape=float(get("weibull_shape", 1)),
        age=float(get("age", 0)),
        own=1.0 - bursts * taken,
        bursts=bursts,
        burst_size=float(size),
        growth=float(get("growth", 0)),
        cap=float(get("max_failure_rate", math.inf)),
        variance=float(get("unit_variance", 0)),
        group=np.repeat(np.arange(len(groups)), widths),
        disk=np.array([place[name] for group in groups for name in group["disks"]]),
        parity=parity,
        data=data,
        size=np.array([float(group["shard_bytes"]) for group in groups]),
        errors_per_byte=-8 * math.log1p(-get("bit_error_rate", 0)),
        wait=float(get("replace_time", 0)),
        spares=get("spares", 0),
        is_queued=get("repair") == "queued",
        rebuild=1 / get("repair_rate", 1.0),
        is_fixed=get("rebuild_law") == "fixed",
        restarts=bool(groups[0].get("restarts")),
        speed=float(get("rebuild_speed", 1)),
        detection=float(get("detection_time", 0)),
        slots=slots,
        host_slots=host_slots,
        spare_hosts=hosts.max() + 1 - widths,
    )


class State(NamedTuple):
    frailty: np.ndarray  # by host
    installed: np.ndarray  # by disk
    until: np.ndarray  # by disk and then by domain: the end of its outage under parallel repair
    spares_back: np.ndarray
    hosts_back: np.ndarray  # one time for each loss of a host
    is_gone: np.ndarray  # by group
    # By shard, for a queue.
    left: np.ndarray
    struck_at: np.ndarray
    ready: np.ndarray
    order: np.ndarray
    in_host: np.ndarray


@numba.njit
def first_state(s, rng):
    frailty, shards = np.ones(s.host.max() + 1), len(s.disk)
    for host in range(len(frailty) if s.variance else 0):
        frailty[host] = rng.gamma(1 / s.variance, s.variance)
    return State(
        frailty,
        np.where(s.failed, 0.0, -s.age),
        np.zeros(len(s.host) + len(s.domain_rate)),
        np.zeros(s.spares),
        np.zeros(16),
        np.zeros(len(s.parity), np.bool_),
        np.zeros(shards),
        np.zeros(shards),
        np.zeros(shards),
        np.zeros(shards, np.int64),
        np.zeros(shards, np.bool_),
    )


@numba.njit
def holds(s, part, disk):
    return disk == part if part < len(s.host) else s.domains[part - len(s.host), disk]


@numba.njit
def count_missing(s, x, now):
    counts = np.zeros(len(s.parity), np.int64)
    down = np.flatnonzero(x.until > now)
    for shard in range(len(s.disk)):
        is_missing = x.left[shard] > 0
        for part in down:
            is_missing |= holds(s, part, s.disk[shard])
        counts[s.group[shard]] += is_missing
    return counts


@numba.njit
def fail_in_parallel(s, x, part, now, rng):
    if x.until[part] > now:
        return
    is_disk, mean = part < len(s.host), s.rebuild + s.wait
    if is_disk and s.spares and x.spares_back.min() <= now:
        x.spares_back[x.spares_back.argmin()] = now + s.wait
        mean = s.rebuild
    x.until[part] = now + mean * (1 if s.is_fixed else rng.exponential())
    for disk in range(len(s.host) if is_disk else 0):
        if disk == part or (s.restarts and x.until[disk] > now):
            x.until[disk] = x.installed[disk] = x.until[part]


@numba.njit
def add_jobs(s, x, part, now):
    is_disk, hosts_out = part < len(s.host), 0
    if is_disk:
        x.installed[part] = now
    else:
        x.hosts_back[x.hosts_back.argmin()] = now + s.wait
        hosts_out = np.sum(x.hosts_back > now)
    for shard in range(len(s.disk)):
        group = s.group[shard]
        if x.left[shard] == 0 and holds(s, part, s.disk[shard]):
            x.left[shard] = s.size[group] / s.speed / 3600
            x.struck_at[shard] = now
            wait = s.wait if hosts_out > s.spare_hosts[group] else 0
            x.ready[shard] = now + max(s.detection, wait)
            x.order[shard] = x.order.max() + 1
            x.in_host[shard] = is_disk


@numba.njit
def running_jobs(s, x, now):
    jobs, left = np.flatnonzero(x.left), s.parity.copy()
    for job in jobs:
        left[s.group[job]] -= x.struck_at[job] + s.detection <= now
    ranks = np.maximum(left[s.group[jobs]], -1) * 10**9 + x.order[jobs]
    running, load, used = [], 0.0, np.zeros(len(x.frailty), np.int64)
    for job in jobs[np.argsort(ranks)]:
        host = s.host[s.disk[job]]
        if x.ready[job] > now or (x.in_host[job] and used[host] == s.host_slots):
            continue
        load += 1 / s.slots[s.group[job]]
        if load > 1 + 1e-9:
            break
        used[host] += x.in_host[job]
        running.append(job)
    return running


@numba.njit
def next_failure(s, x, now, rng):
    """Its time, and its disk or domain."""
    down = x.until[: len(s.host)] > now
    for job in range(len(s.disk)):
        down[s.disk[job]] |= x.left[job] > 0 and x.in_host[job]
    grown = np.ones(len(x.frailty))
    for disk in range(len(down)):
        grown[s.host[disk]] *= 1 + s.growth * down[disk]
    times = np.full(len(x.until), math.inf)
    for disk in range(len(down)):
        factor, growth = x.frailty[s.host[disk]], grown[s.host[disk]]
        if not down[disk]:
            factor *= max(growth / (1 + (growth - 1) * factor * s.rate / s.cap), 1)
        amount = rng.exponential() / ((s.own + s.bursts) * factor + 1e-300)
        if s.shape == 1:
            times[disk] = now + amount / s.rate
        elif x.installed[disk] <= now:
            so_far = (s.rate * (now - x.installed[disk])) ** s.shape
            times[disk] = x.installed[disk] + (so_far + amount) ** (1 / s.shape) / s.rate
    for domain in range(len(s.domain_rate)):
        times[len(down) + domain] = now + rng.exponential() / s.domain_rate[domain]
    return max(times.min(), now), times.argmin()


@numba.njit
def run_to_next_failure(s, x, now, rng):
    while now < s.time:
        change, running = s.time, running_jobs(s, x, now)
        for time in x.until:
            change = min(change, time) if time > now else change
        for job in np.flatnonzero(x.left):
            for time in (x.struck_at[job] + s.detection, x.ready[job]):
                change = min(change, time) if time > now else change
        for job in running:
            change = min(change, now + x.left[job])
        failure, part = next_failure(s, x, now, rng)
        for job in running:
            x.left[job] -= min(failure, change) - now
            x.left[job] *= x.left[job] > 1e-9
        if failure < change:
            return failure, part
        now = change
    return now, 0


@numba.njit
def victims_of(s, part, rng):
    if part >= len(s.host) or rng.random() * (s.own + s.bursts) < s.own:
        return np.array([part])
    inside, size = np.flatnonzero(s.host == s.host[part]), 2
    while rng.random() < (s.burst_size - 2) / (s.burst_size - 1):
        size += 1
    for k in range(len(inside)):
        other = k + int(rng.random() * (len(inside) - k))
        inside[k], inside[other] = inside[other], inside[k]
    return inside[:size]


@numba.njit
def mission(s, rng):
    """Whether data is lost, and the bytes."""
    x, victims = first_state(s, rng), np.flatnonzero(s.failed)
    now, has_lost, lost = 0.0, False, 0.0
    while now < s.time:
        before = count_missing(s, x, now)
        for part in victims:
            if s.is_queued:
                add_jobs(s, x, part, now)
            else:
                fail_in_parallel(s, x, part, now, rng)
        after = count_missing(s, x, now)
        for group in range(len(after)):
            if x.is_gone[group] or after[group] == before[group]:
                continue
            if after[group] > s.parity[group]:
                has_lost = x.is_gone[group] = True
                lost += s.data[group] * s.size[group]
            elif after[group] == s.parity[group]:
                errors = s.data[group] * s.size[group] * s.errors_per_byte
                has_lost |= rng.exponential() < errors
                lost += errors * SECTOR * s.data[group]
        now, part = run_to_next_failure(s, x, now, rng)
        victims = victims_of(s, part, rng)
    return has_lost, lost


@numba.njit
def missions(s, count, rng):
    results = np.zeros((count, 2))
    for k in range(count):
        results[k, 0], results[k, 1] = mission(s, rng)
    return results


Estimate = collections.namedtuple("Estimate", "value error")


def simulate(disks, groups, count, rng, **keywords):
    """The loss probability and the bytes lost, each with its standard error."""
    results = missions(setting_of(disks, groups, keywords), count, rng)
    return [Estimate(x.mean(), x.std() / math.sqrt(count)) for x in results.T]


def random_case(rng, repair):
    """A system in which losses are common enough to see, with most effects at once."""
    hosts, per_host = int(rng.integers(3, 6)), int(rng.integers(2, 4))
    disks = [
        {"name": f"d{k}", "in": {"host": f"h{k // per_host}"}} for k in range(hosts * per_host)
    ]
    if rng.random() < 0.3:
        disks[int(rng.integers(len(disks)))]["failed"] = True
    keywords = {"time": rng.uniform(20, 80)}
    rate = rng.uniform(2e-3, 6e-3)
    if rng.random() < 0.5:
        keywords["failure_rate"] = rate
    else:
        shape = rng.choice([0.7, 2.5])
        age = rng.choice([0, 60])
        scale = (keywords["time"] + age) / (rate * (keywords["time"] + age)) ** (1 / shape)
        keywords |= {"weibull_shape": shape, "weibull_scale": scale, "age": age}
    effects = [
        {"growth": rng.uniform(1, 8), "growth_within": "host"},
        {"unit_variance": rng.uniform(0.3, 1.5)},
        {"burst_share": rng.uniform(0.05, 0.3), "burst_size": rng.uniform(2, 3)},
        {"domain_loss": {"host": rate * rng.uniform(0.1, 0.5)}},
        {"bit_error_rate": 10 ** rng.uniform(-14.5, -13.5)},
        {"replace_time": rng.uniform(2, 8)},
    ]
    for effect in effects:
        keywords |= effect if rng.random() < 0.7 else {}
    if "growth" in keywords and "failure_rate" in keywords and rng.random() < 0.5:
        keywords["max_failure_rate"] = 0.2
    if repair == "queued":
        keywords |= {"repair": repair, "rebuild_speed": 1e7, "detection_time": rng.uniform(0, 1)}
        keywords["rebuild_within"] = str(rng.choice(["host", "cluster"]))
        if keywords["rebuild_within"] == "cluster" and rng.random() < 0.5:
            keywords["network_speed"] = 3e7
    else:
        keywords |= {"repair_rate": 1 / 4, "rebuild_law": str(rng.choice(["fixed", "exponential"]))}
        if "replace_time" in keywords:
            keywords["spares"] = int(rng.integers(3))

    # The plain queue knows only of hosts as failure domains, so a wait needs one shard in each.
    is_spread = (repair == "queued" and "replace_time" in keywords) or rng.random() < 0.5
    shapes = [(3, 2), (3, 1), (hosts, 2)] if is_spread else [(5, 3), (6, 3), (4, 2)]
    groups = []
    for pool in rng.choice(len(shapes), 2, replace=False):
        width, parity = shapes[pool]
        for _ in range(rng.integers(2, 5)):
            chosen = rng.choice(len(disks), width, replace=not is_spread and rng.random() < 0.15)
            if is_spread:
                chosen = per_host * rng.choice(hosts, width, replace=False)
                chosen += rng.integers(per_host, size=width)
            names = [f"d{k}" for k in chosen]
            size = rng.uniform(2e10, 8e10)
            groups.append(
                {"pool": f"p{pool}", "parity": parity, "disks": names, "shard_bytes": size}
            )
    held = collections.Counter(name for group in groups for name in set(group["disks"]))
    is_readable = all(
        sum(disk.get("failed", False) * x["disks"].count(disk["name"]) for disk in disks)
        <= x["parity"]
        for x in groups
    )
    used_hosts = {disk["in"]["host"] for disk in disks if held[disk["name"]]}
    is_one_cluster = bool(
        {x for g in groups if g["pool"] == groups[0]["pool"] for x in g["disks"]}
        & {x for g in groups if g["pool"] == groups[-1]["pool"] for x in g["disks"]}
    )
    is_idle_and_failed = any(disk.get("failed") and not held[disk["name"]] for disk in disks)
    if is_readable and is_one_cluster and len(used_hosts) == hosts and not is_idle_and_failed:
        return disks, groups, keywords
    return random_case(rng, repair)
