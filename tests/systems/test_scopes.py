"""Each effect within its scope, against a chain over every set of failed disks."""

import itertools
import math

import numpy as np
import pytest
import scipy.linalg
import scipy.special

import mttdl_fast as mf
import whole_system
from clusters import ALIBABA
from mttdl_fast._effects import EFFECTS, Solver
from mttdl_fast.errors import InputError, UnsupportedError
from mttdl_fast.systems import System, spread

RATES = {"time": 2000, "failure_rate": 1e-4, "repair_rate": 1 / 24}


def build(hosts, groups, failed="", waiting=False):
    """From hosts such as "abc de", and groups such as "abc:1 de:1"."""
    disks = [
        {"name": name, "in": {"host": host, "rack": "r"}, "failed": name in failed}
        for host in hosts.split()
        for name in host
    ]
    entries = []
    for names, _, parity in (group.partition(":") for group in groups.split()):
        stuck = [k for k, name in enumerate(names) if name in failed and waiting]
        entries.append({"disks": list(names), "parity": int(parity), "waiting": stuck})
    return disks, entries


def brute_force(disks, groups, growth=0, growth_within="group", unit_variance=0, **more):
    names = [disk["name"] for disk in disks]
    host = {disk["name"]: disk["in"]["host"] for disk in disks}
    group = {name: k for k, each in enumerate(groups) for name in each["disks"]}
    scope, cap = host if growth_within == "host" else group, more.get("max_failure_rate", math.inf)
    start = frozenset(disk["name"] for disk in disks if disk["failed"])
    subsets = (frozenset(x) for k in range(len(names)) for x in itertools.combinations(names, k))
    states = [x for x in subsets if all(len(x & {*g["disks"]}) <= g["parity"] for g in groups)]

    def loss(frailty):
        matrix = np.zeros((len(states) + 1,) * 2)
        for (i, down), name in itertools.product(enumerate(states), names):
            factor = (1 + growth) ** sum(scope[x] == scope[name] for x in down)
            first = RATES["failure_rate"] * frailty[host[name]]
            rate = first * factor / (1 + (factor - 1) * first / cap)
            if name in down:
                rate = 0 if more.get("unattended") and name in start else RATES["repair_rate"]
            matrix[i, states.index(down ^ {name}) if down ^ {name} in states else -1] += rate
            matrix[i, i] -= rate
        return scipy.linalg.expm(matrix * RATES["time"])[states.index(start), -1]

    hosts, nodes, weights = sorted(set(host.values())), [1], np.ones(1)
    if unit_variance:
        count = 24 if len(hosts) < 3 else 5
        nodes, weights = scipy.special.roots_genlaguerre(count, 1 / unit_variance - 1)
        nodes, weights = nodes * unit_variance, weights / weights.sum()
    return sum(
        math.prod(weights[list(picks)])
        * loss({x: nodes[k] for x, k in zip(hosts, picks, strict=True)})
        for picks in itertools.product(range(len(nodes)), repeat=len(hosts))
    )


@pytest.mark.parametrize(
    ("hosts", "groups", "failed", "effects"),
    [
        ("abcd ef", "abcd:2 ef:1", "", {"growth": 5, "growth_within": "host"}),
        (
            "abcd ef",
            "abcd:2 ef:1",
            "ae",
            {"growth": 5, "growth_within": "host", "unit_variance": 1},
        ),
        ("abc d e f", "abc:1 def:1", "d", {"growth": 5, "growth_within": "host"}),
        ("ad be cf", "abc:1 def:1", "", {"growth": 5}),
        ("abcdef", "abcd:2 ef:1", "", {"unit_variance": 2}),
        ("abcd ef", "ab:1 cd:1 ef:0", "a", {"unit_variance": 0.5, "growth": 2}),
    ],
)
def test_what_falls_apart_is_exact(hosts, groups, failed, effects):
    lists = build(hosts, groups, failed)
    risk = System(*lists).assess(**RATES, **effects)
    assert risk.exact
    assert risk.loss_probability == pytest.approx(brute_force(*lists, **effects), rel=1e-8)


@pytest.mark.parametrize("scope", ["group", "host"])
@pytest.mark.parametrize("cap", [math.inf, 5e-4])
def test_a_disk_that_is_never_replaced_keeps_raising_the_rate(scope, cap):
    lists = build("abcd ef", "abcd:2 ef:1", "a", waiting=True)
    effects = {"growth": 5, "growth_within": scope, "max_failure_rate": cap}
    risk = System(*lists).report(**RATES, **effects).unattended
    truth = brute_force(*lists, **effects, unattended=True)
    assert risk.loss_probability == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(("hosts", "groups"), [("a b c", "abc:1"), ("ad be cf", "abc:1 def:1")])
def test_with_a_disk_in_each_host_the_variance_errs_a_little_on_the_safe_side(hosts, groups):
    lists = build(hosts, groups)
    risk = System(*lists).assess(**RATES, unit_variance=0.65)
    assert 1 < risk.loss_probability / brute_force(*lists, unit_variance=0.65) < 1.01


@pytest.mark.parametrize("layout", ["8+3", "17+3", "12+4"])
@pytest.mark.parametrize("failed", [0, 2])
def test_systems_agree_with_the_metrics(layout, failed):
    given = {
        "repair_rate": 1 / 24,
        "read_error": 1e-3,
        "repair": "parallel",
        "disaster_rate": 1e-19,
    }
    width = sum(map(int, layout.split("+")))
    within = mf.nines(code=layout, failed=failed, failure_model=ALIBABA, **given)
    one_host = spread(layout, failed=failed).assess(failure_model=ALIBABA, **given)
    # A host cuts its largest bursts short, and the metrics do not.
    assert one_host.exact and within - 1e-3 < one_host.nines <= within

    apart = spread(layout, hosts=width, failed=failed)
    alone = mf.nines(code=layout, failed=failed, failure_rate=ALIBABA.failure_rate, **given)
    assert apart.assess(failure_model=ALIBABA, **given).nines == pytest.approx(alone, rel=1e-12)
    scopes = dict.fromkeys(("growth_within", "burst_within", "variance_within"), "group")
    by_group = apart.assess(failure_model=ALIBABA, **scopes, **given)
    assert by_group.nines == pytest.approx(within, rel=1e-12)
    causes = mf.loss_causes(code=layout, failed=failed, failure_model=ALIBABA, **given)
    assert by_group.causes == pytest.approx(causes, abs=1e-6)


@pytest.mark.parametrize(("layout", "share", "size"), [("8+3", 0.044, 3.46), ("1+1", 0.5, 10)])
def test_bursts_in_a_host_are_alike_by_the_chain_and_by_sampling(layout, share, size):
    given = {"failure_rate": 1e-6, "repair_rate": 1 / 24, "burst_share": share, "burst_size": size}
    sampled = spread(layout).assess(**given, precision=0.002)
    exact = spread(layout).assess(**given, growth=1e-12, growth_within="host")
    assert exact.exact and not sampled.exact
    assert exact.loss_probability == pytest.approx(sampled.loss_probability, rel=0.005)


def test_bursts_within_a_rack_agree_with_the_chain_over_every_set_of_parts():
    disks, groups = build("ab cd e", "ace:1 bde:2")
    given = RATES | {"burst_share": 0.2, "burst_size": 3}
    risk = System(disks, groups).assess(**given, burst_within="rack", domain_loss={"host": 1e-4})
    renamed = [x | {"in": {"host": "r", "shelf": x["in"]["host"]}} for x in disks]
    truth = whole_system.exact_loss(renamed, groups, **given, domain_loss={"shelf": 1e-4})
    assert risk.loss_probability == pytest.approx(truth, rel=0.025)


def test_a_slot_without_a_disk_stays_in_its_host():
    disks, _ = build("abc", "")
    system = System(disks, [{"disks": ["a", "b", "c", None], "parity": 2}])
    report = system.report(failure_model=ALIBABA, repair_rate=1 / 24, in_detail=True)
    for risk, failed in ((report.risk, 1), (report.healthy, 0)):
        expected = spread("2+2", failed=failed).assess(failure_model=ALIBABA, repair_rate=1 / 24)
        assert risk.nines == pytest.approx(expected.nines, rel=1e-12)


ONE_HOST, TWO_HOSTS = spread("4+2"), spread("4+2", hosts=2)
SHARED = spread("4+2", disks_per_host=7, groups=3)
RESTARTING = System(build("abcd", "")[0], [{"disks": list("abcd"), "parity": 2, "restarts": True}])
UNEQUAL = System(
    [{"name": "a", "afr_percent": 3, "in": {"host": "h"}}, {"name": "b", "in": {"host": "h"}}],
    [{"disks": ["a", "b"], "parity": 1}],
)
AGEING = {"failure_rate": None, "weibull_shape": 2, "weibull_scale": 1e5}
EXAMPLES = {
    "growth": (ONE_HOST, {"growth": 1, "growth_within": "host"}),
    "wide growth": (TWO_HOSTS, {"growth": 1, "growth_within": "host"}),
    "group bursts": (TWO_HOSTS, {"burst_share": 0.1, "burst_within": "group"}),
    "bursts": (ONE_HOST, {"burst_share": 0.1}),
    "wide bursts": (TWO_HOSTS, {"burst_share": 0.1}),
    "variance": (ONE_HOST, {"unit_variance": 1}),
    "split variance": (TWO_HOSTS, {"unit_variance": 1}),
    "ageing": (ONE_HOST, AGEING),
    "shared growth": (SHARED, {"growth": 1}),
    "shared variance": (SHARED, {"unit_variance": 1, "variance_within": "group"}),
    "queued repair": (
        ONE_HOST,
        {"repair": "queued", "repair_rate": None, "rebuild_speed": 1e8, "capacity_bytes": 1e13},
    ),
    "spares": (ONE_HOST, {"spares": 1, "replace_time": 24}),
    "restarts": (RESTARTING, {}),
    "read errors": (ONE_HOST, {"read_error": 0.01}),
    "failed disks": (spread("4+2", failed=1), {}),
    "disasters": (ONE_HOST, {"disaster_rate": 1e-9}),
    "repair policy": (ONE_HOST, {"repair": "serial"}),
    "lazy repair": (ONE_HOST, {"repair_threshold": 2}),
    "rebuild times": (ONE_HOST, {"rebuild_law": "fixed"}),
    "domain loss": (spread("4+2", hosts=6), {"domain_loss": {"host": 1e-5}}),
    "shared disks": (SHARED, {}),
    "unequal disks": (UNEQUAL, {}),
}


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(
    ("solver", "forcing"),
    [(Solver.CHAIN, {"repair_threshold": 2}), (Solver.SAMPLER, {"rebuild_law": "fixed"})],
)
def test_the_table_says_what_each_solver_takes(effect, solver, forcing):
    system, keywords = EXAMPLES[effect]
    given = RATES | forcing | keywords | {"precision": 0.2}
    if solver in EFFECTS[effect].solvers:
        assert system.assess(**given).exact == (solver is Solver.CHAIN)
    else:
        with pytest.raises(UnsupportedError, match=EFFECTS[effect].name):
            system.assess(**given)


def test_the_advice_in_a_refusal_works():
    system = spread("8+3", hosts=3, disks_per_host=12, groups=9)
    given = {"failure_model": ALIBABA, "repair_rate": 1 / 24, "precision": 0.1}
    given |= dict.fromkeys(("growth_within", "variance_within"), "group")
    with pytest.raises(UnsupportedError, match=r"give growth=0 and unit_variance=0$"):
        system.assess(**given)
    assert system.assess(**given, growth=0, unit_variance=0).causes["burst"] > 0.99
    with pytest.raises(InputError, match=r'has no "rack" under "in"; .* takes \'group\', \'host\''):
        system.assess(**RATES, growth=1, growth_within="rack")
