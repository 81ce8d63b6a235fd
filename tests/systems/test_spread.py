import collections
import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mttdl_fast as mf
from mttdl_fast.systems import System, spread


@given(
    data=st.integers(1, 12),
    parity=st.integers(0, 4),
    racks=st.integers(1, 4),
    hosts_per_rack=st.integers(1, 4),
    per_host=st.integers(1, 5),
    groups=st.integers(1, 12),
)
def test_every_group_is_as_even_as_it_can_be(data, parity, racks, hosts_per_rack, per_host, groups):
    hosts = racks * hosts_per_rack
    made = spread(
        f"{data}+{parity}", hosts=hosts, disks_per_host=per_host, racks=racks, groups=groups
    ).to_dict()
    assert System(made["disks"], made["groups"]).to_dict() == made
    places = {disk["name"]: disk["in"] | {"disk": disk["name"]} for disk in made["disks"]}
    assert (len(places), len(made["groups"])) == (hosts * per_host, groups)
    for group in made["groups"]:
        assert (len(group["disks"]), group["parity"]) == (data + parity, parity)
        for kind, count in (("rack", racks), ("host", hosts), ("disk", len(places))):
            shards = collections.Counter(places[name][kind] for name in group["disks"])
            assert max(shards.values()) == -(-(data + parity) // count)
    every = [name for group in made["groups"] for name in group["disks"]]
    assert len(every) > len(places) or len(set(every)) == len(every)


def test_a_declustered_layout_loads_all_disks_alike_and_follows_its_seed():
    def shards(seed):
        made = spread("4+2", hosts=9, disks_per_host=4, racks=3, groups=6000, seed=seed).to_dict()
        return [name for group in made["groups"] for name in group["disks"]]

    loads = collections.Counter(shards(0)).values()
    assert len(loads) == 36 and min(loads) > 880 and max(loads) < 1120
    assert shards(0) == shards(0) != shards(1)


def test_uneven_racks_never_double_a_host_while_another_is_free():
    made = spread("3+1", hosts=4, disks_per_host=2, racks=3, groups=50).to_dict()
    assert all(len({x.split("-")[0] for x in group["disks"]}) == 4 for group in made["groups"])


def test_the_defaults_fill_the_disks_without_sharing_them():
    assert repr(spread("10+4")) == "<System of 14 disks, 1 group, 1 pool>"
    assert repr(spread("2x6 raidz2")) == "<System of 12 disks, 2 groups, 1 pool>"
    assert repr(spread("4+2", hosts=4, groups=3)) == "<System of 20 disks, 3 groups, 1 pool>"
    assert "16 groups" in repr(spread("4+2", hosts=10, disks_per_host=10))


@pytest.mark.parametrize(
    ("layout", "keywords", "message"),
    [
        ("nonsense", {}, "not a known notation"),
        ("4+2", {"hosts": 0}, "hosts must be"),
        ("4+2", {"racks": 2}, "racks=2 needs hosts="),
        ("4+2", {"failed": 7}, "only 6 disks"),
        ("4+2", {"hosts": 10**9}, "may have 1,000,000 disks"),
        ("4+2", {"disks_per_host": 9, "groups": 10**12}, "may have 2,000,000 groups"),
        ("400+2", {"disks_per_host": 9, "groups": 10**6}, "may have 30,000,000 shards"),
    ],
)
def test_what_cannot_be_spread_is_refused(layout, keywords, message):
    with pytest.raises(ValueError, match=message):
        spread(layout, **keywords)


def held(system, kind):
    """The domains of each group's shards."""
    document = system.to_dict()
    where = {x["name"]: x["in"].get(kind, x["name"]) for x in document["disks"]}
    return [[where[name] for name in group["disks"]] for group in document["groups"]]


@pytest.mark.parametrize("groups", [12, 300])
@pytest.mark.parametrize(("kind", "larger"), [("disk", "host"), ("host", "rack"), ("rack", None)])
def test_a_failure_domain_has_one_shard_and_larger_ones_are_ignored(kind, larger, groups):
    system = spread("4+2", hosts=24, racks=6, disks_per_host=3, groups=groups, failure_domain=kind)
    assert all(len(set(each)) == 6 for each in held(system, kind))
    if larger and groups > 12:
        assert any(len(set(each)) < 6 for each in held(system, larger))


@pytest.mark.parametrize(
    ("layout", "keywords", "message"),
    [
        ("8+3", {"hosts": 10, "failure_domain": "host"}, "11 shards, and there are only 10 hosts"),
        ("8+3", {"hosts": 11, "failure_domain": "rack"}, "there is only 1 rack"),
        ("2+1", {"hosts": 4, "racks": 3, "groups": 4, "failure_domain": "rack"}, "divide evenly"),
        ("8+3", {"failure_domain": "row"}, "failure_domain must be one of"),
        ("8+3", {"outer_rebuild": 168}, "needs a layout such as"),
        ("2+1 over 4+2", {"disks_per_host": 6}, "each host has one array"),
        ("2+1 over 4+2 over 1+1", {}, "only two levels"),
        ("2+1 over 4+2", {"outer_rebuild": 0}, "outer_rebuild must be"),
    ],
)
def test_a_placement_that_cannot_be_is_refused(layout, keywords, message):
    with pytest.raises(ValueError, match=message):
        spread(layout, **keywords)


CODES = ["lrc:12,2,2", "k=4,m=2,l=3", mf.codes.product(3, 1, 3, 1), mf.codes.mds(6, 2)]


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("failed", [0, 2])
def test_any_code_has_the_risk_that_the_metrics_give_it(code, failed):
    given = {"repair_rate": 1 / 24, "read_error": 0.01}
    truth = mf.nines(code=code, failure_rate=1e-5, failed=failed, repair="parallel", **given)
    system = pickle.loads(pickle.dumps(spread(code, failed=failed)))
    assert system.assess(failure_rate=1e-5, **given).nines == pytest.approx(truth, rel=1e-12)
    sampled = system.assess(weibull_shape=1 + 1e-9, weibull_scale=1e5, **given)
    assert not sampled.exact and sampled.loss_probability == pytest.approx(10**-truth, rel=0.025)


def test_a_code_with_local_groups_lies_between_two_mds_codes_under_a_queue():
    given = {"failure_rate": 1e-6, "repair": "queued", "rebuild_speed": 5e7, "precision": 0.05}
    risks = [
        spread(code, hosts=20, disks_per_host=4, groups=200).assess(**given, capacity_bytes=1e13)
        for code in ("12+4", "lrc:12,2,2", "13+3")
    ]
    assert risks[0].upper < risks[1].lower < risks[1].upper < risks[2].lower
    assert [risk.margin for risk in risks] == [4, 3, 3]


@pytest.mark.parametrize(
    ("layout", "joint_chain"), [("2+1 over 4+2", 2.5943084e-19), ("4+2 over 4+1", 3.9998546e-17)]
)
def test_a_code_over_arrays_is_just_above_the_chain_over_both_levels(layout, joint_chain, tmp_path):
    spread(layout, outer_rebuild=168).save(tmp_path / "two.json")
    system = mf.systems.read(tmp_path / "two.json")
    risk = system.assess(failure_rate=0.015 / 8760, repair_rate=1 / 24)
    assert risk.exact and 1 < risk.loss_probability / joint_chain < 1.006
    assert system.assess(**risk.inputs) == risk


def test_a_second_site_takes_the_effects_within_its_array_and_its_own_loss():
    given = {"failure_rate": 1e-6, "repair_rate": 1 / 24, "burst_share": 0.04, "growth": 1}
    one = spread("8+3").assess(**given, domain_loss={"host": 1e-7}, growth_within="host")
    two = spread("1+1 over 8+3", outer_rebuild=100).assess(**given, domain_loss={"host": 1e-7})
    rate = -math.log1p(-one.loss_probability) / 8760
    assert two.loss_probability == pytest.approx(2 * rate**2 * 100 * (8760 - 100), rel=0.03)


def test_a_read_error_in_an_array_counts_while_the_outer_code_has_no_parity():
    given = {"failure_rate": 1e-6, "repair_rate": 1 / 24, "repair": "parallel"}
    whole, any_loss = (1 / mf.mttdl(code="4+2", **given, read_error=x) for x in (0, 0.1))
    risk = spread("2+1 over 4+2", outer_rebuild=100).assess(**given, read_error=0.1)
    assert risk.loss_probability == pytest.approx(3 * whole * 2 * any_loss * 100 * 8760, rel=0.01)


def test_a_clustered_layout_says_so_and_what_a_declustered_one_would_give():
    given = {"failure_rate": 1e-6, "rebuild_speed": 5e7, "capacity_bytes": 1e13}
    shape = {"hosts": 12, "disks_per_host": 12}
    report = spread("8+3", **shape).report(**given)
    shared = spread("8+3", **shape, groups=1309)
    other = report.to_dict()["declustered"]
    assert (other["groups"], other["repair"]) == (1309, "queued")
    assert other["nines"] == pytest.approx(shared.assess(**given, repair="queued").nines, abs=0.1)
    assert "clustered: each group has drives of its own" in report.to_text(200)
    assert "clustered" not in shared.report(**given).to_text()


def test_arrays_too_safe_for_a_double_still_have_a_risk():
    risk = spread("2+1 over 10+100").assess(failure_rate=1e-6, repair_rate=1 / 24)
    assert 500 < risk.nines < math.inf
