"""Warnings that point at the caller's line. Of those about range, a call gives one."""

import contextlib
import contextvars
import sys
import warnings
from collections.abc import Collection, Iterator
from types import FrameType

from mttdl_fast.errors import RangeWarning

_held: contextvars.ContextVar[dict[str, None] | None] = contextvars.ContextVar("held", default=None)


def warn(message: str) -> None:
    if (held := _held.get()) is not None:
        held[message] = None
    else:
        warn_caller(message, RangeWarning)


def warn_caller(message: str, category: type[Warning]) -> None:
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "mttdl_fast":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def held_back() -> Iterator[Collection[str]]:
    """Collects the distinct warnings of this thread instead of giving them."""
    held: dict[str, None] = {}
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
