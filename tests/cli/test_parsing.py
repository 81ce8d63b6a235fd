"""Lists and ranges as people type them, and numbers as they are shown."""

import math

import pytest

from mttdl_fast._cli.parsing.layouts import parse_layouts
from mttdl_fast._cli.parsing.ranges import parse_values
from mttdl_fast._text import durations, formats, quantities
from mttdl_fast._text.messages import tried
from mttdl_fast.errors import InputError


@pytest.mark.parametrize(
    ("parse", "texts", "values"),
    [
        (quantities.percent, ["1%,2%", "3%", "1%"], [1, 2, 3]),
        (quantities.percent, ["0,5%,1,5%"], [0.5, 1.5]),
        (quantities.percent, ["0.1..0.5%:5"], [0.1, 0.2, 0.3, 0.4, 0.5]),
        (durations.rebuild_hours, ["12h..2d:4"], [12, 24, 36, 48]),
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
    assert tried(lambda _: parse_values(texts, parse), "")[0] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5", "0.5 or '0, 5'"),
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
    with pytest.raises(InputError, match="limit is 1,000"):
        parse_layouts(["8+1001"])


def test_rounding_never_hides_a_risk():
    assert formats.nines(10.9999) == "10.99"
    assert formats.loss(1234.5) == "3.16e-1235"
    assert formats.loss(1e-9) == "> 0.999"
    assert formats.power_of_ten(math.log10(9.9999e11)) == "1.00e12"
