"""SciPy's minimize on a whole cluster: what to spend on for 11 nines.

Quicker rebuilds, quicker detection and hosts that are lost less often each have a price. The
question is which mix of them reaches the target for the least money.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import mttdl_fast as mf
from mttdl_fast import declustered

TARGET = 11
CLUSTER = {"code": "8+3", "hosts": 24, "disks_per_host": 12, "groups": 2618, "shard_bytes": 112e9}
CLUSTER |= {"failure_rate": mf.units.afr_to_rate(0.015), "rebuild_within": "host"}
TODAY = {"rebuild_speed": 50e6, "detection_time": 1.0, "host_loss_rate": mf.units.afr_to_rate(0.01)}
BETTER = np.array([1, -1, -1])
PRICES = np.array([40_000, 3000, 15_000])  # of making each twice as good


def choices(log_factors: NDArray[np.float64]) -> dict[str, float]:
    values = np.array(list(TODAY.values())) * np.exp(BETTER * log_factors)
    return dict(zip(TODAY, values.tolist(), strict=True))


def margin(log_factors: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """The nines above the target, and their gradient."""
    chosen = choices(log_factors)
    nines, partials = declustered.nines_grad(**CLUSTER, **chosen)
    return nines - TARGET, BETTER * [partials[name] * value for name, value in chosen.items()]


def cost(log_factors: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    """In units of 10,000, which suit the solver's tolerances."""
    return PRICES @ np.expm1(log_factors) / 1e4, PRICES * np.exp(log_factors) / 1e4


def cheapest() -> NDArray[np.float64]:
    result = minimize(
        cost,
        np.ones(3),
        jac=True,
        method="SLSQP",
        bounds=[(0, 5)] * 3,
        constraints={"type": "ineq", "fun": lambda x: margin(x)[0], "jac": lambda x: margin(x)[1]},
        tol=1e-10,
    )
    if not result.success:
        raise RuntimeError(result.message)
    return result.x


if __name__ == "__main__":
    best = cheapest()
    for name, factor in zip(TODAY, np.exp(best), strict=True):
        print(f"{name}: {factor:.1f} times as good")
    print(f"That costs {1e4 * cost(best)[0]:,.0f}.")
