import io
import json
import re
from pathlib import Path

import pytest

from mttdl_fast.systems import Domain, read

FIXTURE = Path(__file__).parents[1] / "fixtures/system-v1.json"
TEXT = FIXTURE.read_text("utf-8")


def test_version_1_opens_whole_and_is_written_back_alike(tmp_path):
    system = read(FIXTURE)
    assert system.to_dict() == json.loads(TEXT)
    system.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == FIXTURE.read_bytes()
    assert [path.name for path in tmp_path.iterdir()] == ["again.json"]
    assert system.fatal_domains() == [Domain("rack", "r1"), Domain("rack", "r2")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_any_unicode_encoding_and_line_end_is_read(encoding):
    text = TEXT.replace("\\u00e9", "é").replace("\n", "\r\n")
    assert read(io.BytesIO(text.encode(encoding))).to_dict() == json.loads(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('"h4"', '"H3 "', "'h3' and 'H3 '"), ('"scratch"', '"Tank."', "as two pools")],
)
def test_names_that_differ_only_in_spelling_are_noted(old, new, message):
    with pytest.warns(UserWarning, match=message):
        read(io.StringIO(TEXT.replace(old, new)))


def test_an_open_text_file_is_read():
    assert read(io.StringIO("\ufeff" + TEXT)).to_dict() == json.loads(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TEXT, "", "the file is empty"),
        (TEXT, "[1, 2]", "not a system file"),
        (TEXT, '{"disks": []}', 'which has the key "mttdl_system"'),
        (TEXT, '{"a":' * 100_000, "nest too deeply"),
        (TEXT, '{"mttdl_system": 1, "disks": []}', 'the file: the key "groups" is missing'),
        (TEXT, '{"mttdl_system": 1, "disks": [], "groups": []}', "disks must be a list that"),
        ('system": 1', 'system": 2', "reads version 1, and the file has 2"),
        ('system": 1', 'system": true', "the file has true"),
        ('"name": "loose"', '"name" "loose"', "line 8, column 11: this is not JSON"),
        ('{"name": "loose"}', '"loose"', 'disks[5] must be an object with "name"'),
        ('{"name": "loose"}', "{}", 'disks[5]: the key "name" is missing'),
        ('"name": "loose"', '"name": 7', "disks[5].name must be a text that is not empty; got 7"),
        ('"name": "loose"', '"name": "b"', "disks[5].name: disks[1] is 'b' too"),
        ('"afr_percent": 3.0', '"afr": 3', "disks[3]: unknown key 'afr'; is \"afr_percent\" meant"),
        ('"afr_percent": 3.0', '"afr_percent": -3', "disks[3].afr_percent must be a number from"),
        ('"afr_percent": 3.0', '"afr_percent": NaN', "disks[3].afr_percent must be"),
        ('"afr_percent": 3.0', '"afr_percent": "3%"', "got '3%'"),
        ('"afr_percent": 3.0', '"afr_percent": ' + "9" * 5000, "disks[3].afr_percent must be"),
        ('"afr_percent": 3.0', '"afr_percent": 3, "afr_percent": 4', "'d' has the key 'afr_perc"),
        ('"rebuild_hours": 24.0', '"rebuild_hours": 0', "disks[0].rebuild_hours must be"),
        ('"failed": true', '"failed": "no"', "disks[1].failed must be true or false; got 'no'"),
        ('{"host": "h2", "rack": "r1"}', '["h2"]', "disks[2].in must be an object"),
        ('"host": "h2"', '"host": 2', "disks[2].in['host'] must be a text"),
        ('"host": "h4"', '"host": "h1"', "domains must nest"),
        ('"host": "h2"', ", ".join(f'"t{k}": "x"' for k in range(20)), "may have 16 types"),
        ('"parity": 2', '"parity": 4', "groups[0].parity must be a whole number from 0 to 3"),
        ('"parity": 2', '"parity": 1.5', "groups[0].parity must be"),
        ('"parity": 2', '"parity": true', "groups[0].parity must be"),
        ('"parity": 2, ', "", 'groups[0]: the key "parity" is missing'),
        ('["d", "loose"]', '["d", "lost"]', "groups[2].disks[1]: no disk is named 'lost'"),
        ('["d", "loose"]', '["d", ["a"]]', "groups[2].disks[1] must be the name of a disk"),
        ('["d", "loose"]', '"ab"', "groups[2].disks must be a list"),
        ('"pool": "scratch"', '"pool": null', "groups[2].pool must be a text"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_gets_an_error_that_names_the_place(tmp_path, old, new, message):
    assert old in TEXT
    (tmp_path / "bad.json").write_text(TEXT.replace(old, new))
    with pytest.raises(ValueError, match=rf"bad\.json: .*{re.escape(message)}"):
        read(tmp_path / "bad.json")


def test_files_that_cannot_be_read(tmp_path):
    with pytest.raises(ValueError, match=r"none\.json: cannot be read"):
        read(tmp_path / "none.json")
    with pytest.raises(ValueError, match="line 7: this is not Unicode text"):
        read(io.BytesIO(TEXT.replace("\\u00e9", "é").encode("cp1252")))
    with pytest.raises(ValueError, match="only one file"):
        read(FIXTURE, FIXTURE)
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(ValueError, match="may have 1,000 MB"):
        read(tmp_path / "huge.json")


@pytest.mark.parametrize("name", ["absent/system.json", "."])
def test_a_path_that_cannot_be_written_is_named(tmp_path, name):
    with pytest.raises(OSError, match="cannot be written"):
        read(FIXTURE).save(tmp_path / name)
