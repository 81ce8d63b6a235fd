"""Dates and times as logs write them."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mttdl_fast._text.messages import notes_to
from mttdl_fast._text.timestamps import Calendar, seconds_of
from mttdl_fast._text.zones import given_zone
from mttdl_fast.errors import InputError


def read(*texts, **calendar):
    with notes_to(bool):
        seconds = seconds_of(texts, Calendar(**calendar))
    return [str(datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=x)) for x in seconds]


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31 15:04:05",
        "2024-01-31T15:04:05Z",
        "2024-01-31T15:04:05.250000+00:00",
        "2024-01-31 15:04:05,250",
        "2024-01-31_15:04:05",
        "2024-02-01T00:04:05+0900",
        "2024-01-31 20:34:05 +05:30",
        "2024-01-31 10:04:05-05",
        "2024-01-31 07:04:05 PST",
        "2024-01-31 16:04:05 Europe/Berlin",
        "2024-01-31T16:04:05+01:00[Europe/Berlin]",
        "2024-01-31 15:04:05 +0000 UTC",
        "2024/1/31 3:04:05 PM",
        "1/31/2024, 3:04:05\u202fp.m.",
        "31.01.2024 15:04:05",
        "31-Jan-24 15:04:05",
        "January 31st, 2024 at 3:04:05pm",
        "31. Januar 2024 um 15:04:05 Uhr",
        "31 janv. 2024 15:04:05",
        "Wed, 31 Jan 2024 15:04:05 GMT",
        "Wed Jan 31 15:04:05 2024",
        "Wed Jan 31 10:04:05 EST 2024",
        "Wed Jan 31 2024 16:04:05 GMT+0100 (Central European Standard Time)",
        "[31/Jan/2024:08:04:05 -0700]",
        "15:04:05 31/01/2024",
        "3:04:05 PM 1/31/2024",
        "2024年1月31日 15:04:05",
        "20240131T150405Z",
        "20240131150405",
        "1706713445",
        "1706713445000",
        "1706713445000000000",
        "45322.6278356481",
    ],
)
def test_spellings(text):
    assert read(text) == ["2024-01-31 15:04:05"]


@pytest.mark.parametrize(
    "text", ["2024-03-09", "20240309", "9 Mar 2024", "Sat, March 9, 2024", "45360", "9 mars 2024"]
)
def test_dates_alone_stay_whole_days_in_any_zone(text):
    assert read(text, zone=given_zone("Asia/Tokyo")) == ["2024-03-09 00:00:00"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.datetimes(datetime.datetime(2012, 1, 1), datetime.datetime(2026, 1, 1))),
    st.sampled_from(["%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%m-%Y %H:%M", "%d %B %Y %H:%M"]),
)
def test_one_plain_date_settles_its_column(moments, spelling):
    moments = [*moments, datetime.datetime(2020, 12, 25)]
    assert read(*(x.strftime(spelling) for x in moments)) == [f"{x:%F %R}:00" for x in moments]


def test_orders():
    assert read("01/02/2024", order="mdy") == ["2024-01-02 00:00:00"]
    assert read("01.02.2024") == ["2024-02-01 00:00:00"]
    assert read("05/05/2024") == ["2024-05-05 00:00:00"]
    assert read("02/01/18", "28/01/18")[0] == "2018-01-02 00:00:00"
    assert read("2/3/18", expected={17565}) == ["2018-02-03 00:00:00"]
    assert read("12:00 AM 2024-01-31", "2024-01-31 12:00 PM") == [
        "2024-01-31 00:00:00",
        "2024-01-31 12:00:00",
    ]


def test_local_times_keep_their_true_lag_over_a_change_of_clocks():
    texts = "2024-03-31 01:50", "2024-03-31 03:10", "2024-03-31T01:20Z"
    found = read(*texts, zone=given_zone("Europe/Berlin"))
    assert [x[11:16] for x in found] == ["00:50", "01:10", "01:20"]
    assert read("2024-01-01 06:00 CST", "2024-07-01 07:00 CDT") == [
        "2024-01-01 12:00:00",
        "2024-07-01 12:00:00",
    ]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2024"], "date_order='dmy' for 2024-02-01, or date_order='mdy' for 2024-01-02"),
        (["13/02/2024", "02/13/2024"], "in different orders"),
        (["24/01/18"], "ambiguous"),
        (["2024-02-30"], "is not a date"),
        (["2024-01-31 25:00"], "is not a date and time"),
        (["15:04"], "is not a date and time"),
        (["Jan 31 15:04:05"], "needs both a day and a year"),
        (["2024-01-31 15:04Z", "2024-01-31 15:05"], "timezone='UTC'"),
        (["2024-01-31 15:04 IST", "2024-01-31 15:05 UTC"], "no sure time zone"),
        (["2024-01-31 15:04 Mars/Olympus"], "not a time zone"),
        (["12.5"], "time_unit='h'"),
        (["1706713445", "soon"], "is not a number"),
        ([""], "empty"),
    ],
)
def test_what_is_in_doubt_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        read(*texts)
