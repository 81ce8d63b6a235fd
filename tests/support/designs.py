"""Seeded cluster designs, and what the sampler says of them."""

import math

import numpy as np

from mttdl_fast import systems

YEAR = 8760
EXTENSIONS = ("none", "racks", "bursts", "variance", "network", "shared hosts", "all")
CLUSTER = {
    "data": 8,
    "parity": 3,
    "hosts": 12,
    "disks_per_host": 12,
    "groups": 1309,
    "shard_bytes": 112e9,
    "rebuild_speed": 50e6,
    "rebuild_within": "host",
    "detection_time": 1 / 6,
    "failure_rate": 0.015 / YEAR,
}
HOST_LOSSES = {"host_loss_rate": 0.01 / YEAR}
_PLACEMENT = ("hosts", "disks_per_host", "groups", "shard_bytes", "racks")


def ordinary_design(extension, seed):
    """The keywords of `declustered.nines`. With "all", each extension has a chance of 2/3."""
    rng = np.random.default_rng([EXTENSIONS.index(extension), seed])

    def has(name):
        return extension == name or (extension == "all" and rng.random() < 2 / 3)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    data, parity = int(rng.choice([1, 2, 4, 6, 8, 10, 12, 17])), int(rng.choice([2, 2, 3, 3, 4]))
    width, per_host = data + parity, int(rng.choice([4, 8, 12, 24, 36, 60]))
    hosts = width + int(between(1, 60))
    # The variance between hosts matters only where a group has several shards in one.
    if has("shared hosts") or (extension in ("variance", "bursts") and rng.random() < 0.5):
        hosts = int(rng.integers(max(-(-width // min(parity, 3)), 2), width))
    design = {}
    if has("racks"):
        racks = int(rng.integers(min(-(-width // parity), hosts), min(2 * width, hosts) + 1))
        hosts -= hosts % racks
        design |= {"racks": racks, "rack_loss_rate": between(1e-4, 3e-3) / YEAR}
    per_host = max(per_host, 2 * -(-width // hosts))
    shards = between(30, 200)
    design |= {
        "data": data,
        "parity": parity,
        "hosts": hosts,
        "disks_per_host": per_host,
        "groups": round(shards * hosts * per_host / width),
        "shard_bytes": between(3e12, 2e13) / shards,
        "rebuild_speed": between(3e7, 2e8),
        "rebuild_within": str(rng.choice(["cluster", "host"])),
        "detection_time": float(rng.choice([0, 1 / 6, 1])),
        "failure_rate": between(0.005, 0.03) / YEAR,
        "host_loss_rate": between(0.002, 0.02) / YEAR * (rng.random() < 0.6),
        "bit_error_rate": float(rng.choice([0, 0, 1e-16, 1e-15])),
    }
    if has("bursts"):
        design |= {"burst_share": between(0.01, 0.1), "burst_size": between(2, 5)}
    if has("variance"):
        design["unit_variance"] = between(0.2, 2)
    if has("network"):
        design["network_speed"] = float(rng.choice([1, 10, 25])) * 1e9 / 8
    return design


def sampled(design, **effort):
    """The sampler's `Assessment` of the cluster that those keywords describe."""
    given = dict(design)
    code = given.pop("code", None) or f"{given.pop('data')}+{given.pop('parity')}"
    system = systems.spread(code, **{x: given.pop(x) for x in _PLACEMENT if x in given})
    rates = {x: given.pop(f"{x}_loss_rate", 0) for x in ("host", "rack")}
    losses = {kind: rate for kind, rate in rates.items() if rate}
    return system.assess(
        repair="queued", domain_loss=losses, growth_within="host", **given, **effort
    )


def unusual_design(seed):
    """An ordinary design with every extension, and then with a few values far from the usual."""
    design, rng = ordinary_design("all", 10_000 + seed), np.random.default_rng(seed)
    disks = design["hosts"] * design["disks_per_host"]
    parity = int(rng.choice([1, 5, 6, 8]))
    few_shards = int(10.5 * disks / (design["data"] + design["parity"]))
    changes = [
        {"parity": parity},
        {"parity": parity, "data": max(design["data"] + design["parity"] - parity, 1)},
        {"detection_time": float(rng.choice([6, 24, 72]))},
        {
            "groups": few_shards,
            "shard_bytes": design["shard_bytes"] * design["groups"] / few_shards,
        },
        {"failure_rate": 10 * design["failure_rate"]},
        {"rebuild_speed": design["rebuild_speed"] / 10},
        {"time": float(rng.choice([168, 720]))},
        {"burst_share": 0.2, "burst_size": 10.0},
        {"unit_variance": 6.0},
        {"growth": float(rng.choice([0.3, 1.2, 3])), "max_failure_rate": 1e-3},
        {"hosts": design["hosts"] + 1},
    ]
    for index in rng.choice(len(changes), 2, replace=False):
        design |= changes[index]
    return design


def design_with_many_parities(seed):
    design, rng = ordinary_design("all", 20_000 + seed), np.random.default_rng(seed)
    parity, per_host = int(rng.choice([5, 6, 8, 10, 12])), min(design["disks_per_host"], 12)
    width = design["data"] + parity
    hosts = width + int(rng.integers(0, 20))
    if "racks" in design:
        design["racks"] = int(rng.integers(3, width + 2))
        hosts += -hosts % design["racks"]
    groups = math.ceil(10 * (parity - 3) * rng.choice([1, 1.5]) * hosts * per_host / width)
    return design | {"parity": parity, "hosts": hosts, "disks_per_host": per_host, "groups": groups}
