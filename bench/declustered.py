"""Times the closed form of a cluster beside a group's nines and Numba, and then a plan."""

import math
import tracemalloc

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

import mttdl_fast as mf
from batch_sizes import ROUNDS, seconds_a_call
from mttdl_fast import declustered
from processes import measure

POINTS = 1_000_000
YEAR = 8760
DATA, PARITY, DISKS, DETECTION = 8, 3, 12, 1 / 6
FIXED = {"data": DATA, "parity": PARITY, "disks_per_host": DISKS, "detection_time": DETECTION}
FIXED |= {"rebuild_within": "host"}
EXTENSIONS = {
    "read errors": {"bit_error_rate": 1e-15},
    "racks": {"racks": 3, "rack_loss_rate": 0.001 / YEAR},
    "bursts": {"burst_share": 0.044, "burst_size": 3.4},
}
PLAN = (
    "plan --usable 10PB --nines 11 --capacity 24TB --afr 1.2% --rebuild-speed 50MB/s "
    "--disks-per-host 12,24,60 --loss host=1% --drive-price 500 --host-price 9000"
)


@intrinsic
def on_the_stack(_):
    """Room for the terms, which the compiler can then keep in registers."""

    def generate(context, builder, *_):
        double = context.get_data_type(numba.float64)
        return cgutils.alloca_once(builder, double, (PARITY + 1) ** 2)

    return numba.types.CPointer(numba.float64)(), generate


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def any_group(groups, x, terms, row):
    """The sum of terms[row, i] phi_i(x), by the library's two recurrences."""
    n, total = PARITY, 0.0
    if (groups + n) * x <= (1 - x) * n / 3:
        phi = term = groups * x / (n + 1)
        k = 1
        while abs(term) > 1e-13 * phi:
            term *= (k - groups) * x / (n + k + 1)
            phi += term
            k += 1
        odds = x / (1 - x)
        for i in range(n, 0, -1):
            total += terms[row, i] * phi
            phi = (groups - (groups + i) * phi) * odds / i
        return total + terms[row, 0] * phi
    phi = 1.0 if groups * x > 40 else -math.expm1(groups * math.log1p(-x))
    total = terms[row, 0] * phi
    for i in range(1, n + 1):
        phi = 1 - i * (x + (1 - x) * phi) / ((groups + i) * x)
        total += terms[row, i] * phi
    return total


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def follow(terms, u, hours, of_disks, of_hosts):
    """Takes the terms, by the number of disks among the later failures, past the failure u."""
    queue, queue_of_disks, job, window = hours
    for disks in range(u - 1, -1, -1):
        wait = (queue_of_disks if disks == u - 1 else queue) * (1 / DISKS) ** disks
        terms[disks, u] = terms[disks, u - 1] * max(wait - job, 0) / u
        for i in range(u):
            terms[disks, i] *= window / (u - i)
        for i in range(u + 1):
            terms[disks + 1, i] += terms[disks, i] * of_disks
            terms[disks, i] *= of_hosts


@numba.njit(fastmath=True, error_model="numpy")
def loss_rate(hosts, exposed, job, pace, pace_of_disks, of_disks, of_hosts):
    """Over the rate of the first failure, which exposes so many groups."""
    terms = numba.carray(on_the_stack(), (PARITY + 1, PARITY + 1))
    for i in range(PARITY + 1):
        for j in range(PARITY + 1):
            terms[i, j] = 1.0 if i == j == 0 else 0.0
    width, window = DATA + PARITY, DETECTION + job
    queue, queue_of_disks = exposed * pace, exposed * pace_of_disks
    follow(terms, 1, (queue, queue_of_disks, job, window), of_disks, of_hosts)
    kept = (width - 1) / (hosts - 1)
    follow(terms, 2, (queue * kept, queue_of_disks * kept, job, window), of_disks, of_hosts)
    kept *= (width - 2) / (hosts - 2)
    follow(terms, 3, (queue * kept, queue_of_disks * kept, job, window), of_disks, of_hosts)
    kept *= (width - 3) / (hosts - 3)
    rate = 0.0
    for disks in range(PARITY + 1):
        rate += any_group(exposed, kept, terms, disks)
        kept *= 1 / DISKS
    return rate * (hosts - 1) * (hosts - 2) * (hosts - 3)


@numba.njit(fastmath=True, error_model="numpy", parallel=True)
def numba_nines(hosts, groups, shard_bytes, rebuild_speed, failure_rate, host_loss_rate):
    """The same recurrence, unrolled for this one code, with no checks of inputs or range."""
    result = np.empty(len(hosts))
    for k in numba.prange(len(hosts)):
        job = shard_bytes[k] / rebuild_speed[k] / 3600
        slots = np.floor((hosts[k] * DISKS - 1) / (DATA + 1) + 1e-9)
        pace, in_host = job / slots, job / min(slots, DISKS - 1)
        of_disks, of_hosts = DISKS * failure_rate[k], host_loss_rate[k]
        exposed = groups[k] * (DATA + PARITY) / hosts[k]
        rate = of_hosts * loss_rate(hosts[k], exposed, job, pace, pace, of_disks, of_hosts)
        rate += of_disks * loss_rate(
            hosts[k], exposed / DISKS, job, pace, in_host, of_disks, of_hosts
        )
        result[k] = -math.log10(-math.expm1(-rate * hosts[k] * YEAR))
    return result


def clusters():
    rng = np.random.default_rng(0)
    hosts = 3.0 * rng.integers(4, 70, POINTS)
    return {
        "hosts": hosts,
        "groups": 109 * hosts,
        "shard_bytes": rng.uniform(4e10, 2e11, POINTS),
        "rebuild_speed": rng.uniform(3e7, 2e8, POINTS),
        "failure_rate": rng.uniform(0.005, 0.03, POINTS) / YEAR,
        "host_loss_rate": rng.uniform(0.002, 0.02, POINTS) / YEAR,
    }


def main():
    arrays = clusters()
    given = FIXED | arrays
    np.testing.assert_allclose(numba_nines(**arrays), declustered.nines(**given), 1e-11)
    group = {"data": DATA, "parity": PARITY, "failure_rate": arrays["failure_rate"]}
    group["repair_rate"] = arrays["rebuild_speed"] * 3600 / 2e13
    every = {x: y for more in EXTENSIONS.values() for x, y in more.items()}
    calls = {
        "8+3 with host losses": lambda: declustered.nines(**given),
        "the same in parallel Numba": lambda: numba_nines(**arrays),
        "a group's nines": lambda: mf.nines(**group),
        **{
            f"with {name}": lambda more=more: declustered.nines(**given, **more, errors="nan")
            for name, more in (EXTENSIONS | {"all three": every}).items()
        },
    }
    print(f"{mf.build_info()}\nNanoseconds a point, at {POINTS:,} points; medians of {ROUNDS}.")
    for name, seconds in seconds_a_call(calls).items():
        print(f"{name}: {1e9 * seconds / POINTS:,.1f}")

    one = {name: float(values[0]) for name, values in arrays.items()} | FIXED
    small = {"a scalar call": declustered.nines, "its gradient": declustered.nines_grad}
    for name, seconds in seconds_a_call(
        {x: lambda f=f: f(**one) for x, f in small.items()}
    ).items():
        print(f"{name}: {1e6 * seconds:,.0f} microseconds")
    tracemalloc.start()
    declustered.nines(**given)
    print(f"Allocated for a result of 8 MB: {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
    seconds, megabytes = measure(["-m", "mttdl_fast._cli", *PLAN.split()])
    print(f"mttdl {PLAN}: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
