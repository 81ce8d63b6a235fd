"""Failure logs as people keep them."""

import bz2
import datetime
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import openpyxl
import pyarrow
import pytest

from mttdl_fast.field import read_log

HOUR_0 = 473_352  # the start of 2024
PLAIN = "time,host,serial\n2024-01-13 01:30,a,s1\n2024-01-02 00:15,b,s2\n2024-01-13 01:45,a,s3\n"
EXPECTED = [(24.25, "b"), (289.5, "a"), (289.75, "a")]
FORMS = {
    "plain": PLAIN,
    "title and footer": f"Failures, 2024\n\n{PLAIN}\nExported by the fleet tool\n",
    "two files joined": PLAIN.replace("s1\n", "s1\ntime,host,serial\n,,\n"),
    "repeated rows": PLAIN + "2024-01-13 01:30,a,s1\n2024-01-13 09:00,A,S3\n",
    "semicolons": "Zeit;Server\n13.01.2024 01:30;a\n02.01.2024 00:15;b\n13.01.2024 01:45;a\n",
    "date beside clock": "date,time,node\n1/13/24,1:30 AM,a\n1/2/24,12:15 AM,b\n1/13/24,01:45,a\n",
    "zones": "ts,unit\n2024-01-12T20:30-05:00,a\n2024-01-02T00:15Z,b\n2024-01-13T10:45+09:00,a\n",
    "psql": "    failed_at     | host\n------------------+------\n 2024-01-13 01:30 | a\n"
    " 2024-01-02 00:15 | b\n 2024-01-13 01:45 | a\n(3 rows)\n",
    "a flag": "time,host,failed\n2024-01-13 01:30,a,1\n2024-01-02 00:15,b,1\n"
    "2024-01-05 10:00,c,0\n2024-01-13 01:45,a,1\n",
    "copies with a ticket": "ticket,time,host\n7,2024-01-13 01:30,a\n8,2024-01-02 00:15,b\n"
    "9,2024-01-13 01:45,a\n9,2024-01-13 01:45,a\n",
}


def rows(log):
    return sorted(zip((log.hours - HOUR_0).tolist(), log.units, strict=True))


@pytest.fixture
def read(tmp_path):
    def run(content, name="log.csv", **keywords):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        run.notes = []
        return read_log(path, on_note=run.notes.append, **keywords)

    return run


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_forms(form, encoding, read):
    assert rows(read(FORMS[form].replace("\n", "\r\n").encode(encoding))) == EXPECTED


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("logs/log.csv", content)
        archive.writestr("__MACOSX/logs/._log.csv", b"\0\5\26\7")
        archive.writestr("logs/README.txt", "Our failures.")
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("./log.csv")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pyarrow.compress(content, "zstd", asbytes=True),
    "zip": zipped,
    "tgz": tarred,
}
# Long enough to go to DuckDB.
LONG = "time,host,note\n" + "".join(
    f'2024-01-{k % 28 + 1:02} {k % 24}:{k % 60:02},h{k % 50},"case {k}, closed"\n'
    for k in range(4000)
)


@pytest.mark.parametrize("suffix", PACKERS)
def test_packed_files_and_pipes(suffix, read, monkeypatch):
    content = PACKERS[suffix](PLAIN.encode())
    assert rows(read(content, f"log.{suffix}")) == EXPECTED
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert rows(read_log("-", on_note=bool)) == EXPECTED


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_packed_file_that_is_cut_short_is_refused(suffix, read):
    content = PACKERS[suffix](LONG.encode())
    with pytest.raises(ValueError, match=r"cannot be read|cut short"):
        read(content[: -len(content) // 10], f"log.{suffix}")


@pytest.mark.parametrize("ending", ["", "time,host,note\n,,\n", "That is all.\n"])
def test_a_long_log_reads_as_a_short_one_would(ending, read, monkeypatch):
    expected = sorted((24 * (k % 28) + k % 24 + k % 60 / 60, f"h{k % 50}") for k in range(4000))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((LONG + ending).encode())))
    for log in (read(LONG + ending, "it's [a] l*g.csv"), read_log("-", on_note=bool)):
        assert [(round(x, 5), unit) for x, unit in rows(log)] == [
            (round(x, 5), u) for x, u in expected
        ]
    with pytest.raises(ValueError, match="row 4002, column 'time': 'never' is not a date"):
        read(LONG + "never,h1,x\n" + ending)


def test_a_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Failure date", "Chassis"])
    for hours, unit in EXPECTED:
        book.active.append([datetime.datetime(2024, 1, 1) + datetime.timedelta(hours=hours), unit])
    book.save(buffer := io.BytesIO())
    assert rows(read(buffer.getvalue(), "log.xlsx")) == EXPECTED


@pytest.mark.parametrize("unit", [None, "vault_id,pod_id", ["Vault ID", 3], "vault_id+pod_id"])
def test_a_unit_of_two_columns(unit, read):
    text = "date,vault_id,pod_id\n2024-01-02,1,12\n2024-01-02,11,2\n"
    text += "2024-01-02,1.0,12.0\n2024-01-03,1,\n"
    log = read(text, unit=unit)
    assert log.units.tolist() == ["1/12", "11/2", "1/12", ""]
    assert log.accompanied() == 0.5
    read(text, unit="pod_id")
    assert "numbered within their vault" in read.notes[0]


def test_equal_rows_without_a_name_are_kept_until_the_user_says(read):
    text = "time,host\n2024-01-13 01:30,a\n2024-01-13 01:30,a\n2024-01-14 01:30,a\n"
    assert len(read(text)) == 3
    assert "repeats='drop'" in read.notes[0]
    assert len(read(text, repeats="drop")) == 2
    assert len(read(FORMS["repeated rows"], repeats="keep")) == 5


def test_a_slot_may_fail_again_later(read):
    assert (
        len(
            read("date,host,slot\n2024-01-13,a,3\n2024-01-14,a,3\n2024-03-01,a,3\n2024-03-01,b,3\n")
        )
        == 3
    )


def test_period_and_models_choose_the_rows(read):
    text = "date,host,model\n" + "".join(f"2024-01-0{k},h,M{k % 2}\n" for k in range(1, 8))
    log = read(text, start="2024-01-02", end="6 Jan 2024", without_model="m1")
    assert (log.hours - HOUR_0).tolist() == [24, 72, 120]
    assert set(log.models) == {"M0"}
    with pytest.raises(ValueError, match="no drive is of the model 'M2'; there is 'M0', 'M1'"):
        read(text, model="M2")


@pytest.mark.parametrize(("name", "unit"), [("time_hours", None), ("hour", None), ("t", "h")])
def test_plain_numbers_take_the_unit_of_their_header(name, unit, read):
    assert read(f"{name},unit\n12.5,1\n40000,2\n", time_unit=unit).hours.tolist() == [12.5, 40_000]


@pytest.mark.parametrize("clock", [lambda k: f" 03:{k:02}", lambda k: f" {k % 24}:07" * (k % 2)])
def test_times_that_only_look_precise_become_dates(clock, read):
    log = read("time,host\n" + "".join(f"2024-01-{k:02}{clock(k)},h\n" for k in range(1, 30)))
    assert (log.hours - HOUR_0).tolist() == list(range(0, 29 * 24, 24))
    assert "only dates count" in read.notes[0]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("time,host\n2024-01-02,a\n,b\n", {}, "row 3, column 'time': the cell is empty"),
        ("time,host\n01/02/2024 10:00,a\n", {}, "row 2, column 'time': .* date_order='dmy'"),
        ("what,host\nx,a\n", {}, "no time column.*time_column="),
        (PLAIN, {"unit": "rack"}, "no 'rack' column: row 1 has 'time', 'host', 'serial'"),
        (PLAIN, {"unit": "time"}, "both time and unit"),
        ("time,host,chassis\n2024-01-02,a,1\n", {}, "could each be the unit.*unit=2"),
        (PLAIN, {"start": "2024-02-01", "end": "2024-01-01"}, "start= must be before"),
        ("hour,host\n5,a\n", {"end": 43_800}, "a number needs time_unit="),
        ("hour,host\n5,a\n", {"end": "2024-01-01"}, "must be such numbers too"),
        (PLAIN, {"start": 5, "time_unit": "d"}, "must be dates too"),
        (PLAIN, {"start": 5, "end": "2030-01-01", "time_unit": "d"}, "must be dates too"),
        (PLAIN, {"timezone": "Moon"}, "not a time zone"),
        (PLAIN, {"date_order": "odd"}, "not one of dmy"),
        ("obsdays,status\n5,1\n", {}, "read_lives"),
        ("model,afr_pct\nA,1\n", {}, "as population="),
        ("", {}, "empty"),
    ],
)
def test_bad_logs_are_named(text, keywords, message, read):
    with pytest.raises(ValueError, match=message):
        read(text, **keywords)
