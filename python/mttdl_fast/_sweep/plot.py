"""Draws a sweep as lines or as a heat map."""

from __future__ import annotations

import itertools
import math
import numbers
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import counted
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_COLOURS = 10
_DASHES = ("-", "--", ":")
MOST_LINES = _COLOURS * len(_DASHES)
_MOST_MARKERS = 30
_MOST_TICK_LABELS = 12
_MOST_TICK_NAMES = 30
# The ratios of largest to least from which the metric, and a parameter, may get a log scale.
_METRIC_SPAN, _PARAMETER_SPAN = 50.0, 10.0
# Matplotlib puts margins and ticks beyond the data, which overflow near the ends of the range.
_MOST_DECADES = 200


class Swept(Protocol):
    @property
    def values(self) -> NDArray[Any]: ...
    @property
    def axes(self) -> Mapping[str, NDArray[Any]]: ...
    @property
    def metric(self) -> str: ...
    @property
    def fixed(self) -> Mapping[str, Any]: ...


class Wording(NamedTuple):
    """Other names for the parameters and the metric, and a way to write a parameter's value."""

    names: Mapping[str, str] = {}
    spelling: Callable[[str, Any], str] | None = None

    def name(self, name: str) -> str:
        return _literal(self.names.get(name, name))

    def value(self, name: str, value: object) -> str:
        return _literal(self.spelling(name, value) if self.spelling else _text(value))


_AS_GIVEN = Wording()


class _PlotAxis(NamedTuple):
    """One axis of the sweep, laid out along one side of the picture."""

    name: str
    order: NDArray[np.intp]
    positions: Floats
    scale: str = "linear"
    labels: list[str] | None = None
    is_categorical: bool = False


class _PlotValues(NamedTuple):
    """The values as they are drawn, with NaN for those that cannot be."""

    values: Floats
    label: str
    logarithmic: bool
    omitted: list[str]


def draw(
    sweep: Swept,
    ax: Axes | None,
    x: str | None = None,
    *,
    wording: Wording = _AS_GIVEN,
    heat_maps: bool = True,
) -> Axes:
    if sweep.values.size == 0 or not sweep.axes:
        raise InputError(f"there is nothing to plot in {sweep!r}: it needs an axis with values")
    if x is not None and x not in sweep.axes:
        raise InputError(f"x must be one of the axes {', '.join(sweep.axes)}; got {x!r}")
    x = x or axis_across(sweep.axes)
    others = {name: axis for name, axis in sweep.axes.items() if name != x and len(axis) > 1}
    lines = math.prod(map(len, others.values()))
    if len(others) > 1 and lines > MOST_LINES:
        raise InputError(
            f"{sweep!r} would need {lines:,} lines and the limit is {MOST_LINES}; "
            "fix some parameters, or select from to_xarray()"
        )
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]

    metric = _plot_values(sweep, wording.name(sweep.metric))
    x_axis = _plot_axis(x, sweep.axes[x], wording)
    rows = np.moveaxis(metric.values, list(sweep.axes).index(x), -1).reshape(lines, -1)
    metric = metric._replace(values=rows[:, x_axis.order])
    _set_up_axis(ax, ax.xaxis, x_axis, wording)
    if heat_maps and len(others) == 1 and lines > _COLOURS:
        y_axis = _plot_axis(*others.popitem(), wording)
        _set_up_axis(ax, ax.yaxis, y_axis, wording)
        _heat_map(ax, x_axis, y_axis, metric)
    else:
        _lines(ax, x_axis, others, metric, wording)

    constants = {name: axis[0] for name, axis in sweep.axes.items() if len(axis) == 1 and name != x}
    title = textwrap.wrap(_settings({**sweep.fixed, **constants}, wording), 70)
    if metric.omitted:
        title.append(f"not drawn: {', '.join(metric.omitted)}")
    ax.set_title("\n".join(title), fontsize="small")
    return ax


def axis_across(axes: Mapping[str, NDArray[Any]]) -> str:
    """The default x axis: the longest axis of numbers, or else the longest of names."""
    return max(axes, key=lambda x: (len(axes[x]) > 1 and axes[x].dtype.kind != "U", len(axes[x])))


def _literal(text: str) -> str:
    """Escapes dollar signs, between which Matplotlib would read a formula."""
    return text.replace("$", r"\$")


def _text(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{float(value):.6g}"
    return str(value)


def _settings(values: Mapping[str, Any], wording: Wording) -> str:
    given = {name: value for name, value in values.items() if value is not None}
    return ", ".join(f"{wording.name(x)}={wording.value(x, value)}" for x, value in given.items())


def _spans(positive: Floats, ratio: float) -> bool:
    return positive.size > 0 and bool(positive.max() / ratio >= positive.min())


def _plot_values(sweep: Swept, label: str) -> _PlotValues:
    values = sweep.values.astype(np.float64)
    hidden = {"inf": np.isinf(values), "NaN": np.isnan(values)}
    if sweep.metric == "min_parity":
        hidden["out of reach"] = values < 0
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    is_logarithm = sweep.metric.startswith("log_") or sweep.metric == "nines"
    is_count = sweep.metric in ("min_parity", "best_parity") or sweep.values.dtype.kind != "f"
    logarithmic = not (is_logarithm or is_count or (finite < 0).any()) and _spans(
        positive, _METRIC_SPAN
    )
    extreme = positive.size > 0 and np.abs(np.log10(positive)).max() > _MOST_DECADES
    in_decades = extreme and not is_logarithm and not (finite < 0).any()
    if logarithmic or in_decades:
        hidden["0"] = values == 0
    for mask in hidden.values():
        values[mask] = np.nan
    counts = {kind: int(mask.sum()) for kind, mask in hidden.items()}
    omitted = [f"{kind} at {counted(count, 'point')}" for kind, count in counts.items() if count]
    if in_decades:
        return _PlotValues(np.log10(values), f"log10 of {label}", False, omitted)
    return _PlotValues(values, label, logarithmic, omitted)


def _plot_axis(name: str, axis: NDArray[Any], wording: Wording) -> _PlotAxis:
    order = np.arange(len(axis)) if axis.dtype.kind == "U" else np.argsort(axis, kind="stable")
    values = axis[order]
    if axis.dtype.kind != "U" and np.isfinite(values).all():
        positions = values.astype(np.float64)
        positive = positions[positions > 0]
        if (
            positions[0] < 0
            or not _spans(positive, _PARAMETER_SPAN)
            or not _evener_in_logs(positive)
        ):
            return _PlotAxis(name, order, positions)
        if np.abs(np.log10(positive)).max() <= _MOST_DECADES:
            return _PlotAxis(name, order, positions, "log" if positions[0] > 0 else "symlog")
    # Names, inf and NaN have no place on a scale, so each value gets a slot of its own.
    labels = [wording.value(name, value) for value in values]
    slots = np.arange(len(axis), dtype=float)
    return _PlotAxis(name, order, slots, labels=labels, is_categorical=axis.dtype.kind == "U")


def _evener_in_logs(ascending: Floats) -> bool:
    """Whether the values are more evenly spaced on a log scale, as 1, 2, ..., 1000 are not."""

    def widest_gap(positions: Floats) -> float:
        return float(np.diff(positions).max() / (positions[-1] - positions[0]))

    return widest_gap(np.log(ascending)) <= widest_gap(ascending)


def _set_up_axis(ax: Axes, side: Axis, axis: _PlotAxis, wording: Wording) -> None:
    side.set_label_text(wording.name(axis.name))
    set_scale = ax.set_xscale if side is ax.xaxis else ax.set_yscale
    if axis.labels is not None:
        step = math.ceil(
            len(axis.labels) / (_MOST_TICK_NAMES if axis.is_categorical else _MOST_TICK_LABELS)
        )
        shown = slice((len(axis.labels) - 1) % step, None, step)
        side.set_ticks(axis.positions[shown], axis.labels[shown])
        if side is ax.xaxis and len(axis.labels) > _MOST_TICK_LABELS // 2:
            side.set_tick_params(labelrotation=90)
    elif axis.scale == "symlog":
        least = axis.positions[axis.positions > 0][0]
        set_scale("symlog", linthresh=10 ** math.floor(math.log10(least)))
    elif axis.scale == "log":
        set_scale("log")
    elif _are_integers(axis.positions):
        side.set_major_locator(_integer_ticks())
    if axis.labels is None and wording.spelling:
        side.set_major_formatter(lambda value, _: wording.value(axis.name, value))


def _are_integers(values: Floats) -> bool:
    return np.array_equal(values, np.round(values), equal_nan=True)


def _integer_ticks() -> Any:
    ticker = require("matplotlib.ticker", "plot")
    return ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def _lines(
    ax: Axes,
    x_axis: _PlotAxis,
    others: Mapping[str, NDArray[Any]],
    metric: _PlotValues,
    wording: Wording,
) -> None:
    labels = [
        ", ".join(map(wording.value, others, case)) for case in itertools.product(*others.values())
    ]
    lines = []
    for index, (label, row) in enumerate(zip(labels, metric.values, strict=True)):
        lines += ax.plot(
            x_axis.positions,
            row,
            label=label,
            marker="o" if len(row) <= _MOST_MARKERS or x_axis.is_categorical else "",
            markersize=4,
            linestyle="" if x_axis.is_categorical else _DASHES[index // _COLOURS],
        )
    # The axis keeps its whole length where the values at its ends are not drawn.
    ax.update_datalim([(end, 1.0) for end in x_axis.positions[[0, -1]]], updatey=False)
    ax.set_ylabel(metric.label)
    if metric.logarithmic:
        ax.set_yscale("log")
    elif _are_integers(metric.values):
        ax.yaxis.set_major_locator(_integer_ticks())
    ax.grid(alpha=0.3)
    if others:
        size = "small" if len(metric.values) <= 2 * _COLOURS else "xx-small"
        title = ", ".join(map(wording.name, others))
        handles = [x for x in ax.get_legend_handles_labels()[0] if x not in lines] + lines
        # A legend would skip a label that starts with an underscore, so they are set afterwards.
        legend = ax.legend(
            handles,
            ["-"] * len(handles),
            fontsize=size,
            title=title,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
        )
        for text, handle in zip(legend.get_texts(), handles, strict=True):
            text.set_text(handle.get_label())


def _edges(side: Axis, positions: Floats) -> Floats:
    """The edges of a heat map's cells, halfway between the positions on this axis's scale."""
    scale = side.get_transform()
    centres = scale.transform(positions)
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    edges = [centres[0] - halves[0], *(centres[:-1] + halves), centres[-1] + halves[-1]]
    return np.asarray(scale.inverted().transform(np.array(edges)))


def _heat_map(ax: Axes, x_axis: _PlotAxis, y_axis: _PlotAxis, metric: _PlotValues) -> None:
    mesh = ax.pcolormesh(
        _edges(ax.xaxis, x_axis.positions),
        _edges(ax.yaxis, y_axis.positions),
        metric.values[y_axis.order],
        norm="log" if metric.logarithmic else None,
        rasterized=True,
    )
    ticks = _integer_ticks() if _are_integers(metric.values) and not metric.logarithmic else None
    ax.figure.colorbar(mesh, ax=ax, label=metric.label, ticks=ticks)
