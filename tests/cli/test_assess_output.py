"""`mttdl assess` on what storage systems print."""

import html.parser
import io
import json
import re
import sys
from pathlib import Path

import pytest

from mttdl_fast import field
from outputs import ROOT, ZPOOL_LIST, ZPOOL_STATUS, ceph, zpool_status

EXAMPLE = "status.txt --afr 2% --rebuild 30h"


@pytest.fixture(autouse=True)
def files(mttdl):
    Path("status.txt").write_text(ZPOOL_STATUS)
    Path("list.txt").write_text(ZPOOL_LIST)
    Path("ceph.json").write_text("".join(ceph("healthy", "report.json", "pg_dump.json")))


def flowing(text):
    return " ".join(text.split())


def test_output_alone_gets_an_answer_with_its_assumptions_marked(mttdl, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ZPOOL_STATUS.encode())))
    record = mttdl.json("assess -")
    assert record["assumed"] == {"afr_percent": 1.24, "rebuild_hours": 24}
    assert mttdl.json("assess status.txt --afr 1.24% --rebuild 1d") == record | {"assumed": {}}
    assert mttdl.text("assess status.txt").count(", assumed") == 2
    assert ", assumed" not in mttdl.text(
        "assess status.txt list.txt --mtbf 1e6h --rebuild-speed 1GB/s"
    )


def test_the_assumed_afr_is_that_of_the_shipped_fleet():
    table = field.read_drive_table(ROOT / "examples/backblaze_q1_2026.csv")
    assert round(36500 * sum(table.failures) / sum(table.drive_days), 2) == 1.24


def test_each_flag_that_the_report_names_exists(mttdl):
    flags = set(re.findall(r"--[a-z-]+", mttdl.text("assess status.txt")))
    assert len(flags) > 8
    assert flags <= set(re.findall(r"--[a-z-]+", mttdl.text("assess --help")))


def test_the_risk_when_healthy_is_that_of_the_healthy_vdevs(mttdl, reference):
    (pool,) = mttdl.json(f"assess {EXAMPLE}")["pools"]
    raidz, mirror = (
        reference(*shape, 0.02, 30, repair="parallel")["loss_probability"]
        for shape in ((4, 2), (1, 1))
    )
    whole = pool["whole"]["loss_probability"]
    assert whole == pytest.approx(1 - (1 - raidz) ** 2 * (1 - mirror), rel=1e-8, abs=0)
    assert pool["loss_probability"] > whole
    assert (pool["disks_down"], pool["margin"], pool["degraded_groups"]) == (["sdm"], 1, 1)


def test_the_weakest_link_is_named(mttdl):
    Path("lone.txt").write_text(zpool_status("mirror-0", ".a", ".b", "special:", "ssd"))
    assert "tank: special ssd has no parity to spare" in flowing(mttdl.text("assess lone.txt"))
    assert "careless: too many shards are in host ash (11 groups)" in flowing(
        mttdl.text("assess ceph.json --precision 20%")
    )
    Path("lost.txt").write_text(zpool_status("a", "b UNAVAIL", state="UNAVAIL"))
    assert "tank: unreadable now; b has lost" in flowing(mttdl.text("assess lost.txt"))
    assert mttdl("assess lost.txt --require-nines 1") == 3


def test_minio_pools_are_told_from_layouts(mttdl):
    pools = mttdl.json("assess EC:3 'http://h{1...4}/d{1...8}' --loss host=1%")["pools"]
    assert pools[0]["layout"] == "2 x 13+3"
    assert pools[0]["loss_probability"] == pytest.approx(0.0392, rel=1e-3)
    assert "source" not in mttdl.json("assess EC:4 16 drives --afr 1% --rebuild 1d")


def test_required_nines_set_the_exit_status(mttdl):
    nines = mttdl.json(f"assess {EXAMPLE}")["nines"]
    assert mttdl.json(f"assess {EXAMPLE} --require-nines {nines - 1e-6}")["met"] is True
    assert mttdl(f"assess {EXAMPLE} --capacity 1TB --json --require-nines {nines + 1e-6}") == 3
    assert json.loads(mttdl.out)["met"] is False
    assert "nines required: 5.5" in mttdl.err and "Note: --capacity" in mttdl.err
    assert "--require-nines" in mttdl.error(f"assess {EXAMPLE} --require-nines many")


def test_a_sampled_risk_must_meet_them_with_its_whole_interval(mttdl):
    line = "assess ceph.json --precision 20%"
    assert mttdl(f"{line} --require-nines {mttdl.json(line)['nines'] - 1e-3}") == 3


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, text):
        self.texts.append(text.strip())


@pytest.mark.parametrize(
    ("given", "dot", "changed"),
    [
        ("--afr 2% --rebuild 30h", "10 y", "--afr 2% --rebuild 30h --mission 10y"),
        ("--afr 2% --rebuild 30h", "8%", "--afr 8% --rebuild 30h"),
        ("--rebuild 20h --replace 4h", "2 d", "--rebuild 40h --replace 8h"),
        ("list.txt --rebuild-speed 100MB/s", "× 4", "list.txt --rebuild-speed 25MB/s"),
    ],
)
def test_each_dot_of_the_charts_is_what_the_command_would_answer(mttdl, given, dot, changed):
    mttdl.text(f"assess status.txt {given} --html page.html")
    report = mttdl.text(f"assess status.txt {changed}")
    now, whole = re.search(r"Loss probability +(\S+).*?When healthy +(\S+),", report, re.S).groups()
    assert {f"{dot}: {now}, now", f"{dot}: {whole}, when healthy"} <= set(Page("page.html").texts)


def test_names_stay_text_and_the_page_needs_nothing_else(mttdl):
    names = ["<script>alert(1)</script>", '"><img src=x onerror=y>', "{{7*7}}&lt;", "\x1b[2J\ud800"]
    disks = [{"name": name, "in": {"host": name, names[1]: name}} for name in names]
    group = {"pool": names[0], "name": names[1], "parity": 0, "disks": names}
    Path("odd.json").write_text(json.dumps({"mttdl_system": 1, "disks": disks, "groups": [group]}))
    assert "\x1b" not in mttdl.text("assess odd.json --afr 1% --html page.html")
    page = Page("page.html")
    assert {*names[:3], r"\x1b[2J\ud800"} <= set(page.texts)
    assert page.tags.isdisjoint({"script", "img", "link"})
    assert page.attributes.isdisjoint({"src", "href", "onerror"})


def test_a_page_is_written_whole_or_not_at_all(mttdl):
    assert "must end in one of .html" in mttdl.error("assess status.txt --html status.txt")
    assert "folder does not exist" in mttdl.error("assess status.txt --html no/page.html")
    Path("page.html").write_text("mine")
    mttdl.error("assess status.txt --rebuild-speed 1GB/s --html page.html")
    assert Path("page.html").read_text() == "mine"


def test_a_large_system_is_drawn_in_part_and_says_so(mttdl):
    layout = "8+3 --hosts 50 --disks-per-host 100 --afr 1% --rebuild 1d --failed 1"
    mttdl.text(f"assess {layout} --html page.html")
    page = Path("page.html").read_text("utf-8")
    assert "1,000 more drives are not drawn" in page and "422 more groups" in page
    assert page.count('class="disk down"') == 3  # in the key, its host and its group
