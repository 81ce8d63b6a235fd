"""Layouts, quantities and ranges as people type them, and numbers as they are shown."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mttdl_fast._cli import formats, quantities
from mttdl_fast._cli.errors import InputError
from mttdl_fast._cli.layouts import parse_layout
from mttdl_fast._cli.ranges import parse_layouts, parse_values


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("17+3", "17+3"),
        (" 17 + 3 ", "17+3"),
        ("EC 8+3", "8+3"),
        ("RS(10+4)", "10+4"),
        ("6D+2P", "6+2"),
        ("k=8,m=3", "8+3"),
        ("m=3 k=8", "8+3"),
        ("RS(n=14, k=10)", "10+4"),
        ("3-of-10", "3+7"),
        ("29 of 80", "29+51"),
        ("RS-6-3-1024k", "6+3"),
        ("XOR-2-1-1024k", "2+1"),
        ("raid0:4", "4+0"),
        ("raid1:2", "1+1"),
        ("raid5:8", "7+1"),
        ("RAID-6:12", "10+2"),
        ("raidz:5", "4+1"),
        ("raidz2:8", "6+2"),
        ("RAID-Z3:11", "8+3"),
        ("mirror:3", "1+2"),
        ("lrc:12,2,2", "lrc:12,2,2"),
        ("LRC(12, 2, 2)", "lrc:12,2,2"),
    ],
)
def test_layout_notations(text, name):
    assert parse_layout(text).name == name


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("RS(10,4)", ["10+4", "4+6"]),
        ("rs(4, 10)", ["4+10", "4+6"]),
        ("(14,10)", ["14+10", "10+4"]),
        ("8/3", ["8+3", "3+5"]),
        ("EC 4:2", ["4+2", "2+2"]),
        ("17 3", ["17+3", "3+14"]),
    ],
)
def test_a_bare_pair_is_refused_with_its_readings(text, readings):
    with pytest.raises(InputError, match="ambiguous") as caught:
        parse_layout(text)
    assert re.findall(r"\d+\+\d+", str(caught.value)) == readings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0+3", "no drive for data"),
        ("raid6:2", "no drive for data"),
        ("10-of-3", "more drives than it has"),
        ("mirror:0", "more drives than it has"),
        ("raid6", "number of drives"),
        ("raid10:8", "--groups"),
        ("raid7:8", "known levels"),
        ("lrc:2,12,2", "12 local groups"),
        ("8+1001", "limit is 1,000"),
        ("lrc:12,0,2", "0 local groups"),
        ("n=8,m=3", "as k"),
        ("k=8,k=3", "as k"),
        ("17.5+3", "not a known notation"),
        ("", "not a known notation"),
    ],
)
def test_bad_layouts(text, message):
    with pytest.raises(InputError, match=message):
        parse_layout(text)


VALUES = {
    quantities.percent: {"1%": 1, "1,5 %": 1.5, "0,405%": 0.405, "1.125%": 1.125, ".5%/yr": 0.5},
    quantities.hours: {
        "36h": 36,
        "1.5 days": 36,
        "1,5\u00a0d": 36,
        "90min": 1.5,
        "5 Years": 43_800,
        "6mo": 4380,
        "1,200,000h": 1.2e6,
        "1.200.000 h": 1.2e6,
        "1 200 000 hours": 1.2e6,
        "2.5M hours": 2.5e6,
        "2.5e6h": 2.5e6,
    },
    quantities.capacity_bytes: {"16TB": 16e12, "16tb": 16e12, "14.5TiB": 29 * 2**39, "4Ti": 2**42},
    quantities.bytes_per_second: {
        "150MB/s": 150e6,
        "150 MBps": 150e6,
        "100MiB/s": 100 * 2**20,
        "1Gbit/s": 125e6,
        "1Gb/s": 125e6,
        "10gbps": 1.25e9,
        "8.64TB/day": 1e8,
    },
    quantities.errors_per_bit: {
        "1e-15": 1e-15,
        "10^-14": 1e-14,
        "10⁻¹⁵": 1e-15,
        "2x10^-15": 2e-15,
        "1 in 10^15": 1e-15,
        "1 per 1e16 bits": 1e-16,
        "0": 0,
    },
    quantities.growth: {"0": 0, "20": 20, "50%": 0.5, "0,5": 0.5},
    quantities.count: {"12": 12, "1,000": 1000, "1.000": 1000, "1e6": 10**6, "12.0": 12},
    quantities.confidence_percent: {"95%": 95, "0.9": 90, "99": 99},
}


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [(parse, text, value) for parse, cases in VALUES.items() for text, value in cases.items()],
)
def test_quantities(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (quantities.percent, "2", "2% or 200%"),
        (quantities.percent, "0.02", "0.02% or 2%"),
        (quantities.percent, "1,500%", "1500% or 1.5%"),
        (quantities.percent, "0%", "more than zero"),
        (quantities.percent, "-1%", "more than zero"),
        (quantities.percent, "nan%", "not a number"),
        (quantities.percent, "2h", "not a percentage"),
        (quantities.hours, "36", "36h or 36d"),
        (quantities.hours, "6m", "6min or 6mo"),
        (quantities.hours, "1d 12h", "not a time"),
        (quantities.hours, "1 2h", "not a number"),
        (quantities.hours, "1e999h", "too large"),
        (quantities.capacity_bytes, "16", "16TB or 16GB"),
        (quantities.capacity_bytes, "16T", "16TB or 16TiB"),
        (quantities.capacity_bytes, "16TB/s", "not a capacity"),
        (quantities.bytes_per_second, "150", "150MB/s or 150Mbit/s"),
        (quantities.bytes_per_second, "150mb/s", "150MB/s or 150Mbit/s"),
        (quantities.bytes_per_second, "150MB", "not a speed"),
        (quantities.errors_per_bit, "1e15", "write 1e-15"),
        (quantities.errors_per_bit, "1 per 10E15", "ambiguous"),
        (quantities.errors_per_bit, "1 in 0", "more than zero"),
        (quantities.growth, "2x", "from 0 up"),
        (quantities.count, "2.5", "whole number"),
        (quantities.confidence_percent, "100%", "below 100%"),
    ],
)
def test_unclear_quantities_are_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


FRAGMENTS = [*"0123456789.,+-e%:/ ^", "..", "10^", "h", "TB", "MB/s", " in ", "log", "999", "٣"]


@settings(max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=7).map("".join))
def test_any_text_gives_finite_values_or_a_message(text):
    for parse in VALUES:
        try:
            values = parse_values([text], parse)
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert values
            assert all(0 <= value < math.inf for value in values)


@pytest.mark.parametrize(
    ("parse", "texts", "values"),
    [
        (quantities.percent, ["1%,2%", "3%", "1%"], [1, 2, 3]),
        (quantities.percent, ["0,5%,1,5%"], [0.5, 1.5]),
        (quantities.percent, ["0.1..0.5%:5"], [0.1, 0.2, 0.3, 0.4, 0.5]),
        (quantities.hours, ["12h..2d:4"], [12, 24, 36, 48]),
        (quantities.errors_per_bit, ["1e-16..1e-14:3:log"], [1e-16, 1e-15, 1e-14]),
        (quantities.errors_per_bit, ["1e-14,1e-15"], [1e-14, 1e-15]),
        (quantities.growth, ["0..20"], list(range(0, 21, 2))),
        (quantities.growth, ["0,5,10"], [0, 5, 10]),
        (quantities.count, ["2..5"], [2, 3, 4, 5]),
        (quantities.count, ["1,10,100"], [1, 10, 100]),
        (quantities.count, ["1,000"], [1000]),
    ],
)
def test_lists_and_ranges(parse, texts, values):
    assert parse_values(texts, parse) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5", "0.5 or the list '0, 5'"),
        ("0..5:3:log", "cannot reach zero"),
        ("0..5:1", "takes 2 to"),
        ("0..5:99999999", "takes 2 to"),
        ("0:5:1", "not a range"),
        ("0..", "not a range"),
    ],
)
def test_bad_ranges(text, message):
    with pytest.raises(InputError, match=message):
        parse_values([text], quantities.growth)


def test_layout_ranges():
    layouts = parse_layouts(["8..9+2..3", "raid6:10..12", "4+1,6+1", "lrc:12,2,1..2"])
    names = "8+2 8+3 9+2 9+3 10+2 4+1 6+1 lrc:12,2,1 lrc:12,2,2"
    assert [layout.name for layout in layouts] == names.split()
    with pytest.raises(InputError, match="more than 10,000 layouts"):
        parse_layouts(["1..999999999+3"])


def test_rounding_never_hides_a_risk():
    assert formats.nines(10.9999) == "10.99"
    assert formats.loss(1234.5) == "3.16e-1235"
    assert formats.loss(1e-9) == "> 0.999"
    assert formats.power_of_ten(math.log10(9.9999e11)) == "1.00e12"
