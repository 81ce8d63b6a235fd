"""Keeps the examples and links of the README and docs true."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_sessions(page, scratch):
    text = "\n".join(blocks(page, "pycon"))
    session = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
    assert result.attempted > 0
    assert result.failed == 0


def comparable(output):
    """The last digits of a full-precision number depend on the instruction set."""
    rounded = re.sub(r"\d+\.\d{12,}(e[-+]?\d+)?", lambda x: f"{float(x[0]):.10e}", output)
    return [line.rstrip() for line in rounded.strip().splitlines()]


@pytest.mark.parametrize("page", pages_with("console"))
def test_command_lines(page, scratch):
    environment = os.environ | {"COLUMNS": "100", "PYTHONUTF8": "1"}
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, expected = example.replace("\\\n", "").partition("\n")
        program, *words = shlex.split(command)
        assert program == "mttdl"
        done = subprocess.run(
            [sys.executable, "-m", "mttdl_fast._cli", *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=environment,
        )
        # A line of three dots stands for any lines that are left out.
        pattern = "".join(
            r"(.*\n)*" if line == "..." else re.escape(line) + "\n" for line in comparable(expected)
        )
        assert re.fullmatch(pattern, "\n".join([*comparable(done.stdout), ""])), done.stdout


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    ]
    assert [link for link in links if not link.exists()] == []
    assert set(PAGES[2:]) - {ROOT / "docs/index.md"} <= set(links)
