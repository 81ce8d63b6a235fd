import collections

import pytest
from hypothesis import given
from hypothesis import strategies as st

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
        ("lrc:12,2,2", {}, "has local groups"),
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
