"""How often the intervals of `field.fit` hold the truth, in simulated logs: make accuracy"""

import sys
from collections import Counter

import numpy as np

import mttdl_fast as mf
from logs import PARAMETERS, STUDIES


def study(name, runs):
    truth, covered, estimates, shown, sizes = STUDIES[name].truth, [], [], Counter(), []
    for seed in range(runs):
        log = mf.field.FailureLog(*STUDIES[name].log(seed), start=0, end=truth.hours)
        fit = mf.field.fit(log, units=truth.units, drives_per_unit=truth.drives)
        intervals = [getattr(fit, key) for key in PARAMETERS]
        covered.append([x.lower <= y <= x.upper for x, y in zip(intervals, truth, strict=False)])
        estimates.append([x.estimate for x in intervals])
        shown.update(fit.supported.effects)
        sizes.append(len(log))
    print(f"{name}: {np.mean(sizes):.0f} failures")
    columns = zip(PARAMETERS, truth, np.median(estimates, 0), np.mean(covered, 0), strict=False)
    for key, true, median, share in columns:
        print(f"  {key:<14} true {true:<6g} median {median:<9.4g} covered {share:.1%}")
    print("  supported:", ", ".join(f"{key} {count / runs:.1%}" for key, count in shown.items()))


if __name__ == "__main__":
    for name in sys.argv[2:] or STUDIES:
        study(name, int(sys.argv[1]) if sys.argv[1:] else 1000)
