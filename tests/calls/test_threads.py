import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mttdl_fast as mf
from cases import columns, random_groups

GROUPS = {name: np.tile(x, 40) for name, x in columns(random_groups(80, 1001, 6)).items()}


@pytest.mark.parametrize("metric", [mf.mttdl, mf.nines, mf.placement.horizontal])
def test_results_do_not_depend_on_the_thread_count(metric):
    alone = metric(**GROUPS, threads=1)
    for threads in (2, 7):
        np.testing.assert_array_equal(metric(**GROUPS, threads=threads), alone)


@pytest.mark.parametrize("method", ["elimination", "sparse_lu"])
def test_chains_do_not_depend_on_the_thread_count(method):
    chain = mf.Chain.mds(**GROUPS | {"parity": 4})
    np.testing.assert_array_equal(
        chain.mttdl(1, method, threads=5), chain.mttdl(1, method, threads=1)
    )


def total(scale):
    return mf.log_mttdl(**GROUPS, groups=scale, threads=3).sum()


def test_calls_from_several_python_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(total, range(1, 25))) == [total(scale) for scale in range(1, 25)]


def test_an_error_on_any_thread_stops_the_others():
    growth = np.zeros(2_000_000)
    for index in (0, 1_000_000, 1_999_999):
        growth[index] = -1
        with pytest.raises(ValueError, match=f"at index {index}"):
            mf.log_mttdl(data=9, parity=30, failure_rate=1, repair_rate=1, growth=growth, threads=4)
        growth[index] = 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_calls_after_a_fork():
    expected = [total(1), total(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(total, [1, 2]).get(timeout=120) == expected


# Each of these would run for hours, so finishing at all shows that it was interrupted.
ENDLESS = [
    "mf.log_mttdl(parity=10**7, growth=np.zeros(10**7), **group)",
    "mf.log_mttdl_grad(parity=10**7, growth=np.zeros(10**5), **group)",
    "mf.nines(parity=2000, growth=20, time=np.ones(10**4), **group)",
    "mf.log_mttdl(parity=10**6, burst_share=np.full(10**6, 0.1), **group)",
    "mf.nines(parity=2000, failed=1, burst_share=0.1, burst_size=9, time=np.ones(10**4), **group)",
    "mf.placement.log_vertical(parity=10**4, groups=10**7, growth=np.zeros(10**5), **group)",
    "mf.nines_grad(parity=1000, time=np.ones(10**4), **group)",
    "mf.design.best_parity(max_parity=2000, growth=20, metric='nines', time=1, **group)",
    "mf.Chain(np.broadcast_to(1.0, (10**7, 10**7))).mttdl()",
    "mf.systems.spread('8+3').assess(failure_rate=1e-6, repair_rate=1, rebuild_law='fixed',"
    " precision=1e-6, max_samples=10**12)",
]


@pytest.mark.skipif(os.name != "posix", reason="needs a timer signal")
@pytest.mark.parametrize("call", ENDLESS)
def test_ctrl_c_stops_a_long_call(call):
    program = f"""
import signal, numpy as np, mttdl_fast as mf
group = dict(data=20, failure_rate=1e-6, repair_rate=1)
signal.signal({int(signal.SIGALRM)}, signal.default_int_handler)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    {call}
except KeyboardInterrupt:
    print("stopped", mf.mttdl(data=1, parity=0, failure_rate=[0.5], repair_rate=1)[0])
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "stopped 2.0\n", done.stderr


@pytest.mark.parametrize("points", [100, 10**7])
def test_python_may_exit_while_daemon_threads_compute(points):
    program = f"""
import threading, time, numpy as np, mttdl_fast as mf
def work():
    while True:
        mf.log_mttdl(data=4, parity=999, failure_rate=1, repair_rate=1, growth=np.zeros({points}))
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_default_thread_count(monkeypatch):
    monkeypatch.setenv("MTTDL_NUM_THREADS", "3")
    assert mf.build_info()["threads"] == 3
    monkeypatch.setenv("MTTDL_NUM_THREADS", "9" * 5000)
    assert mf.build_info()["threads"] == 1024
    monkeypatch.setenv("MTTDL_NUM_THREADS", "many")
    with pytest.raises(ValueError, match="MTTDL_NUM_THREADS"):
        mf.mttdl(**GROUPS)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_follows_cpu_affinity(monkeypatch):
    monkeypatch.delenv("MTTDL_NUM_THREADS", raising=False)
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert mf.build_info()["threads"] == 1
    finally:
        os.sched_setaffinity(0, allowed)


def in_a_loop(threads, rounds=400):
    """Calls that follow each other closely, so that helpers stay from one to the next."""
    group = {name: x[:5000] for name, x in GROUPS.items()} | {"parity": 4, "data": 9}
    expected = mf.log_mttdl(**group, threads=1)
    return all(
        np.array_equal(mf.log_mttdl(**group, threads=threads), expected) for _ in range(rounds)
    )


def test_loops_of_small_calls_share_their_helpers():
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(in_a_loop, [2, 3, 9]))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.skipif(
    "san.so" in os.environ.get("LD_PRELOAD", ""),
    reason="a sanitizer's allocator, unlike the C library's, stays locked across a fork",
)
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_while_helpers_wait():
    for _ in range(5):
        in_a_loop(2, 20)
        if (child := os.fork()) == 0:
            os._exit(not in_a_loop(2, 20))
        assert os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="needs Linux")
@pytest.mark.skipif("tsan" in os.environ.get("LD_PRELOAD", ""), reason="it keeps a thread too")
def test_an_idle_process_has_no_helper():
    program = """
import os, time, numpy as np, mttdl_fast as mf
before = len(os.listdir("/proc/self/task"))
mf.nines(data=9, parity=4, failure_rate=np.full(10**6, 1e-6), repair_rate=1, threads=4)
while len(os.listdir("/proc/self/task")) > before:
    time.sleep(0.01)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
