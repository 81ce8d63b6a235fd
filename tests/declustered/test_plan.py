import itertools
import math
import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

import designs
from clusters import ALIBABA, YEAR
from mttdl_fast import declustered
from mttdl_fast.declustered import _planning
from mttdl_fast.errors import InputError, InputWarning

RATES = {"failure_rate": 0.012 / YEAR, "rebuild_speed": 50e6, "host_loss_rate": 0.01 / YEAR}
SMALL = RATES | {
    "usable_bytes": 3e14,
    "target_nines": 7,
    "capacity_bytes": 8e12,
    "disks_per_host": [4, 8],
    "drive_price": 200,
    "host_price": 1500,
    "shards_per_disk": 20,
    "max_width": 8,
}


@pytest.fixture
def unchecked(monkeypatch):
    monkeypatch.setattr(_planning, "sampled_nines", lambda *_: (math.inf, ""))


def brute_force(request):
    """Every design by itself, as (cost, -nines, data, parity, hosts, disks, capacity)."""
    rates = {x: request[x] for x in (*RATES, "racks", "rack_loss_rate") if x in request}
    drives = zip(request["capacity_bytes"], request["drive_price"], strict=True)
    widths = range(2, request["max_width"] + 1)
    for (size, price), disks, width in itertools.product(drives, request["disks_per_host"], widths):
        for parity, hosts in itertools.product(range(1, width), range(2, request["max_hosts"] + 1)):
            data, racks = width - parity, request.get("racks", 1)
            fill = min(Fraction(4, 5), 1 - Fraction(1, hosts), 1 - Fraction(1, racks) or 1)
            usable = fill * hosts * disks * int(size) * data / width
            has_room = (hosts - 1) * request["shards_per_host"] >= width and hosts * disks > width
            if usable < request["usable_bytes"] or not has_room or hosts < racks:
                continue
            groups = math.ceil(20 * hosts * disks / width)
            nines = declustered.nines(
                **rates,
                **{"data": data, "parity": parity, "hosts": hosts, "disks_per_host": disks},
                groups=groups,
                shard_bytes=float(usable / groups / data),
                errors="nan",
            )
            if nines >= request["target_nines"]:
                cost = hosts * (disks * price + request["host_price"])
                yield cost, -nines, data, parity, hosts, disks, size


@pytest.mark.filterwarnings("ignore:the plan leaves out")
@pytest.mark.parametrize("seed", range(8))
def test_it_equals_brute_force(unchecked, seed):
    rng = np.random.default_rng(seed)
    request = SMALL | {
        "usable_bytes": float(rng.choice([2e13, 1.28e14, 3e14])),
        "target_nines": rng.uniform(4, 9),
        "capacity_bytes": [8e12, 12e12],
        "drive_price": [200, int(rng.integers(220, 400))],
        "max_hosts": 24,
        "shards_per_host": 1 + seed % 2,
        "top": 8,
    }
    if seed % 3 == 0:
        request |= {"racks": int(rng.choice([4, 6])), "rack_loss_rate": 1e-8}
    cheapest = {}
    for cost, nines, data, parity, hosts, disks, size in sorted(brute_force(request)):
        cheapest.setdefault((data, parity, disks, size), (cost, -nines, data, parity, hosts, disks))
    found = declustered.plan(**request).designs
    assert len(found) == 8
    for x, row in zip(found, cheapest.values(), strict=False):
        assert (x.cost, x.nines, x.data, x.parity, x.hosts, x.disks_per_host) == pytest.approx(row)


@pytest.fixture(scope="module")
def small():
    return declustered.plan(**SMALL, top=3)


def test_each_design_is_what_it_says(small):
    assert (len(small.designs), small.shortfall, small.nearest) == (3, None, None)
    for design in small.designs:
        names = ("data", "parity", "hosts", "disks_per_host", "groups", "shard_bytes")
        cluster = {name: getattr(design, name) for name in names} | RATES
        assert design.nines == declustered.nines(**cluster)
        assert design.checked_nines == designs.sampled(cluster, precision=0.15).nines
        assert min(design.nines, design.checked_nines) >= 7
        assert design.usable_bytes == pytest.approx(
            design.groups * design.data * design.shard_bytes
        )
        assert design.usable_bytes >= 3e14
        assert design.lost_bytes == design.usable_bytes * declustered.lost_fraction(**cluster)
        assert design.cost_per_usable_tb == pytest.approx(design.cost / design.usable_bytes * 1e12)
        assert design.hosts > design.data + design.parity
        assert (design.failure_domain, design.main_cause) == ("host", "host_loss")
    assert pickle.loads(pickle.dumps(small)).designs == small.designs


def test_nothing_beats_the_frontier(small):
    for design in small.frontier:
        cheaper = small.candidates[small.candidates["cost"] <= design["cost"]]
        assert cheaper["nines"].max() == design["nines"]
    assert small.designs[0].cost in small.frontier["cost"]


def test_the_text_and_the_picture(small):
    first = small.designs[0]
    assert "Left out        rack losses, bursts, read errors" in str(small)
    assert f"{first.hosts}x{first.disks_per_host}" in small._repr_html_()
    ax = small.plot(Figure().subplots())
    assert ax.get_title("left") == "What 300 TB with 7 nines costs"
    (line,) = (x for x in ax.lines if x.get_label().startswith("Frontier"))
    assert (first.cost, first.nines) in map(tuple, line.get_xydata())


def test_a_design_that_the_sampler_finds_short_is_dropped(small, monkeypatch):
    doubted = small.designs[0]

    def sampled(cluster, request):
        is_doubted = (cluster["data"], cluster["parity"]) == (doubted.data, doubted.parity)
        return (0.0, "rough") if is_doubted else (50.0, "")

    monkeypatch.setattr(_planning, "sampled_nines", sampled)
    expected = [replace(x, checked_nines=50.0) for x in small.designs if x.layout != doubted.layout]
    assert declustered.plan(**SMALL, top=len(expected)).designs == expected
    monkeypatch.setattr(_planning, "sampled_nines", lambda *_: (0.0, ""))
    assert "The sampler found each one" in declustered.plan(**SMALL).shortfall


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"usable_bytes": 1e20}, "disks"),
        ({"precision": 0.01, "max_samples": 1024}, "1,024 samples gave roughly .* nines"),
        ({"shards_per_disk": 10**6}, "it would take minutes; give max_samples="),
    ],
)
def test_a_design_beyond_the_sampler_is_listed_unchecked(changes, reason):
    with pytest.warns(InputWarning, match=f"drives is not checked: .*{reason}"):
        (design,) = declustered.plan(**SMALL | changes, top=1).designs
    assert design.checked_nines is None


def test_cheaper_designs_outside_the_range_are_named(unchecked):
    request = SMALL | {"failure_rate": None, "failure_model": ALIBABA, "disks_per_host": [8, 36]}
    request["usable_bytes"] = 3e15
    with pytest.warns(InputWarning, match="leaves out .* hosts of 36 drives at .* growth adds"):
        assert declustered.plan(**request).designs
    result = declustered.plan(**request | {"disks_per_host": 36})
    assert result.shortfall.startswith("no design is known: the closed form does not hold where")


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"target_nines": 20, "max_width": 4}, "max_width= binds: at 24"),
        ({"racks": 2, "rack_loss_rate": 1e-7, "target_nines": 12, "max_width": 13}, "racks= binds"),
        ({"target_nines": 9, "max_hosts": 8}, "max_hosts= binds: without it"),
        ({"max_hosts": 5}, "with a host to spare. max_hosts= binds"),
        (
            {"target_nines": 56, "max_width": 13, "shards_per_disk": 100, "network_speed": 2e6},
            "network_speed= binds",
        ),
        ({"target_nines": 500, "max_width": 13}, "rebuild_speed= binds most"),
    ],
)
def test_an_impossible_request_names_its_limit_and_the_nearest_design(unchecked, changes, limit):
    result = declustered.plan(**SMALL | changes)
    assert not result.designs
    assert limit in result.shortfall
    assert f"The nearest is {result.nearest.layout} on {result.nearest.hosts} hosts" in str(
        result.shortfall
    )
    if len(result.candidates):
        assert result.nearest.nines == result.candidates["nines"].max()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"usable_bytes": -1}, "usable_bytes must be"),
        ({"target_nines": math.nan}, "target_nines must be one number"),
        ({"failure_rate": [1e-6, 2e-6]}, "failure_rate must be one number"),
        ({"disks_per_host": []}, "disks_per_host must be a number or a list"),
        ({"capacity_bytes": [8e12, 9e12]}, "one drive_price= for each capacity_bytes="),
        ({"fill": 80}, "fill must be from 0.01 to 1"),
        ({"rack_loss_rate": 1e-7}, "needs racks="),
        ({"racks": 9, "max_hosts": 8}, "cannot be more than max_hosts="),
        ({"rebuild_within": "rack"}, "rebuild_within must be one of"),
    ],
)
def test_bad_requests(changes, message):
    with pytest.raises(InputError, match=message):
        declustered.plan(**SMALL | changes)


@pytest.mark.parametrize("name", ["usable_bytes", "top", "racks", "capacity_bytes"])
def test_none_is_no_number(name):
    with pytest.raises(TypeError, match=f"{name} must be a real number"):
        declustered.plan(**SMALL | {name: None})
