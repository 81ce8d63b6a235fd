"""The table reader from Python. The command's tests try it on files as people save them."""

import pytest

import mttdl_fast as mf


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_text(text)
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
