"""The instruction set and the threads that the compiled core runs on."""

import contextlib
import functools
import math
import numbers
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mttdl_fast import _core as core
from mttdl_fast._calls import quotas
from mttdl_fast.errors import InputError

# The package reaches the core through this module, and so only once an engine is loaded.
__all__ = [
    "build_info",
    "core",
    "get_cmake_dir",
    "get_include",
    "one_thread_by_default",
    "thread_count",
]

_MOST_THREADS = 1024
_processor_quota = functools.cache(quotas.processors)
PACKAGE_FOLDER = Path(core.__file__).parent


def _load() -> tuple[str, tuple[str, ...]]:
    supported = tuple(core.supported_instruction_sets())
    chosen = os.environ.get("MTTDL_ISA", "").strip().lower() or supported[-1]
    if chosen == "baseline":
        chosen = supported[0]
    if chosen not in supported:
        raise ImportError(
            f"MTTDL_ISA={chosen!r} is not an instruction set that this CPU and build run; "
            f"choose from {', '.join(supported)}, or unset it"
        )
    core.load_engine(PACKAGE_FOLDER, chosen)
    return chosen, supported


_INSTRUCTION_SET, _SUPPORTED = _load()


def thread_count(threads: object) -> int:
    if threads is None:
        return 1 if core.in_task.get() else _default_threads()
    if isinstance(threads, bool) or not isinstance(threads, numbers.Integral) or int(threads) < 1:
        raise InputError(f"threads must be a whole number of at least 1, or None; got {threads!r}")
    return min(int(threads), _MOST_THREADS)


def _default_threads() -> int:
    # The short path remembers the result for as long as these two stay the same.
    setting, count = core.thread_limits()
    if setting := setting.strip():
        if not setting.isdecimal() or float(setting) < 1:  # int() refuses thousands of digits.
            raise InputError(
                f"MTTDL_NUM_THREADS must be a whole number of at least 1; got {setting!r}"
            )
        return int(min(float(setting), _MOST_THREADS))
    quota = _processor_quota()
    return count if count <= quota else math.ceil(quota)


@contextlib.contextmanager
def one_thread_by_default() -> Iterator[None]:
    """Makes one thread the default inside a Dask task, since Dask runs a task on each core."""
    token = core.in_task.set(True)
    try:
        yield
    finally:
        core.in_task.reset(token)


def build_info() -> dict[str, Any]:
    """Return the instruction set, thread count and Eigen version that the computations use.

    The keys are ``instruction_set`` (the one in use), ``instruction_sets`` (all that this CPU
    runs), ``threads`` (the default count) and ``eigen_version``.
    """
    return {
        "instruction_set": _INSTRUCTION_SET,
        "instruction_sets": _SUPPORTED,
        "threads": _default_threads(),
        "eigen_version": core.eigen_version(),
    }


def get_include() -> str:
    """The folder to put on a C++ compiler's include path for ``<mttdl/mttdl.hpp>``."""
    return str(PACKAGE_FOLDER / "include")


def get_cmake_dir() -> str:
    """The value of ``mttdl_fast_DIR`` for CMake's ``find_package(mttdl_fast CONFIG)``."""
    return str(PACKAGE_FOLDER / "cmake")
