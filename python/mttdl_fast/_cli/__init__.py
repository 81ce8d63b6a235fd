"""The `mttdl` command. Only its flags and its output are public, not these modules."""

import sys
from collections.abc import Sequence

from mttdl_fast._calls.extras import require


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        require("typer", "cli")
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1

    from mttdl_fast._cli.app import run

    return run(arguments)
