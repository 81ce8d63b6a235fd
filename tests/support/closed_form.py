"""The closed form of a cluster in mpmath: each pattern by itself, and a hypergeometric function.

It takes one shard in each host, and one in each rack if there are racks.
"""

import itertools
import math

import mpmath
from mpmath import mpf

SECTOR = 4096


def _any_group(term, groups, x):
    if groups * x > 150:  # The series is too long, and (1 - x)^J is beyond all the digits.
        powers = (
            math.comb(term - 1, k) * mpmath.beta(k + 1, groups + 1) / (-x) ** k for k in range(term)
        )
        return 1 - term * mpmath.fsum(powers) / x
    with mpmath.extradps(int(max(-mpmath.log10(x), 0)) if x else 0):
        return 1 - mpmath.hyp2f1(-groups, 1, term + 1, x)


def _repair(c):
    """A job's hours, the slots for a domain and for a disk, and the jobs that a network adds."""
    hosts, per_host, data = c["hosts"], c["disks_per_host"], c["data"]
    network = mpf(c.get("network_speed", 1e100))
    speed = min(mpf(c["rebuild_speed"]), network / data)
    serves = network / (data * speed) * (1 + mpf("1e-12"))
    slots = max(min((hosts * per_host - 1) // (data + 1), mpmath.floor((hosts - 1) * serves)), 1)
    in_host, own_turn = slots, 0
    if c.get("rebuild_within") == "host" and per_host > 1:
        in_host = min(slots, per_host - 1, mpmath.floor(serves))
        unlimited = min(max((hosts * per_host - 1) // (data + 1), 1), per_host - 1)
        own_turn = 1 / mpf(in_host) - 1 / mpf(unlimited)
    return max(c["shard_bytes"] / speed, 1) / 3600, slots, in_host, own_turn


def _patterns(c, later, share):
    """The rate at which any group, and the groups, meet `later` failures after the first."""
    hosts, width, racks = c["hosts"], c["data"] + c["parity"], c.get("racks")
    domains = racks or hosts
    kinds = {
        "disk": (mpf(hosts * c["disks_per_host"]) / domains, c["failure_rate"]),
        "host": (mpf(hosts) / domains, c.get("host_loss_rate", 0)),
        "rack": (1, c.get("rack_loss_rate", 0)),
    }
    job, slots, in_host, own_turn = _repair(c)
    window = job + c.get("detection_time", 0)
    any_group = groups = mpf(0)
    for pattern in itertools.product([x for x in kinds if kinds[x][1]], repeat=later + 1):
        parts = [(domains - u) * kinds[kind][0] for u, kind in enumerate(pattern)]
        rate = mpmath.fprod(n * kinds[kind][1] for n, kind in zip(parts, pattern, strict=True))
        exposed = mpf(c["groups"]) * width / parts[0]
        kept, queues = mpf(1), []
        for u in range(1, later + 1):
            rounds = exposed * kept / slots
            if set(pattern[:u]) == {"disk"}:
                rounds = exposed * kept / in_host + own_turn
            queues.append(max(0, rounds - 1) * job)
            kept *= (width - u) / parts[u]
        for i in range(later + 1):
            hours = mpmath.fprod(queues[:i]) * window ** (later - i)
            hours /= math.factorial(i) * math.factorial(later - i)
            any_group += rate * hours * _any_group(i, exposed, kept * share)
            groups += rate * hours * exposed * kept / (i + 1)
    return any_group, groups


def solve(**cluster):
    """The log of the loss probability, and the share of the data that is lost."""
    with mpmath.workdps(60):
        c = {x: mpf(y) if isinstance(y, float) else y for x, y in cluster.items()}
        time, parity = c.get("time", 8760), c["parity"]
        rate, groups = _patterns(c, parity, 1)
        if parity and (per_bit := c.get("bit_error_rate", 0)):
            unreadable = -mpmath.expm1(8 * c["data"] * c["shard_bytes"] * mpmath.log1p(-per_bit))
            errors, critical = _patterns(c, parity - 1, unreadable)
            rate += errors
            groups += critical * 8 * c["data"] * SECTOR * per_bit
        return mpmath.log(-mpmath.expm1(-rate * time)), -mpmath.expm1(-groups * time / c["groups"])
