"""Clusters on a placement that any language can repeat, for which reference values exist."""

import itertools

from mttdl_fast import FailureModel
from mttdl_fast.systems import System

YEAR = 8760
QUEUED = {
    "repair": "queued",
    "rebuild_speed": 50e6,
    "detection_time": 1 / 6,
    "rebuild_within": "host",
    "failure_rate": 0.015 / YEAR,
}
ALIBABA = FailureModel(
    failure_rate=0.0113 / 8760,
    growth=1.23,
    growth_within="host",
    burst_share=0.044,
    burst_size=3.46,
    unit_variance=0.655,
)
HOST_LOSSES = {"domain_loss": {"host": 0.01 / YEAR}}


def lehmer():
    """The minimal standard generator of Park, Miller and Stockmeyer (1993), from 1."""
    return (pow(48271, k, 2**31 - 1) for k in itertools.count(1))


def placement(hosts, per_host, groups, width):
    """Each shard takes a host that its group has used least, and a disk there that it lacks."""
    numbers = lehmer()
    for _ in range(groups):
        disks, unused = [], []
        for _ in range(width):
            unused = unused or list(range(hosts))
            first = per_host * unused.pop(next(numbers) % len(unused))
            candidates = sorted(set(range(first, first + per_host)) - set(disks))
            disks.append(candidates[next(numbers) % len(candidates)])
        yield disks


def cluster(hosts, groups, data, parity, *, per_host=12, failed=(), shard_bytes=112e9, idle=0):
    disks = [
        {"name": f"d{k}", "in": {"host": f"h{k // per_host}"}, "failed": k in failed}
        for k in range(hosts * per_host)
    ]
    entries = [
        {"parity": parity, "disks": [f"d{k}" for k in row], "shard_bytes": shard_bytes}
        for row in placement(hosts, per_host, groups, data + parity)
    ]
    return System(disks + [{"name": f"idle{k}"} for k in range(idle)], entries)


# The cluster, the options beside QUEUED, and then the loss probability, its relative standard error
# and the groups lost, as an independent prototype of the estimator found them.
RARE_CASES = {
    "8+3": ((12, 1309, 8, 3, ()), {}, 6.796e-13, 0.002, 6.89e-13),
    "8+3, host losses": ((12, 1309, 8, 3, ()), HOST_LOSSES, 1.546e-10, 0.007, 1.90e-9),
    "8+3, read errors": ((12, 1309, 8, 3, ()), {"bit_error_rate": 1e-15}, 9.477e-10, 0.004, None),
    "8+3, two disks down": ((12, 1309, 8, 3, (0, 12)), {"time": 168}, 2.604e-10, 0.002, 2.64e-10),
    "8+3, a host down": ((12, 1309, 8, 3, range(12)), {"time": 168}, 1.070e-10, 0.007, 1.21e-10),
    "4+2, host losses": ((12, 2400, 4, 2, ()), HOST_LOSSES, 1.874e-7, 0.008, 8.25e-7),
    "3 replicas, host losses": (
        (12, 4800, 1, 2, ()),
        HOST_LOSSES | {"rebuild_within": "cluster"},
        8.62e-9,
        0.005,
        1.33e-8,
    ),
    "8+3, 120 hosts": ((120, 13091, 8, 3, ()), HOST_LOSSES, 4.844e-11, 0.005, 4.87e-11),
}
