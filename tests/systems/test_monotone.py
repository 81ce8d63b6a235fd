"""What can only raise a system's risk does not lower it."""

import copy
import math

import numpy as np
import pytest

import whole_system
from mttdl_fast.systems import System, spread

RATES = {"failure_rate": 1.3e-6, "repair_rate": 1 / 24}


def assert_no_lower(worse, better):
    """Beyond four standard errors of their difference."""
    errors = (x.upper - x.lower for x in (worse, better))
    assert worse.loss_probability >= better.loss_probability * (1 - 1e-9) - math.hypot(*errors)


@pytest.mark.parametrize("size", [2, 2.5, 5, 1e6])
@pytest.mark.parametrize("per_host", [1, 2, 3, 12])
def test_every_disk_keeps_its_afr_under_bursts(per_host, size):
    """A group of one disk is lost at just that disk's rate."""
    disks = [{"name": f"d{k}", "in": {"host": "h"}} for k in range(per_host)]
    for k, disk in enumerate(disks):
        disk["afr_percent"] = 2 + k / per_host / 2
    for disk in (disks[0], disks[-1]):
        system = System(disks, [{"disks": [disk["name"]], "parity": 0}])
        risk = system.assess(burst_share=0.3, burst_size=size, precision=0.002)
        assert risk.loss_probability == pytest.approx(
            -math.expm1(-disk["afr_percent"] / 100), 0.004
        )


def test_bursts_in_hosts_of_one_disk_change_nothing():
    system = spread("8+3", hosts=11)
    assert system.assess(**RATES, burst_share=0.3, burst_size=5) == system.assess(**RATES)


@pytest.mark.parametrize("seed", range(40))
def test_bursts_never_lower_the_risk_of_a_group_with_parity(seed):
    rng = np.random.default_rng(seed)
    data, parity, hosts, per_host = (int(rng.integers(1, x)) for x in (9, 4, 13, 5))
    per_host = max(per_host, -(-(data + parity) // hosts))
    system = spread(f"{data}+{parity}", hosts=hosts, disks_per_host=per_host, groups=1)
    bursts = {"burst_share": rng.uniform(0.01, 1), "burst_size": 2 + rng.exponential(3)}
    assert_no_lower(system.assess(**RATES, **bursts), system.assess(**RATES))


def test_bursts_do_lower_the_chance_of_any_failure():
    """The same failures come in fewer events. So the command compares, and says so."""
    document = spread("4+0").to_dict()
    plain, bursty = (
        whole_system.exact_loss(document["disks"], document["groups"], time=8760, **RATES, **own)
        for own in ({}, {"burst_share": 0.5})
    )
    assert math.log1p(-bursty) == pytest.approx(math.log1p(-plain) / 1.5)


def _times(key, factor):
    def change(disks, groups, keywords):
        keywords[key] *= factor

    return change


def _fail_a_disk(disks, groups, keywords):
    name = groups[0]["disks"][0]
    next(disk for disk in disks if disk["name"] == name)["failed"] = True


def _lose_hosts(disks, groups, keywords):
    losses = keywords.setdefault("domain_loss", {})
    losses["host"] = losses.get("host", 0) + keywords["failure_rate"] / 10


WORSE = {
    "a longer mission": _times("time", 1.5),
    "more failures": _times("failure_rate", 1.5),
    "slower rebuilds": _times("repair_rate", 0.6),
    "a wait": lambda disks, groups, keywords: keywords.update(replace_time=10),
    "disasters": lambda disks, groups, keywords: keywords.update(disaster_rate=1e-9),
    "lost hosts": _lose_hosts,
    "a failed disk": _fail_a_disk,
    "a stale shard": lambda disks, groups, keywords: groups[0].update(stale=[0]),
    "a time to go": lambda disks, groups, keywords: groups[0].update(rebuild_left_hours=300),
    "less parity": lambda disks, groups, keywords: groups[0].update(
        parity=max(groups[0]["parity"] - 1, 0)
    ),
    "one more group": lambda disks, groups, keywords: groups.append(
        {"disks": [disk["name"] for disk in disks], "parity": 2}
    ),
}


@pytest.mark.parametrize("change", WORSE)
def test_what_is_worse_never_lowers_the_risk(change):
    for seed in range(25):
        disks, groups, keywords = case = whole_system.random_case(np.random.default_rng(seed))
        # A read error comes with each step to no parity, and a longer outage has fewer steps.
        keywords.pop("read_error", None)
        keywords["precision"] = 0.03
        before = System(disks, groups).assess(**keywords)
        WORSE[change](*(case := copy.deepcopy(case)))
        assert_no_lower(System(*case[:2]).assess(**case[2]), before)


@pytest.mark.parametrize("seed", range(25))
def test_read_errors_never_lower_the_risk_and_mending_never_raises_it(seed):
    disks, groups, keywords = whole_system.random_case(np.random.default_rng(seed))
    keywords |= {"read_error": 0, "precision": 0.03}
    system = System(disks, groups)
    risk = system.assess(**keywords)
    assert_no_lower(system.assess(**keywords | {"read_error": 0.01}), risk)
    keywords["burst_share"] = 0  # A new disk is in no host.
    assert_no_lower(system.assess(**keywords), system.mended().assess(**keywords))
