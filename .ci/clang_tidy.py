"""Runs clang-tidy on every C++ source, as many at once as there are CPUs."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pybind11

EIGEN = Path(importlib.util.find_spec("eigency").origin).parent / "eigen"
FLAGS = [
    "-std=c++20",
    "-Icpp/include",
    "-Icpp/src",
    *(f"-isystem{path}" for path in (EIGEN, pybind11.get_include(), sysconfig.get_path("include"))),
    '-DMTTDL_BASELINE="baseline"',
    '-DMTTDL_MODULE_SUFFIX=".so"',
]


def passes(source: Path) -> bool:
    tool = Path(sys.executable).with_name("clang-tidy")
    done = subprocess.run([tool, "--quiet", source, "--", *FLAGS], capture_output=True, text=True)
    print(done.stdout + (done.stderr if done.returncode else ""), end="", flush=True)
    return done.returncode == 0


def main() -> None:
    everything = [x for top in ("cpp", "examples", "tests") for x in Path(top).rglob("*.cpp")]
    sources = [Path(name) for name in sys.argv[1:]] or everything
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failures = list(pool.map(passes, sources)).count(False)
    print(f"clang-tidy: {failures} of {len(sources)} files have findings")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
