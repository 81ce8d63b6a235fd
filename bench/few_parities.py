"""Times the work that is commonest, at 2 to 4 parities, each beside its yardstick in one run.

Usage: python bench/few_parities.py [WORD ...], where words choose rows by name.

To hold both sides to AVX2, set MTTDL_ISA=avx2 and NUMBA_CPU_NAME=haswell, and set
NUMBA_CPU_FEATURES to nothing.
"""

import argparse
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import mttdl_fast as mf
import peers
from batch_sizes import ROUNDS, SCALAR, ours, peer, seconds_a_call, typical_groups
from compare import Call
from suite.designs import CAP, DATA, SWEEP_AXES

MANY = 200_000
BURSTS = {"burst_share": 0.044, "burst_size": 3.4}


class Row(NamedTuple):
    points: int
    ours: Call
    yardsticks: dict[str, Call]  # The fastest one counts.


@functools.cache
def numba_loop(parity: int, parallel: bool) -> peers.Peer:
    return peers.numba_mttdl(peers.Model(DATA, parity, CAP), parallel)


def against_numba(parity: int, points: int) -> Row:
    mine = ours(points, parity)
    loops = {
        "serial Numba": peer(numba_loop(parity, False), points),
        "parallel Numba": peer(numba_loop(parity, True), points),
    }
    for name, loop in loops.items():
        np.testing.assert_allclose(loop(), mine(), 1e-11, err_msg=name)
    return Row(points, mine, loops)


def grid(*order: str) -> Row:
    axes = {name: SWEEP_AXES[name] for name in order}
    points = int(np.prod([len(axis) for axis in axes.values()]))
    return Row(
        points,
        lambda: mf.sweep(mf.mttdl, data=DATA, repair_rate=0.1, max_failure_rate=CAP, **axes),
        {"np.full": lambda: np.full(points, 1.0)},
    )


def nines(hours: float) -> Row:
    groups = typical_groups(MANY)
    yardstick = peer(numba_loop(4, False), MANY)
    return Row(MANY, lambda: mf.nines(**groups, time=hours), {"serial Numba's MTTDL": yardstick})


def against_nines(function: Callable[..., object], **more: float) -> Row:
    groups = typical_groups(MANY) | more
    return Row(MANY, lambda: function(**groups), {"nines": lambda: mf.nines(**groups)})


def small_call(call: Call) -> Row:
    return Row(1, call, {"a plain scalar call": SCALAR["mttdl"]})


def broadcast() -> Row:
    failure, repair = np.geomspace(1e-7, 1e-5, 10)[:, None], np.geomspace(0.01, 1, 10)
    return small_call(lambda: mf.mttdl(data=17, parity=3, failure_rate=failure, repair_rate=repair))


ROWS: dict[str, Callable[[], Row]] = {
    **{
        f"mttdl, p = {parity}, {points:,} points": functools.partial(against_numba, parity, points)
        for parity in (2, 4)
        for points in (1000, 10_000, 100_000, 1_000_000)
    },
    "mttdl, p = 4, 8,000,000 points": lambda: against_numba(4, 8_000_000),
    "mttdl, p = 16, 8,000,000 points": lambda: against_numba(16, 8_000_000),
    "a grid, parity first": lambda: grid("parity", "growth", "failure_rate"),
    "a grid, parity last": lambda: grid("failure_rate", "growth", "parity"),
    "nines over a year": lambda: nines(8760),
    "nines over a day": lambda: nines(24),
    "nines_grad": lambda: against_nines(mf.nines_grad),
    "loss_causes with bursts": lambda: against_nines(mf.loss_causes, **BURSTS),
    "a scalar call with a code": lambda: small_call(
        lambda: mf.mttdl(code="lrc:12,2,2", failure_rate=4e-6, repair_rate=0.04)
    ),
    "a call on a 10 × 10 broadcast": broadcast,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    words = parser.parse_args().words
    print(f"{mf.build_info()}\nNanoseconds a point, or a small call; medians of {ROUNDS}.\n")
    for name, prepare in ROWS.items():
        if words and not any(word in name for word in words):
            continue
        row = prepare()
        seconds = seconds_a_call({"ours": row.ours, **row.yardsticks})
        times = ", ".join(f"{who} {1e9 * x / row.points:,.2f}" for who, x in seconds.items())
        mine = seconds.pop("ours")
        print(f"{name}: {times}; ratio {mine / min(seconds.values()):,.2f}", flush=True)


if __name__ == "__main__":
    main()
