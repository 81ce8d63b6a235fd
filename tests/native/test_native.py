"""Calls with no Python in between: the C function pointers and the C++ headers."""

import ctypes
import math
import os
import shutil
import subprocess
from pathlib import Path

import cmake
import numba
import numpy as np
import pytest

import extended
import mttdl_fast as mf
import reference
from cases import RAID, random_groups
from mttdl_fast import native

TESTS = Path(__file__).parents[1]
# A sanitizer's runtime is preloaded for Python, and is not meant for the compiler.
TOOL_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
GROUPS = [*random_groups(90, 60), *random_groups(91, 4, most_parity=90)]
GROUPS += [GROUPS[0] | {"failure_rate": 1e-300}, GROUPS[1] | {"growth": math.nan}]

pytestmark = pytest.mark.filterwarnings("ignore:a result of")


def arguments(case):
    return [*GROUPS[case].values(), case % 4, 3]


def in_python(case, time, **more):
    group = GROUPS[case] | {"repair": reference.REPAIRS[case % 4], "groups": 3} | more
    value, partials = mf.log_mttdl_grad(**group)
    timed = (mf.loss_probability, mf.log_loss_probability, mf.nines)
    results = [mf.mttdl(**group), mf.log_mttdl(**group), *(f(**group, time=time) for f in timed)]
    causes = mf.loss_causes(**group, time=time).values() if more else []
    return [*results, value, *partials.values(), *causes]


def test_c_functions_give_the_digits_of_the_python_ones():
    for case in range(len(GROUPS)):
        group, partials = arguments(case), (ctypes.c_double * 5)()
        timed = (native.loss_probability, native.log_loss_probability, native.nines)
        got = [native.mttdl(*group), native.log_mttdl(*group), *(f(*group, 100) for f in timed)]
        got += [native.log_mttdl_grad(*group, partials), *partials]
        np.testing.assert_array_equal(got, in_python(case, 100))


def test_c_functions_give_nan_for_invalid_input():
    assert math.isnan(native.mttdl(0, 3, 4e-6, 0.04, 0, math.inf, 0, native.BATCH, 1))
    assert math.isnan(native.mttdl(17, 3, 4e-6, 0.04, 0, math.inf, 0, 4, 1))


def test_the_gradient_from_numba():
    @numba.njit(nogil=True)
    def slopes():
        partials = np.empty(5)
        native.log_mttdl_grad(17, 3, 4e-6, 1 / 24, 0, np.inf, 0, native.SERIAL, 1, partials.ctypes)
        return partials

    assert slopes().tolist() == list(mf.log_mttdl_grad(**RAID, repair="serial")[1].values())


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, env=TOOL_ENVIRONMENT, **options)


def build(source, folder):
    """Builds the example's CMake project, outside the checkout, against the installed package."""
    shutil.copy(TESTS.parent / "examples/cpp/CMakeLists.txt", folder)
    shutil.copy(source, folder / "durability.cpp")
    tool = Path(cmake.CMAKE_BIN_DIR) / "cmake"
    for options in (
        ["-B", "build", f"-Dmttdl_fast_DIR={mf.get_cmake_dir()}"],
        ["--build", "build"],
    ):
        done = run(tool, *options, cwd=folder)
        assert done.returncode == 0, done.stdout + done.stderr
    return next(
        x for x in folder.glob("build/**/durability*") if x.suffix in ("", ".exe") and x.is_file()
    )


def test_the_cpp_example(tmp_path):
    assert (Path(mf.get_include()) / "mttdl/mttdl.hpp").is_file()
    program = build(TESTS.parent / "examples/cpp/durability.cpp", tmp_path)
    table = np.loadtxt(run(program, check=True).stdout.splitlines(), skiprows=1)
    expected = [reference.mttdl(**RAID | {"parity": p}, growth=0.5) for p in range(1, 7)]
    assert reference.worst_error(table[:, 1], expected) < 1e-13


def test_the_cpp_interface_agrees_with_python(tmp_path):
    program = build(TESTS / "native/header_runner.cpp", tmp_path)
    rng, lines, expected = np.random.default_rng(92), [], []
    for case, group in enumerate(GROUPS):
        more = extended.random_conditions(rng, group["parity"])
        del more["groups"]
        if case % 3 == 0:
            more = {name: extended.DEFAULTS[name] for name in more}
        lines.append(" ".join(map(str, [*arguments(case), 100, *more.values()])))
        expected.append(in_python(case, 100, **more))
    table = np.loadtxt(run(program, input="\n".join(lines), check=True).stdout.splitlines())
    np.testing.assert_allclose(table, expected, rtol=1e-9, atol=1e-300)
    for line, name in (("4 1.5 1 1 0 1 0 0 1 1 0", "parity"), ("4 1 1 1 0 1 0 0 1 1 2", "failed")):
        assert f"{name} must be a whole number" in run(program, input=f"{line} 1 0 0 2").stderr
