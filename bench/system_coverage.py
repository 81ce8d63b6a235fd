"""How often the intervals of `System.assess` hold the exact answer. `make accuracy` runs it."""

import numpy as np

import whole_system
from mttdl_fast.systems import System

SYSTEMS = 2000


def main():
    rows = []
    for seed in range(SYSTEMS):
        disks, groups, keywords = whole_system.random_case(np.random.default_rng(seed))
        groups = [group | {"pool": "all"} for group in groups]
        risk = System(disks, groups).assess(**keywords, seed=seed)
        if not risk.exact:
            truth = whole_system.exact_loss(disks, groups, **keywords)
            covered = risk.lower <= truth <= risk.upper
            rows.append((truth, covered, risk.loss_probability / truth - 1, risk.samples))
    table = np.array(rows)
    print("| True loss | Systems | Covered | Mean error | Median samples |\n|---|---|---|---|---|")
    for low, high in ((0, 1e-12), (1e-12, 1e-6), (1e-6, 1e-2), (1e-2, 2), (0, 2)):
        _, covered, errors, samples = table[(low <= table[:, 0]) & (table[:, 0] < high)].T
        print(
            f"| {low:g} to {min(high, 1):g} | {len(covered):,} | {covered.mean():.1%} "
            f"| {errors.mean():+.3%} | {np.median(samples):,.0f} |"
        )


if __name__ == "__main__":
    main()
