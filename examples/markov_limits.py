"""Draws how far fixed rebuilds and ageing move the loss probability from the Markov model's."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mttdl_fast as mf

REBUILD = 24
RATES = {"failure_rate": mf.units.afr_to_rate(0.01), "repair_rate": 1 / REBUILD}
DAYS = np.geomspace(0.1, 3650, 24)
SHAPES = np.geomspace(0.6, 3, 15)
SERVICE = 5 * mf.units.HOURS_PER_YEAR


def over_markov(system: mf.systems.System, time: float, **changes: object) -> float:
    markov = system.assess(time, **RATES).loss_probability
    return system.assess(time, **RATES | changes).loss_probability / markov


def ageing(shape: float) -> dict[str, object]:
    """Lifetimes with the same cumulative hazard over the service as the constant rate."""
    scale = SERVICE / (RATES["failure_rate"] * SERVICE) ** (1 / shape)
    return {"failure_rate": None, "weibull_shape": shape, "weibull_scale": scale}


def main(picture: Path) -> None:
    figure = Figure(figsize=(8.4, 3.8), layout="constrained")
    rebuilds, lifetimes = figure.subplots(1, 2, sharey=True)
    for failed in range(3):
        system = mf.systems.spread("17+3", failed=failed)
        ratios = [over_markov(system, 24 * days, rebuild_law="fixed") for days in DAYS]
        rebuilds.plot(DAYS, ratios, label=f"{failed or 'none'} down now")
    for parity in range(1, 5):
        system = mf.systems.spread(f"17+{parity}")
        ratios = [over_markov(system, SERVICE, **ageing(shape)) for shape in SHAPES]
        lifetimes.plot(SHAPES, ratios, label=f"17+{parity}")
    rebuilds.set(title="17+3, rebuilds of exactly one day", xlabel="Mission, days", xscale="log")
    rebuilds.set(ylabel="Loss probability over the Markov model's", yscale="log", ylim=(0.4, 40))
    rebuilds.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    rebuilds.set_xticks([0.1, 1, 10, 100, 1000], ["0.1", "1", "10", "100", "1,000"])
    lifetimes.set(title="New disks, Weibull lifetimes, five years", xlabel="Weibull shape")
    for axes in (rebuilds, lifetimes):
        axes.axhspan(0.5, 2, color="0.92")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", fontsize="small")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "markov_limits.png"))
