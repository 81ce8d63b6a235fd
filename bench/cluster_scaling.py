"""Measures a lazy sweep beside an in-memory one: python bench/cluster_scaling.py

Each case runs in a fresh process, so that its peak memory is its own, and the cases take turns,
so that a slow spell of the machine falls on all of them.
"""

import argparse
import contextlib
import math
import multiprocessing
import statistics
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import mttdl_fast as mf

PROJECTED_POINTS = 1e12


class Case(NamedTuple):
    label: str
    action: str
    points: float
    on_workers: bool = False


class Measurement(NamedTuple):
    seconds: float
    peak_bytes: int


def grid(points):
    """Only the range of failure rates is sampled more finely, so a point always costs the same."""
    inner = {
        "data": range(4, 204, 4),
        "parity": range(1, 9),
        "repair_rate": np.geomspace(0.01, 4, 25),
        "growth": np.linspace(0, 20, 1000),
    }
    rates = round(points / math.prod(map(len, inner.values())))
    return {"failure_rate": np.geomspace(1e-7, 1e-5, rates), **inner}


def act(action, points):
    if action == "sweep":
        return mf.sweep(mf.mttdl, **grid(points))
    if action == "sweep and max":
        return mf.sweep(mf.mttdl, **grid(points)).values.max()
    lazy = mf.cluster.sweep(mf.mttdl, **grid(points))
    if action == "max":
        return lazy.max().compute()
    with tempfile.TemporaryDirectory() as folder:
        return mf.cluster.save(lazy, Path(folder) / "sweep.zarr", progress=False)


@contextlib.contextmanager
def memory_samples():
    """The resident memory of this process and its children together, every 50 ms."""
    root = psutil.Process()
    processes = [root, *root.children(recursive=True)]
    samples, done = [], threading.Event()

    def sample():
        samples.append(sum(process.memory_info().rss for process in processes))

    def watch():
        while not done.wait(0.05):
            sample()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
        sample()


def worker_processes():
    from distributed import Client

    return Client(
        n_workers=mf.build_info()["threads"],
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Its health checks: any free port.
    )


def measure(case):
    with worker_processes() if case.on_workers else contextlib.nullcontext():
        # Untimed: imports, and a virtual machine's slow first touch of the memory for a result.
        act(case.action, 1e7 if case.action == "max" else case.points)
        with memory_samples() as samples:
            start = time.perf_counter()
            result = act(case.action, case.points)
            seconds = time.perf_counter() - start
        del result
    return Measurement(seconds, max(samples))


def measure_in_turns(cases, repeats):
    runs = {case: [] for case in cases}
    for _ in range(repeats):
        for case in cases:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                runs[case].append(process.submit(measure, case).result())
    return {
        case: Measurement(
            statistics.median(run.seconds for run in each), max(run.peak_bytes for run in each)
        )
        for case, each in runs.items()
    }


def power(points):
    return f"{points:.0e}".replace("e+0", "e").replace("e+", "e")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=float, default=1e10, help="of the largest reduction")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if options.points < 1e9 or options.repeats < 1:
        parser.error("--points must be at least 1e9, and --repeats at least 1")

    large, small = options.points, options.points / 10
    in_memory = Case("`sweep`, in memory", "sweep", 2e8)
    tenth = Case("`cluster.sweep`, `max`", "max", small)
    whole = Case("`cluster.sweep`, `max`", "max", large)
    saved = Case("`cluster.save`", "save", 2e8)
    cases = [
        in_memory,
        Case("`sweep`, in memory, `max`", "sweep and max", in_memory.points),
        tenth,
        whole,
        Case("The same on worker processes", "max", large, on_workers=True),
        saved,
    ]
    results = measure_in_turns(cases, options.repeats)
    speed = {case: case.points / result.seconds for case, result in results.items()}

    info = mf.build_info()
    print(f"{info['threads']} cores, {info['instruction_set']}; median of {options.repeats} runs\n")
    print("| | Points | Seconds | Million points a second | Of in-memory | Peak memory, GB |")
    print("|---|---|---|---|---|---|")
    for case, result in results.items():
        print(
            f"| {case.label} | {power(case.points)} | {result.seconds:.2f} "
            f"| {speed[case] / 1e6:.0f} | {speed[case] / speed[in_memory]:.0%} "
            f"| {result.peak_bytes / 1e9:.2f} |"
        )
    growth = results[whole].seconds / results[tenth].seconds
    print(f"\nTen times the points take {growth:.1f} times as long.")
    print(
        f"\nProjected, not measured: on this machine {power(PROJECTED_POINTS)} points would take "
        f"{PROJECTED_POINTS / speed[whole] / 60:.0f} minutes to reduce, and "
        f"{PROJECTED_POINTS / speed[saved] / 60:.0f} minutes and "
        f"{8 * PROJECTED_POINTS / 1e12:.0f} TB to save."
    )


if __name__ == "__main__":
    main()
