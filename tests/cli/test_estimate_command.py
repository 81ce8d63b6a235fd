import itertools
import math
import re
import subprocess
import sys
import zipfile
from fractions import Fraction

import mpmath
import pytest

BASE = "--afr 1.2% --rebuild 36h"


@pytest.mark.parametrize(
    ("options", "model"),
    [
        (BASE, {}),
        ("--afr '1,2 %' --rebuild '1.5 days'", {}),
        ("--mtbf 730000h --rebuild 36h", {}),
        ("--afr 1.2% --capacity 16TB --rebuild-speed 1Gbit/s", {"rebuild": 128_000 / 3600}),
        (f"{BASE} --capacity 14.5TiB --ure 1e-15", {"capacity": 29 * 2**39, "ure": 1e-15}),
        (f"{BASE} --growth 3", {"growth": 3}),
        (f"{BASE} --growth 20 --max-afr 50%", {"growth": 20, "max_afr": 0.5}),
        (f"{BASE} --repair batch", {"repair": "batch"}),
        (f"{BASE} --repair Parallel", {"repair": "parallel"}),
        (f"{BASE} --repair serial", {"repair": "serial"}),
        (f"{BASE} --groups 1,000 --mission 5y", {"groups": 1000, "mission": 43_800}),
    ],
)
def test_every_option_reaches_the_model(mttdl, reference, assert_matches, options, model):
    record = mttdl.json(f"estimate 17+3 {options}")
    expected = reference(17, 3, **{"afr": 0.012, "rebuild": 36} | model)
    assert_matches(record, expected)
    share = expected["read_error_share"]
    assert record["cause_shares"] == pytest.approx(
        {"read_error": share, "drive_failures": 1 - share}
    )
    assert record["main_cause"] == ("read_error" if share > 0.5 else "drive_failures")


def test_figures_of_the_storm_model_checker(mttdl):
    record = mttdl.json("estimate 17+3 --mtbf 250000h --rebuild 1d")
    assert record["mttdl_hours"] == pytest.approx(1.46557320726326e13, rel=1e-13)
    assert record["loss_probability"] == pytest.approx(5.947232281795e-10, rel=1e-10, abs=0)


def decodable_share(failures):
    """Of lrc:12,2,2, by trying every pattern: drives 0-6 and 7-13 are the local groups."""
    patterns = list(itertools.combinations(range(16), failures))
    repaired_locally = (len({drive // 7 for drive in drives if drive < 14}) for drives in patterns)
    return mpmath.mpf(sum(failures - local <= 2 for local in repaired_locally)) / len(patterns)


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("", {}),
        ("--groups 50 --repair serial", {"groups": 50, "repair": "serial"}),
        ("--capacity 1TB --ure 1e-17", {"capacity": 10**12, "ure": 1e-17}),
        ("--growth 2 --max-afr 10%", {"growth": 2, "max_afr": 0.1}),
    ],
)
def test_lrc(mttdl, reference, assert_matches, options, model):
    record = mttdl.json(f"estimate lrc:12,2,2 {BASE} {options}")
    shares = [decodable_share(failures) for failures in range(5)]
    expected = reference(12, 4, 0.012, 36, recoverable=shares, **model)
    assert_matches(record, expected)
    assert record["cause_shares"]["read_error"] == pytest.approx(expected["read_error_share"])


def test_the_report_echoes_what_it_used(mttdl, reference):
    text = mttdl.text("estimate raidz2:8 --afr 2% --capacity 18TB --rebuild-speed 1Gbit/s")
    fields = dict(re.split(r"\s{2,}", line) for line in text.splitlines() if line)
    expected = reference(6, 2, 0.02, 40)
    assert fields["Layout"].startswith("6+2 (6 data + 2 parity")
    assert (fields["Rebuild"], fields["Speed"]) == ("40 h", "125 MB/s")
    assert fields["Repair"].startswith("concurrent")
    assert fields["Mission"] == "1 year (8,760 h)"
    assert float(fields["MTTDL"].split()[0]) == float(f"{expected['mttdl_hours'] / 8760:.2e}")
    assert float(fields["Loss probability"].split()[0]) == float(
        f"{expected['loss_probability']:.2e}"
    )
    assert 0 <= expected["nines"] - float(fields["Nines"]) < 0.01
    assert fields["Main cause"].startswith("3 drives")


def test_results_beyond_a_double(mttdl):
    hours = Fraction(0)
    for failed in range(101):
        hours += (1 + Fraction(failed, 36) * hours) / ((110 - failed) * Fraction(12, 1000 * 8760))
    log10_hours = math.log10(hours.numerator) - math.log10(hours.denominator)

    record = mttdl.json(f"estimate 10+100 {BASE}")
    assert record["mttdl_hours"] is None
    assert record["loss_probability"] is None
    assert record["log10_mttdl_hours"] == pytest.approx(log10_hours, rel=1e-13)
    assert record["nines"] == pytest.approx(log10_hours - math.log10(8760), abs=0.02)
    text = mttdl.text(f"estimate 10+100 {BASE}")
    assert f"e{math.floor(log10_hours)} h" in text
    assert re.search(rf"Loss probability +[1-9]\.\d\de-{math.ceil(record['nines'])} ", text)
    assert mttdl.err == ""


def test_certain_loss(mttdl):
    text = mttdl.text("estimate raid0:8 --afr 90% --rebuild 1d --mission 100y")
    assert re.search(r"Loss probability +> 0.999 in 100 years\nNines +0.00\n", text)


def test_json_keys_do_not_depend_on_the_options(mttdl):
    keys = (
        "layout data parity afr_percent mtbf_hours rebuild_hours capacity_bytes "
        "rebuild_bytes_per_second ure_per_bit growth max_afr_percent repair groups mission_hours "
        "mttdl_hours log10_mttdl_hours loss_probability nines main_cause cause_shares "
        "lost_fraction lost_bytes name usable_bytes"
    )
    for options in (BASE, "--mtbf 1e6h --capacity 1TB --rebuild-speed 1GB/s"):
        assert list(mttdl.json(f"estimate 8+2 {options}")) == keys.split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"'RS(10,4)' {BASE}", "10+4 if it is (data, parity) or 4+6"),
        ("17+3 --afr 2 --rebuild 1d", "--afr: '2' is ambiguous: write 2% or 200%"),
        ("17+3 --rebuild 1d", "--afr or --mtbf is needed"),
        ("17+3 --afr 1%", "--rebuild or --rebuild-speed is needed"),
        (f"17+3 {BASE} --mtbf 1e6h", "not both"),
        (f"17+3 {BASE} --capacity 1TB --rebuild-speed 1GB/s", "not both"),
        ("17+3 --afr 1% --rebuild-speed 1GB/s", "--rebuild-speed needs the size"),
        (f"17+3 {BASE} --ure 1e-15", "--ure needs the size"),
        (f"17+3 {BASE} --max-afr 50%", "--growth"),
        (f"17+3 {BASE} --growth 1 --max-afr 1%", "--max-afr is below"),
        (f"17+3 {BASE} --mission 1,234e999h", "ambiguous"),
        (f"17+3 {BASE} --repair fast", "concurrent, batch, parallel, serial"),
        (f"17+3 {BASE} --groups 0", "--groups"),
        (f"17+99999 {BASE}", "parity"),
        (f"17+3 {BASE} --colour", "--colour"),
        (BASE, "LAYOUT"),
    ],
)
def test_mistakes_get_one_message(mttdl, line, message):
    assert message in mttdl.error(f"estimate {line}")


def write_quarter(path):
    header = "date,serial_number,model,capacity_bytes,failure,vault_id,pod_id,smart_9_raw\n"
    with zipfile.ZipFile(path, "w") as archive:
        for day in range(1, 13):
            date = f"2025-01-{day:02}"
            rows = (
                f"{date},s{k},ST12000NM0008,12e12,{k == day:d},1,{k % 4},{900 * k + 24 * day}\n"
                for k in range(day, 240)
            )
            archive.writestr(f"{date}.csv", header + "".join(rows))


@pytest.mark.parametrize("command", ["estimate", "design", "sweep", "drives", "fit"])
def test_the_examples_in_the_help_work(mttdl, command, backblaze, tmp_path):
    for name in ("drives.csv", "fleet.xlsx"):  # the content decides the format, not the name
        (tmp_path / name).write_bytes(backblaze.read_bytes())
    (tmp_path / "failures.csv").write_bytes(backblaze.with_name("failures.csv").read_bytes())
    write_quarter(tmp_path / "data_Q1_2025.zip")
    for page in ("--help", f"{command} --help"):
        examples = re.findall(rf"^ +mttdl ({command} .*)$", mttdl.text(page), re.MULTILINE)
        assert examples
        for example in examples:
            assert mttdl.text(example)


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_heavy_libraries_load_only_when_used():
    result = run_python(f"""
import sys, mttdl_fast
assert not {{"typer", "rich", "scipy", "pandas", "openpyxl"}} & set(sys.modules)
from mttdl_fast._cli import main
assert main("estimate 17+3 {BASE}".split()) == 0
assert not {{"scipy", "pandas", "pyarrow", "openpyxl", "matplotlib", "xarray"}} & set(sys.modules)
""")
    assert (result.returncode, result.stderr) == (0, "")


def test_without_the_extra_it_gives_the_install_command():
    result = run_python(
        "import sys; sys.modules['typer'] = None\n"
        "from mttdl_fast._cli import main; sys.exit(main(['--help']))"
    )
    assert result.returncode == 1
    assert re.fullmatch(r"Error: .*pip install .*\[cli\].*\n", result.stderr)
