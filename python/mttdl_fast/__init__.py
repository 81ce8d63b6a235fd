"""How long erasure-coded data survives when failures are correlated."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from mttdl_fast import codes, design, errors, formulas, placement, units
from mttdl_fast._calls.engine import build_info, get_cmake_dir, get_include
from mttdl_fast._chain.chain import Chain
from mttdl_fast._group.metrics import (
    log_loss_probability,
    log_loss_probability_grad,
    log_mttdl,
    log_mttdl_grad,
    log_window_loss_probability,
    loss_causes,
    loss_probability,
    mttdl,
    nines,
    nines_grad,
    window_loss_probability,
)
from mttdl_fast._model.failure_model import FailureModel
from mttdl_fast._sweep.result import Sweep, sweep
from mttdl_fast._version import __version__ as __version__

if TYPE_CHECKING:
    from mttdl_fast import afr, cluster, declustered, field, native, systems

    # Not in __all__, since importing either needs its library.
    from mttdl_fast import jax as jax
    from mttdl_fast import torch as torch

__all__ = [
    "Chain",
    "FailureModel",
    "Sweep",
    "afr",
    "build_info",
    "cluster",
    "codes",
    "declustered",
    "design",
    "errors",
    "field",
    "formulas",
    "get_cmake_dir",
    "get_include",
    "log_loss_probability",
    "log_loss_probability_grad",
    "log_mttdl",
    "log_mttdl_grad",
    "log_window_loss_probability",
    "loss_causes",
    "loss_probability",
    "mttdl",
    "native",
    "nines",
    "nines_grad",
    "placement",
    "sweep",
    "systems",
    "units",
    "window_loss_probability",
]

# Pickles name a class by its module, and only this one is here to stay.
Chain.__module__ = Sweep.__module__ = __name__


def __getattr__(name: str) -> ModuleType:
    if name in ("afr", "cluster", "declustered", "field", "jax", "native", "systems", "torch"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
