"""The clusters of a log beside those of each model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def clusters(panels: Sequence[Mapping[str, Floats]], lags: Sequence[float], chosen: str) -> Figure:
    figure: Figure = require("matplotlib.figure", "plot").Figure((11, 4.6), layout="constrained")
    both = figure.subplots(1, 2, sharey=True)
    for axes, counts, lag, name in zip(both, panels, lags, ("gap", "window"), strict=True):
        # Clusters of a size or more: the tail is what loses data, and its counts are less ragged.
        tails = {model: np.cumsum(x[::-1])[::-1][1:] for model, x in counts.items()}
        observed = tails.pop("observed")
        sizes = np.arange(1, len(observed) + 1)
        for model, tail in tails.items():
            style = {"linewidth": 2.5} if model == chosen else {"linewidth": 1.2, "linestyle": "--"}
            label = f"{model} (supported)" if model == chosen else model
            axes.plot(sizes, np.where(tail > 0, tail, np.nan), label=label, **style)
        axes.plot(sizes[observed > 0], observed[observed > 0], "ko", label="observed")
        length = f"{lag:g} h" if lag >= 1 else f"{60 * lag:g} min"
        axes.set(
            title=f"Chained within the {name} of {length}",
            xlabel="Failures in the cluster",
            xlim=(0.5, max(int(np.count_nonzero(observed)), 3) + 1.5),
            yscale="log",
            ylim=(0.03, 2 * max(panels[0]["observed"].sum(), 1)),
        )
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(alpha=0.3)
    both[0].set_ylabel("Clusters of this size or more")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
