"""Draws the nines of five codes on Backblaze's drives, as failures grow more correlated."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mttdl_fast as mf

CODES = ["10+4", "lrc:12,2,2", "17+3", "raidz2:8", "mirror:3"]


def main(picture: Path) -> None:
    drives = mf.field.read_drive_table(Path(__file__).with_name("backblaze_q1_2026.csv"))
    afr = 365 * drives.failures.sum() / drives.drive_days.sum()
    grid = mf.sweep(
        mf.nines,
        code=CODES,
        growth=np.linspace(0, 20, 201),
        failure_rate=mf.units.afr_to_rate(afr),
        repair_rate=1 / 24,
    )
    figure = Figure(figsize=(7.2, 3.6), layout="constrained")
    grid.plot(figure.subplots()).set(
        title=f"Backblaze's drives in Q1 2026: AFR {afr:.2%}, with a one-day rebuild",
        xlabel="Growth: each failure multiplies the failure rate by 1 + this",
        ylabel="Nines over a year",
        xlim=(0, 20),
    )
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "codes.png"))
