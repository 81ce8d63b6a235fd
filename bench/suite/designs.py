"""The inputs that the asv suite and the side-by-side run share."""

import numpy as np
from numpy.typing import NDArray

DATA = 20
CAP = 0.1

# 40 million points.
SWEEP_AXES = {
    "parity": np.arange(1, 9),
    "growth": np.linspace(0, 20, 2500),
    "failure_rate": np.geomspace(1e-7, 1e-4, 2000),
}


def random_rates(points: int) -> dict[str, NDArray[np.float64]]:
    """AFRs of 0.9% to 9%, repairs of an hour to four days, and the paper's range of growth."""
    rng = np.random.default_rng(0)
    return {
        "failure_rate": rng.uniform(1e-6, 1e-5, points),
        "repair_rate": rng.uniform(0.01, 1, points),
        "growth": rng.uniform(0, 20, points),
    }
