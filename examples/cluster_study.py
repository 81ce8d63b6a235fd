"""A million whole clusters under a fitted failure model, and then the cheapest for 10 PB.

The model is that of Alibaba's SSDs (see docs/alibaba.md), without its growth.
"""

import time

import numpy as np

import mttdl_fast as mf
from mttdl_fast import declustered

MODEL = mf.FailureModel(
    failure_rate=mf.units.afr_to_rate(0.0113),
    burst_share=0.044,
    burst_size=3.46,
    unit_variance=0.655,
)
HOST_LOSS_RATE = mf.units.afr_to_rate(0.01)


def sweep() -> mf.Sweep:
    """Every cluster has 8,192 groups of 100 GB shards."""
    return mf.sweep(
        declustered.nines,
        parity=[2, 3, 4],
        data=range(4, 21),
        hosts=range(25, 125, 2),
        disks_per_host=range(8, 28, 2),
        rebuild_speed=np.linspace(20e6, 215e6, 40),
        groups=8192,
        shard_bytes=100e9,
        failure_model=MODEL,
        host_loss_rate=HOST_LOSS_RATE,
        errors="nan",
    )


def main() -> None:
    start = time.perf_counter()
    nines = sweep().values
    seconds = time.perf_counter() - start
    print(f"{nines.size:,} clusters with bursts and host losses in {seconds:.1f} s.")
    for parity, some in zip((2, 3, 4), nines, strict=True):
        print(f"{parity} parities: {np.nanmin(some):.1f} to {np.nanmax(some):.1f} nines")
    print(f"{np.isnan(nines).mean():.1%} are outside the range of the closed form.\n")
    plan = declustered.plan(
        usable_bytes=10e15,
        target_nines=11,
        capacity_bytes=24e12,
        rebuild_speed=50e6,
        failure_model=MODEL,
        host_loss_rate=HOST_LOSS_RATE,
        drive_price=500,
        host_price=9000,
        top=3,
    )
    print(plan)


if __name__ == "__main__":
    main()
