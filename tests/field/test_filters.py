"""Keeping rows by their values, in every kind of table, and noticing a log that needs it."""

import pytest

from mttdl_fast.field import read_lives, read_log


def write(tmp_path, header, rows):
    (path := tmp_path / "rows.csv").write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize("count", [30, 6000])  # DuckDB reads the second.
def test_a_log_keeps_the_rows_with_any_value_of_every_column(tmp_path, count):
    rows = (f"2024-01-{1 + k % 28:02},s{k},{'ABC'[k % 3]},{k % 2}.0" for k in range(count))
    path = write(tmp_path, "time,serial,site,tier", rows)
    assert len(read_log(path, where={"site": ["a", "B"], "Tier": 1})) == count // 3


def test_values_that_only_contain_the_wanted_one_are_told_of(tmp_path):
    rows = ["2024-01-01,disk", "2024-01-02,Disk (sda)", "2024-01-03,fan"]
    with pytest.warns(UserWarning, match=r"left out 'Disk \(sda\)', as"):
        assert len(read_log(write(tmp_path, "time,part", rows), where={"part": "disk"})) == 1


def test_daily_rows_and_lives_are_filtered_too(tmp_path):
    rows = (
        f"2024-01-{day:02},s{k},M,{int(day == 9 and k < 5)},{['east', 'West'][k % 2]}"
        for day in range(1, 10)
        for k in range(40)
    )
    path = write(tmp_path, "date,serial_number,model,failure,site", rows)
    assert len(read_log(path, where={"site": "west"})) == 2
    assert len(read_lives(path, where={"site": "WEST"}, on_note=bool)) == 20
    with pytest.raises(ValueError, match="no row has"):
        read_log(path, where={"site": "it's"})
    path = write(tmp_path, "age_days,failed,site", ["5,1,a", "6,0,b", "7,0,a"])
    assert read_lives(path, where={"site": "a"}).hours.tolist() == [120, 168]
    with pytest.raises(ValueError, match="no row has 'c' in the column 'site'; there is 'a', 'b'"):
        read_lives(path, where={"site": "c"})


@pytest.mark.parametrize(
    ("name", "values", "advice"),
    [
        ("what", ["Hard Disk", "PSU"], "{'what': 'Hard Disk'}"),
        ("event_type", ["install", "failure", "retired"], "{'event_type': 'failure'}"),
        ("type", ["HDD", "SSD"], None),
        ("part", ["disk"], None),
        ("site", ["east", "west"], None),
    ],
)
def test_a_column_that_tells_failures_from_other_events_is_named(tmp_path, name, values, advice):
    rows = (f"2024-01-{1 + k:02},{values[k % len(values)]}" for k in range(12))
    notes = []
    read_log(write(tmp_path, f"time,{name}", rows), on_note=notes.append)
    assert [note.partition("where=")[2] for note in notes] == ([advice] if advice else [])
