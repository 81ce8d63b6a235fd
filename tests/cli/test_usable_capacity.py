"""The commands for one group give the usable capacity, and keep the names that were typed."""

from pathlib import Path

import pandas as pd
import xarray as xr

RATES = "--afr 1.2% --rebuild 1d"
TWELVE = f"sweep 6x2 mirror raidz2:12 raidz3:12 draid2:9d:12c:1s {RATES} --capacity 20TB"
NAMES = ["6x2 mirror", "raidz2:12", "raidz3:12", "draid2:9d:12c:1s"]


def test_twelve_drives_four_ways(mttdl):
    rows = mttdl.json(TWELVE)
    assert [row["name"] for row in rows] == NAMES
    assert [row["layout"] for row in rows] == ["6x(1+1)", "10+2", "9+3", "10+2"]
    assert [row["usable_bytes"] for row in rows] == [120e12, 200e12, 180e12, 180e12]
    assert "\nraidz3:12         180 TB" in mttdl.text(TWELVE)
    for row in rows:
        alone = mttdl.json(f"estimate {row['name']} {RATES} --capacity 20TB")
        assert all(alone[key] == row[key] for key in ("name", "usable_bytes", "nines"))
    assert "--capacity has no effect on the risk without" in mttdl.err


def test_files_and_pictures(mttdl):
    mttdl.text(f"{TWELVE},10TB --groups 1,2 --output rows.csv --plot rows.svg")
    table = pd.read_csv("rows.csv").set_index(["name", "capacity_bytes", "groups"])
    assert table["usable_bytes"]["6x2 mirror", 10e12, 12] == 120e12
    assert table["usable_bytes"]["raidz2:12", 20e12, 2] == 400e12
    assert "raidz3:12" in Path("rows.svg").read_text()
    mttdl.text(f"{TWELVE} --output rows.zarr")
    assert xr.open_zarr("rows.zarr")["layout"].values.tolist() == [
        "6x(1+1)",
        "10+2",
        "9+3",
        NAMES[3],
    ]


def test_estimate_and_design(mttdl):
    text = mttdl.text(f"estimate 2x6 raidz2 {RATES} --capacity 20TB --groups 3")
    assert "Name              2x6 raidz2\nLayout            4+2 (" in text
    assert "Usable            480 TB" in text
    assert mttdl.json(f"estimate 8+3 {RATES}")["usable_bytes"] is None
    rows = mttdl.json(f"design --nines 9 {RATES} --capacity 2TB --groups 5")
    assert [row["usable_bytes"] for row in rows] == [1e13 * row["data"] for row in rows]


def test_a_typed_name_stays_text(mttdl):
    mttdl.text(f"sweep 'ceph osd erasure-code-profile set \x1b[2J k=4 m=2' {RATES} --output a.xlsx")
    assert "set \\x1b[2J k=4" in pd.read_excel("a.xlsx")["name"][0]
