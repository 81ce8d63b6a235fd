import errno
import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mttdl_fast._cli import grid, plots

SWEEP = "sweep 6+1..2 --afr 1%..3%:3 --rebuild 1d --repair batch,serial --groups 1 --groups 20"


@pytest.fixture(scope="module")
def expected(reference):
    return {
        (f"6+{parity}", percent, repair, groups): reference(
            6, parity, percent / 100, 24, repair=repair, groups=groups
        )
        for parity, percent, repair, groups in itertools.product(
            (1, 2), (1, 2, 3), ("batch", "serial"), (1, 20)
        )
    }


READERS = {
    "csv": pd.read_csv,
    "json": lambda path: pd.read_json(path, precise_float=True),
    "parquet": pd.read_parquet,
    "xlsx": pd.read_excel,
    "zarr": lambda path: xr.open_zarr(path).to_dataframe().reset_index(),
}


@pytest.mark.parametrize("suffix", READERS)
def test_every_format_holds_every_point(mttdl, expected, assert_matches, suffix, monkeypatch):
    monkeypatch.setattr(grid, "_WORK_A_STEP", 120)  # several steps, of unequal size
    for _ in range(2):  # the second run replaces the first one's output
        assert f"24 points to out.{suffix}" in mttdl.text(f"{SWEEP} --output out.{suffix}")
    rows = READERS[suffix](f"out.{suffix}").to_dict("records")
    keys = [(row["layout"], row["afr_percent"], row["repair"], row["groups"]) for row in rows]
    assert keys == list(expected)
    for key, row in zip(keys, rows, strict=True):
        assert_matches(row, expected[key])
    assert [path.name for path in Path().iterdir()] == [f"out.{suffix}"]


def test_the_table_has_a_row_a_point(mttdl, expected):
    rows = [row.split() for row in mttdl.text(SWEEP).split("\n\n")[1].splitlines()[1:]]
    for row, ((layout, percent, repair, groups), outcome) in zip(
        rows, expected.items(), strict=True
    ):
        assert row[:4] == [layout, f"{percent}%", repair, str(groups)]
        assert 0 <= outcome["nines"] - float(row[-1]) < 0.01


@pytest.mark.parametrize("layout", ["8+2", "lrc:6,2,2"])
def test_any_option_may_vary(mttdl, assert_matches, layout):
    records = mttdl.json(
        f"sweep {layout} --mtbf 1e6h,2e6h --capacity 4TB,8TB --rebuild-speed 50MB/s,1Gbit/s "
        "--ure '0, 1e-15' --growth 1..2:2 --max-afr 2%,9% --groups 1..2 --mission 1y,5y"
    )
    assert len(records) == 2**8
    for record in records[::37]:
        single = mttdl.json(
            "estimate {layout} --mtbf {mtbf_hours}h --capacity {capacity_bytes}B "
            "--rebuild-speed {rebuild_bytes_per_second}B/s --ure {ure_per_bit} --growth {growth} "
            "--max-afr {max_afr_percent}% --groups {groups} --mission {mission_hours}h".format(
                **record
            )
        )
        assert_matches(record, single)
        assert record["rebuild_hours"] == pytest.approx(single["rebuild_hours"])


def test_values_beyond_a_double_are_empty_not_zero(mttdl):
    mttdl.text("sweep 10+3 10+100 --afr 1% --rebuild 1d --output out.csv")
    table = pd.read_csv("out.csv")
    assert table["loss_probability"].isna().tolist() == [False, True]
    assert table["mttdl_hours"].isna().tolist() == [False, True]
    assert table["nines"][1] > 308


def test_each_line_of_the_plot_is_its_label(expected):
    options = {"afr": ["3%,1%,2%"], "rebuild": ["1d"], "repair": ["batch,serial"]}
    points = grid.Grid.parse(["6+1..2"], options)
    lines = plots.figure(points, points.solve(lambda steps: None)).axes[0].lines
    assert len(lines) == 4
    for line in lines:
        layout, repair = line.get_label().split(", Repair ")
        nines = [expected[layout, percent, repair, 1]["nines"] for percent in (1, 2, 3)]
        np.testing.assert_allclose(line.get_xydata().T, [[1, 2, 3], nines])


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_plot_files(mttdl, name, start):
    mttdl.text(f"sweep 8+1..4 --afr 1% --rebuild 1d --plot {name}")
    assert Path(name).read_bytes().startswith(start)


def test_a_terminal_gets_a_progress_bar(mttdl, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert len(mttdl.json(SWEEP)) == 24
    assert "100%" in mttdl.err


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize("name", ["out.csv", "out.zarr"])
@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "Disk full"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_run_leaves_the_old_files(mttdl, monkeypatch, name, failure, status):
    mttdl.text(f"sweep 4+2 --afr 1% --rebuild 1d --output {name}")
    Path("out.png").write_bytes(b"old plot")
    before = snapshot()

    def fail_midway(points, results, path):
        path.write_bytes(b"half")
        raise failure

    monkeypatch.setattr(plots, "draw", fail_midway)
    assert mttdl(f"{SWEEP} --output {name} --plot out.png") == status
    assert snapshot() == before
    assert mttdl(f"{SWEEP} lrc:2000,2,2 --output {name}") == 2
    assert snapshot() == before


def test_a_folder_of_other_things_is_not_replaced(mttdl):
    Path("mine.zarr").mkdir()
    Path("mine.zarr/notes.txt").write_text("keep")
    assert "not a Zarr store" in mttdl.error(f"{SWEEP} --output mine.zarr")
    assert Path("mine.zarr/notes.txt").read_text() == "keep"


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX links and modes")
def test_replacing_keeps_links_and_permissions(mttdl):
    Path("real.csv").touch(mode=0o600)
    Path("link.csv").symlink_to("real.csv")
    mttdl.text(f"{SWEEP} --output link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600
    assert len(pd.read_csv("real.csv")) == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--afr 1..4 --rebuild 1d", "--afr: '4' is ambiguous"),
        ("--afr 1%..2%:3000 --rebuild 1d", "--output sweep.csv"),
        ("--afr 1%..2%:3000 --rebuild 1d..2d:3000 --output a.csv", "9,000,000 points"),
        ("--afr 1%..2%:40 --rebuild 1d..2d:40 --plot a.png", "40 lines"),
        ("--afr 1% --rebuild 1d --plot a.png", "something that varies"),
        ("--afr 1% --rebuild 1d --output missing/a.csv", "folder does not exist"),
        ("--afr 1% --rebuild 1d --output a.txt", ".parquet"),
        ("--afr 1% --rebuild 1d --ure 0..1e-14", "--capacity"),
    ],
)
def test_mistakes(mttdl, options, message):
    assert message in mttdl.error(f"sweep 8+2 {options}")
    assert not list(Path().iterdir())
