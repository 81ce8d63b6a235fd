"""Places curves of nines on two logarithmic axes, for the page to draw."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mttdl_fast._text import formats
from mttdl_fast.systems._report.scenarios import Curve

# The frame, within a picture of 360 by 240.
LEFT, RIGHT, TOP, BOTTOM = 52, 336, 14, 210
_MOST_TICKS = 6


class Point(NamedTuple):
    x: float
    y: float
    text: str
    is_given: bool
    """Whether it has the conditions of the report."""


class Chart(NamedTuple):
    title: str
    x_ticks: dict[float, str]
    y_ticks: dict[float, str]
    lines: dict[str, list[Point]]


def chart(title: str, curves: Mapping[str, Curve], label: Callable[[float], str]) -> Chart | None:
    """`label` names a factor. None if there is no line to draw."""
    factors = sorted({factor for curve in curves.values() for factor in curve})
    if len(factors) < 2:
        return None
    nines = [each for curve in curves.values() for each in curve.values()]
    least = math.floor(min(nines))
    step = max(math.ceil((max(nines) - least) / _MOST_TICKS), 1)
    steps = max(math.ceil((max(nines) - least) / step), 1)

    def x(factor: float) -> float:
        share = math.log(factor / factors[0]) / math.log(factors[-1] / factors[0])
        return round(LEFT + share * (RIGHT - LEFT), 1)

    def y(value: float) -> float:
        return round(TOP + (value - least) / (steps * step) * (BOTTOM - TOP), 1)

    ticks = range(least, least + steps * step + 1, step)
    return Chart(
        title,
        {x(factor): label(factor) for factor in factors[:: math.ceil(len(factors) / _MOST_TICKS)]},
        {y(tick): f"1e-{tick}" if tick else "1" for tick in ticks},
        {
            name: [
                Point(x(factor), y(each), f"{label(factor)}: {formats.loss(each)}", factor == 1)
                for factor, each in curve.items()
            ]
            for name, curve in curves.items()
        },
    )
