"""Draws nines against parity for independent failures, growth, bursts and disasters."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import mttdl_fast as mf

DESIGN = {"data": 17, "failure_rate": mf.units.afr_to_rate(0.01), "repair_rate": 1 / 24}
PARITIES = range(1, 9)
MODELS = {
    "Independent failures": {},
    "Growth of 1.9": {"growth": 1.9},
    "Bursts: 4.4% of events, 3.4 disks each": {"burst_share": 0.044, "burst_size": 3.4},
    "Disasters: 0.01% a year": {"disaster_rate": 1e-4 / mf.units.HOURS_PER_YEAR},
}


def main(picture: Path) -> None:
    figure = Figure(figsize=(7.2, 4), layout="constrained")
    axes = figure.subplots()
    for (label, conditions), marker in zip(MODELS.items(), "os^D", strict=True):
        nines = mf.nines(**DESIGN, parity=PARITIES, **conditions)
        axes.plot(PARITIES, nines, marker=marker, markersize=4, label=label)
    axes.set(
        title="17 data disks, 1% failures a year, one-day rebuilds",
        xlabel="Parity disks",
        ylabel="Nines over a year",
        ylim=(0, 20),
        yticks=range(0, 21, 4),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", fontsize="small")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "shared_fates.png"))
