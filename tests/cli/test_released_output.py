"""The command writes what release 0.1.0 wrote: the same keys, order, types and values."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr

RELEASED = Path(__file__).parents[1] / "fixtures" / "command-0.1.0"
SWEEP = "sweep 6+2 lrc:6,2,2 10+100 --mtbf 1e6h,2e6h --rebuild 1d --repair batch,serial --groups 20"
COMMANDS = {
    **{f"sweep.{suffix}": SWEEP for suffix in ("csv", "json", "parquet", "xlsx")},
    "design.csv": "design --nines 9 --afr 2% --rebuild 1d --top 3",
    "drives.csv": "drives table.csv --layout 17+3 --rebuild-speed 100MB/s",
}
READERS = {
    ".csv": pd.read_csv,
    ".json": lambda path: pd.DataFrame(json.loads(path.read_text())),
    ".parquet": pd.read_parquet,
    ".xlsx": pd.read_excel,
}


@pytest.mark.parametrize("name", COMMANDS)
def test_tables(mttdl, name):
    shutil.copy(RELEASED / "table.csv", ".")
    mttdl.text(f"{COMMANDS[name]} --output {name}")
    read = READERS[Path(name).suffix]
    pd.testing.assert_frame_equal(read(Path(name)), read(RELEASED / name), rtol=1e-12, atol=0)
    if name.endswith(".parquet"):
        assert pyarrow.parquet.read_schema(name) == pyarrow.parquet.read_schema(RELEASED / name)


@pytest.mark.parametrize(
    ("name", "line"), [("sweep.zarr", SWEEP), ("point.zarr", "sweep 8+2 --afr 1% --rebuild 1d")]
)
def test_stores(mttdl, name, line):
    mttdl.text(f"{line} --output {name}")
    new, old = xr.open_zarr(name), xr.open_zarr(RELEASED / name)
    xr.testing.assert_allclose(new, old, rtol=1e-12, atol=0)
    assert json.dumps(new.attrs) == json.dumps(old.attrs)
    assert set(new.coords) == set(old.coords)
    for key, variable in old.variables.items():
        assert (new[key].dtype, new[key].attrs) == (variable.dtype, variable.attrs)


def test_estimate(mttdl):
    new = mttdl.json(
        "estimate lrc:12,2,2 --afr 1.2% --capacity 16TB --rebuild-speed 150MB/s --ure 1e-15 "
        "--growth 1 --max-afr 50%"
    )
    old = json.loads((RELEASED / "estimate.json").read_text())
    assert list(new)[: len(old)] == list(old)
    for key, value in old.items():
        rounded = isinstance(value, float | dict)
        assert new[key] == (pytest.approx(value, rel=1e-12, abs=0) if rounded else value), key
