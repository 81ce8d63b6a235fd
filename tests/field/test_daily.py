"""Rows for each drive and day, against counts that are made here one row at a time."""

import datetime
import functools
import gzip
import random
import zipfile
from collections import Counter, defaultdict

import pytest

import mttdl_fast as mf
from mttdl_fast.field import FailureLog, read_drive_table, read_lives, read_log

FIRST, DAYS, PODS, SLOTS = datetime.date(2018, 1, 1), 90, 12, 8
NEW = [
    "date",
    "serial_number",
    "model",
    "capacity_bytes",
    "failure",
    "vault_id",
    "pod_id",
    "smart_9_raw",
]
OTHER_ORDER = [
    "date",
    "serial_number",
    "model",
    "capacity_bytes",
    "failure",
    "datacenter",
    "pod_id",
    "vault_id",
    "smart_5_raw",
    "smart_9_raw",
]
OLD = [name for name in NEW if name not in ("vault_id", "pod_id")]


@functools.cache
def days():
    """A failed drive is replaced on the next day, so each pod is always full."""
    rng, files = random.Random(0), []
    slots = {(p, s): (f"S{p}-{s}", 1000 * p) for p in range(PODS) for s in range(SLOTS)}
    for day in range(DAYS):
        files.append(rows := [])
        for (pod, slot), (serial, hours) in slots.items():
            failed = rng.random() < 0.002 * (1 + pod % 2)
            size = -1 if failed else 4e12 * (1 + pod % 2)
            values = FIRST + datetime.timedelta(day), serial, f"M{pod % 2}", int(size), int(failed)
            rows.append(dict(zip(NEW, (*values, 1000 + pod // 4, pod % 4, hours), strict=True)))
            slots[pod, slot] = (f"{serial}+", 0) if failed else (serial, hours + 24)
    return files


def text_of(rows, columns=NEW, end="\n", **changes):
    lines = [columns, *([str((row | changes).get(x, "")) for x in columns] for row in rows)]
    return "".join(",".join(line) + end for line in lines)


def write(folder, spell=lambda day, rows: text_of(rows), chosen=range(DAYS)):
    folder.mkdir(exist_ok=True)
    for day in chosen:
        (folder / f"{days()[day][0]['date']}.csv").write_bytes(spell(day, days()[day]).encode())
    return folder


def expected(chosen=range(DAYS)):
    rows = [row for day in chosen for row in days()[day]]
    failures, counts = (
        Counter(x["model"] for x in rows if x["failure"]),
        Counter(x["model"] for x in rows),
    )
    return [(name, failures[name], counts[name]) for name in sorted(counts)]


def counts(path, notes=None):
    table = read_drive_table(path, on_note=([] if notes is None else notes).append)
    return list(zip(table.models, table.failures, table.drive_days, strict=True))


def mixed(day, rows):
    date = rows[0]["date"]
    if 32 <= day < 40:  # as Excel saves them; only the file's name settles these
        return text_of(rows, end="\r\n", date=f"{date.month}/{date.day}/{date:%y}")
    if day == 41:
        return "Saved by hand\n\n" + text_of(rows).replace(",", ";")
    if day == 42:
        return text_of(rows) + "That is all.\n"
    return text_of(rows, OTHER_ORDER if day > 50 else NEW, end="\r\n" if day % 3 else "\n")


def test_a_folder_of_changing_schemas(tmp_path):
    steps = []
    table = read_drive_table(
        write(tmp_path, mixed),
        with_capacity=True,
        on_note=bool,
        progress=lambda *x: steps.append(x),
    )
    assert counts(tmp_path) == expected()
    assert table.capacity_bytes.tolist() == [4e12, 8e12]
    assert steps == sorted(steps) and steps[0][0] == 0 and steps[-1][0] == steps[-1][1]


def test_zips_and_folders_that_overlap_count_each_day_once(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "data_Q1.zip", "w", zipfile.ZIP_DEFLATED) as writer:
        for day, rows in enumerate(days()[:70]):
            writer.writestr(f"data/{rows[0]['date']}.csv", mixed(day, rows))
        writer.writestr("__MACOSX/data/._2018-01-01.csv", b"\0")
    notes = []
    assert counts([archive, write(tmp_path / "later", chosen=range(60, DAYS))], notes) == expected()
    assert any("several rows for one day" in note for note in notes)


def test_one_compressed_file_in_any_order(tmp_path):
    rows = [row for each in days() for row in each]
    random.Random(0).shuffle(rows)
    (path := tmp_path / "all.csv.gz").write_bytes(
        gzip.compress((text_of(rows[:99]) + text_of(rows[99:])).encode())
    )
    assert counts(path) == expected()


def test_files_of_failures_alone_are_not_exposure(tmp_path):
    failures = text_of([row for each in days() for row in each if row["failure"]])
    (path := tmp_path / "failures.csv").write_text(failures)
    with pytest.raises(ValueError, match="failures alone"):
        counts(path)
    with pytest.raises(ValueError, match="give units= and drives_per_unit="):
        mf.field.fit(read_log(path))
    notes = []
    assert counts(write(tmp_path, chosen=range(30)), notes) == expected(range(30))
    assert "'failures.csv': left out" in notes[0]


def test_the_fit_is_that_of_the_failures_with_the_fleet_given(tmp_path):
    own = mf.field.fit(read_log(write(tmp_path, mixed), on_note=bool))
    rows = [
        (24 * day, (x["vault_id"], x["pod_id"]), x["model"])
        for day, each in enumerate(days())
        for x in each
        if x["failure"]
    ]
    hours, units, models = zip(*rows, strict=True)
    log = FailureLog(hours, list(map(str, units)), models, start=0, end=24 * DAYS)
    other = mf.field.fit(log, population={"M0": 48, "M1": 48}, drives_per_unit=SLOTS)
    assert (own.units, own.drives_per_unit, own.drive_years) == pytest.approx(
        (12, 8, 96 * 90 / 365)
    )
    for name in ("afr", "growth", "burst_share", "unit_variance"):
        assert getattr(own, name) == pytest.approx(getattr(other, name), rel=2e-3, abs=1e-6)
    assert own.drive_models["M1"] == pytest.approx(other.drive_models["M1"], rel=2e-3)


def test_days_without_units_are_left_out_of_a_fit_that_has_some(tmp_path):
    write(tmp_path, lambda day, rows: text_of(rows, OLD if day < 30 else NEW))
    with pytest.warns(UserWarning, match="2,880 drive-days and .* without a unit"):
        fit = mf.field.fit(read_log(tmp_path))
    assert fit.failures == sum(x[1] for x in expected(range(30, DAYS)))
    old = mf.field.fit(read_log(tmp_path, end="2018-01-30", model="M1"))
    _, failures, drive_days = expected(range(30))[1]
    assert old.afr == pytest.approx(tuple(mf.afr.estimate(failures, drive_days)))
    assert "No column names a unit" in old.findings[-1]


@pytest.mark.parametrize("chosen", [range(DAYS), [*range(20), *range(70, DAYS)]])
def test_lives_begin_at_the_power_on_hours_and_skip_a_hole(chosen, tmp_path):
    spans = defaultdict(list)
    for day in chosen:
        for row in days()[day]:
            spans[row["serial_number"], len(chosen) < DAYS and day > 20].append(row)
    wanted = [
        (x[0]["smart_9_raw"], x[-1]["smart_9_raw"] + 24, x[-1]["failure"]) for x in spans.values()
    ]
    lives = read_lives(write(tmp_path, chosen=chosen), on_note=bool)
    assert sorted(zip(lives.entries, lives.hours, lives.failed, strict=True)) == sorted(wanted)


def test_a_flag_that_sticks_is_one_failure(tmp_path):
    rows = [days()[day][0] | {"failure": day > 2} for day in range(6)]
    (path := tmp_path / "a.csv").write_text(text_of(rows))
    assert counts(path, notes := []) == [("M0", 1, 6)]
    assert "only the first counts" in notes[0]
    assert read_lives(path, on_note=bool).hours.tolist() == [96]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"failure": "2"}, "'2' is neither 1 nor 0"),
        ({"date": "soon"}, "column 'date': 'soon' is not a date"),
        ({"model": "a,b"}, "row 98 has 9 cells"),
    ],
)
def test_a_bad_row_is_named(changes, message, tmp_path):
    (path := tmp_path / "a.csv").write_text(text_of([*days()[0], days()[1][0] | changes]))
    with pytest.raises(ValueError, match=f"a.csv: .*{message}"):
        counts(path)


@pytest.mark.parametrize("changes", [{"date": "1/13/18"}, {"date": "13-01-18"}, {"failure": "0.0"}])
def test_a_spelling_may_change_in_the_middle_of_a_file(changes, tmp_path):
    (path := tmp_path / "a.csv").write_text(text_of([*days()[0], days()[12][0] | changes]))
    read_drive_table(
        path, date_order="dmy" if "-" in str(changes) else None, on_note=(notes := []).append
    )
    assert "no row has 11 days, from 2018-01-02 on" in notes[0]


def test_a_row_for_each_drive_is_not_taken_for_a_day_of_it(tmp_path):
    (path := tmp_path / "a.csv").write_text(text_of([days()[k][k] for k in range(50)]))
    with pytest.raises(ValueError, match="almost every drive has one row"):
        counts(path)


@pytest.mark.parametrize("read", [read_log, read_lives])
def test_a_plain_number_is_no_start_for_dated_rows(read, tmp_path):
    with pytest.raises(ValueError, match="must be dates too"):
        read(write(tmp_path, chosen=range(3)), start=5, time_unit="d")
