import errno
import itertools
import shutil
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import mttdl_fast as mf
from mttdl_fast._cli.output import picture
from mttdl_fast._layouts import grid as sweep

SWEEP = "sweep 6+1..2 --afr 1%..3%:3 --rebuild 1d --repair batch,serial --groups 1 --groups 20"

ENDLESS = "--mtbf 1e5h..1e6h:100000 --rebuild 1d..2d:100000 --growth 0..1:100000"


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
    monkeypatch.setattr(sweep, "_FEWEST_POINTS", 9)  # several parts, of unequal size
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


def test_each_line_of_the_plot_is_its_label(mttdl, expected, monkeypatch):
    figures = []
    monkeypatch.setattr(
        Figure, "savefig", lambda self, path, **_: figures.append(self) or path.touch()
    )
    mttdl.text("sweep 6+1..2 --afr 3%,1%,2% --rebuild 1d --repair batch,serial --plot a.png")
    (ax,) = figures[0].axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("AFR", "Nines over 1 year")
    assert ax.xaxis.get_major_formatter()(2.0) == "2%"
    assert len(ax.lines) == 4
    for line in ax.lines:
        layout, repair = line.get_label().split(", ")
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

    monkeypatch.setattr(picture, "draw", fail_midway)
    assert mttdl(f"{SWEEP} --output {name} --plot out.png") == status
    if status == 130:  # The new study's chunks are kept, to resume from.
        shutil.rmtree("out.zarr/.mttdl-next", ignore_errors=True)
    assert snapshot() == before
    assert mttdl(f"{SWEEP} lrc:2000,2,2 --output {name}") == 2
    assert snapshot() == before


def test_a_table_is_written_as_it_is_solved(mttdl):
    tracemalloc.start()
    mttdl.text("sweep 8+2..3 --afr 1%..2%:2000 --rebuild 1d..2d:1300 --output big.parquet")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    table = pd.read_parquet(
        "big.parquet", columns=["parity", "afr_percent", "rebuild_hours", "nines"]
    )
    assert len(table) == 5_200_000
    assert peak < 4 * 8 * len(table)  # less than the results alone
    rows = table[::9973]
    np.testing.assert_allclose(
        rows["nines"],
        mf.nines(
            data=8,
            parity=rows["parity"],
            failure_rate=rows["afr_percent"] / 876_000,
            repair_rate=1 / rows["rebuild_hours"],
        ),
        rtol=1e-13,
    )
    assert pd.MultiIndex.from_frame(rows.iloc[:, :3]).is_monotonic_increasing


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
        ("--afr 1%..2%:3000 --rebuild 1d..2d:3000 --output a.xlsx", "a worksheet holds"),
        (f"{ENDLESS} --output a.csv", "GB is free"),
        (f"{ENDLESS} --output a.zarr", "GB is free"),
        ("--afr 1%..9% --rebuild 1d --growth 1 --max-afr 8%,20% --output a.zarr", "is below"),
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
