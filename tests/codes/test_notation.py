"""Layouts as people write them."""

import itertools
import math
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
        ("Reed Solomon k = 8, m = 3", "8+3"),
        ('{"k": "4", "m": "2", "plugin": "isa", "crush-root": "default"}', "4+2"),
        ("ceph osd erasure-code-profile set big k=8 m=4 d=11 plugin=clay", "8+4"),
        ("plugin=lrc k=8 m=4 l=3", "k=8,m=4,l=3"),
        ("RAID6 (6D+2P)", "6+2"),
        ("3+1 RAID 5", "3+1"),
        ("RAID 6 with 8 drives", "6+2"),
        ("8-wide raidz2", "6+2"),
        ("3x replication", "1+2"),
        ("replicated size 3 min_size 2", "1+2"),
        ("dfs.replication=3", "1+2"),
        ("SHR:4", "3+1"),
        ("16 drives EC:4", "12+4"),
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
        ("RAID 5 (3+2)", "is 4\\+1, not"),
        ("RAID 1+0", "one span"),
        ("SHR-2", "as in shr2:8"),
        ("EC:4", "the parity alone"),
        ("EC:4 17 drives", "no sets"),
        ("draid2:8d", "number of children"),
        ("draid2:8d:9c", "need 10 drives"),
        ("draid2:0d:24c", "no data drive"),
        ("2x6 raidz2", "give '4\\+2' and groups=2"),
        ("8x16TB raidz2", "size of a drive"),
        ("k=4 m=3 c=2", "shec"),
        ("k=4 m=2 l=4", "multiple of l"),
        ("k=4 m=2 colour=red", "'colour' is not known"),
        ("plugin=lrc mapping=DD_ layers=x", "by its layers"),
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


@pytest.mark.parametrize(
    ("k", "m", "locality"), [(4, 2, 3), (6, 3, 3), (8, 4, 6), (4, 4, 2), (3, 1, 4)]
)
def test_cephs_lrc_by_decoding_every_pattern(k, m, locality):
    code = codes.parse(f"k={k},m={m},l={locality}")

    def decodes(down):
        """Chunk 0 of each group is its local parity."""
        left = 0
        for _, chunks in itertools.groupby(down, lambda chunk: chunk // (locality + 1)):
            places = [chunk % (locality + 1) for chunk in chunks]
            left += sum(map(bool, places)) if len(places) > 1 else 0
        return left <= m

    shares = [
        sum(map(decodes, itertools.combinations(range(code.disks), n))) / math.comb(code.disks, n)
        for n in range(code.parity + 2)
    ]
    assert code.disks == k + m + (k + m) // locality
    assert [*code.recoverability, 0] == shares
