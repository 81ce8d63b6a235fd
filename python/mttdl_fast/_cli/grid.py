"""The grid of a sweep: its axes, and the durability at each of its points."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mttdl_fast._cli.conditions import DEFAULTS, SETTINGS, Conditions, flag
from mttdl_fast._cli.durability import RESULT_KEYS, evaluate
from mttdl_fast._cli.errors import InputError, located
from mttdl_fast._cli.layouts import Layout
from mttdl_fast._cli.ranges import parse_layouts, parse_values
from mttdl_fast._cli.records import Columns, condition_columns, layout_columns

MAX_POINTS = 5_000_000
# Roughly the states cubed that one call should solve, to keep Ctrl-C and the progress bar alive.
_WORK_A_STEP = 4_000_000


@dataclass(frozen=True)
class Grid:
    """Layouts by settings. A setting with several values is an axis; the last varies fastest."""

    layouts: Sequence[Layout]
    axes: Mapping[str, Any]
    fixed: Conditions

    @classmethod
    def parse(cls, layouts: Sequence[str], options: Mapping[str, Any]) -> Grid:
        axes, fixed = {}, dict(DEFAULTS)
        for name, setting in SETTINGS.items():
            if not (texts := options.get(name)):
                continue
            with located(flag(name)):
                if name == "repair":
                    words = re.split("[,;]", ",".join(texts))
                    values = list(dict.fromkeys(map(setting.parse, words)))
                else:
                    values = parse_values(texts, setting.parse)
            if len(values) == 1:
                fixed[setting.key] = values[0]
            else:
                fixed.pop(setting.key, None)
                axes[setting.key] = np.array(values, dtype=object if name == "repair" else None)
        grid = cls(parse_layouts(layouts), axes, fixed)
        if grid.size > MAX_POINTS:
            raise InputError(
                f"the sweep has {grid.size:,} points and the limit is {MAX_POINTS:,}; "
                "take fewer, or use mttdl_fast.cluster.sweep from Python"
            )
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.layouts), *map(len, self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def conditions(self) -> dict[str, Any]:
        """The settings, with each axis along its own dimension so that they broadcast."""
        spread = np.meshgrid(*self.axes.values(), indexing="ij", sparse=True)
        return {**self.fixed, **dict(zip(self.axes, spread, strict=True))}

    def solve(self, advance: Callable[[int], None]) -> dict[str, Any]:
        """Each result as an array of the grid's shape."""
        results = {key: np.empty(self.size) for key in RESULT_KEYS}
        numeric = [key for key in self.axes if key != "repair"]
        policies = self.axes.get("repair", [self.fixed.get("repair")])
        points = np.arange(self.size).reshape(self.shape)
        if "repair" in self.axes:
            points = np.moveaxis(points, 1 + list(self.axes).index("repair"), 1)
        points = points.reshape(len(self.layouts), len(policies), -1)

        for layout, by_policy in zip(self.layouts, points, strict=True):
            step = max(1, min(_WORK_A_STEP // (layout.parity + 2) ** 3, 50_000))
            for policy, indices in zip(policies, by_policy, strict=True):
                for chunk in np.split(indices, range(step, len(indices), step)):
                    place = dict(
                        zip(self.axes, np.unravel_index(chunk, self.shape)[1:], strict=True)
                    )
                    varied = {key: self.axes[key][place[key]] for key in numeric}
                    outcome = evaluate(layout, {**self.fixed, **varied, "repair": policy})
                    for key, values in outcome.items():
                        results[key][chunk] = values
                    advance(len(chunk))
        return {key: values.reshape(self.shape) for key, values in results.items()}

    def flatten(self, results: Columns) -> dict[str, Any]:
        """One row a point."""
        along_first = (-1, *[1] * len(self.axes))
        columns = {k: v.reshape(along_first) for k, v in layout_columns(self.layouts).items()}
        columns |= condition_columns(self.conditions()) | dict(results)
        return {
            key: np.broadcast_to(values, self.shape).ravel() if np.ndim(values) else values
            for key, values in columns.items()
        }
