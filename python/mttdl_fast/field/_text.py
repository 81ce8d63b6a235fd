"""Fitted numbers, with no more digits than they deserve."""

import math
from collections.abc import Callable, Mapping, Sequence

from mttdl_fast._text import formats
from mttdl_fast._text.messages import quoted


def describe_columns(columns: Mapping[str, Sequence[str]]) -> dict[str, str]:
    texts = (f"{role} {' and '.join(map(quoted, names))}" for role, names in columns.items())
    return {"Columns": ", ".join(texts)} if columns else {}


def figure(value: float) -> str:
    return formats.number(formats.rounded(value)) if math.isfinite(value) else "-"


def in_percent(fraction: float) -> str:
    return f"{figure(100 * fraction)}%" if math.isfinite(fraction) else "-"


def bounds(interval: Sequence[float], show: Callable[[float], str] = figure) -> str:
    _, lower, upper = interval
    return f"{show(lower)} to {show(upper)}" if math.isfinite(upper) else f"{show(lower)} or more"


def with_bounds(interval: Sequence[float], show: Callable[[float], str] = figure) -> str:
    return f"{show(interval[0])} ({bounds(interval, show)})"


def not_shown(interval: Sequence[float], show: Callable[[float], str] = figure) -> str:
    return f"not shown ({bounds(interval, show)})"


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def keys(name: str, interval: Sequence[float], scale: float = 1) -> dict[str, float | None]:
    names = (name, f"{name}_lower", f"{name}_upper")
    return {key: finite(scale * value) for key, value in zip(names, interval, strict=True)}
