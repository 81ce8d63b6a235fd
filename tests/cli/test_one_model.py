"""One failure model goes from a fit to every command, and Python can do what the command does."""

import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest

import mttdl_fast as mf
from logs import NODES, simulate, weibull_lives
from mttdl_fast._text.messages import options_as_flags

EXAMPLES = Path(__file__).parents[2] / "examples"
FIXTURES = Path(__file__).parents[1] / "fixtures"
STATUS = shlex.quote(str(EXAMPLES / "zpool_status.txt"))
FIT = "fit log.csv --time-unit h --unit node --units 4000 --drives-per-unit 12"
GROUP = {"code": "8+3", "repair_rate": 1 / 24}


def write_log(truth):
    hours, units = simulate(truth._replace(units=4000), 0, jitter=0.1)
    rows = (f"{x:.5f},n{units[k]},s{k}\n" for k, x in enumerate(hours))
    Path("log.csv").write_text("time,node,serial\n" + "".join(rows))
    log = mf.field.read_log("log.csv", time_unit="h", unit="node")
    return mf.field.fit(log, units=4000, drives_per_unit=12)


@pytest.mark.parametrize(
    "truth",
    [
        NODES._replace(growth=2),
        NODES._replace(growth=6, burst_share=0, unit_variance=0),
        NODES._replace(growth=0, burst_share=0, unit_variance=2),
    ],
)
def test_every_part_gives_the_fits_own_nines(mttdl, truth):
    fit = write_log(truth)
    record = mttdl.json(f"{FIT} --layout 8+3 --rebuild 1d --repair parallel --save-model m.json")
    assert mf.FailureModel.load("m.json") == fit.model
    assert len(fit.supported.effects) == sum(
        x > 0 for x in (truth.growth, truth.burst_share, truth.unit_variance)
    )
    group, model = (
        GROUP | {"repair": "parallel"},
        "--failure-model m.json --rebuild 1d --repair parallel",
    )
    within = [
        record["nines_by_flags"],
        fit.nines(**group).estimate,
        mf.nines(**group, failure_model=fit.model),
        mf.sweep(mf.nines, **group, time=[8760], failure_model=fit.model).values[0],
        mttdl.json(f"estimate 8+3 {model}")["nines"],
        mttdl.json(f"sweep 8+2..3 {model}")[1]["nines"],
        mttdl.json(f"design --data 8 --nines {record['nines'] - 0.01} {model}")[0]["nines"],
    ]
    assert within == pytest.approx([record["nines"]] * len(within), rel=1e-9)
    assert mttdl.json(f"assess 8+3 {model}")["nines"] == pytest.approx(record["nines"], abs=1e-3)
    # There, a drive's rate is raised a little by growth among the 11 others of its node.
    apart = mttdl.json(f"assess 8+3 --hosts 11 {model}")["nines"]
    assert record["nines_apart"] <= apart + 1e-3 < record["nines_apart"] + 0.05

    for command in ("estimate", "assess"):
        line = f"{command} 8+3 {record[f'{command}_flags']} --rebuild 1d --repair parallel"
        assert mttdl.json(line)["nines"] == pytest.approx(record["nines"], abs=0.02), command
    line = f"assess 8+3 --hosts 11 {record['assess_flags']} --rebuild 1d"
    assert record["nines_apart"] - 0.01 < mttdl.json(line)["nines"] < apart + 0.01


def test_a_flag_overrides_the_file_and_a_unit_may_be_a_rack(mttdl, backblaze):
    write_log(NODES)
    mttdl.text(f"{FIT} --unit-type rack --save-model m.json")
    model = mf.FailureModel.load("m.json")
    assert {model.growth_within, model.burst_within, model.variance_within} == {"rack"}
    given = "--failure-model m.json --rebuild 1d"
    assert 'no "rack"' in mttdl.error(f"assess 8+3 --hosts 11 {given}")
    one_rack = mttdl.json(f"assess 8+3 --hosts 11 --racks 1 {given}")["nines"]
    assert one_rack == pytest.approx(mttdl.json(f"estimate 8+3 {given}")["nines"], abs=1e-3)
    assert "within one rack" in mttdl.err

    rows = mttdl.json(f"sweep 8+3 {given} --burst-share 0 --mtbf 1e6h --unit-variance 0..2:2")
    own = {"failure_rate": 1e-6, "burst_share": 0, "unit_variance": [0, 2]}
    assert [x["nines"] for x in rows] == pytest.approx(
        mf.nines(**GROUP, **own, failure_model=model)
    )
    row = mttdl.json(f"drives {shlex.quote(str(backblaze))} --layout 8+3 {given}")[2]
    rate = row["afr_percent"] / 876_000
    assert row["nines"] == pytest.approx(mf.nines(**GROUP, failure_model=model, failure_rate=rate))
    assert "cannot take --" in mttdl.error(f"estimate 8+3 {given} --repair window")


def test_lifetimes_give_a_model_that_only_assess_takes(mttdl):
    hours, failed = weibull_lives(1.5, 1e5, 500, 0)[:2]
    rows = "".join(f"{x:.1f},{int(y)}\n" for x, y in zip(hours, failed, strict=True))
    Path("lives.csv").write_text("age_hours,failed\n" + rows)
    record, lives = (
        mttdl.json("fit lives.csv --save-model m.json"),
        mf.field.read_lives("lives.csv"),
    )
    assert record == json.loads(json.dumps(lives.to_dict()))
    assert mttdl.text("fit lives.csv") == lives.summary() + "\n"
    risk = mf.systems.spread("4+1").assess(failure_model=lives.weibull().model, repair_rate=1 / 24)
    assert mttdl.json("assess 4+1 --failure-model m.json --rebuild 1d")["nines"] == risk.nines
    assert "only `assess`" in mttdl.error("estimate 4+1 --failure-model m.json --rebuild 1d")

    Path("few.csv").write_text("age_hours,failed\n100,1\n200,1\n900,0\n")
    assert "do not pin down" in mttdl.error("fit few.csv --save-model few.json")
    assert not Path("few.json").exists()


def test_a_log_without_failures_gives_no_model():
    log = mf.field.FailureLog([], start=0, end=8760)
    with pytest.raises(mf.errors.InputError, match="only an upper bound"):
        _ = mf.field.fit(log, drives=100).model


def test_a_fit_prints_and_pickles(mttdl):
    fit = write_log(NODES)
    options = {"repair_rate": 1 / 24, "capacity_bytes": 16e12, "bit_error_rate": 1e-15}
    line = f"{FIT} --layout 8+3 --rebuild 1d --capacity 16TB --ure 1e-15"
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert mttdl.text(line) == each.summary("8+3", **options) + "\n"
        assert mttdl.json(line) == json.loads(json.dumps(each.to_dict("8+3", **options)))
        np.testing.assert_equal(each.clusters(), fit.clusters())
    assert len(repr(fit).splitlines()) < 10 and "Burst share" in repr(fit)
    assert "<table>" in fit._repr_html_()
    assert b"mttdl_fast.field._" not in pickle.dumps(fit)
    with pytest.raises(TypeError, match="takes no growth"):
        fit.summary("8+3", growth=1)


def test_the_released_pickle_of_a_fit_opens():
    old = pickle.loads((FIXTURES / "fit-0.1.0.pickle").read_bytes())
    new = mf.field.fit(mf.field.read_log(EXAMPLES / "failures.csv"), units=400, drives_per_unit=24)
    assert old.nines(**GROUP) == pytest.approx(new.nines(**GROUP), abs=1e-3)
    assert old.supported.name == new.supported.name


ASSESSMENTS = [
    "8+3 --hosts 11 --afr 1.13% --rebuild 1d --growth 1.2 --growth-within host --max-afr 50%",
    "2x6 raidz2 --mtbf 1e6h --capacity 16TB --rebuild-speed 150MB/s --ure 1e-15 --replace 2d "
    "--latent-rate 0.9/y --scrub 14d --unit-variance 0.65 --failed 1 --mission 5y",
    "4+2 --hosts 8 --racks 4 --disks-per-host 3 --groups 40 --seed 7 --afr 1.7% --rebuild 7h "
    "--loss host=1% --loss rack=0.1% --restore host=7d --burst-share 4.4% --burst-size 3.4 "
    "--disaster-rate 1e-6% --precision 5% --max-samples 100k --require-nines 3",
    "4+2 --weibull-shape 1.5 --weibull-scale 20y --age 3y --rebuild 1d --rebuild-law fixed",
    "8+3 --afr 1% --rebuild 1d --repair serial --repair-threshold 2",
]


@pytest.mark.parametrize("line", ASSESSMENTS)
def test_the_inputs_give_the_same_result_again(mttdl, line):
    record, text = mttdl.json(f"assess {line}"), mttdl.text(f"assess {line}")
    Path("result.json").write_text(json.dumps(record))
    assert mttdl.json("assess --inputs result.json") == record
    assert mttdl.text("assess --inputs result.json") == text
    system = mf.systems.spread(**record["layout_inputs"])
    assert system.assess(**record["inputs"]).nines == record["nines"]
    report = system.report(**record["inputs"], require_nines=record.get("required_nines"))
    with options_as_flags():  # A warning names keywords in Python, and flags in the command.
        assert (report.to_dict(), f"{report}\n") == (record, text)


def test_saved_inputs_go_with_files_and_flags_override_them(mttdl):
    record = mttdl.json(f"assess {STATUS} --ure 1e-15 --capacity 8TB")
    Path("result.json").write_text(json.dumps(record))
    assert mttdl.json(f"assess {STATUS} --inputs result.json") == record | {"assumed": {}}
    changed = "--mtbf 1e6h --rebuild-speed 50MB/s"
    assert mttdl.json(f"assess {STATUS} --inputs result.json {changed}") == mttdl.json(
        f"assess {STATUS} --ure 1e-15 --capacity 8TB {changed}"
    )
    assert "give the system" in mttdl.error("assess --inputs result.json")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ([], 'which has "inputs"'),
        ({"inputs": 3}, "must be an object"),
        ({"inputs": {"threads": 1}}, "'threads' is not an option"),
        ({"inputs": {"growth": "1"}}, "growth cannot be '1'"),
        ({"inputs": {"growth": -1}}, "growth must be"),
        ({"inputs": {"seed": 0.5}}, "seed must be a whole number"),
        ({"inputs": {"domain_loss": {"host": None}}}, "domain_loss cannot be"),
        ({"inputs": {"repair": "window"}}, "repair must be one of"),
        ({"inputs": {}, "layout_inputs": {"hosts": 2}}, 'with a "layout"'),
        ({"inputs": {}, "required_nines": -1}, "require_nines must be"),
    ],
)
def test_bad_saved_inputs_are_refused(mttdl, record, message):
    Path("result.json").write_text(json.dumps(record))
    assert message in mttdl.error("assess 4+2 --afr 1% --rebuild 1d --inputs result.json")


def test_python_has_all_that_assess_works_out(mttdl):
    system = mf.systems.read(EXAMPLES / "zpool_status.txt")
    report = system.report(require_nines=7)
    assert mttdl(f"assess {STATUS} --html page.html --require-nines 7") == 3
    assert mttdl.out == f"{report}\n" and report.shortfall in mttdl.err
    assert Path("page.html").read_text("utf-8") == report.to_html()
    assert (
        report.assumed
        == system.assumed_rates()
        == {"failure_rate": 1.24 / 100 / 8760, "repair_rate": 1 / 24}
    )
    assert report.risk == system.assess(**report.assumed)
    assert report.healthy == system.mended().assess(**report.assumed)
    slower = system.assess(**report.assumed | {"repair_rate": 1 / 48})
    assert report.curves()["rebuild_time"][2] == pytest.approx(slower.nines)
    assert mf.systems.spread("4+2").assumed_rates() == {}


def test_results_print_briefly_and_names_stay_text():
    name = "<b>\x1b[31m"
    disks = [{"name": f"{name}{k}", "failed": k == 0} for k in range(200)]
    groups = [
        {"pool": f"{name}{k}", "parity": 1, "disks": [x["name"] for x in disks[k::100]]}
        for k in range(100)
    ]
    system = mf.systems.System(disks, groups)
    risk = system.assess(failure_rate=1e-6, repair_rate=1 / 24)
    sweep = mf.sweep(
        mf.nines, **GROUP, failure_rate=np.geomspace(1e-7, 1e-5, 999), repair=["batch"]
    )
    for result, word in ((system, "200 disks"), (risk, "Repair first"), (sweep, "999 points")):
        text, html = str(result), result._repr_html_()
        assert word in text and word in html and html.startswith("<table>")
        assert len(text.splitlines()) < 16 and max(map(len, text.splitlines())) <= 80
        assert "\x1b" not in text + html and "<b>" not in html


def test_a_bug_is_not_reported_as_a_mistake(mttdl, monkeypatch):
    def broken(*_, **__):
        raise ValueError("operands could not be broadcast")

    monkeypatch.setattr("mttdl_fast._cli.commands.estimate.durability", broken)
    assert mttdl("estimate 8+3 --afr 1% --rebuild 1d") == 70
    assert "Traceback" in mttdl.err and "this is a bug in mttdl" in mttdl.err
