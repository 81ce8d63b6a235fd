"""Times `mttdl fit` on a million failures, and the reduction of thirty million daily rows.

Each figure is that of a whole process, from its start. The data is invented, and takes up to 8 GB
in the temporary folder. Run it as PYTHONPATH=tests/support python bench/fits.py [logs] [daily]
"""

import multiprocessing
import statistics
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from logs import YEAR, Truth, simulate
from processes import measure

ROUNDS = 3
COMMAND = ["-m", "mttdl_fast._cli"]
LAYOUT = ["--layout=17+3", "--rebuild=1d"]
LOGS = {
    "1.4 million nodes of 12": (Truth(0.03, 1.1, 0.044, 3.4, 0.8, 1_400_000, 12), "s"),
    "20,000 pods of 60": (Truth(0.08, 0.1, 0.044, 3.4, 0.8, 20_000, 60, 10.5 * YEAR), "s"),
    "the same, by date": (Truth(0.08, 0.1, 0.044, 3.4, 0.8, 20_000, 60, 10.5 * YEAR), "D"),
}
DRIVES, DAYS, FAILURES_A_DAY = 300_000, 100, 12
FIRST = "date,serial_number,model,capacity_bytes,failure,datacenter,cluster_id,vault_id,pod_id"
# With its columns declared, DuckDB does not have to find their types.
COUNT = """
import duckdb, pathlib, sys
files = sorted(map(str, pathlib.Path(sys.argv[1]).iterdir()))
names = open(files[0]).readline().strip().split(",")
types = dict.fromkeys(names, "VARCHAR") | {"failure": "TINYINT"}
duckdb.execute("SELECT model, count(*), sum(failure) FROM read_csv(?, columns = ?, header = true, "
               "auto_detect = false) GROUP BY model", [files, types]).fetchall()
"""
REDUCE = "import sys, mttdl_fast; mttdl_fast.field.read_log(sys.argv[1])"


def write_log(path, truth, precision):
    hours, units = simulate(truth, 0, jitter=0.2)
    times = np.datetime64("2014-01-01") + (3600 * hours).astype("m8[s]")
    rows = zip(np.datetime_as_string(times, precision), units, strict=True)
    lines = sorted(f"{time},host{unit},ZA{k:07}\n" for k, (time, unit) in enumerate(rows))
    path.write_text("time,host,serial\n" + "".join(lines))
    print(f"({len(lines):,} failures)")


def write_daily(folder, attributes):
    """As in Backblaze's files, most SMART attributes are empty."""
    rng = np.random.default_rng(0)
    smart = [f"smart_{k}_{x}" for k in range(9, 9 + attributes) for x in ("normalized", "raw")]
    rest = ",".join("100,3021" if k % 5 == 0 else "," for k in range(attributes))
    serials = rng.permutation(10 * DRIVES)

    def row(slot, serial, failed=0):
        model, vault, pod = slot // 9600, 1000 + slot // 1200, slot // 60 % 20
        name = f"ZA{serial:08},MAKER ST{model + 4}000NM001G"
        return f"DATE,{name},16000900661248,{failed},sac0,0,{vault},{pod},{rest}\n"

    slots = rng.permutation(DRIVES).tolist()
    rows = [row(*each) for each in zip(slots, serials, strict=False)]
    for day in range(DAYS):
        failed = rng.choice(DRIVES, FAILURES_A_DAY, replace=False)
        for k in failed:
            rows[k] = row(slots[k], serials[k], 1)
        date = str(np.datetime64("2025-01-01") + day)
        text = ",".join([FIRST, *smart]) + "\n" + "".join(rows).replace("DATE", date)
        (folder / f"{date}.csv").write_text(text)
        for place, k in enumerate(failed):
            serials[k] = serials[DRIVES + FAILURES_A_DAY * day + place]
            rows[k] = row(slots[k], serials[k])
    print(f"({sum(x.stat().st_size for x in folder.iterdir()) / 1e9:.1f} GB)")


def write_zip(path, folder):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in sorted(folder.iterdir()):
            archive.write(file, file.name)


def apart(function, *arguments):
    """A process starts with its parent's peak of memory, so the parent must stay small."""
    with multiprocessing.Pool(1) as pool:
        pool.apply(function, arguments)


def report(cases):
    rounds = [[measure(arguments) for arguments in cases.values()] for _ in range(ROUNDS)]
    for name, results in zip(cases, zip(*rounds, strict=True), strict=True):
        medians = map(statistics.median, zip(*results, strict=True))
        print("{:<44}{:>8.1f} s{:>7.0f} MB".format(name, *medians), flush=True)


def logs(folder):
    for name, (truth, precision) in LOGS.items():
        apart(write_log, path := folder / "log.csv", truth, precision)
        fleet = [f"--units={truth.units}", f"--drives-per-unit={truth.drives}"]
        report({name: [*COMMAND, "fit", path, *fleet, *LAYOUT]})


def daily(folder):
    (files := folder / "daily").mkdir()
    for attributes in (1, 38):  # The narrowest files that Backblaze published have 85 columns.
        apart(write_daily, files, attributes)
        cases = {
            f"{9 + 2 * attributes} columns: DuckDB's count by model": ["-c", COUNT, files],
            "  drives": [*COMMAND, "drives", files, *LAYOUT],
            "  read_log": ["-c", REDUCE, files],
            "  fit": [*COMMAND, "fit", files],
            "  fit --lifetimes": [*COMMAND, "fit", files, "--lifetimes"],
        }
        if attributes > 1:
            apart(write_zip, archive := folder / "daily.zip", files)
            cases["  drives, from a zip"] = [*COMMAND, "drives", archive, *LAYOUT]
        report(cases)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("logs", "daily"):
            {"logs": logs, "daily": daily}[part](Path(scratch))
