"""Every reader gives, from every kind of source, what it gives from the plain file."""

import bz2
import gzip
import io
import json
import lzma
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import pyarrow
import pytest

from mttdl_fast import field, systems
from mttdl_fast._io.json_files import read_json_file
from mttdl_fast._io.sources import CHUNK_BYTES, Scratch, find_files
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers import capture, finding
from outputs import MDSTAT, ZPOOL_STATUS, ceph

SYSTEM = (Path(__file__).parents[1] / "fixtures/system-v1.json").read_text("utf-8")
SUMMED = "model,drive_days,failures\nÄ1,36500,2\nB2,73000,1\n"
DAILY = "date,serial_number,model,failure\n" + "".join(
    f"2024-01-{day:02},s{k},{'Ä1' if k % 2 else 'B2'},{int(day == 28 and k < 3)}\n"
    for day in range(1, 29)
    for k in range(150)
)
LOG = "time,host,model\n2024-01-13 01:30,ä,Ä1\n2024-03-02 00:15,b,B2\n2024-06-13 01:45,c,Ä1\n"
LONG_LOG = "time,host\n" + "".join(f"2024-01-13 {k % 24}:{k % 60:02},h{k}\n" for k in range(5000))


def log_of(source):
    log = field.read_log(source, on_note=bool)
    return log.hours.tolist(), None if log.units is None else log.units.tolist()


def lifetimes_of(source):
    lifetimes = field.read_lives(source, on_note=bool)
    return lifetimes.hours.tolist(), lifetimes.failed.tolist()


def table_of(source):
    table = field.read_drive_table(source, on_note=bool)
    return table.models, table.failures.tolist(), table.drive_days.tolist()


def afr_with(source):
    log = field.FailureLog([10, 900, 2000], models=["Ä1", "B2", "Ä1"])
    return field.fit(log, population=source, on_note=bool).afr


def system_of(source):
    return systems.read(source).to_dict()


READERS = {
    "log": (log_of, LOG),
    "long log": (log_of, LONG_LOG),
    "daily log": (log_of, DAILY),
    "lifetimes": (lifetimes_of, "age_days,failed\n10,1\n20.5,0\n"),
    "summed table": (table_of, SUMMED),
    "daily table": (table_of, DAILY),
    "daily table with a title": (table_of, f"Our drives\n\n{DAILY}"),
    "population": (afr_with, "model,drives\nÄ1,100\nB2,200\n"),
    "summed population": (afr_with, SUMMED),
    "daily population": (afr_with, DAILY),
    "system file": (system_of, SYSTEM),
    "zpool": (system_of, ZPOOL_STATUS),
    "json": (read_json_file, '{"name": "Ä", "rates": [1, 2.5]}'),
}


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pyarrow.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"a/data": content, "__MACOSX/a/._data": b"\0"}),
    "tar.gz": lambda content: tarred({"./data": content}),
}


class Trickle(io.RawIOBase):
    """Like an unbuffered pipe, it cannot seek, and gives less than it is asked for."""

    def __init__(self, content):
        self.rest = io.BytesIO(content)

    def read(self, size=-1):
        return self.rest.read(min(size, 200))


def after_a_prefix(content):
    (file := io.BytesIO(b"PK\x03\x04" + content)).seek(4)
    return file


STREAMS = {
    "binary": io.BytesIO,
    "unseekable": Trickle,
    "partly read": after_a_prefix,
    "text": lambda content: io.StringIO(content.decode()),
    "UTF-16 text": lambda x: io.TextIOWrapper(io.BytesIO(x.decode().encode("utf-16")), "utf-16"),
    "opened by gzip": lambda content: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(content))),
}


@pytest.fixture(autouse=True)
def no_temporary_file_is_left(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


@pytest.fixture(params=READERS)
def case(request, tmp_path):
    reader, text = READERS[request.param]
    (tmp_path / "plain").write_bytes(text.encode())
    return reader, text.encode(), reader(tmp_path / "plain")


def test_an_open_file_is_read_and_left_open(case):
    reader, content, expected = case
    for kind, opened in STREAMS.items():
        with opened(content) as file:
            assert reader(file) == expected, kind
            assert not file.closed, kind


def test_compressed_files_and_archives(case, tmp_path):
    reader, content, expected = case
    for kind, pack in PACKERS.items():
        (tmp_path / "packed").write_bytes(pack(content))
        assert reader(tmp_path / "packed") == expected, kind
        with Trickle(pack(content)) as file:
            assert reader(file) == expected, kind
            assert not file.closed, kind


def test_standard_input(case, monkeypatch):
    reader, content, expected = case
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert reader("-") == expected
    assert not sys.stdin.closed


@pytest.mark.parametrize("extra", [-1, 0, 1])
@pytest.mark.parametrize("opened", [io.BytesIO, lambda x: io.StringIO(x.decode())])
def test_a_stream_of_several_chunks_loses_no_byte(opened, extra):
    content = b"0123456789abcde\n" * (CHUNK_BYTES // 8 + 1)
    content = content[: 2 * CHUNK_BYTES + extra]
    with Scratch() as scratch:
        (file,) = find_files(opened(content), scratch)
        assert file.on_disk(scratch).read_bytes() == content == b"".join(file.chunks())


def test_an_encoding_applies_only_to_bytes():
    def units(file):
        return field.read_log(file, encoding="cp1252").units.tolist()

    assert units(io.StringIO(LOG)) == units(io.BytesIO(LOG.encode("cp1252"))) == ["ä", "b", "c"]


def test_a_list_may_mix_paths_and_open_files(tmp_path):
    header, first, *rest = LOG.splitlines(keepends=True)
    (tmp_path / "first.csv").write_text(header + first, "utf-8")
    parts = [tmp_path / "first.csv", io.StringIO(header + "".join(rest))]
    assert log_of(parts) == log_of(io.StringIO(LOG))


@pytest.mark.parametrize("archive", [zipped, tarred])
def test_an_archive_holds_the_outputs_of_one_system(archive):
    report, dump = (x.encode() for x in ceph("recovering", "report.json", "pg_dump.json"))
    members = {"c/report.json": report, "c/pgs.gz": gzip.compress(dump), "c/README": b"Ours"}
    members |= {"c/.DS_Store": b"\0"}
    expected = systems.read(io.BytesIO(report), io.BytesIO(dump)).to_dict()
    assert system_of(io.BytesIO(archive(members))) == expected
    with pytest.raises(InputError, match=r"the file, notes\.txt: this is not a system file"):
        system_of(io.BytesIO(archive(members | {"notes.txt": b"Hello"})))
    with pytest.raises(InputError, match="give only one file"):
        system_of(io.BytesIO(archive(members | {"system.json": SYSTEM.encode()})))
    with pytest.raises(InputError, match="it holds no file"):
        system_of(io.BytesIO(archive({".DS_Store": b"\0"})))


@pytest.mark.parametrize("limit", ["lines", "lines outside its JSON", "bytes"])
def test_the_members_of_an_archive_share_the_limits(limit, monkeypatch):
    most = (len(MDSTAT) if limit == "bytes" else MDSTAT.count("\n")) + 1
    monkeypatch.setitem(capture._LIMITS, limit, most)
    member = gzip.compress(MDSTAT.encode())
    assert system_of(io.BytesIO(zipped({"a": member}))) == system_of(io.StringIO(MDSTAT))
    with pytest.raises(InputError, match="b: a file may have"):
        system_of(io.BytesIO(zipped({"a": member, "b": member})))


@pytest.mark.parametrize("archive", [zipped, tarred])
def test_an_archive_that_expands_is_refused(archive, monkeypatch):
    monkeypatch.setattr(finding, "MAX_FILE_BYTES", 2_000_000)
    with pytest.raises(InputError, match="may have 2 MB"):
        system_of(io.BytesIO(archive(dict.fromkeys("abc", b'"' * 10**6))))


@pytest.mark.parametrize("pack", [bytes, *PACKERS.values()])
def test_the_time_of_saving_is_that_of_the_file(pack, tmp_path):
    (path := tmp_path / "output").write_bytes(pack(MDSTAT.encode()))
    os.utime(path, (1e9, 1e9))
    with path.open("rb") as file:
        for source in (path, file):
            assert finding._read_source(source, is_alone=True)[0].saved_at == 1e9


@pytest.mark.parametrize("reader", [log_of, lifetimes_of, table_of, system_of, read_json_file])
def test_what_cannot_be_read_is_an_input_error(reader, tmp_path):
    (closed := io.BytesIO()).close()
    undecodable = io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8")
    with (tmp_path / "new").open("w") as write_only:
        for source in ("a\0b", "x" * 5000, "\ud800", closed, undecodable, write_only):
            with pytest.raises(InputError, match="cannot be read"):
                reader(source)
    for source in (None, 5, b"a.csv", [1.5], {"a.csv": 1}):
        with pytest.raises(TypeError, match=r"must be a path.* or an open file; got"):
            reader(source)


def test_systems_need_only_numpy(tmp_path):
    (tmp_path / "pool.tgz").write_bytes(tarred({"status": ZPOOL_STATUS.encode()}))
    script = (
        "import sys; sys.modules.update(dict.fromkeys(sys.argv[2:])); import mttdl_fast as mf;"
        "print(repr(mf.systems.read(sys.argv[1])))"
    )
    absent = ["pandas", "pyarrow", "duckdb", "scipy", "openpyxl", "charset_normalizer"]
    printed = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "pool.tgz", *absent]
    )
    assert printed.decode().strip() == repr(systems.read(io.StringIO(ZPOOL_STATUS)))


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_json_in_any_unicode_encoding(encoding, mark):
    value = {"a": {"a": 'é "a": [', "b": 1}, "b": [{"a": 1e-6}, {"a": "9" * 200}]}
    text = mark + json.dumps(value, ensure_ascii=False, indent=1)
    assert read_json_file(io.BytesIO(text.encode(encoding))) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"a": 1,\n "b": {"c": 2},\n "a": 3}', "line 3: one object has the key 'a' twice"),
        (b'{"a": 1, "\\u0061": 3}', "one object has the key 'a' twice"),
        (b"\n" + b"[" * 100_000, "line 2: its brackets nest too deeply"),
        (b'{\n"a": ' + b"9" * 5000 + b"}", "line 2: a number has over 100 digits"),
        (b'{"a": 1,\n "b": [2,', "line 2, column 10: this is not JSON: .*; it is cut off"),
        (b'"' + b'\\"' * 400_000, "line 1, column 1: this is not JSON"),
        (b"", "line 1, column 1: this is not JSON"),
        (b'{\n"a": "\xe9"}', "line 2: this is not Unicode text"),
        (b"1" + b" " * 10**6, "a file may have 1 MB"),
        (gzip.compress(b" " * 10**7), "a file may have 1 MB"),
        (zipped({"a": b"1", "b": b"2"}), "it holds 2 files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_json_is_refused_with_its_line(content, message, tmp_path):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"model\.json: {message}"):
        read_json_file(tmp_path / "model.json")
