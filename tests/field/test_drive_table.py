"""The table reader from Python. The command's tests try it on files as people save them."""

import zipfile

import pytest
import xlsxwriter

import mttdl_fast as mf
import tables


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text, encoding="utf-8")
        return mf.field.read_drive_table(str(tmp_path / "table"), **options)

    return read


def test_it_gives_arrays_for_the_estimator(read):
    table = read(
        "Model;Size (TB);Drive Days;Failures\nA1;4;36500;1\nB2;8;73000;6\n", with_capacity=True
    )
    assert table.models == ("A1", "B2")
    assert table.capacity_bytes.tolist() == [4e12, 8e12]
    assert mf.afr.estimate(table.failures, table.drive_days).afr == pytest.approx([0.01, 0.03])


def test_notes_are_warnings_unless_someone_listens(read):
    text = "model,drive_days,failures\nA1,100,1\nA1,200,2\n"
    with pytest.warns(UserWarning, match="were added up"):
        assert read(text).capacity_bytes is None
    notes = []
    assert read(text, on_note=notes.append).failures.tolist() == [3]
    assert len(notes) == 1


def test_messages_name_keywords_and_not_flags(read):
    with pytest.raises(ValueError, match=r"give decimal='point' for 15\.858"):
        read("model;drive_days;failures\nA1;15.858;0\n")
    with pytest.raises(ValueError, match="Name it with drive_days_column="):
        read("model,Tage,failures\nA1,5,0\n")
    assert read("model,Tage,failures\nA1,5,0\n", drive_days_column=2).drive_days == [5]


def figures(table):
    return list(zip(table.models, table.drive_days, table.failures, strict=True))


@pytest.mark.parametrize("form", tables.PRINTED)
def test_as_people_keep_it_and_programs_print_it(read, form):
    assert figures(read(tables.PRINTED[form], on_note=lambda _: None)) == tables.FIGURES


@pytest.mark.parametrize(
    ("form", "column"), [("hours", "Drive Hours"), ("days of each drive", "Days")]
)
def test_a_named_column_keeps_its_meaning(read, form, column):
    table = read(tables.PRINTED[form], drive_days_column=column, on_note=lambda _: None)
    assert figures(table) == tables.FIGURES


def test_days_that_may_be_a_total_or_for_each_drive_are_asked_about(read):
    text = "Model,Drives,Days,Failures\nA1,10,3650,1\n"
    with pytest.raises(
        ValueError, match="drive_days_column=3 for a total, or drive_count_column=2"
    ):
        read(text)
    assert read(text, drive_count_column=2).drive_days == [36_500]
    with pytest.warns(UserWarning, match="read as a total"):
        assert read(text, drive_days_column=3).drive_days == [3650]
    with pytest.raises(ValueError, match="the time of one drive"):
        read("Model,Avg Days,Failures\nA1,365,1\n")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("model,drive_days,failures\nA1,365,12\n", "the AFR is over 200%"),
        ("|model|drive_days|failures|\n|A1|365|0|\nonly showing top 1 row\n", "rows were left out"),
    ],
)
def test_doubts_are_said(read, text, note):
    with pytest.warns(UserWarning, match=note):
        read(text)


def test_an_empty_cell_between_spaces_is_not_guessed(read):
    with pytest.raises(ValueError, match="row 3 has 3 cells but the header has 4"):
        read("model  drive_days  failures  afr\nA1  900  1  40\nB2  900     0\n")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("括粹弧姐", "gbk"), ("浪潮", "gbk"), ("씨게이트", "cp949"), ("쟉멉뵌 삡벚", "cp949")],
)
def test_chinese_is_not_taken_for_korean(tmp_path, name, encoding):
    (tmp_path / "t").write_bytes(f"model,drive_days,failures\n{name},9,0\n".encode(encoding))
    with pytest.warns(UserWarning, match=f"read as {encoding}"):
        assert mf.field.read_drive_table(tmp_path / "t").models == (name,)


@pytest.fixture
def workbook(tmp_path):
    """Reads a sheet by XlsxWriter, after `fill` has added to its header."""

    def read(fill):
        with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["Model", "Drive\r\nDays", "Failures"])
            sheet.write_row(1, 0, ["A1", 500, 1])
            fill(sheet)
        return figures(mf.field.read_drive_table(tmp_path / "t.xlsx", on_note=lambda _: None))

    return read


def test_a_formula_that_was_never_calculated_is_not_zero(workbook):
    with pytest.raises(ValueError, match=r"row 2, column 'Failures'.*'=3\+4' was never calculated"):
        workbook(lambda sheet: sheet.write_formula("C2", "=3+4"))
    with pytest.raises(ValueError, match="never calculated"):
        workbook(lambda sheet: sheet.write_array_formula("C2:C2", "{=SUM(1)}"))
    assert workbook(lambda sheet: sheet.write_formula("C2", "=3+4", value=7)) == [("A1", 500, 7)]


@pytest.mark.parametrize(
    ("old", "new"), [(b'W3CDTF">', b'W3CDTF">x'), (b'<row r="2"', b'<row r="99999999999"')]
)
def test_a_damaged_workbook_gets_one_line(tmp_path, workbook, old, new):
    workbook(lambda sheet: None)
    with (
        zipfile.ZipFile(tmp_path / "t.xlsx") as source,
        zipfile.ZipFile(tmp_path / "u.xlsx", "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(ValueError, match=r"\A.*not a readable \.xlsx workbook.*\Z"):
        mf.field.read_drive_table(tmp_path / "u.xlsx")


def test_results_that_a_spreadsheet_stored_are_trusted(tmp_path, workbook):
    def fill(sheet):
        sheet.write_formula("C2", "=1-1", value="zero")
        for cell in ("A3", "B3", "C3"):
            sheet.write_formula(cell, '=IF(1,"")', value="nothing")

    with pytest.raises(ValueError, match="not a number"):
        workbook(fill)
    as_excel_saves = {
        b' fullCalcOnLoad="1"': b"",
        b"nothing": b"",
        b' t="str"><f>1-1</f><v>zero': b"><f>1-1</f><v>0",
    }
    with (
        zipfile.ZipFile(tmp_path / "t.xlsx") as source,
        zipfile.ZipFile(tmp_path / "u.xlsx", "w") as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            for old, new in as_excel_saves.items():
                content = content.replace(old, new)
            target.writestr(name, content)
    assert figures(mf.field.read_drive_table(tmp_path / "u.xlsx")) == [("A1", 500, 0)]


def test_a_merged_model_holds_for_its_rows_and_a_merged_count_is_not_repeated(workbook):
    def fill(sheet):
        sheet.merge_range("A3:A5", "B2")
        sheet.write_row(2, 1, [100, 1])
        sheet.write_row(3, 1, [200, 2])

    assert workbook(fill) == [("A1", 500, 1), ("B2", 300, 3)]
    with pytest.raises(ValueError, match="row 7, column 'Failures': the cell is empty"):
        workbook(
            lambda x: (
                x.write_row(5, 0, ["C3", 9]),
                x.write_row(6, 0, ["D4", 9]),
                x.merge_range("C6:C7", 4),
            )
        )
