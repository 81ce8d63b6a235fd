"""A sweep as a figure: nines against its longest numeric axis, with a line for each other case."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mttdl_fast._cli import formats
from mttdl_fast._cli.conditions import SETTINGS_BY_KEY
from mttdl_fast._cli.errors import InputError
from mttdl_fast._cli.grid import Grid
from mttdl_fast._cli.records import Columns
from mttdl_fast._extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
MAX_LINES = 30


def _axes(grid: Grid) -> dict[str, Any]:
    return {"layout": [layout.name for layout in grid.layouts], **grid.axes}


def _horizontal_key(grid: Grid) -> str:
    numeric = [key for key in grid.axes if key != "repair"]
    if numeric:
        return max(numeric, key=lambda key: len(grid.axes[key]))
    return "repair" if grid.axes and len(grid.layouts) == 1 else "layout"


def check_drawable(grid: Grid) -> None:
    require("matplotlib", "plot")
    if grid.size == 1:
        raise InputError("--plot needs something that varies, as in --afr 0.5%..4%")
    lines = grid.size // len(_axes(grid)[_horizontal_key(grid)])
    if lines > MAX_LINES:
        raise InputError(
            f"--plot would draw {lines:,} lines and the limit is {MAX_LINES}; "
            "give a long range to one option only"
        )


def _label(key: str, value: Any) -> str:
    if key == "layout":
        return str(value)
    return f"{SETTINGS_BY_KEY[key].label} {SETTINGS_BY_KEY[key].show(value)}"


def figure(grid: Grid, results: Columns) -> Figure:
    from matplotlib.figure import Figure

    others = _axes(grid)
    key = _horizontal_key(grid)
    nines = np.moveaxis(results["nines"], list(others).index(key), -1)
    x = np.asarray(others.pop(key))
    numeric = key not in ("layout", "repair")
    order = np.argsort(x) if numeric else np.arange(len(x))

    drawing = Figure(figsize=(9, 5), layout="constrained")
    panel = drawing.subplots()
    cases = itertools.product(*others.values())
    for index, (case, y) in enumerate(zip(cases, nines.reshape(-1, len(x)), strict=True)):
        panel.plot(
            x[order],
            y[order],
            label=", ".join(map(_label, others, case)),
            marker="o" if len(x) <= 30 or not numeric else "",
            # Ten colours repeat, so each further ten lines take another dash.
            linestyle=("-", "--", ":")[index // 10] if numeric else "",
        )
    if numeric:
        if x.min() > 0 and x.max() >= 10 * x.min() and np.median(x) < x.max() / 4:
            panel.set_xscale("log")
        panel.xaxis.set_major_formatter(lambda value, _: _tick(key, value))
    elif len(x) > 8:
        panel.tick_params(axis="x", labelrotation=90)
    panel.set_xlabel(SETTINGS_BY_KEY[key].label if key != "layout" else "Layout")
    mission = grid.fixed.get("mission_hours")
    panel.set_ylabel(f"Nines over {formats.period(mission) if mission else 'the mission'}")
    panel.set_title(", ".join(_label(k, v) for k, v in grid.fixed.items() if v), size=9, wrap=True)
    panel.grid(alpha=0.3)
    if others:
        drawing.legend(loc="outside right center", fontsize="small")
    return drawing


def _tick(key: str, value: float) -> str:
    if value <= 0 or key == "groups":
        return formats.number(value)
    return SETTINGS_BY_KEY[key].show(value)


def draw(grid: Grid, results: Columns, path: Path) -> None:
    figure(grid, results).savefig(path, dpi=150)
