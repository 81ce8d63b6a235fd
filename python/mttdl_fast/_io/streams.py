"""Standard input, which a daemon or a shell may have closed."""

import sys
from typing import IO

from mttdl_fast.errors import InputError


def standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.closed:
        raise InputError("cannot be read: the stream is closed")
    return sys.stdin.buffer
