"""Values and layouts as people copy them: read rightly, or with a message, and never in silence."""

import re
import shlex

import pytest

BASE = "--afr 1% --rebuild 1d"
FULL = {"--afr": "1%", "--rebuild": "1d", "--capacity": "16TB", "--ure": "1e-15"}
RIVALS = {
    "--mtbf": "--afr",
    "--mttf": "--afr",
    "--mttr": "--rebuild",
    "--rebuild-speed": "--rebuild",
}


def with_option(flag, text):
    others = {name: value for name, value in FULL.items() if name != RIVALS.get(flag)}
    return shlex.join(f"{name}={value}" for name, value in (others | {flag: text}).items())


@pytest.mark.parametrize(
    ("flag", "text", "key", "value"),
    [
        ("--mtbf", "600,000h", "mtbf_hours", 600_000),
        ("--mtbf", "1.200Mh", "mtbf_hours", 1.2e6),
        ("--mttf", "2.5 million hours", "mtbf_hours", 2.5e6),
        ("--afr", "<0.44%", "afr_percent", 0.44),
        ("--afr", "1.125%", "afr_percent", 1.125),
        ("--mttr", "36h", "rebuild_hours", 36),
        ("--rebuild", "1d12h", "rebuild_hours", 36),
        ("--rebuild", "1 day and 12 hours", "rebuild_hours", 36),
        ("--rebuild", "1 days 02:30:00", "rebuild_hours", 26.5),
        ("--rebuild", "05:23:24", "rebuild_hours", 5.39),
        ("--rebuild", "5h24m", "rebuild_hours", 5.4),
        ("--rebuild", "finish=127.5min", "rebuild_hours", 2.125),
        ("--rebuild-speed", "150M/s", "rebuild_bytes_per_second", 150 * 2**20),
        ("--rebuild-speed", "speed=100000K/sec", "rebuild_bytes_per_second", 102_400_000),
        ("--capacity", "4000787030016", "capacity_bytes", 4_000_787_030_016),
        ("--capacity", "1.920TB", "capacity_bytes", 1.92e12),
        ("--capacity", "4,000 GB", "capacity_bytes", 4e12),
        ("--groups", "100k", "groups", 100_000),
        ("--groups", "2.5M", "groups", 2_500_000),
        ("--ure", "1 sector per 10E15", "ure_per_bit", 1e-15),
        ("--ure", "1 sector per 10E15 bits read, max", "ure_per_bit", 1e-15),
        ("--ure", "<1 in 10^14", "ure_per_bit", 1e-14),
        ("--ure", "≤10 in 10¹⁶", "ure_per_bit", 1e-15),
    ],
)
@pytest.mark.parametrize("command", ["estimate", "sweep"])
def test_read_rightly_without_a_word(mttdl, command, flag, text, key, value):
    result = mttdl.json(f"{command} 8+2 {with_option(flag, text)}")
    assert [x[key] for x in (result if command == "sweep" else [result])] == [value]
    assert mttdl.err == ""


@pytest.mark.parametrize(
    ("flag", "text", "key", "value", "other"),
    [
        ("--mtbf", "700.000 h", "mtbf_hours", 700_000, "700h"),
        ("--capacity", "4.000GB", "capacity_bytes", 4e12, "4GB"),
        ("--rebuild", "1.500h", "rebuild_hours", 1.5, "1500h"),
        ("--mission", "8.760h", "mission_hours", 8.76, "8760h"),
        ("--rebuild-speed", "1.000MB/s", "rebuild_bytes_per_second", 1e6, "1000MB/s"),
        ("--ure", "10E-15", "ure_per_bit", 1e-14, "1e-15"),
        ("--capacity", "7814037168", "capacity_bytes", 7_814_037_168, "4000787030016B"),
    ],
)
def test_a_second_reading_is_named(mttdl, flag, text, key, value, other):
    assert mttdl.json(f"estimate 8+2 {with_option(flag, text)}")[key] == value
    assert re.search(rf"Note: {flag}: .* write {other}$", mttdl.err, re.M)


@pytest.mark.parametrize(
    ("flag", "text"),
    [
        ("--mtbf", "2.5h"),
        ("--afr", "1200%"),
        ("--afr", "0.0001%"),
        ("--rebuild", "36y"),
        ("--capacity", "16MB"),
        ("--rebuild-speed", "150B/s"),
        ("--ure", "1e-9"),
    ],
)
def test_a_value_that_no_drive_has_is_doubted(mttdl, flag, text):
    mttdl.text(f"estimate 8+2 {with_option(flag, text)}")
    assert f"Note: {flag}: check '{text}'" in mttdl.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 in 1016", "'1 in 10^16'"),
        ("<1 per 10 14", "10^14"),
        ("10-15", "1e-15"),
        ("0.001", "any drive"),
    ],
)
def test_a_lost_superscript_is_refused(mttdl, text, message):
    assert message in mttdl.error(f"estimate 8+2 {with_option('--ure', text)}")


@pytest.mark.parametrize(
    ("flag", "text", "key", "values", "note"),
    [
        (
            "--rebuild",
            "12,24h",
            "rebuild_hours",
            [12.24],
            "read as 12.24h; for a list, write 12h,24h",
        ),
        ("--afr", "1,2%", "afr_percent", [1.2], "for a list, write 1%,2%"),
        ("--capacity", "8,16TB", "capacity_bytes", [8.16e12], "write 8TB,16TB"),
        ("--afr", "0,5%", "afr_percent", [0.5], ""),
        ("--rebuild", "12,24,48h", "rebuild_hours", [12, 24, 48], ""),
        ("--rebuild", "12,24,120h", "rebuild_hours", [12, 24, 120], ""),
        ("--mtbf", "1,234,567h", "mtbf_hours", [1_234_567], ""),
        ("--growth", "10,100", "growth", [10, 100], ""),
        ("--growth", "0,10,50%", "growth", [0, 10, 0.5], ""),
        ("--groups", "1..100k:2", "groups", [1, 100_000], ""),
        ("--rebuild", "12h..1d12h:2", "rebuild_hours", [12, 36], ""),
    ],
)
def test_commas_and_shared_units_in_a_sweep(mttdl, flag, text, key, values, note):
    assert [x[key] for x in mttdl.json(f"sweep 8+2 {with_option(flag, text)}")] == values
    assert note in mttdl.err if note else mttdl.err == ""


PROFILE = """crush-device-class=
crush-failure-domain=host
crush-root=default
jerasure-per-chunk-alignment=false
k=10
m=4
plugin=jerasure
technique=reed_sol_van
w=8"""


@pytest.mark.parametrize(
    ("text", "name", "groups"),
    [
        ("k=10 m=4", "10+4", 1),
        (PROFILE, "10+4", 1),
        ("RAID 5 (3+1)", "3+1", 1),
        ("2x6 raidz2", "4+2", 2),
        ("raidz2 2 x 6", "4+2", 2),
        ("3-way mirror", "1+2", 1),
        ("RF=3", "1+2", 1),
        ("size=3 min_size=2", "1+2", 1),
        ("SHR-2 8 drives", "6+2", 1),
        ("EC:4 16 drives", "12+4", 1),
        ("EC:4 on 48 drives", "12+4", 3),
        ("draid3:19d:24c:2s", "21+3", 1),
    ],
)
@pytest.mark.parametrize("quote", [shlex.quote, lambda text: shlex.join(text.split())])
def test_layouts_quoted_or_not(mttdl, backblaze, quote, text, name, groups):
    plain = mttdl.json(f"estimate {name} --groups {groups} {BASE}")
    plain["name"] = " ".join(text.split())
    record = mttdl.json(f"estimate {quote(text)} {BASE}")
    # Data is striped over the groups of one layout, so all of it goes with any of them.
    assert record.pop("lost_fraction") == pytest.approx(groups * plain.pop("lost_fraction"), 1e-5)
    assert record == plain
    assert mttdl.json(f"sweep {quote(text)} {BASE}")[0].items() <= plain.items()
    row = mttdl.json(f"drives --layout {quote(text)} {shlex.quote(str(backblaze))} --rebuild 1d")[0]
    assert (row["layout"], row["groups"]) == (name, groups)


def test_a_sweep_finds_where_each_layout_ends(mttdl, reference, assert_matches):
    rows = mttdl.json(f"sweep k=10 m=3..4 8+3 2x6 raidz2 3x4 raidz1 {BASE} --groups 10")
    assert [(x["layout"], x["groups"]) for x in rows] == [
        ("10+3", 10),
        ("10+4", 10),
        ("8+3", 10),
        ("2x(4+2)", 20),
        ("3x(3+1)", 30),
    ]
    assert_matches(rows[-1], reference(3, 1, 0.01, 24, groups=30))
    assert "shec" in mttdl.error(f"sweep k=4 m=3 c=2 plugin=shec {BASE}")


def test_cephs_lrc_is_its_own_code(mttdl, reference, assert_matches):
    record = mttdl.json(f"estimate k=4,m=2,l=3 {BASE}")
    assert_matches(record, reference(4, 4, 0.01, 24, recoverable=[1, 1, 1, 27 / 28, 33 / 70]))
    assert f"{record['loss_probability']:.2e}" == "4.49e-11"


def test_papers_order_an_lrc_differently(mttdl):
    message = mttdl.error(f"estimate 'LRC(10,6,5)' {BASE}")
    assert "papers order these numbers differently" in message
    assert "lrc:10,2,4 if it is (data, all parity, locality)" in message
    assert mttdl.json(f"estimate 'LRC(12,4,6)' {BASE}")["parity"] == 10
    assert "lrc:12,2,2 if" in mttdl.err
    for clear in ("lrc:10,6,5", "'LRC(12,2,2)'"):
        mttdl.text(f"estimate {clear} {BASE}")
        assert mttdl.err == ""


def test_no_parity_needs_no_rebuild(mttdl, reference, assert_matches):
    for command in ("estimate", "sweep"):
        record = mttdl.json(f"{command} raid0:4 --afr 1%")
        record = record if command == "estimate" else record[0]
        assert_matches(record, reference(4, 0, 0.01, 1))
        assert (record["rebuild_hours"], mttdl.err) == (None, "")
    assert "--rebuild" in mttdl.error("sweep 4+0..1 --afr 1%")


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("estimate 4+0 --afr 1% --capacity 4TB --ure 1e-14", "--ure has no effect on 4+0"),
        ("estimate 4+0 --afr 1% --rebuild 1d --growth 2", "--rebuild and --growth have no effect"),
        (f"sweep 4+0..1 {BASE} --capacity 4TB --ure 1e-14", "--ure has no effect on 4+0:"),
        (f"design --nines 1 {BASE} --capacity 4TB --ure 1e-14", "no effect on 1+0"),
        (f"estimate 8+2 {BASE} --capacity 4TB", "--capacity has no effect"),
        (f"design --nines 0.99999 {BASE}", "for that durability, write 5"),
    ],
)
def test_an_option_that_changes_nothing_is_said_to(mttdl, line, note):
    mttdl.text(line)
    assert note in mttdl.err
