import csv
import io
import json
import math
import shlex
import sys
from pathlib import Path

import mpmath
import openpyxl
import pandas as pd
import pytest

OPTIONS = "--layout 17+3 --rebuild 36h"
HEADER = "model,drive_days,failures\n"
PLAIN = HEADER + "A1,15858,0\nB2,1183774,86\n"
FIGURES = [("A1", 15858, 0), ("B2", 1183774, 86)]


def save(content):
    """Write text, bytes or {sheet: rows} to a file, and give the command that reads it."""
    if isinstance(content, dict):
        workbook = openpyxl.Workbook(write_only=True)
        for name, rows in content.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save("table")
    else:
        Path("table").write_bytes(content.encode() if isinstance(content, str) else content)
    return f"drives table {OPTIONS}"


def figures(records):
    return [(record["model"], record["drive_days"], record["failures"]) for record in records]


def test_backblaze_table(mttdl, backblaze, reference):
    records = mttdl.json(f"drives {shlex.quote(str(backblaze))} {OPTIONS}")
    published = list(csv.DictReader(backblaze.read_text().splitlines()))
    assert [record["model"] for record in records] == [row["model_short"] for row in published]
    for record, row in zip(records, published, strict=True):
        assert record["afr_percent"] == pytest.approx(float(row["afr_pct"]), abs=0.005)

    unfailed, failed = records[0], records[2]
    upper = math.log(20) * 365 / 15_858
    assert unfailed["afr_upper_percent"] == pytest.approx(100 * upper)
    assert unfailed["nines_lower"] == pytest.approx(reference(17, 3, upper, 36)["nines"])
    assert (unfailed["nines"], unfailed["nines_upper"]) == (None, None)
    assert (unfailed["interval"], failed["interval"]) == ("one-sided", "two-sided")

    years = 234_350 / 365
    for key, count, level in (("afr_lower_percent", 8, 0.025), ("afr_upper_percent", 9, 0.975)):
        at_least = mpmath.gammainc(count, 0, failed[key] / 100 * years, regularized=True)
        assert float(at_least) == pytest.approx(level)
    for nines, rate in (("", ""), ("_lower", "_upper"), ("_upper", "_lower")):
        expected = reference(17, 3, failed[f"afr{rate}_percent"] / 100, 36)
        assert failed[f"nines{nines}"] == pytest.approx(expected["nines"])


def test_no_failures_are_not_shown_as_perfect(mttdl):
    row = mttdl.text(save(PLAIN)).splitlines()[-2].split()
    assert row[:7] == ["A1", "0", "15,858", "0.00%", "0.00%", "6.90%", "-"]
    assert row[8] == "-"
    record = mttdl.json(f"{save(PLAIN)} --confidence 99%")[0]
    assert record["afr_upper_percent"] == pytest.approx(100 * math.log(100) * 365 / 15_858)


@pytest.mark.parametrize(
    ("column", "sizes"), [("Size (TB)", ("4", "16")), ("capacity", ("4000 GB", "16TB"))]
)
def test_each_model_has_its_own_capacity(mttdl, reference, column, sizes):
    save(f"{column},{HEADER}{sizes[0]},A1,36500,1\n{sizes[1]},B2,36500,2\n")
    records = mttdl.json("drives table --layout 8+2 --rebuild-speed 100MB/s --ure 1e-15")
    for record, size, rate in zip(records, (4 * 10**12, 16 * 10**12), (0.01, 0.02), strict=True):
        expected = reference(8, 2, rate, size / 1e8 / 3600, capacity=size, ure=1e-15)
        assert record["nines"] == pytest.approx(expected["nines"])


ORDINARY = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-le"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "header in words": "Drive Failures , Drive-Days,MODEL\n0, 15858, A1\n86, 1183774, B2",
    "title and empty rows": "Failures, by model\n\n" + PLAIN.replace("0\n", "0\n,,\n  \n"),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "thousands commas": HEADER + 'A1,"15,858",0\nB2,"1,183,774",86\n',
    "Indian grouping": HEADER + 'A1,"15,858",0\nB2,"11,83,774",86\n',
    "thousands points": "model;drive_days;failures\nA1;15.858;0\nB2;1.183.774;86\n",
    "mark shown elsewhere": "model;drive_days;failures;afr\nA1;15.858;0;0\nB2;1183774;86;2,65%\n",
    "spaces, decimal comma": "model;drive days;failures\nA1;15\u202f858,0;0\nB2;1 183 774;86,0\n",
    "units": HEADER + ",days,count\nA1,15858 days,0\nB2,1.183774e6,86\n",
    "Markdown": "|model|drive_days|failures|\n|-|-|-|\n|A1|15858|0|\n|B2|1183774|86|\n",
    "repeated header": PLAIN.replace("0\n", "0\n" + HEADER),
    "footnote": PLAIN + "Source: our own fleet\n",
    "totals": PLAIN + "Totals:,1199632,86\n",
    "subtotal": PLAIN.replace("0\n", "0\nHGST Total,15858,0\n"),
    "totals on top": PLAIN.replace("A1", "All drives,1199632,86\nA1"),
    "unlabelled totals": PLAIN + ",1199632,86\n",
    "totals in another column": "mfg," + HEADER + "X,A1,15858,0\nY,B2,1183774,86\nTotal,,5,1\n",
    "rows of one model": HEADER + "A1,15858,0\nB2,1000000,80\nB2,183774,6\n",
    "workbook": {
        "Notes": [["Failures are counted daily"]],
        "Data": [
            ["Fleet report"],
            [],
            [None, "Model", "Drive Days", "Failures"],
            [None, "A1", 15858, 0],
            [None, "B2", "1,183,774", "86"],
            [None, "Total", "=SUM(C4:C5)", "=SUM(D4:D5)"],
        ],
    },
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(mttdl, name):
    assert figures(mttdl.json(save(ORDINARY[name]))) == FIGURES


def test_standard_input(mttdl, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    assert figures(mttdl.json(f"drives - {OPTIONS}")) == FIGURES


def test_a_sum_is_known_by_its_arithmetic_but_a_drive_is_kept(mttdl):
    table = PLAIN + "C3,368,4\n{},1200000,90\n"
    assert len(mttdl.json(save(table.format("Yhteensä")))) == 3
    assert "row 5 is the sum of the other rows" in mttdl.err
    assert len(mttdl.json(save(table.format("D4")))) == 4
    assert "row 5 equals the sum" in mttdl.err
    assert len(mttdl.json(save(PLAIN + "TotalStorage 300,5000,1\n"))) == 3


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Größe à 1", "cp1252"),
        ("Диск", "cp1251"),
        ("西部数据", "gbk"),
        ("삼성 하드", "cp949"),
        ("東芝ディスク", "cp932"),
    ],
)
def test_code_pages_are_guessed_aloud_or_given(mttdl, name, encoding):
    line = save(PLAIN.replace("A1", name).encode(encoding))
    assert mttdl.json(line)[0]["model"] == name
    assert f"read as {encoding}" in mttdl.err
    assert mttdl.json(f"{line} --encoding {encoding}")[0]["model"] == name
    assert mttdl.err == ""


def test_one_stray_byte_does_not_spoil_utf8(mttdl):
    content = PLAIN.replace("A1", "Größe").encode().replace(b"B2", "Bé".encode("cp1252"))
    assert [record["model"] for record in mttdl.json(save(content))] == ["Größe", "Bé"]
    assert "--encoding" in mttdl.err


def test_options_settle_what_a_file_leaves_open(mttdl):
    line = save("model;drive_days;failures\nA1;15.858;0\n")
    assert "row 2, column 'drive_days': '15.858' is ambiguous" in mttdl.error(line)
    assert mttdl.json(f"{line} --decimal comma")[0]["drive_days"] == 15_858
    assert mttdl.json(f"{line} --decimal point")[0]["drive_days"] == 15.858

    line = save("Typ,Tage,failures,failures\nA1,15858,9,0\nB2,1183774,9,86\n")
    line += " --model-column typ --drive-days-column Tage"
    assert "columns 3 and 4" in mttdl.error(line)
    assert figures(mttdl.json(f"{line} --failures-column 4")) == FIGURES

    header = ["model", "drive_days", "failures"]
    line = save({"Q1": [header, ["A1", 1.234, 0]], "Q2": [header, *FIGURES]})
    assert "--sheet" in mttdl.error(line)
    assert figures(mttdl.json(f"{line} --sheet q1")) == [("A1", 1.234, 0)]
    assert figures(mttdl.json(f"{line} --sheet Q2")) == FIGURES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no drive models below the header in row 1"),
        ("Title\nmodel,failures\nA1,3\n", "no drive-days column: row 2 has 'model', 'failures'"),
        ("drives,drive_days,failures\n12,900,3\n", "no model column"),
        ("model,drive_days,failures %\nA1,900,3\n", "no failures column"),
        (PLAIN + "\nC3,,1\n", "row 5, column 'drive_days': the cell is empty"),
        (PLAIN + "C3,,\n", "row 4, column 'drive_days': the cell is empty"),
        (PLAIN + "WD Red Plus 4 TB,,\nC3,9,1\n", "row 4, column 'drive_days'"),
        (PLAIN + ",500,1\n", "row 4, column 'model': the cell is empty"),
        (PLAIN + "C3,500,n/a\n", "row 4, column 'failures': 'n/a' is not a number"),
        (PLAIN + "C3,500,1.5\n", "'1.5' is not a count"),
        (PLAIN + "C3,500,-1\n", "'-1' is not a count"),
        (PLAIN + "C3,500,2%\n", "'2%' is not a count"),
        (PLAIN + "C3,500k,1\n", "'500k' is not a number of days"),
        (PLAIN + "C3,0,0\n", "more than zero"),
        (PLAIN + "C3,inf,0\n", "'inf' is not a number"),
        (PLAIN + "C3,5,9000\n", "more failures than"),
        (PLAIN + "C3,234,100,8\n", "row 4 has 4 cells but the header has 3"),
        (PLAIN + '"C3,500,1\nD4,500,1\n', "row 4: check its quotation marks"),
        ({"Q1": [["model", "drive_days", "failures"], [], ["A1", 9, True]]}, "'Q1': row 3"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as"),
        (bytes(range(256)), "no model column"),
    ],
)
def test_bad_tables_are_named_with_their_row(mttdl, content, message):
    assert message in mttdl.error(save(content))
    assert mttdl.err.count("\n") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--encoding klingon", "--encoding"),
        ("--decimal dash", "--decimal"),
        ("--sheet Q1", "no sheet 'Q1'"),
        ("--ure 1e-15", "no capacity column"),
        ("--failures-column drive_days", "cannot be both"),
    ],
)
def test_bad_options(mttdl, options, message):
    assert message in mttdl.error(f"{save(PLAIN)} {options}")


NAMES = ["=1+1", "[red]x", "[/]", ":smile:", "@SUM(A1)", "-2+3", "+1", "#N/A", "007"]


def test_names_stay_text(mttdl, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    line = save(HEADER + "".join(f"{name},1000,1\n" for name in NAMES))
    for suffix in ("csv", "xlsx", "parquet", "json"):
        rows = mttdl.text(f"{line} --output out.{suffix}").splitlines()[-len(NAMES) :]
        assert [row.split()[:3] for row in rows] == [[name, "1", "1,000"] for name in NAMES]
    assert pd.read_parquet("out.parquet")["model"].tolist() == NAMES
    assert [record["model"] for record in json.loads(Path("out.json").read_text())] == NAMES
    cells = openpyxl.load_workbook("out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    written = [row["model"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())]
    assert written == [f"'{name}" if name[0] in "=@-+" else name for name in NAMES]


def test_formulas_and_escape_codes_in_names_are_not_run(mttdl):
    line = save({"Data": [["model", "drive_days", "failures"], ["=1+1", 1000, 1]]})
    assert mttdl.json(line)[0]["model"] == "=1+1"
    text = mttdl.text(save(HEADER + "\x1b[31mA1\x1b[0m\x07,1000,1\n"))
    assert text.splitlines()[-1].split()[0] == "A1"


def test_files_are_not_lost(mttdl):
    Path("out.csv").write_text(PLAIN)
    assert "row 4" in mttdl.error(f"{save(PLAIN + 'C3,x,1')} --output out.csv")
    assert "being read" in mttdl.error(f"drives out.csv {OPTIONS} --output ./out.csv")
    assert Path("out.csv").read_text() == PLAIN
    assert "absent.csv: cannot be read" in mttdl.error(f"drives absent.csv {OPTIONS}")


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("\uff1d1+1", "'\uff1d1+1"),
        ("\uff20A1", "'\uff20A1"),
        ("A1;=1+1", "A1;'=1+1"),
        ("A1; -2;B", "A1;' -2;B"),
    ],
)
def test_no_spreadsheet_finds_a_formula_in_a_csv(mttdl, name, written):
    mttdl.text(f"{save(HEADER + name + ',1000,1')} --output out.csv")
    assert pd.read_csv("out.csv")["model"].tolist() == [written]


def test_a_long_table_is_printed_unless_it_goes_to_a_file(mttdl):
    line = save(HEADER + "".join(f"{'Long ' * 20 * (k == 7)}M{k},1000,1\n" for k in range(300)))
    lines = mttdl.text(line).splitlines()
    assert (lines[-1].split()[0], max(map(len, lines))) == ("M299", 80)
    assert mttdl.text(f"{line} --output out.csv").split()[-5:] == [
        "Wrote",
        "300",
        "rows",
        "to",
        "out.csv",
    ]
