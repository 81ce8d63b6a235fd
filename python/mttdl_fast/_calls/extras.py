"""Optional dependencies, imported when they are first used."""

import importlib
from types import ModuleType


def require(module_name: str, extra_name: str) -> ModuleType:
    try:
        return importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {error.name}, which comes with the '{extra_name}' extra. "
            f'In a checkout of mttdl_fast, run: pip install ".[{extra_name}]"',
            name=error.name,
        ) from error
