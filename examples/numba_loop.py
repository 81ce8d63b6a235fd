"""A Numba loop that calls the library with no Python in between.

A fleet's failure rate climbs as its drives age, and its rebuilds slow down as it fills. The loop
adds a parity in whichever month the MTTDL would fall below the target.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from mttdl_fast import native


@numba.njit
def parity_schedule(months: int, target_hours: float) -> NDArray[np.int64]:
    schedule = np.empty(months, np.int64)
    parity = 1
    for month in range(months):
        failure_rate = 1e-6 * 1.03**month
        repair_rate = 1 / (12 + month)
        while target_hours > native.mttdl(
            17, parity, failure_rate, repair_rate, 0.0, np.inf, 0.0, native.CONCURRENT, 1000
        ):
            parity += 1
        schedule[month] = parity
    return schedule


if __name__ == "__main__":
    for parity, month in zip(*np.unique(parity_schedule(84, 1e12), return_index=True), strict=True):
        print(f"17+{parity} from month {month}")
