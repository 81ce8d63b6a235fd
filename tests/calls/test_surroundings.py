"""What the library takes from its process, and what it leaves there."""

import math
import sys

import dask.array as da
import numpy as np
import pytest

import mttdl_fast as mf
from cases import RAID
from mttdl_fast._calls import engine, quotas


@pytest.fixture
def limits(tmp_path):
    """Lays out a process and its control groups, and gives its memory and processors."""

    def read(groups, mounts, files):
        (tmp_path / "cgroup").write_text(groups)
        lines = (
            f"30 23 0:26 {root} {tmp_path.as_posix()}/{name} rw x:4 - {kind} cgroup {options}\n"
            for root, name, kind, options in mounts
        )
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return quotas.memory_bytes(tmp_path), quotas.processors(tmp_path)

    return read


def test_a_slurm_job_is_limited_by_a_group_above_its_own(limits):
    files = {
        "v2/slurm/job_7/memory.max": 4 * 10**9,
        "v2/slurm/job_7/cpu.max": "250000 100000",
        "v2/slurm/job_7/step_0/memory.max": "max",
        "v2/slurm/job_7/step_0/cpu.max": "max 100000",
        "v2/slurm/job_8/memory.max": 1,
    }
    assert limits("0::/slurm/job_7/step_0\n", [("/", "v2", "cgroup2", "rw")], files) == (4e9, 2.5)


def test_version_1_in_a_container_whose_group_is_the_root_of_its_mount(limits):
    mounts = [
        ("/docker/a1", "memory", "cgroup", "rw,memory"),
        ("/docker/a1", "cpu\\040s", "cgroup", "rw,cpu,cpuacct"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "memory/app/memory.limit_in_bytes": 10**9,
        "cpu s/cpu.cfs_quota_us": 50_000,
        "cpu s/cpu.cfs_period_us": 100_000,
    }
    groups = "5:cpuset:/\n4:memory:/docker/a1/app\n3:cpu,cpuacct:/docker/a1\n0::/\n"
    assert limits(groups, mounts, files) == (1e9, 0.5)


def test_no_limit(limits, tmp_path):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}
    assert limits("1:cpu:/\n", [("/", "cpu", "cgroup", "rw,cpu")], files) == (math.inf, math.inf)
    assert quotas.memory_bytes(tmp_path / "not Linux") == math.inf


def test_the_default_thread_count_follows_a_quota(monkeypatch):
    monkeypatch.delenv("MTTDL_NUM_THREADS", raising=False)
    monkeypatch.setattr(engine, "_processor_quota", lambda: 0.5)
    assert mf.build_info()["threads"] == 1


def test_every_call_in_a_dask_task_takes_one_thread(monkeypatch):
    def own_metric(rate):
        return mf.mttdl(**RAID | {"failure_rate": list(rate)})  # a list takes the long path

    monkeypatch.setenv("MTTDL_NUM_THREADS", "5")
    lazy = [
        mf.units.fleet_log_loss(da.from_array(-np.arange(1.0, 5), 2), 10),
        mf.cluster.sweep(mf.units.fleet_log_loss, log_loss=[-1.0, -2.0], groups=10),
        mf.cluster.sweep(own_metric, rate=[1e-6, 1e-5]),
    ]
    used, evaluate = [], engine.core.evaluate
    monkeypatch.setattr(engine.core, "evaluate", lambda *x: used.append(x[-2]) or evaluate(*x))
    for each in lazy:
        each.compute()
    assert set(used) == {1}


def flags_after(call):
    """The floating-point errors that NumPy finds after it has looped over `call`."""
    found = []
    with np.errstate(all="call", call=lambda kind, _: found.append(kind)):
        np.frompyfunc(lambda _: call(), 1, 1)([0])
    return found


CALLS = {
    "scalar": lambda: mf.log_mttdl(**RAID | {"parity": 60, "failure_rate": 1e-9}),
    "long chain": lambda: mf.log_mttdl(**RAID | {"parity": 90}),
    "array": lambda: mf.nines(**RAID | {"parity": [3, 90]}),
    "C function": lambda: mf.native.nines(17, 90, 4e-6, 0.04, 0, math.inf, 0, 0, 1, 8760),
    "invalid": lambda: mf.native.mttdl(17, math.nan, 4e-6, 0.04, 0, math.inf, 0, 0, 1),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_callers_floating_point_flags_are_neither_raised_nor_cleared(call):
    assert flags_after(call) == []
    assert flags_after(lambda: (sys.float_info.max * len(CALLS), call())) == ["overflow"]
