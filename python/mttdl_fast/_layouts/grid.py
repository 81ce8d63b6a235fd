"""Durability over a grid of layouts and conditions."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._codes.arrays import tolerance_of
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import RESULT_KEYS, codes_and_copies, stacked_durability
from mttdl_fast._model.conditions import DEFAULTS
from mttdl_fast._sweep.grid import Grid, Region

# Enough parts to move a progress bar, each long enough to outweigh the cost of its calls.
_PARTS = 24
_FEWEST_POINTS, _MOST_POINTS = 256, 2**17


def study_grid(layouts: Sequence[Layout], values: Mapping[str, Sequence[Any]]) -> Grid:
    """The layouts are the first axis, and each condition with several values is another."""
    counts = Counter(layout.name for layout in layouts)
    # A dRAID and a plain group of its width must not share a label.
    names = [x.name if counts[x.name] == 1 else x.exact_name for x in layouts]
    axes = {"layout": np.array(names, dtype=object)}
    fixed = dict(DEFAULTS)
    for key, some in values.items():
        if len(some) == 1:
            fixed[key] = some[0]
        else:
            fixed.pop(key, None)
            axes[key] = np.array(some, dtype=object if isinstance(some[0], str) else None)
    return Grid(stacked_durability, axes, fixed, per_point=(len(RESULT_KEYS),))


def conditions_of(grid: Grid) -> dict[str, Any]:
    """The grid's conditions, with each axis along its own dimension so that they broadcast."""
    return grid.fixed | {key: x for key, x in grid.views().items() if key != "layout"}


def groups_of(grid: Grid) -> Any:
    """All the groups at each point, with those of a layout such as '2x(4+2)'."""
    return conditions_of(grid)["groups"] * codes_and_copies(grid.views()["layout"])[1]


def check_solvable(grid: Grid) -> None:
    """Raises now what a part would otherwise raise late in the work."""
    for name in codes_and_copies(grid.axes["layout"])[0]:
        tolerance_of(name)


def solve_in_rows(grid: Grid) -> Iterator[tuple[Region, dict[str, NDArray[Any]]]]:
    """The results of one part after another, in the order of a table's rows."""
    for region in grid.regions(min(max(grid.size // _PARTS, _FEWEST_POINTS), _MOST_POINTS)):
        yield region, dict(zip(RESULT_KEYS, grid.part(region).evaluate(), strict=True))
