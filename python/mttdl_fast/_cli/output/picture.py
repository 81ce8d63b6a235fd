"""A sweep's nines as a picture file, drawn by the library in the command's words."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._model.conditions import BY_KEY, shown
from mttdl_fast._sweep import plot
from mttdl_fast._sweep.grid import Grid
from mttdl_fast._sweep.result import Sweep
from mttdl_fast._text import formats
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def check_drawable(grid: Grid) -> None:
    require("matplotlib", "plot")
    if grid.size == 1:
        raise InputError("--plot needs something that varies, as in --afr 0.5%..4%")
    lines = grid.size // len(grid.axes[plot.axis_across(grid.labels())])
    if lines > plot.MOST_LINES:
        raise InputError(
            f"--plot would draw {lines:,} lines and the limit is {plot.MOST_LINES}; "
            "give a long range to one option only"
        )


def _value(key: str, value: Any) -> str:
    if key == "layout":
        return str(value)
    if not isinstance(value, str) and (
        value <= 0 or key in ("groups", "failed", "repair_threshold")
    ):  # as a tick may be
        return formats.number(value)
    return shown(key, value)


def new_figure() -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(9, 5), layout="constrained")


def figure(grid: Grid, nines: NDArray[Any]) -> Figure:
    mission = grid.fixed.get("mission_hours")
    names = {key: row.label for key, row in BY_KEY.items()} | {
        "layout": "Layout",
        "nines": f"Nines over {formats.period(mission) if mission else 'the mission'}",
    }
    in_force = {key: value for key, value in grid.fixed.items() if value}
    drawing = new_figure()
    sweep = Sweep(nines, grid.labels(), "nines", in_force)
    plot.draw(sweep, drawing.subplots(), wording=plot.Wording(names, _value), heat_maps=False)
    return drawing


def draw(grid: Grid, nines: NDArray[Any], path: Path) -> None:
    figure(grid, nines).savefig(path, dpi=150)
