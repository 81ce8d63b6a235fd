"""Lets the command remove its temporary files when it is told to end."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminated(BaseException):
    pass


@contextmanager
def unwinding() -> Iterator[None]:
    """SIGTERM and SIGHUP leave the block as Ctrl-C would, and then end the process."""
    known = (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))
    numbers = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]

    def restore() -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

    def terminate(number: int, frame: object) -> None:
        restore()  # A second signal need not wait.
        raise _Terminated(number)

    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    except _Terminated as stop:
        os.kill(os.getpid(), stop.args[0])
        raise SystemExit(128 + stop.args[0]) from None
    finally:
        restore()
