"""The closed form of a cluster against the sampler, on seeded designs. `make accuracy` runs it.

Usage: python bench/form_and_sampler.py [PICTURE]
"""

import functools
import math
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

import designs
from mttdl_fast import declustered

# The range of the form was chosen on other seeds than these.
SEEDS = range(5000, 5200)
WITH_DATA_LOST = SEEDS[:50]
ORDINARY = {x: functools.partial(designs.ordinary_design, x) for x in designs.EXTENSIONS}
STRESSED = {
    "unusual values": designs.unusual_design,
    "5 to 12 parities": designs.design_with_many_parities,
}


def compare(family, seed):
    """Both nines, and log10 of the sampler's data lost over the form's. Each may be NaN."""
    design = (ORDINARY | STRESSED)[family](seed)
    nines = declustered.nines(**design, errors="nan")
    if math.isnan(nines):
        return math.nan, math.nan, math.nan
    effort = {"precision": 0.08, "data_lost": seed in WITH_DATA_LOST, "max_samples": 20_000}
    if family in STRESSED:
        effort = {"precision": 0.2, "data_lost": False, "max_samples": 5000}
    with warnings.catch_warnings(action="ignore"):
        risk = designs.sampled(design, **effort, threads=1)
    lost = (risk.lost_fraction or math.nan) / declustered.lost_fraction(**design)
    return nines, risk.nines if risk.precision_reached else math.nan, math.log10(lost)


def row(family, results):
    form, sampler, lost = results.T
    gaps = (form - sampler)[~np.isnan(sampler)]
    lost = 10 ** -lost[~np.isnan(lost)]
    return (
        f"| {family} | {np.isfinite(form).sum()} | {len(gaps)} | {np.mean(abs(gaps) <= 0.1):.1%} "
        f"| {gaps.min():+.2f} to {gaps.max():+.2f} "
        + (f"| {lost.min():.2f} to {lost.max():.2f} |" if len(lost) else "| |")
    )


def draw(results, path):
    figure = Figure(figsize=(10, 4.4), layout="constrained")
    both, gaps = figure.subplots(1, 2)
    for family in ORDINARY:
        form, sampler, _ = results[family].T
        label = {"none": "no extension", "all": "all mixed"}.get(family, family)
        both.scatter(sampler, form, s=7, label=label)
        gaps.scatter(sampler, form - sampler, s=7)
    both.axline((0, 0), slope=1, color="#444444", linewidth=0.6, zorder=0)
    both.set(xlabel="Nines by the sampler", ylabel="Nines by the closed form")
    both.legend(frameon=False, markerscale=2)
    gaps.axhspan(-0.1, 0.1, color="#eceef1", zorder=0)
    gaps.set(xlabel="Nines by the sampler", ylabel="Closed form less sampler", ylim=(-0.35, 0.35))
    figure.savefig(path, dpi=110)


def main():
    print(
        "| Designs | In range | Compared | Within 0.1 nines "
        "| Form less sampler | Data lost, form over sampler |"
    )
    print("|---|---|---|---|---|---|")
    results = {}
    with ProcessPoolExecutor() as pool:
        for family in ORDINARY | STRESSED:
            results[family] = np.array(list(pool.map(functools.partial(compare, family), SEEDS)))
            print(row(family, results[family]), flush=True)
            if family == designs.EXTENSIONS[-1] and sys.argv[1:]:
                draw(results, sys.argv[1])


if __name__ == "__main__":
    main()
