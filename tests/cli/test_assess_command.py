import io
import json
import shutil
import sys
from pathlib import Path

import pytest

import mttdl_fast as mf
import whole_system

FIXTURE = Path(__file__).parents[1] / "fixtures/system-v1.json"
RATES = "--afr 1% --rebuild 1d"


@pytest.fixture
def document(mttdl):
    shutil.copy(FIXTURE, "system.json")
    return json.loads(FIXTURE.read_text())


def test_a_layout_on_two_hosts(mttdl):
    record = mttdl.json(f"assess 10+4 --hosts 2 --loss host=1% {RATES}")
    assert round(record["loss_probability"], 4) == 0.0198
    assert record["fatal_domains"] == [{"type": "host", "name": f"host{k}"} for k in (0, 1)]
    assert [(pool["name"], pool["margin"]) for pool in record["pools"]] == [("default", 4)]


def test_a_fatal_host_is_named_even_if_its_loss_is_not_counted(mttdl):
    text = " ".join(mttdl.text(f"assess 10+4 --hosts 2 {RATES}").split())
    assert "host host0, host1 (not counted above without --loss host=RATE)" in text


@pytest.mark.parametrize(
    "options",
    [
        "--afr 1% --rebuild 36h --growth 2 --max-afr 20% --mission 5y",
        "--mtbf 500000h --capacity 16TB --rebuild-speed 80MB/s --replace 2d --ure 1e-15",
        f"{RATES} --latent-rate 0.9/y --scrub 14d --failed 2 --disaster-rate 0.1%",
        f"{RATES} --groups 40 --repair-threshold 2",
    ],
)
def test_separate_groups_give_what_estimate_gives(mttdl, options):
    record = mttdl.json(f"assess raidz2:8 {options}")
    expected = mttdl.json(f"estimate raidz2:8 {options} --repair parallel")
    assert record["exact"]
    for key in ("loss_probability", "loss_lower", "loss_upper"):
        assert record[key] == pytest.approx(expected["loss_probability"], rel=1e-10)
    assert record["nines"] == pytest.approx(expected["nines"], rel=1e-10)


def test_a_file_agrees_with_the_chain_in_each_pool(mttdl, document):
    options = f"{RATES} --loss host=5% --restore host=3d --mission 30d --precision 0.5%"
    record = mttdl.json(f"assess system.json {options}")
    keywords = {
        "time": 720,
        "failure_rate": 0.01 / 8760,
        "repair_rate": 1 / 24,
        "domain_loss": {"host": 0.05 / 8760},
        "domain_restore": {"host": 72},
    }
    for each in (record, *record["pools"]):
        truth = whole_system.exact_loss(
            document["disks"], document["groups"], each.get("name"), **keywords
        )
        assert each["loss_probability"] == pytest.approx(truth, rel=0.01)
        assert each["loss_lower"] < each["loss_probability"] < each["loss_upper"]
    assert (record["exact"], record["precision_reached"], record["mend_first"]) == (
        False,
        True,
        "b",
    )
    assert sum(record["cause_shares"].values()) == pytest.approx(1)


def test_standard_input_and_the_seed(mttdl, document, monkeypatch):
    first = mttdl.json(f"assess system.json {RATES} --seed 5")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FIXTURE.read_bytes())))
    assert mttdl.json(f"assess - {RATES} --seed 5") == first
    assert mttdl.json(f"assess system.json {RATES}") != first


def test_the_flags_for_ageing_reach_the_library(mttdl):
    line = "--weibull-shape 1.12 --weibull-scale 461386h --age 2y --rebuild-law fixed"
    record = mttdl.json(f"assess 17+3 {line} --rebuild 33h --mission 10y")
    risk = mf.systems.spread("17+3").assess(
        87_600,
        weibull_shape=1.12,
        weibull_scale=461_386,
        age=17_520,
        repair_rate=1 / 33,
        rebuild_law="fixed",
    )
    assert record["loss_probability"] == risk.loss_probability


def test_disks_with_all_their_own_figures_need_no_option(mttdl):
    disks = [{"name": x, "afr_percent": 1, "rebuild_hours": 24} for x in "abc"]
    mf.systems.System(disks, [{"parity": 1, "disks": list("abc")}]).save("own.json")
    assert mttdl.json("assess own.json")["nines"] == mttdl.json(f"assess 2+1 {RATES}")["nines"]
    assert "1% for 3 drives in the file" in mttdl.text("assess own.json")


def test_the_rebuild_time_that_a_speed_gives_is_echoed(mttdl):
    disks = [
        {"name": x, "capacity_bytes": size} for x, size in zip("ab", (9e12, 18e12), strict=True)
    ]
    mf.systems.System(disks, [{"parity": 1, "disks": list("ab")}]).save("sized.json")
    assert "25 h to 50 h" in mttdl.text("assess sized.json --afr 1% --rebuild-speed 100MB/s")


def test_names_cannot_act_on_the_terminal(mttdl, document):
    Path("odd.json").write_text(json.dumps(document).replace('"b"', '"\\u001b[2J\\n"'))
    assert "\\x1b[2J\\n" in mttdl.text(f"assess odd.json {RATES}")
    assert "\x1b" not in mttdl.out


def test_a_lost_pool_a_missed_precision_and_an_underflow(mttdl):
    assert "data is unreadable now" in mttdl.text(f"assess 4+2 {RATES} --failed 3")
    line = f"assess 4+2 {RATES} --rebuild-law fixed --precision 0.1% --max-samples 1000"
    assert not mttdl.json(line)["precision_reached"]
    assert "Raise --max-samples" in mttdl.err
    record = mttdl.json(f"assess 4+100 {RATES}")
    assert record["loss_probability"] is None and record["nines"] > 400


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("4+2 --rebuild 1d", "--afr or --weibull-scale is needed"),
        ("4+2 --afr 1%", "--rebuild or --rebuild-speed is needed"),
        (f"4+2 {RATES} --weibull-shape 2 --weibull-scale 9y", "--afr or --weibull-scale, not both"),
        (f"4+2 {RATES} --disks-per-host 7 --groups 9 --growth 1", "--growth cannot go with shared"),
        (f"4+2 {RATES} --loss 1%", "as in host=1%"),
        (f"4+2 {RATES} --loss host=1", "ambiguous"),
        (f"4+2 {RATES} --loss rack=1%", "--loss: the system has no domain of the type 'rack'"),
        (f"4+2 {RATES} --loss host=1% --loss host=2%", "'host' is given twice"),
        (f"4+2 {RATES} --restore host=7d", "--restore needs --loss"),
        (f"4+2 {RATES} --rebuild-law normal", "--rebuild-law: 'normal' is not one of"),
        (f"4+2 {RATES} --precision 90%", "--precision: '90%' must be"),
        (f"4+2 {RATES} --precision 8", "write 8%\n"),
        (f"4+2 {RATES} --repair window", "`mttdl estimate` takes it"),
        (f"4+2 {RATES} --ure 1e-15", "--ure needs --capacity"),
        (f"4+2 {RATES} --hosts 5M", "may have 1,000,000 disks"),
        (f"system.json {RATES} --hosts 2", "--hosts goes with a layout"),
        (f"system.json {RATES} --failed 1", "--failed goes with a layout"),
        (f"absent.json {RATES}", "absent.json: cannot be read"),
        (f"4-2-1 {RATES}", "layout '4-2-1'"),
    ],
)
def test_mistakes(mttdl, document, line, message):
    assert message in mttdl.error(f"assess {line}")
