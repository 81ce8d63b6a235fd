"""The flags for bursts, degraded starts, lazy repair, disasters, scrubbing and windows."""

import math
import shutil
from pathlib import Path

import mpmath as mp
import pandas as pd
import pytest
import xarray as xr

import extended
import mttdl_fast as mf
import reference
from flags import UNIT_OF
from mttdl_fast.errors import InputError

BASE = "--afr 1% --rebuild 1d"
EVERYTHING = (
    "--rebuild 1d --replace 12h --capacity 16TB --ure 1e-16 --latent-rate 0.9/y --scrub 14d "
    "--failed 1 --repair-threshold 2 --disaster-rate 0.01% --burst-share 4.4% --burst-size 3.4 "
    "--growth 0.5 --repair parallel --groups 3"
)


def everything(data, parity, afr):
    errors = 0.9 * 14 / 365
    clean = (1 - mp.exp(-errors)) / errors * mp.exp(-8 * 16e12 * 1e-16)
    return {
        **{"data": data, "parity": parity, "failure_rate": afr / 8760, "repair_rate": 1 / 36},
        **{"read_error": 1 - clean, "failed": 1, "repair_threshold": 2, "growth": 0.5},
        **{"disaster_rate": 1e-4 / 8760, "burst_share": 0.044, "burst_size": 3.4},
        **{"repair": "parallel", "groups": 3},
    }


def check(record):
    group = everything(record["data"], record["parity"], record["afr_percent"] / 100)
    assert record["nines"] == pytest.approx(
        -math.log10(extended.loss_probability(8760, **group)), 1e-11
    )
    return group


@pytest.mark.parametrize(
    ("line", "loss", "digits"),
    [
        ("replica:3 --afr 0.7214% --rebuild 6h --disaster-rate 0.1%", 9.995e-4, 4),
        (
            "raidz2:8 --mtbf 500000h --capacity 16TB --rebuild-speed 80MB/s --replace 48h "
            "--ure 1e-15 --repair serial --mission 10y",
            1.0859e-3,
            5,
        ),
        (f"raid5:4 {BASE} --capacity 6TB --ure 1e-14 --failed 1 --mission 24h", 0.763092, 6),
    ],
)
def test_known_answers(mttdl, line, loss, digits):
    assert float(f"{mttdl.json(f'estimate {line}')['loss_probability']:.{digits}g}") == loss


def test_estimate(mttdl):
    record = mttdl.json(f"estimate 8+3 --afr 2% {EVERYTHING}")
    group = check(record)
    assert record["mttdl_hours"] == pytest.approx(float(extended.mttdl(**group)), 1e-11)
    shares = {cause: float(x) for cause, x in extended.loss_causes(8760, **group).items()}
    assert record["cause_shares"] == pytest.approx(shares, 1e-10)
    assert record["main_cause"] == "burst"
    assert (record["replace_hours"], record["rebuild_hours"], record["failed"]) == (12, 24, 1)
    text = mttdl.text(f"estimate 8+3 --afr 2% {EVERYTHING}")
    assert "Other causes      read errors" in text
    assert "independent" not in text
    assert "every read succeeds" not in text


def test_design_sweep_and_drives(mttdl, backblaze):
    for record in mttdl.json(f"design --nines 3 --data 4,6 --afr 2% {EVERYTHING}"):
        group = check(record)
        assert extended.loss_probability(8760, **group | {"parity": group["parity"] - 1}) > 1e-3
    for record in mttdl.json(f"sweep 4+2..3 --afr 1%,3% {EVERYTHING}"):
        check(record)
    check(mttdl.json(f"drives {backblaze} --layout 6+2 {EVERYTHING}")[3])


def test_each_flag_may_be_an_axis(mttdl):
    line = (
        f"sweep 6+2 {BASE} --failed 0..2 --repair-threshold 1,2 --disaster-rate 0%,0.1% "
        "--burst-share 0%,4% --burst-size 2..3:2 --replace 0h,2d --latent-rate 0/y,1/y "
        "--scrub 7d,14d"
    )
    assert "Burst" in mttdl.text(line)
    mttdl.text(f"{line} --output all.csv")
    mttdl.text(f"{line} --output all.zarr")
    table, store = pd.read_csv("all.csv"), xr.open_zarr("all.zarr")
    assert table["nines"].tolist() == pytest.approx(store["nines"].values.ravel())
    assert table["nines"][0] == pytest.approx(mttdl.json(f"estimate 6+2 {BASE}")["nines"])
    assert table["nines"].nunique() > 100
    mttdl.text(f"sweep 6+2..3 {BASE} --failed 0..2 --burst-share 1% --plot failed.png")


def test_the_window_convention(mttdl):
    line = "--afr 0.405% --rebuild 6d --replace 12h --repair window"
    record = mttdl.json(f"estimate 17+3 {line} --groups 4")
    loss = reference.window_loss_probability(17, 3, 0.00405 / 8760, 1 / 156, 8760, 4)
    assert record["loss_probability"] == pytest.approx(float(loss), rel=1e-12, abs=0)
    assert record["mttdl_hours"] == pytest.approx(float(8760 / -mp.log1p(-loss)), rel=1e-12)
    assert "chance 7.212e-05" in mttdl.text(f"estimate 17+3 {line}")
    assert mttdl.json(f"design --nines 11 --data 17 {line}")[0]["layout"] == "17+3"
    rows = mttdl.json(f"sweep 17+3 {line} --repair parallel")
    assert rows[1]["loss_probability"] / rows[0]["loss_probability"] == pytest.approx(4, 0.05)
    shares = mttdl.json(f"estimate 17+3 {line} --groups 4 --disaster-rate {loss * 3}/y")[
        "cause_shares"
    ]
    assert shares["disaster"] == pytest.approx(0.75)


def test_one_fixed_chance_a_disk(mttdl):
    afr = -100 * math.log1p(-0.1)
    record = mttdl.json(f"estimate 2+1 --afr {afr}% --rebuild 1y --repair window")
    assert record["loss_probability"] == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3)


def test_a_high_answer_says_what_it_leaves_out(mttdl):
    last = mttdl.text(f"estimate 17+3 {BASE}").splitlines()[-1]
    assert all(flag in last for flag in ("--burst-share", "--growth", "--disaster-rate"))
    for line in (f"17+2 {BASE}", f"17+5 {BASE} --growth 0.1", f"17+5 {BASE} --burst-share 1e-9"):
        assert "Leaves out" not in mttdl.text(f"estimate {line}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--failed 3", "--failed 3 is more than 6+2 survives"),
        ("--failed -1", "--failed: "),
        ("--failed 1x", "--failed: "),
        ("--repair-threshold 0", "--repair-threshold: "),
        ("--burst-share 4.4", "write 4.4%"),
        ("--burst-share 104%", "--burst-share: "),
        ("--burst-share 1% --burst-size 1.5", "--burst-size: "),
        ("--disaster-rate 0.1", "ambiguous"),
        ("--latent-rate 0.9/y", "--scrub 14d"),
        ("--replace 2", "write 2h or 2d"),
        ("--repair window --growth 1", "cannot take --growth"),
        ("--repair window --burst-share 1%", "cannot take --burst-share"),
        ("--failed 2 --capacity 16TB --ure 1e-12", "certain to lose data"),
    ],
)
@pytest.mark.parametrize("command", ["estimate", "sweep"])
def test_nonsense_names_its_flag(mttdl, command, flags, message):
    assert message in mttdl.error(f"{command} 6+2 {BASE} {flags}")


def test_causes_under_growth_beyond_any_double(mttdl):
    record = mttdl.json(f"estimate 17+40 {BASE} --growth 1e30 --capacity 1TB --ure 1e-15")
    # The first failure takes all the others, and one rebuild on the way reads 17 drives.
    assert record["cause_shares"]["read_error"] == pytest.approx(-math.expm1(-17 * 8e-3))


def test_a_target_beyond_the_disasters(mttdl):
    line = f"design --nines 11 {BASE} --disaster-rate 0.1%"
    assert "disasters alone allow 3.00" in mttdl.error(line, status=1)


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--scrub 14d", "no effect without --latent-rate"),
        ("--burst-size 3", "no effect without --burst-share"),
        ("--repair-threshold 3", "6+2 is never repaired"),
    ],
)
def test_idle_flags_are_noted(mttdl, flags, note):
    mttdl.text(f"estimate 6+2 {BASE} {flags}")
    assert note in mttdl.err


@pytest.mark.parametrize(
    ("name", "value", "texts"),
    [
        ("disaster_rate", 0.1, ["0.1%", "0,1 % a year", "0.001/y", "1 in 1,000 years", "1/1000y"]),
        ("latent_rate", 0.876, ["0.876/y", "1e-4/h", "1 per 10000 hours", "87.6%"]),
        ("scrub", 730, ["monthly", "1mo", "730h"]),
        ("replace", 0, ["0", "0h", "none"]),
        ("burst_share", 0.044, ["4.4%", "0.044", "4,4 %"]),
    ],
)
def test_spellings(name, value, texts):
    setting = UNIT_OF[name]
    assert [setting.parse(text) for text in [*texts, setting.show(value)]] == pytest.approx(
        [value] * (len(texts) + 1)
    )
    with pytest.raises(InputError):
        setting.parse("3 apples")


def test_half_written_stores_from_before_these_parameters_resume(mttdl):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/half-written", "old")
    chunks = {x: x.stat().st_ino for x in Path("old").glob("*/nines/[0-9]*")}
    grid = {
        "code": ["8+3", "lrc:6,2,2"],
        "growth": [0, 1, 2],
        "failure_rate": 1e-6,
        "repair_rate": 0.05,
    }
    with pytest.raises(FileExistsError, match=r"its burst_share is 0\.0, not 0\.1"):
        mf.cluster.save(mf.cluster.sweep(mf.nines, **grid, burst_share=0.1), "old/library.zarr")
    saved = mf.cluster.save(mf.cluster.sweep(mf.nines, **grid), "old/library.zarr", progress=False)
    assert saved.values == pytest.approx(mf.sweep(mf.nines, **grid).values, 1e-13)

    line = "sweep 8+2..3 --afr 1%..3%:3 --rebuild 1d"
    mttdl.text(f"{line} --output old/command.zarr")
    nines = [row["nines"] for row in mttdl.json(line)]
    assert xr.open_zarr("old/command.zarr")["nines"].values.ravel() == pytest.approx(nines, 1e-13)
    assert len(chunks) == 2
    assert {x: x.stat().st_ino for x in chunks} == chunks
