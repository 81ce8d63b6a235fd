"""Shards that are stale or wait for a repair, and rebuilds that have a time to go."""

import dataclasses
import io
import json
import pickle

import numpy as np
import pytest

import whole_system
from mttdl_fast.systems import System, read

RATES = {"time": 8760, "failure_rate": 1e-6, "repair_rate": 1 / 24}


def marked_case(seed):
    """A random system with stale shards, in which some of what is missing waits."""
    rng = np.random.default_rng(seed)
    while True:
        disks, groups, keywords = whole_system.random_case(rng, 8)
        down = {None, *(disk["name"] for disk in disks if disk["failed"])}
        for group in groups[:2]:
            absent = [k for k, name in enumerate(group["disks"]) if name in down]
            slots = range(len(group["disks"]))
            group["stale"] = [k for k in slots if k not in absent and rng.random() < 0.25]
            group["waiting"] = [k for k in absent + group["stale"] if rng.random() < 0.5]
        model = whole_system.Model(disks, groups, keywords)
        if any(x.get("stale") for x in groups) and not model.is_lost(model.start):
            return disks, groups, keywords


@pytest.mark.parametrize("seed", range(60))
def test_both_risks_agree_with_the_chain_over_every_set_of_failed_parts(seed):
    disks, groups, keywords = marked_case(seed)
    system = System(disks, groups)
    report = system.report(**keywords)
    for found, own in ((report.risk, {}), (report.unattended, {"unattended": True})):
        for name, each in {None: found, **found.pools}.items():
            truth = whole_system.exact_loss(disks, groups, name, **keywords, **own)
            assert each.loss_probability == pytest.approx(
                truth, rel=1e-9 if each.exact else 0.025, abs=0
            )
    margin = min(x.margin for x in system.pools().values())
    assert report.unattended.margin == report.risk.margin == margin


@pytest.mark.parametrize("seed", range(5))
def test_the_marks_are_saved_and_are_gone_when_whole(seed, tmp_path):
    disks, groups, _ = marked_case(seed)
    groups[0]["rebuild_left_hours"] = 99.5
    system = System(disks, groups)
    system.save(tmp_path / "system.json")
    assert read(tmp_path / "system.json").to_dict() == system.to_dict()
    assert pickle.loads(pickle.dumps(system)).to_dict() == system.to_dict()
    for ours, given in zip(system.to_dict()["groups"], groups, strict=True):
        for key in ("stale", "waiting"):
            assert ours.get(key, []) == sorted(given.get(key, []))
    assert all(x.keys() == {"pool", "parity", "disks"} for x in system.mended().to_dict()["groups"])


def array(**own):
    disks = [{"name": x, "failed": x == "a"} for x in "abcd"]
    return disks, [{"disks": list("abcd"), "parity": 2, **own}]


def test_a_disk_takes_the_time_that_it_has_to_go_and_the_others_their_own():
    disks, groups = array(rebuild_left_hours=500)
    risk = System(disks, groups).assess(**RATES, precision=0.003)
    disks[0]["rebuild_hours"] = 500
    truth = whole_system.exact_loss(disks, groups, **RATES)
    assert risk.loss_probability == pytest.approx(truth, rel=0.006)


def test_a_time_to_go_never_shortens_a_rebuild():
    assert System(*array(rebuild_left_hours=1)).assess(**RATES) == System(*array()).assess(**RATES)


def test_with_growth_the_whole_group_takes_the_time_to_go():
    risk = System(*array(rebuild_left_hours=500)).assess(**RATES, growth=1)
    slow = System(*array()).assess(**RATES | {"repair_rate": 1 / 500}, growth=1)
    assert risk.exact and risk.loss_probability == pytest.approx(slow.loss_probability, rel=1e-12)


def test_a_mark_on_a_shard_that_is_there_changes_nothing():
    marked, plain = (System(*x).assess(**RATES) for x in (array(stale=[0], waiting=[1]), array()))
    assert dataclasses.asdict(marked) == dataclasses.asdict(plain)


def test_local_groups_take_stale_shards_as_they_take_failed_disks():
    def margin(failed, **own):
        disks = [{"name": x, "failed": x in failed} for x in "abcdefgh"]
        system = System(disks, [{"disks": list("abcdefgh"), "parity": 2, "local_groups": 2, **own}])
        return system.assess(**RATES, precision=0.1).margin

    assert margin("", stale=[0, 1]) == margin("ab") == margin("a", stale=[1]) < margin("")


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"stale": [4]}, r"each of groups\[0\].stale must be a whole number from 0 to 3"),
        ({"waiting": True}, r"groups\[0\].waiting must be a list of indices"),
        ({"rebuild_left_hours": -1}, "rebuild_left_hours must be a number from 0"),
    ],
)
def test_bad_marks_are_named(own, message):
    disks, groups = array(**own)
    with pytest.raises(ValueError, match=message):
        read(io.StringIO(json.dumps({"mttdl_system": 1, "disks": disks, "groups": groups})))
