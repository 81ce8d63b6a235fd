from fractions import Fraction

import pytest


def test_it_agrees_with_trying_every_layout(mttdl, reference, assert_matches):
    expected = {}
    for data in range(1, 8):
        for parity in range(8 - data):
            outcome = reference(data, parity, 0.02, 48, groups=10)
            if outcome["nines"] >= 7.2:
                expected[data, parity] = outcome
                break
    ranked = sorted(expected, key=lambda pair: (Fraction(pair[1], pair[0]), sum(pair)))
    assert len({parity for _, parity in ranked}) > 1

    found = mttdl.json("design --nines 7.2 --afr 2% --rebuild 2d --groups 10 --max-width 7")
    assert [(record["data"], record["parity"]) for record in found] == ranked
    for record in found:
        assert_matches(record, expected[record["data"], record["parity"]])
        assert record["overhead_percent"] == 100 * record["parity"] / record["data"]


def test_given_data_counts_have_no_width_limit(mttdl, reference):
    (record,) = mttdl.json("design --nines 9 --afr 1% --rebuild 1d --data 200")
    nines = [reference(200, record["parity"] - less, 0.01, 24)["nines"] for less in (1, 0)]
    assert nines[0] < 9 <= nines[1]


def test_top_shortens_the_table(mttdl):
    line = "design --nines 11 --afr 1% --rebuild 1d"
    rows = mttdl.text(f"{line} --top 3").split("\n\n")[1].splitlines()[1:]
    assert [row.split()[0] for row in rows] == [record["layout"] for record in mttdl.json(line)[:3]]


def test_a_target_out_of_reach(mttdl):
    message = mttdl.error("design --nines 40 --afr 5% --rebuild 7d --max-width 6", status=1)
    assert "reaches 40 nines within a width of 6. Raise --max-width" in message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--nines 99.999%", "--nines"),
        ("--nines 99.999999999", "11 nines"),
        ("--nines 0", "more than zero"),
        ("--nines 9 --max-width 1e9", "lower --max-width"),
        ("--nines 9 --data 30 --max-width 20", "more drives than --max-width"),
        ("--nines 9 --output layouts.doc", "must end in"),
    ],
)
def test_mistakes(mttdl, options, message):
    assert message in mttdl.error(f"design --afr 1% --rebuild 1d {options}")
