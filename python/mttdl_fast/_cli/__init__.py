"""The `mttdl` command. Only its flags and its output are public, not these modules."""

import atexit
import gc
import sys
from collections.abc import Sequence

from mttdl_fast._calls.extras import require


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if arguments is None:
        # As a process of its own, it spends a fifth of its start and end in collections that free
        # nothing: there are only modules to look through.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        require("typer", "cli")
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1

    from mttdl_fast._cli import signals
    from mttdl_fast._cli.app import run

    if arguments is not None:
        return run(arguments)
    with signals.unwinding():
        return run(None)
