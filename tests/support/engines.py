"""Ways to make a call on another instruction set, real or emulated."""

import contextlib
import gc
import math
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mttdl_fast as mf
from mttdl_fast._calls.routine import Routine
from mttdl_fast._group import metrics

# What the package must choose by itself on each of qemu's CPU models.
EMULATED_X86 = {"Nehalem": "baseline", "Haswell": "avx2"}


@contextlib.contextmanager
def _child_process(instruction_set, setting, executable=sys.executable):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=spawn) as pool:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("MTTDL_ISA", setting)
            spawn.set_executable(executable)
            try:
                assert pool.submit(mf.build_info).result()["instruction_set"] == instruction_set
            finally:
                spawn.set_executable(sys.executable)
        yield lambda function, /, *args, **kwargs: pool.submit(function, *args, **kwargs).result()


def forced(instruction_set):
    return _child_process(instruction_set, instruction_set)


def emulated_x86(cpu, folder):
    python = folder / "python"
    # NumPy's BLAS must choose for the emulated CPU too, whatever was set for the real one.
    qemu = f"qemu-x86_64 -U OPENBLAS_CORETYPE -cpu {cpu}"
    python.write_text(f'#!/bin/sh\nexec {qemu} "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    return _child_process(EMULATED_X86[cpu], "", str(python))


def emulated_aarch64(build_folder):
    return _cross_built(
        ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", f"{build_folder}/engine_runner"]
    )


def under_wine(build_folder):
    return _cross_built(["wine", f"{build_folder}/engine_runner.exe"])


@contextlib.contextmanager
def _cross_built(command):
    """The package's Python runs here, and hands each batch to the cross-built core."""
    routines = {each.handle: each for each in gc.get_objects() if issubclass(type(each), Routine)}

    def evaluate(handle, shape, inputs, outputs, vectors, vector_outputs, repair, states, *_):
        operands = [np.broadcast_to(x, shape) for x in inputs]
        operands += [np.broadcast_to(x, (*shape, states)) for x in vectors]
        words = [*routines[handle].kernel, repair, states, math.prod(shape), len(inputs)]
        words += [len(vectors), *(x.shape[-1] for x in vector_outputs)]
        data = b"".join(x.astype(float).tobytes() for x in operands)
        runner.stdin.write(" ".join(map(str, words)).encode() + b"\n" + data)
        runner.stdin.flush()
        reply = runner.stdout.read(8 * (1 + sum(x.size for x in outputs + vector_outputs)))
        status, results = np.split(np.frombuffer(reply), [1])
        for output in outputs + vector_outputs:
            output.flat, results = np.split(results, [output.size])
        return int(status[0])

    def call(function, /, *args, **kwargs):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("mttdl_fast._core.evaluate", evaluate)
            for module in (metrics, mf.design, mf.placement, mf.formulas):
                for each in vars(module).values():
                    if "_quick" in getattr(each, "__globals__", ()):
                        patch.setitem(each.__globals__, "_quick", lambda *_: None)
            return function(*args, **kwargs)

    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as runner:
        yield call
