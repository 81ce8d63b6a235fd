"""Layouts as people write them."""

import re

import numpy as np
import pytest

from mttdl_fast import codes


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
    assert codes.parse(text).name == name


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
    with pytest.raises(ValueError, match="ambiguous") as caught:
        codes.parse(text)
    assert re.findall(r"\d+\+\d+", str(caught.value)) == readings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0+3", "no drive for data"),
        ("raid6:2", "no drive for data"),
        ("10-of-3", "more drives than it has"),
        ("mirror:0", "more drives than it has"),
        ("raid6", "number of drives"),
        ("raid10:8", "groups="),
        ("raid7:8", "known levels"),
        ("lrc:2,12,2", "12 local groups"),
        ("lrc:12,0,2", "0 local groups"),
        ("n=8,m=3", "as k"),
        ("k=8,k=3", "as k"),
        ("17.5+3", "not a known notation"),
        ("", "not a known notation"),
    ],
)
def test_bad_layouts(text, message):
    with pytest.raises(ValueError, match=message):
        codes.parse(text)


@pytest.mark.parametrize(
    ("text", "code"), [("raidz2:8", codes.mds(6, 2)), ("lrc:12,2,3", codes.lrc(12, 2, 1, 3))]
)
def test_a_layout_is_the_code_that_its_constructor_makes(text, code):
    parsed = codes.parse(text)
    assert (parsed.data, parsed.parity) == (code.data, code.parity)
    np.testing.assert_array_equal(parsed.recoverability, code.recoverability)
    np.testing.assert_array_equal(parsed.read_overhead, code.read_overhead)
