"""`mttdl fit`, and what the other commands make of its flags."""

import datetime
import math
from pathlib import Path

import numpy as np
import pytest

import mttdl_fast as mf
from logs import NODES, Truth, simulate, weibull_lives

FLEET = "log.csv --unit node --units 4000 --drives-per-unit 12 --start 2024-01-01 --end 2025-12-30"


def write_log(truth):
    hours, units = simulate(truth, 0, jitter=0.1)
    start, rows = datetime.datetime(2024, 1, 1), enumerate(zip(hours, units, strict=True))
    lines = (
        f"{start + datetime.timedelta(hours=x):%F %T},n{n},M{n % 2},s{k}\n" for k, (x, n) in rows
    )
    Path("log.csv").write_text("time,node,model,serial\n" + "".join(lines))
    return len(hours)


@pytest.fixture
def failures(mttdl):
    return write_log(NODES._replace(units=4000))


def test_json_has_the_librarys_numbers(mttdl, failures):
    record = mttdl.json(f"fit {FLEET} --layout 8+3 --rebuild 1d --groups 50 --confidence 90%")
    log = mf.field.read_log("log.csv", start="2024-01-01", end="2025-12-30")
    fit = mf.field.fit(log, units=4000, drives_per_unit=12, confidence=0.9, on_note=bool)
    intervals = {
        name: getattr(fit, name)
        for name in ("growth", "burst_share", "burst_size", "unit_variance")
    }
    intervals["afr_percent"] = [100 * x for x in fit.afr]
    intervals["nines"] = fit.nines(code="8+3", repair_rate=1 / 24, groups=50)
    for name, interval in intervals.items():
        assert [record[name + end] for end in ("", "_lower", "_upper")] == pytest.approx(
            list(interval)
        )
    assert (record["failures"], record["drive_years"], record["units"]) == (failures, 96_000, 4000)
    assert record["supported"] == "growth + bursts + spread"
    assert [x["delta_aic"] for x in record["models"]] == [x.delta_aic for x in fit.models]
    apart = mttdl.json(f"estimate 8+3 --rebuild 1d --groups 50 --afr {failures / 960}%")
    assert record["nines_apart"] == pytest.approx(apart["nines"])


@pytest.mark.parametrize(
    "truth", [NODES._replace(afr=0.1), Truth(0.1, growth=1.5, drives=12), Truth(drives=12)]
)
def test_the_other_commands_take_the_flags(truth, mttdl):
    write_log(truth._replace(units=4000))
    record = mttdl.json(f"fit {FLEET} --layout 8+3 --rebuild 1d")
    assert ("--growth" in record["estimate_flags"]) == (truth.growth > 0)
    assert ("--burst-share" in record["assess_flags"]) == (truth.burst_share > 0)
    estimate = mttdl.json(f"estimate 8+3 --rebuild 1d {record['estimate_flags']}")
    assert estimate["nines"] == pytest.approx(record["nines_by_flags"], abs=0.03)
    assert all("within one host" in note for note in mttdl.err.splitlines())
    assert (
        mttdl.json(f"assess 8+3 --rebuild 1d --precision 20% {record['assess_flags']}")["nines"] > 1
    )
    assert record["estimate_flags"] in mttdl.text(f"fit {FLEET}")


@pytest.mark.parametrize(
    "table",
    [
        "model,drives\nM0,24000\nM1,24000\n",
        "Model;Drive Days;Failures\nMAKER M0;17520000;1\nM1;17520000;2\n",
        "model,share_pct\nM0,50\nM1,50\n",
    ],
)
def test_a_population_gives_each_model_a_rate(table, mttdl, failures):
    Path("fleet.csv").write_text(table)
    record = mttdl.json(f"fit {FLEET} --population fleet.csv")
    assert record["drive_years"] == pytest.approx(96_000)
    assert [x["afr_percent"] for x in record["drive_models"]] == pytest.approx([3, 3], rel=0.1)


def test_published_rates_give_the_exposure(mttdl, failures):
    Path("fleet.csv").write_text("model,afr_pct,mean_drives_per_node\nM0,2,12\nM1,2,12\n")
    record = mttdl.json("fit log.csv --population fleet.csv")
    assert record["drive_years"] == pytest.approx(50 * failures)
    assert "only repeats those" in mttdl.err


def test_three_failures_get_a_plain_statement(mttdl):
    Path("log.csv").write_text("date,host\n2024-01-05,a\n2024-03-09,b\n2024-07-30,c\n")
    line = "fit log.csv --units 10 --drives-per-unit 12 --layout 8+3 --rebuild 1d"
    text = mttdl.text(line)
    assert "Too few failures (3)" in text
    assert text.count("not shown (") == 4
    record = mttdl.json(line)
    assert record["burst_size_upper"] is None
    assert record["nines_upper"] - record["nines_lower"] > 8


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_plots(suffix, mttdl, failures):
    mttdl.text(f"fit {FLEET} --plot a.{suffix}")
    assert Path(f"a.{suffix}").stat().st_size > 10_000


def test_lives_are_found_and_give_flags_that_assess_takes(mttdl):
    hours, failed, _ = weibull_lives(1.5, 1e5, 4000, 0)
    rows = (
        f"M{k % 2},{math.ceil(x / 24)},{y:d}\n"
        for k, (x, y) in enumerate(zip(hours, failed.tolist(), strict=True))
    )
    Path("lives.csv").write_text("model,obsdays,status\n" + "".join(rows))
    record = mttdl.json("fit lives.csv --from-age 1y --model M0 --plot a.png")
    lives = mf.field.Lives(24 * np.ceil(hours[::2] / 24), failed[::2]).beyond(8760)
    assert record["weibull_shape"] == pytest.approx(lives.weibull().shape.estimate)
    assert record["kaplan_meier"]["survival"] == pytest.approx(lives.kaplan_meier().survival)
    risk = mttdl.json(f"assess 1+0 --rebuild 1d {record['assess_flags']}")
    assert risk["loss_probability"] == pytest.approx(1 - lives.weibull().survival(8760), rel=0.02)
    assert "M1 " in mttdl.text("fit lives.csv")
    assert "--units goes with a log" in mttdl.error("fit lives.csv --units 5")


def test_drives_takes_daily_rows_and_never_writes_among_them(mttdl):
    Path("daily").mkdir()
    for day in (1, 2):
        rows = "".join(
            f"2024-01-0{day},s{k},M,4000787030016,{int(k == day == 2)}\n" for k in range(5)
        )
        Path(f"daily/{day}.csv").write_text(
            "date,serial_number,model,capacity_bytes,failure\n" + rows
        )
    for files in ("daily", "daily/1.csv daily/2.csv"):
        (record,) = mttdl.json(f"drives {files} --layout 8+2 --rebuild-speed 100MB/s")
        assert (record["failures"], record["drive_days"]) == (1, 10)
        assert record["capacity_bytes"] == 4000787030016
    line = "drives daily --layout 8+2 --rebuild 1d --output daily/1.csv"
    assert "is in the folder being read" in mttdl.error(line)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("log.csv", "give --units and --drives-per-unit, or --population"),
        (f"{FLEET} --window 24", "--window: '24' is ambiguous"),
        (f"{FLEET} --gap 2d", "--gap must be shorter than --window"),
        (f"{FLEET} --rebuild 1d", "--rebuild needs a --layout"),
        (f"{FLEET} --layout 8+2", "--rebuild or --rebuild-speed is needed"),
        (f"{FLEET} --layout 8+2 --rebuild 1d --repair window", "another --repair"),
        (f"{FLEET} --plot a.txt", "must end in"),
        (f"{FLEET} --lifetimes", "--unit goes with a log"),
        (f"{FLEET} --population log.csv", "needs a column drives"),
        ("log.csv --units 9 --drives-per-unit 12", "the fleet has only 9"),
        ("nowhere.csv", "nowhere.csv: cannot be read"),
    ],
)
def test_mistakes_are_named(line, message, mttdl, failures):
    assert message in mttdl.error(f"fit {line}")
