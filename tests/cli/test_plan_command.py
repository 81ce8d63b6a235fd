import json
from pathlib import Path

import pandas as pd
import pytest

import mttdl_fast as mf

PLAN = (
    "plan --usable 300TB --nines 7 --capacity 8TB --rebuild-speed 50MB/s --disks-per-host 4,8 "
    "--shards-per-disk 20 --max-width 8 --top 2"
)
USUAL = f"{PLAN} --afr 1.2% --loss host=1% --drive-price $200 --host-price 1,500"
KEYWORDS = {"usable_bytes": 3e14, "target_nines": 7, "capacity_bytes": 8e12, "rebuild_speed": 50e6}
KEYWORDS |= {"disks_per_host": [4, 8], "shards_per_disk": 20, "max_width": 8, "top": 2}


def test_the_command_gives_what_the_library_does(mttdl):
    rates = {"failure_rate": 1.2 / 100 / 8760, "host_loss_rate": 1 / 100 / 8760}
    plan = mf.declustered.plan(**KEYWORDS, **rates, drive_price=200, host_price=1500)
    rows = mttdl.json(f"{USUAL} --output plan.csv --plot plan.svg")
    assert rows == [design.to_dict() for design in plan.designs]
    pd.testing.assert_frame_equal(pd.read_csv("plan.csv"), pd.DataFrame(rows), check_dtype=False)
    assert "What 300 TB with 7 nines costs" in Path("plan.svg").read_text()
    assert mttdl.text(USUAL) == f"{plan}\n"
    assert mttdl.err == ""


@pytest.mark.filterwarnings("ignore:the plan leaves out")
def test_every_flag_reaches_the_library(mttdl):
    mf.FailureModel(failure_rate=1e-6, burst_share=0.04, burst_size=3).save("model.json")
    rows = mttdl.json(
        f"{PLAN} --failure-model model.json --racks 6 --loss rack=0.01% --network 10Gbit/s "
        "--fill 70% --ure 1e-16 --detection 10min --rebuild-within host --mission 2y --seed 3 "
        "--precision 20% --max-hosts 40 --capacity 12TB --drive-price 2 --drive-price 2.5"
    )
    plan = mf.declustered.plan(
        **KEYWORDS | {"capacity_bytes": [8e12, 12e12], "drive_price": [2, 2.5]},
        **{"failure_rate": 1e-6, "burst_share": 0.04, "burst_size": 3, "racks": 6},
        **{"rack_loss_rate": 0.01 / 100 / 8760, "network_speed": 1.25e9, "fill": 0.7},
        **{"bit_error_rate": 1e-16, "detection_time": 1 / 6, "rebuild_within": "host"},
        **{"time": 17520, "seed": 3, "precision": 0.2, "max_hosts": 40},
    )
    assert json.dumps(rows) == json.dumps([design.to_dict() for design in plan.designs])


def test_an_impossible_request(mttdl):
    error = mttdl.error(f"{USUAL} --max-hosts 8 --nines 9 --output plan.csv", status=1)
    assert "no design reaches 9 nines. --max-hosts binds" in error
    assert "The nearest is " in error
    assert not Path("plan.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--afr, --mtbf or --failure-model is needed"),
        ("--afr 1% --mtbf 1e6h", "not both"),
        ("--afr 1% --loss row=1%", "takes host or rack"),
        ("--afr 1% --loss rack=1%", "needs --racks"),
        ("--afr 1% --usable 10", "write 10PB or 10TB or 10GB"),
        ("--afr 1% --usable 10P", "write 10PB or 10PiB"),
        ("--afr 1% --fill 80", "write 80%"),
        ("--afr 1% --drive-price cheap", "is not a number"),
        ("--afr 1% --capacity 9TB", "one --drive-price for each --capacity"),
        ("--afr 1% --plot plan.gif", "must end in one of"),
    ],
)
def test_mistakes(mttdl, flags, message):
    assert message in mttdl.error(f"{PLAN} {flags}")
