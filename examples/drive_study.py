"""How many parities does each drive model need, with and without correlated failures?

The failure counts are from Backblaze Drive Stats for Q1 2026 (see examples/README.md).
"""

import csv
import math
import time
from pathlib import Path

import numpy as np

import mttdl_fast as mf

TARGET_YEARS = 1e11
MAX_FAILURE_RATE = 0.01  # growth levels off at one failure in 100 hours for each drive

DATA = np.arange(1, 33)
PARITY = np.arange(1, 13)
REBUILD_HOURS = np.arange(2, 194, 2)
GROWTH = np.arange(101) / 5

SHOWN_DATA, SHOWN_HOURS, SHOWN_GROWTH = 17, 24, (0, 1, 3, 10)


def failure_rate(drive: dict[str, str]) -> float:
    """Per hour. No failure so far is not a rate of 0: its 95% upper bound stands in for it."""
    return (int(drive["failures"]) or -math.log(0.05)) / (24 * int(drive["drive_days"]))


def main() -> None:
    with Path(__file__).with_name("backblaze_q1_2026.csv").open(newline="") as file:
        drives = sorted(csv.DictReader(file), key=failure_rate)

    print(
        f"Parities that {SHOWN_DATA} data drives need for an MTTDL of {TARGET_YEARS:.0e} years,\n"
        f"with concurrent rebuilds of {SHOWN_HOURS} h, if each failure multiplies the failure\n"
        f"rate of the rest by 1 + r, up to {MAX_FAILURE_RATE} an hour.\n"
        "Failure rates: Backblaze Drive Stats, Q1 2026.\n"
    )
    print(
        f"{'Drive':<26}{'AFR':>7} "
        + "".join(f"{f'r = {r}':>8}" for r in SHOWN_GROWTH)
        + "  Designs that last"
    )
    points, seconds = 0, 0.0
    for drive in drives:
        start = time.perf_counter()
        hours = mf.sweep(
            mf.mttdl,
            data=DATA,
            parity=PARITY,
            repair_rate=mf.units.rebuild_time_to_rate(REBUILD_HOURS),
            growth=GROWTH,
            failure_rate=failure_rate(drive),
            max_failure_rate=MAX_FAILURE_RATE,
        ).values
        seconds += time.perf_counter() - start
        points += hours.size

        lasts = hours >= TARGET_YEARS * mf.units.HOURS_PER_YEAR
        shown = lasts[DATA.searchsorted(SHOWN_DATA), :, REBUILD_HOURS.searchsorted(SHOWN_HOURS)]
        needed = [
            PARITY[enough][0] if enough.any() else f">{PARITY[-1]}"
            for enough in shown.T[GROWTH.searchsorted(SHOWN_GROWTH)]
        ]
        afr = mf.units.rate_to_afr(failure_rate(drive))
        print(
            f"{drive['mfg'] + ' ' + drive['model_short']:<26}{afr:>7.2%}"
            f"{'*' if drive['failures'] == '0' else ' '}"
            + "".join(f"{count:>8}" for count in needed)
            + f"{lasts.mean():>19.1%}"
        )

    info = mf.build_info()
    print(
        "\n* No failure yet; the AFR is the 95% upper bound.\n"
        f"Designs: {DATA[0]}-{DATA[-1]} data, {PARITY[0]}-{PARITY[-1]} parity, rebuilds of "
        f"{REBUILD_HOURS[0]}-{REBUILD_HOURS[-1]} h, r from 0 to {GROWTH[-1]:g}.\n"
        f"{points:,} designs in {seconds:.2f} s on {info['instruction_set']} with "
        f"{info['threads']} threads: {points / seconds / 1e6:,.0f} million points a second."
    )


if __name__ == "__main__":
    main()
