"""The period of a log, and its window and gap as finely as its times allow."""

import math
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.arguments import Rule, one_number
from mttdl_fast._text.dates import day_text
from mttdl_fast._text.messages import counted, note, option
from mttdl_fast._text.timestamps import DAY
from mttdl_fast.errors import InputError
from mttdl_fast.field._logs.log import GAP, HOUR, USUAL_GAP_HOURS, FailureLog

_WINDOW = Rule("window", "a number of hours, from a second up to 1e6", 1 / HOUR, 1e6)


class Timing(NamedTuple):
    """The times of a fit, in seconds. The first three are those of the core's `Timing`."""

    window: float
    reach: float
    """The longest lag between two failures of one burst."""
    tick: float
    """The resolution of the timestamps if it is a day or an hour, and otherwise 0."""
    start: float
    end: float

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR


def timing_of(log: FailureLog, window: float, gap: float | None) -> Timing:
    length = round(HOUR * one_number(_WINDOW, window))
    reach = round(
        HOUR * (min(USUAL_GAP_HOURS, length / HOUR / 2) if gap is None else one_number(GAP, gap))
    )
    if tick := log._tick():
        ticks, unit = max(round(length / tick), 1), "day" if tick == DAY else "hour"
        if ticks * tick != length:
            note(f"the log gives only the {unit}, so the window is {counted(ticks, unit)}")
        length, reach = ticks * tick, max(math.ceil(reach / tick) - 1, 0) * tick
    if reach >= length:
        raise InputError(f"{option('gap')} must be shorter than {option('window')}")
    return Timing(length, reach, tick, *_period(log, tick))


def _period(log: FailureLog, tick: int) -> tuple[float, float]:
    times = np.unique(log._seconds)
    if log._start is not None and log._end is not None:
        return log._start, max([log._end, *(times[-1:] + tick)])
    if len(times) < 2:
        raise InputError(
            f"{counted(len(log), 'failure')} cannot show how long the log was kept: "
            f"give {option('start')} and {option('end')}"
        )
    span, steps = times[-1] - times[0], np.diff(times)
    # Chance all but never leaves a pause of 20 mean steps, and a holiday does little harm.
    usual = (span - steps.max()) / max(len(steps) - 1, 1)
    if len(steps) > 20 and steps.max() > max(20 * usual, span / 20, 7 * DAY):
        quiet = times[np.argmax(steps)]
        since = f" from {day_text(quiet / DAY)}" if log._is_dated else ""
        note(
            f"nothing fails for {steps.max() / DAY:,.0f} days{since}. If a date is wrong or the "
            f"log has a hole, the AFR is too low: give {option('start')} and {option('end')}"
        )
    # On average, a log begins one mean step before its first failure.
    margin = round(span / (len(times) - 1) - tick)
    return (
        float(times[0] - margin) if log._start is None else log._start,
        float(times[-1] + tick + margin) if log._end is None else max(log._end, times[-1] + tick),
    )
