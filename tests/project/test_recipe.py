"""The architecture page's recipe for adding an option, followed on a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mttdl_fast as mf

PAGE = Path(__file__).parents[2] / "docs/architecture.md"
RATES = ["--afr", "1%", "--rebuild", "1d"]


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "include")
    return shutil.copytree(Path(mf.__file__).parent, tmp_path / "mttdl_fast", ignore=ignored)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")


def add_the_pages_row(package, before):
    (row,) = re.findall(r"```python\n(shipping_time: .*?)```", PAGE.read_text("utf-8"), re.S)
    indented = "".join(f"    {line}\n" for line in row.splitlines())
    edit(package / "_parameters.py", before, indented + before)


def mttdl(package, *words):
    command = [sys.executable, "-m", "mttdl_fast._cli", *words]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    return subprocess.check_output(command, encoding="utf-8", env=environment, cwd=package.parent)


def test_one_row_makes_an_option_of_systems(package):
    add_the_pages_row(package, before="    age: Annotated[")
    use = 'inputs["detection_time"] + inputs["replace_time"]'
    edit(package / "systems/_solve/parts.py", use, f'{use} + inputs["shipping_time"]')

    text = mttdl(package, "assess", "4+2", *RATES, "--shipping", "2d", "--json")
    record = json.loads(text)
    assert record["inputs"]["shipping_time"] == 48
    slower = mf.systems.spread("4+2").assess(failure_rate=0.01 / 8760, repair_rate=1 / 72)
    assert record["nines"] == pytest.approx(slower.nines, rel=1e-12)
    (package.parent / "result.json").write_text(text)
    assert re.search("Shipping +48 h", mttdl(package, "assess", "--inputs", "result.json"))
    assert "--shipping TIME" in mttdl(package, "assess", "--help")


def test_a_new_row_of_the_chain_reaches_its_commands_and_leaves_assess_alone(package):
    add_the_pages_row(package, before="\n\nclass Group(")
    record = json.loads(mttdl(package, "estimate", "4+2", *RATES, "--shipping", "2d", "--json"))
    assert record["shipping_hours"] == 48
    assert "Nines" in mttdl(package, "assess", "4+2", *RATES)
