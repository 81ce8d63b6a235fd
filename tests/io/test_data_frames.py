"""A DataFrame gives what the same table gives in a CSV file."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from mttdl_fast import field, systems
from mttdl_fast._io import frames
from mttdl_fast.errors import InputError

SUMMED = "model,drive_days,failures,size_tb\nA1,36500.5,2,1.5\nB2,73000,1,16\n"
LOG = "time,host,failed\n2024-01-13 01:30,17,1\n2024-07-02 00:15,,1\n2024-01-13 01:45,17,1\n"
LOG += "2024-02-01 00:00,18,0\n"
LONG_LOG = "time,host,failed\n" + "".join(
    f"2024-01-13 {k % 24:02}:{k % 60:02},{k},1\n" for k in range(5000)
)
AGES = "model,age_days,entry_days,failed\nA,10.25,,1\nA,1500,2,0\nB,700.5,0.5,1\n"
DATES = "install_date,failure_date\n2020-02-01,2020-02-11\n2020-01-13,\n2020-03-01,2021-01-01\n"
DAILY = "date,serial_number,model,failure,pod_id,smart_9_raw\n" + "".join(
    f"2024-01-{day:02},s{k},M{k % 2},{int(day == 28 and k < 3)},{k % 5},{24 * day if k else ''}\n"
    for day in range(1, 29)
    for k in range(150)
)


def log_of(source, **keywords):
    log = field.read_log(source, on_note=bool, **keywords)
    return log.hours.tolist(), log.units.tolist()


def lifetimes_of(source, **keywords):
    found = field.read_lives(source, on_note=bool, **keywords)
    return found.hours.tolist(), found.failed.tolist(), found.entries.tolist()


def table_of(source, **keywords):
    table = field.read_drive_table(source, on_note=bool, **keywords)
    return {name: np.asarray(values).tolist() for name, values in vars(table).items()}


def afr_with(source):
    log = field.FailureLog([10, 900, 2000], models=["M0", "M1", "M0"])
    return field.fit(log, population=source, on_note=bool).afr


def frame_of(text):
    return pd.read_csv(io.StringIO(text))


def with_datetimes(frame):
    names = [name for name in frame if name == "time" or name.endswith("date")]
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in names})


def with_timedeltas(frame):
    units = {name: "D" for name in frame if name.endswith("_days")} | {"smart_9_raw": "h"}
    return frame.assign(**{k: pd.to_timedelta(frame[k], x) for k, x in units.items() if k in frame})


FORMS = {
    "as read": lambda x: x,
    "datetimes": with_datetimes,
    "timedeltas": with_timedeltas,
    "nullable": lambda x: with_datetimes(x).convert_dtypes(),
    "arrow": lambda x: with_timedeltas(with_datetimes(x)).convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda x: with_timedeltas(with_datetimes(x)).astype("category"),
    "objects": lambda x: with_timedeltas(with_datetimes(x)).astype(object).where(x.notna(), None),
    "floats": lambda x: x.astype(dict.fromkeys(x.select_dtypes("number"), "float32")),
    "booleans": lambda x: x.astype({name: bool for name in x if name in ("failed", "failure")}),
    "an index": lambda x: with_datetimes(x).set_index(x.columns[0]),
    "an index that is a column too": lambda x: x.set_index(x.columns[0], drop=False),
    "a MultiIndex": lambda x: with_timedeltas(x).set_index(list(x.columns[:2])),
    "other row labels": lambda x: x.set_axis(x.index[::-1] * 3),
    "odd columns": lambda x: x.join(
        pd.DataFrame({7: [[1, 2]], ("a", 1): ['a "b",\nc;d'], None: [pd.NA], 1.5: [b"\0"]})
    ),
}
TABLES = {
    "summed": (lambda x: table_of(x, with_capacity=True), SUMMED),
    "log": (log_of, LOG),
    "long log": (log_of, LONG_LOG),
    "ages": (lifetimes_of, AGES),
    "dates": (lambda x: lifetimes_of(x, timezone="Asia/Tokyo"), DATES),
    "daily table": (table_of, DAILY),
    "daily log": (log_of, DAILY),
    "daily lifetimes": (lifetimes_of, DAILY),
    "population": (afr_with, "model,drive_days\nM0,10000\nM1,200.5\n"),
    "summed population": (afr_with, "model,drive_days,failures\nM0,10000,1\nM1,20000,0\n"),
    "daily population": (afr_with, DAILY),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_frame_of_any_types_reads_as_its_csv_does(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "_CELLS_PER_CHUNK", 12_000)
    reader, text = TABLES[kind]
    (tmp_path / "table.csv").write_text(text)
    expected = reader(tmp_path / "table.csv")
    for name, form in FORMS.items():
        before = (frame := form(frame_of(text))).copy()
        assert reader(frame) == expected, name
        assert frame.equals(before), name


def test_a_time_with_a_zone_is_converted_and_one_without_takes_the_given_zone():
    naive = with_datetimes(frame_of(LOG))
    aware = naive.assign(time=naive["time"].dt.tz_localize("Europe/Berlin"))
    expected = log_of(io.StringIO(LOG), timezone="Europe/Berlin")
    assert log_of(aware) == log_of(naive, timezone="Europe/Berlin") == expected != log_of(naive)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float32", "float64[pyarrow]", object])
def test_three_decimals_are_no_thousands(dtype):
    values = pd.Series([1.234, 15.858], dtype=dtype)
    frame = pd.DataFrame({"model": ["A", "B"], "drive_days": values, "failures": 0})
    assert table_of(frame)["drive_days"] == [1.234, 15.858]
    assert lifetimes_of(pd.DataFrame({"age_hours": values, "failed": 0}))[0] == [1.234, 15.858]


def test_a_timedelta_needs_no_unit_and_overrules_one():
    hours = pd.to_timedelta([36, 7.5], "h")
    for name, unit in (("age", None), ("age_years", None), ("age", "d")):
        frame = pd.DataFrame({name: hours, "failed": [True, False]})
        assert lifetimes_of(frame, time_unit=unit)[0] == [36, 7.5]
    assert log_of(pd.DataFrame({"time": hours, "host": "a"}))[0] == [36, 7.5]


def test_columns_with_numbers_or_tuples_for_labels():
    expected = table_of(io.StringIO(SUMMED))
    numbered = frame_of(SUMMED).set_axis(range(4), axis=1)
    assert table_of(numbered, model_column=0, drive_days_column=1, failures_column=2) == expected
    summed = frame_of(SUMMED).groupby("model").agg(["sum"])
    columns = {"drive_days_column": ("drive_days", "sum"), "failures_column": "failures sum"}
    assert table_of(summed, **columns) == expected


def test_an_index_with_no_name_is_called_index():
    frame = with_datetimes(frame_of(LOG)).set_index("time").rename_axis(None)
    assert log_of(frame, time_column="index") == log_of(io.StringIO(LOG))


def test_a_list_of_frames_and_a_filter():
    frame = frame_of(DAILY)
    assert table_of([frame[:1000], frame[1000:]]) == table_of(io.StringIO(DAILY))
    where = {"pod_id": [1, 2.0]}
    assert log_of(frame, where=where) == log_of(io.StringIO(DAILY), where=where)


@pytest.mark.parametrize(
    ("reader", "text", "row", "column", "problem"),
    [
        (table_of, SUMMED, 1, "failures", "is not a number"),
        (log_of, LOG, 0, "time", "is not a date"),
        (log_of, LONG_LOG, 4321, "time", "is not a date"),
        (lifetimes_of, AGES, 2, "age_days", "is not a number"),
    ],
    ids=["summed", "log", "long log", "ages"],
)
def test_an_error_names_the_frame_and_the_position_of_the_row(reader, text, row, column, problem):
    frame = frame_of(text).astype(object).assign(remark="two\nlines")
    frame.loc[row, column] = "odd"
    with pytest.raises(
        InputError, match=f"^the DataFrame: row {row}, column '{column}': 'odd' {problem}"
    ):
        reader(frame)


@pytest.mark.parametrize("reader", [table_of, log_of, lifetimes_of, afr_with])
@pytest.mark.parametrize(
    "frame", [pd.DataFrame(), pd.DataFrame(index=[1]), pd.DataFrame({"a": [1]})]
)
def test_a_frame_without_the_columns_is_refused(reader, frame):
    with pytest.raises(
        InputError, match=r"^the DataFrame: (it has no|no \w+ column: the header has)"
    ):
        reader(frame)


def test_a_frame_without_rows_is_as_a_file_without_rows():
    assert len(field.read_log(with_datetimes(frame_of(LOG))[:0])) == 0
    with pytest.raises(InputError, match=r"^the DataFrame: no drive models below the header$"):
        table_of(frame_of(SUMMED)[:0])
    for text in (AGES, DAILY):
        with pytest.raises(InputError, match=r"^the DataFrame: there are no rows below the header"):
            lifetimes_of(frame_of(text)[:0])


def test_other_types_are_refused():
    with pytest.raises(TypeError, match="a path or an open file; got DataFrame"):
        systems.read(frame_of(LOG))
    for wrong in (
        np.ones((2, 2)),
        pd.Series([1.5]),
        pytest.importorskip("pyarrow").table({"a": [1]}),
    ):
        with pytest.raises(TypeError, match="a path, a pandas DataFrame or an open file; got"):
            field.read_log(wrong)


def test_pandas_is_not_imported_for_a_file():
    script = (
        "import io, sys, mttdl_fast as mf;"
        "mf.field.read_log(io.StringIO(sys.argv[1]), on_note=bool);"
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, LOG], text=True) == "False\n"
