"""SciPy's minimize with exact gradients: the least repair bandwidth for a fleet's target.

Three tiers share one durability target, and each gets its own rebuild speed. Their loss rates add,
so the question is how to split the bandwidth between them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import mttdl_fast as mf

CAPACITY = np.array([8e12, 16e12, 24e12])
TIERS = {
    "data": np.array([6, 10, 17]),
    "parity": np.array([3, 4, 4]),
    "failure_rate": mf.units.afr_to_rate([0.014, 0.005, 0.033]),
    "groups": np.array([200, 1000, 3000]),
    "growth": 1.0,
}
TARGET_HOURS = 1e6 * mf.units.HOURS_PER_YEAR


def margin(log_speeds: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """log(fleet MTTDL / target), and its gradient in the logarithms of the speeds in MB/s."""
    repair_rate = mf.units.rebuild_rate(CAPACITY, 1e6 * np.exp(log_speeds))
    log_hours, partials = mf.log_mttdl_grad(**TIERS, repair_rate=repair_rate)
    log_fleet = -np.logaddexp.reduce(-log_hours)
    share_of_losses = np.exp(log_fleet - log_hours)
    return log_fleet - np.log(TARGET_HOURS), share_of_losses * partials["repair_rate"] * repair_rate


def log_bandwidth(log_speeds: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """To rebuild one disk in each tier, a repair reads `data` disks at the rebuild speed."""
    reads = TIERS["data"] * np.exp(log_speeds)
    return np.log(reads.sum()), reads / reads.sum()


def least_speeds() -> NDArray[np.float64]:
    result = minimize(
        log_bandwidth,
        np.log([100.0] * 3),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: margin(x)[0], "jac": lambda x: margin(x)[1]},
        tol=1e-12,
    )
    if not result.success:
        raise RuntimeError(result.message)
    return np.exp(result.x)


if __name__ == "__main__":
    for data, parity, speed in zip(TIERS["data"], TIERS["parity"], least_speeds(), strict=True):
        print(f"{data}+{parity}: rebuild at {speed:.0f} MB/s")
