"""A plan's cost against its nines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from mttdl_fast._calls.extras import require
from mttdl_fast._text import formats
from mttdl_fast.declustered._candidates import SHOWN_COST_RATIO, Candidates, Request
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _ORANGE, _GREY = "#1f5fa8", "#d9730d", "#b8bec6"
_MOST_POINTS = 3000


class Listed(Protocol):
    @property
    def cost(self) -> float: ...
    @property
    def nines(self) -> float: ...
    def to_dict(self) -> dict[str, Any]: ...


def draw(
    candidates: Candidates,
    frontier: Candidates,
    designs: Sequence[Listed],
    inputs: Request,
    ax: Axes | None,
) -> Axes:
    if not np.isfinite(frontier["nines"]).any():
        raise InputError("no design of this plan has nines to draw")
    if ax is None:
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=(9, 5), layout="constrained")[1]
    target = inputs["target_nines"]
    dearest = (
        max(SHOWN_COST_RATIO * designs[0].cost, designs[-1].cost)
        if designs
        else frontier["cost"][-1]
    )
    candidates, frontier = (x[x["cost"] <= dearest] for x in (candidates, frontier))
    others = candidates[:: math.ceil(len(candidates) / _MOST_POINTS)]

    ax.axhspan(0, target, color="#f4f5f7", zorder=0)
    ax.axhline(target, color="#444444", linewidth=1, linestyle="--", label="Target")
    ax.scatter(others["cost"], others["nines"], s=8, color=_GREY, label="Other designs")
    ax.step(
        frontier["cost"],
        frontier["nines"],
        "o-",
        where="post",
        color=_BLUE,
        markersize=4,
        label="Frontier: the most nines for the cost",
    )
    place: dict[str, Any] = {"xytext": (-5, 5), "textcoords": "offset points", "ha": "right"}
    for each in frontier:
        if _is_a_step(each, frontier):
            label = f"{each['data']}+{each['parity']}"
            ax.annotate(label, (each["cost"], each["nines"]), color=_BLUE, fontsize=8, **place)
    if designs:
        _mark(ax, designs[0])

    ax.set_ylim(0, 1.12 * max(target, frontier["nines"][np.isfinite(frontier["nines"])].max()))
    ax.margins(x=0.06)
    ax.xaxis.set_major_formatter(lambda cost, _: f"{cost:,.10g}")
    ax.set_xlabel("Cost of the drives and hosts")
    ax.set_ylabel(f"Nines of durability in {formats.period(inputs['time'])}")
    goal = f"{formats.capacity(inputs['usable_bytes'])} with {formats.number(target)} nines"
    ax.set_title(f"What {goal} costs", loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", frameon=False)
    return ax


def _is_a_step(design: np.void, frontier: Candidates) -> bool:
    """The first with its parity. A label on each of the others would hide the line."""
    return bool(design == frontier[frontier["parity"] == design["parity"]][0])


def _mark(ax: Axes, design: Listed) -> None:
    row = design.to_dict()
    text = (
        f"Cheapest: {row['layout']} on {row['hosts']:,} hosts of {row['disks_per_host']:,} drives\n"
        f"{formats.money(design.cost)}, or {formats.money(row['cost_per_usable_tb'])} a usable TB"
    )
    ax.scatter([design.cost], [design.nines], s=110, color=_ORANGE, zorder=5)
    ax.annotate(
        text,
        (design.cost, design.nines),
        xytext=(0.98, 0.06),
        textcoords="axes fraction",
        ha="right",
        bbox={"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": _ORANGE},
        arrowprops={"arrowstyle": "-", "color": _ORANGE, "relpos": (0, 1)},
    )
