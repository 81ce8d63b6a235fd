"""Quantities as people type them."""

import pytest

from mttdl_fast._text import durations, quantities, sizes
from mttdl_fast._text.messages import tried
from mttdl_fast.errors import InputError

VALUES = {
    quantities.percent: {"1%": 1, "1,5 %": 1.5, "0,405%": 0.405, "1.125%": 1.125, ".5%/yr": 0.5},
    durations.mtbf_hours: {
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
    sizes.capacity_bytes: {"16TB": 16e12, "16tb": 16e12, "14.5TiB": 29 * 2**39, "4Ti": 2**42},
    sizes.bytes_per_second: {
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
    assert tried(parse, text)[0] == value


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
        (durations.rebuild_hours, "36", "36h or 36d"),
        (durations.rebuild_hours, "6m", "6min or 6mo"),
        (durations.rebuild_hours, "12h 1d", "not a time"),
        (durations.rebuild_hours, "1 2h", "not a number"),
        (durations.rebuild_hours, "1e999h", "too large"),
        (sizes.capacity_bytes, "16", "16TB or 16GB"),
        (sizes.capacity_bytes, "16T", "16TB or 16TiB"),
        (sizes.capacity_bytes, "16TB/s", "not a capacity"),
        (sizes.bytes_per_second, "150", "150MB/s or 150Mbit/s"),
        (sizes.bytes_per_second, "150mb/s", "150MB/s or 150Mbit/s"),
        (sizes.bytes_per_second, "150MB", "not a speed"),
        (quantities.errors_per_bit, "1e15", "write 1e-15"),
        (quantities.errors_per_bit, "1 per 1015", "ambiguous"),
        (quantities.errors_per_bit, "1 in 0", "more than zero"),
        (quantities.growth, "2x", "from 0 up"),
        (quantities.count, "2.5", "whole number"),
        (quantities.confidence_percent, "100%", "below 100%"),
    ],
)
def test_unclear_quantities_are_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
