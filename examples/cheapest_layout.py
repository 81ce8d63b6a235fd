"""A vectorised differential_evolution with integer counts: the cheapest layout for 11 nines."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint, differential_evolution

import mttdl_fast as mf

# Data disks, parity disks, and the rebuild speed in MB/s.
BOUNDS = [(2, 40), (1, 10), (10, 250)]


def cost(design: NDArray[np.float64]) -> NDArray[np.float64]:
    """Disks for each disk of data, and a price on the bandwidth that a rebuild reads."""
    data, parity, speed = design
    return (data + parity) / data + 1e-4 * data * speed


def nines(design: NDArray[np.float64]) -> NDArray[np.float64]:
    """One call for the whole population."""
    data, parity, speed = design
    return mf.nines(
        data=data,
        parity=parity,
        failure_rate=mf.units.afr_to_rate(0.015),
        repair_rate=mf.units.rebuild_rate(16e12, 1e6 * speed),
        growth=0.5,
    )


def cheapest() -> NDArray[np.float64]:
    durable = NonlinearConstraint(lambda design: np.asarray(nines(design))[None], 11, np.inf)
    return differential_evolution(
        cost,
        BOUNDS,
        constraints=durable,
        integrality=[True, True, False],
        vectorized=True,
        updating="deferred",
        popsize=100,
        tol=1e-6,
        polish=False,
        seed=0,
    ).x


if __name__ == "__main__":
    best = cheapest()
    print(f"{best[0]:.0f}+{best[1]:.0f} at {best[2]:.0f} MB/s: {nines(best):.2f} nines")
