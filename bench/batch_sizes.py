"""Times calls of every size beside NumPy, Numba and JAX in one run, and draws the curve.

Usage: python bench/batch_sizes.py [--plot FILE] [--only-tasks]
"""

import argparse
import statistics
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np

import mttdl_fast as mf
import peers
from compare import Call, on_device
from suite.designs import CAP, DATA, random_rates

MODEL = peers.Model(DATA, 4, CAP)
SIZES = [10**power for power in range(8)]
ROUNDS = 15
SERIAL = peers.numba_mttdl(MODEL, parallel=False)
SCALAR = {
    "np.add": lambda: np.add(4e-6, 0.04),
    "mttdl": lambda: mf.mttdl(data=17, parity=3, failure_rate=4e-6, repair_rate=0.04),
    "nines": lambda: mf.nines(data=17, parity=3, failure_rate=4e-6, repair_rate=0.04),
    "afr_to_rate": lambda: mf.units.afr_to_rate(0.01),
    "min_parity": lambda: mf.design.min_parity(
        data=17, failure_rate=4e-6, repair_rate=0.04, target_nines=11
    ),
}


def seconds_a_call(calls: dict[str, Call]) -> dict[str, float]:
    """Medians. The contenders take turns, each with about 10 ms of calls, as a loop makes them."""
    repeats = {
        name: int(0.01 / min(timeit.repeat(call, number=1, repeat=3))) + 1
        for name, call in calls.items()
    }
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(ROUNDS):
        for name, call in calls.items():
            time.sleep(0.02)  # lets the previous contender's threads stop spinning
            call()
            seconds[name].append(timeit.timeit(call, number=repeats[name]) / repeats[name])
    return {name: statistics.median(each) for name, each in seconds.items()}


def ours(points: int, parity: int = 4) -> Call:
    failure, repair, growth = random_rates(points).values()
    return lambda: mf.mttdl(
        data=DATA,
        parity=parity,
        failure_rate=failure,
        repair_rate=repair,
        growth=growth,
        max_failure_rate=CAP,
    )


def peer(function: peers.Peer, points: int) -> Call:
    failure, repair, growth = random_rates(points).values()
    return lambda: function(failure, repair, growth, 4)


def curve() -> dict[str, list[float]]:
    """Seconds a call at each size."""
    in_jax = peers.jax_mttdl(MODEL)
    others = {
        "NumPy": peers.numpy_mttdl(MODEL),
        "Numba": SERIAL,
        "Numba, parallel": peers.numba_mttdl(MODEL),
    }
    rows = []
    for points in SIZES:
        calls = {"mttdl_fast": ours(points)} | {name: peer(x, points) for name, x in others.items()}
        calls["JAX"] = on_device(in_jax, *random_rates(points).values(), 4)
        for name, call in calls.items():
            np.testing.assert_allclose(call(), calls["mttdl_fast"](), 1e-11, err_msg=name)
        rows.append(seconds_a_call(calls))
        print(
            f"{points:>12,}  "
            + ", ".join(f"{name} {1e6 * x:,.1f}" for name, x in rows[-1].items()),
            flush=True,
        )
    return {name: [row[name] for row in rows] for name in rows[0]}


def typical_groups(points: int) -> dict[str, Any]:
    """Groups of 17+3, with rebuilds of 6 to 100 hours."""
    groups = {"data": 17, "parity": 3, "max_failure_rate": CAP, **random_rates(points)}
    return groups | {"repair_rate": 1 / np.random.default_rng(1).uniform(6, 100, points)}


def tasks() -> None:
    """Each beside the serial Numba loop for MTTDL on as many points."""
    many = 200_000
    group = typical_groups(many)
    unrepaired = {name: x for name, x in group.items() if name != "repair_rate"}
    unfailing = {name: x for name, x in group.items() if name != "failure_rate"}
    work = {
        "required_repair_rate": (
            many,
            lambda: mf.design.required_repair_rate(**unrepaired, target_nines=11),
        ),
        "tolerable_failure_rate": (
            many,
            lambda: mf.design.tolerable_failure_rate(**unfailing, target_nines=11),
        ),
        "nines_grad over a day": (20_000, lambda: mf.nines_grad(**first(group, 20_000), time=24)),
    }
    for name, (points, call) in work.items():
        mine, numba = seconds_a_call({"ours": call, "Numba": peer(SERIAL, points)}).values()
        print(
            f"{name}: {1e9 * mine / points:,.1f} ns a point, {mine / numba:,.2f} times Numba's",
            flush=True,
        )


def variance() -> None:
    group, points = {"data": 17, "parity": 3, "max_failure_rate": CAP}, 10_000
    group |= random_rates(points)
    calls = {
        "with": lambda: mf.nines(**group, unit_variance=0.65),
        "without": lambda: mf.nines(**group),
    }
    averaged, plain = seconds_a_call(calls).values()
    print(
        f"nines with unit_variance: {1e9 * averaged / points:,.0f} ns a point, "
        f"{averaged / plain:,.0f} times without"
    )


def first(group: dict[str, object], points: int) -> dict[str, object]:
    return {name: x[:points] if isinstance(x, np.ndarray) else x for name, x in group.items()}


def scalars() -> None:
    print(", ".join(f"{name} {1e6 * x:.2f}" for name, x in seconds_a_call(SCALAR).items()))


def plot(seconds: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 4), layout="constrained")
    axes = figure.subplots()
    for name, each in seconds.items():
        width = 2.5 if name == "mttdl_fast" else 1.2
        axes.loglog(SIZES, 1e9 * np.divide(each, SIZES), ".-", label=name, linewidth=width)
    axes.set(title="MTTDL at 4 parities", xlabel="Points in a call", ylabel="Nanoseconds a point")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--only-tasks", action="store_true")
    arguments = parser.parse_args()
    print(f"{mf.build_info()}\nMedians of {ROUNDS}. Microseconds a call, unless said.\n")
    if not arguments.only_tasks:
        seconds = curve()
        if arguments.plot:
            plot(seconds, arguments.plot)
    tasks()
    variance()
    scalars()


if __name__ == "__main__":
    main()
