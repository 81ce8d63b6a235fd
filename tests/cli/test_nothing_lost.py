"""The command beside its files, its streams and its signals, and on inputs that expand."""

import gzip
import io
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import openpyxl
import pytest

from mttdl_fast import systems
from outputs import ROOT, zpool_status

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs links, /proc and signals")
COMMAND = [sys.executable, "-m", "mttdl_fast._cli"]
DEGRADED = zpool_status("mirror-0", ".a REMOVED", ".b")
FLEET = "--units 400 --drives-per-unit 24"


def shell(line, **keywords):
    """`mttdl` is the command in that line."""
    script = f'mttdl() {{ "{sys.executable}" -m mttdl_fast._cli "$@"; }}; {line}'
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, **keywords)


@pytest.mark.parametrize("link", [os.rename, os.symlink, os.link])
def test_no_output_replaces_an_input(mttdl, link):
    Path("pool.txt").write_text(DEGRADED)
    shutil.copy(ROOT / "examples/failures.csv", "log.csv")
    link("pool.txt", "page.html")
    link("log.csv", "plot.svg")
    pool, log = ("page.html", "plot.svg") if link is os.rename else ("pool.txt", "log.csv")
    Path("model.json").write_text('{"mttdl_failure_model": 1, "failure_rate": 1e-6}')
    for line in (
        "sweep 8+3 --rebuild 1d --failure-model model.json --output model.json",
        "design --nines 5 --rebuild 1d --failure-model model.json --output ./model.json",
        f"assess {pool} --html page.html",
        f"fit {log} {FLEET} --plot plot.svg",
        f"fit other.csv --population {log} --plot plot.svg",
    ):
        assert "would replace the file being read" in mttdl.error(line)
    assert "would replace" in shell(f"mttdl assess - --html page.html <{pool}").stderr
    if link is not os.rename:
        assert "would replace" in mttdl.error(f"fit . {FLEET} --plot plot.svg")
    assert Path(pool).read_text() == DEGRADED
    assert Path(log).read_bytes() == (ROOT / "examples/failures.csv").read_bytes()


@pytest.mark.parametrize("target", ["/proc/a", "x" * 300, "loop"])
def test_a_target_that_cannot_be_written_is_found_before_the_input_is_read(mttdl, target):
    for suffix in ("html", "png", "csv"):
        Path(f"loop.{suffix}").symlink_to(f"loop.{suffix}")
    for line in (
        f"assess none.txt --html {target}.html",
        f"fit none.csv --plot {target}.png",
        f"drives none.csv --layout 4+2 --rebuild 1d --output {target}.csv",
    ):
        assert "the system refuses a file there" in mttdl.error(line)


def test_a_file_that_is_replaced_keeps_its_mode(mttdl):
    Path("pool.txt").write_text(DEGRADED)
    for name in ("system.json", "page.html"):
        Path(name).touch(0o600)
    systems.read("pool.txt").save("system.json")
    mttdl.text("assess pool.txt --html page.html")
    for path in map(Path, ("system.json", "page.html")):
        assert path.stat().st_size and path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["a\\[b].csv", "a[b].csv", "a*.csv", "a\udcff.csv"])
def test_a_file_name_is_no_pattern(mttdl, name):
    def rows(count):
        lines = (f"2024-01-{1 + k % 28:02} 10:{k % 60:02},s{k}\n" for k in range(count))
        return "time,serial\n" + "".join(lines)

    Path("a").mkdir()
    for other in ("a/b.csv", "a/[b].csv", "ab.csv"):
        Path(other).write_text(rows(4000))
    Path(name).write_text(rows(5000))
    assert mttdl.json(f"fit '{name}' --drives 1e6")["failures"] == 5000


def test_escapes_in_a_name_do_not_reach_the_terminal(mttdl):
    name = "\x1b]0;x\x07\x9b2J"
    Path(f"{name}.txt").write_bytes(DEGRADED.encode() + b"\xe9")
    for line in (
        f"assess '{name}'.txt",
        f"assess '{name}'.none",
        f"fit '{name}'.txt",
        f"assess '{name}'.txt --html '{name}'/a.html",
        f"sweep 4+2 --afr 1%..2%:200 --rebuild 1d --output '{name}'.csv",
        f"design '{name}' --nines 3",
        f"'--{name}'",
    ):
        mttdl(line)
        assert "x1b" in mttdl.out + mttdl.err, line
        assert (mttdl.out + mttdl.err).replace("\n", "").isprintable(), line


def test_closed_streams_give_the_usual_status_and_no_traceback(mttdl):
    Path("pool.txt").write_text(DEGRADED)
    lines = {
        "assess - <&-": 2,
        "fit - <&-": 2,
        "assess pool.txt >&-": 0,
        "assess none.txt 2>&-": 2,
        "assess pool.txt --require-nines 4 <&- >&- 2>&-": 3,
        "assess pool.txt >/dev/full": 1,
    }
    for line, status in lines.items():
        done = shell(f"mttdl {line}")
        assert (done.returncode, done.stdout) == (status, ""), line
        assert len(done.stderr.splitlines()) <= 1, done.stderr


@pytest.mark.parametrize(("nines", "status"), [(1, 0), (4, 3)])
def test_a_closed_pipe_leaves_the_status_of_a_requirement(mttdl, nines, status):
    Path("pool.txt").write_text(DEGRADED)
    reader, writer = os.pipe()
    os.close(reader)
    words = [*COMMAND, "assess", "pool.txt", "--require-nines", str(nines)]
    assert subprocess.run(words, stdout=writer, stderr=writer).returncode == status
    os.close(writer)


def packed(path, start, unit, megabytes):
    """A gzip may have many members, so one is made and repeated."""
    piece = gzip.compress(unit * (10**6 // len(unit)))
    Path(path).write_bytes(gzip.compress(start) + piece * megabytes)


@pytest.mark.parametrize(("number", "status"), [("SIGINT", 130), ("SIGTERM", -15)])
@pytest.mark.filterwarnings("ignore:.*fork")  # JAX warns of it, if another test has started that.
def test_a_signal_stops_the_unpacking_and_leaves_nothing_behind(mttdl, number, status):
    packed("rows.csv.gz", b"date,serial_number,model,failure\n", b"2024-01-01,s,m,0\n", 4000)
    (scratch := Path("scratch").absolute()).mkdir()
    child = subprocess.Popen(
        [*COMMAND, "fit", "rows.csv.gz"],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (files := [x for x in scratch.glob("*/*") if x.stat().st_size]):
        assert child.poll() is None
        time.sleep(0.01)
    with files[0].open("rb") as unpacked:
        child.send_signal(getattr(signal, number))
        assert child.wait() == status
        assert os.fstat(unpacked.fileno()).st_size < 3e9
    assert list(scratch.iterdir()) == []


def workbook(path, row, count):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["time", "unit"])
    book.save(content)
    with (
        zipfile.ZipFile(content) as small,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in small.namelist():
            start, mark, end = small.read(name).partition(b"</sheetData>")
            with large.open(name, "w") as member:
                member.write(start)
                member.writelines([row * 1000] * (count // 1000) if mark else [])
                member.write(mark + end)


@pytest.mark.parametrize(
    ("write", "command", "message"),
    [
        (lambda: packed("in", b"x", b"\n", 900), "assess", "3,000,000 lines outside its JSON"),
        (lambda: packed("in", b'{"a":[', b"{},", 300), "assess", "too long for anything but"),
        (lambda: packed("in", b'{"a":[', b'{},{},"",', 450), "assess", "12,000,000 objects"),
        (lambda: packed("in", b'{"a":[', b'"ab",', 900), "assess", "50,000,000 values"),
        (lambda: packed("in", b"", b'{"a":1}\n', 9), "assess", "10,000 JSON documents"),
        (lambda: packed("in", b"", b"\xe9 ", 40), "assess", "too long for anything but"),
        (lambda: packed("in", b"", b"\t" * 9999 + b"x\n", 90), "assess", "bytes outside its JSON"),
        (lambda: packed("in", b"", b"a,", 40), "fit", "row 1 has over 200,000 bytes"),
        (lambda: packed("in", b"", b"," * 99_999 + b"\n", 40), "fit", "over 20,000 columns"),
        (lambda: packed("in", b"x", b"\n", 40), "fit", "over 3,000,000 lines"),
        (lambda: packed("in", b"time,unit\n", b"2024-01-01,a\n", 1768), "fit", "10,000,000 rows"),
        (lambda: workbook("in", b"<row/>" + b" " * 1000, 510_000), "fit", "may hold 500 MB"),
        (lambda: workbook("in", b"<row>" + b"<c/>" * 99 + b"</row>", 110_000), "fit", "cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.skipif(
    "san.so" in os.environ.get("LD_PRELOAD", ""),
    reason="a sanitizer reserves terabytes of addresses as it starts",
)
def test_what_expands_is_refused_under_a_cap_on_memory(mttdl, write, command, message):
    write()
    done = shell(f"ulimit -v 4000000; mttdl {command} in")
    assert done.returncode == 2 and message in done.stderr, done.stderr
