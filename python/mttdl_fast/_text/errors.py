"""Messages about what a user wrote."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_in_command: ContextVar[bool] = ContextVar("in_command", default=False)


class InputError(ValueError):
    """A mistake in an option or a file. The message names it and says what to write instead."""


def option(name: str, value: object = None) -> str:
    """A parameter, and perhaps a value for it, as the reader of a message would type them."""
    if _in_command.get():
        return f"--{name.replace('_', '-')}" + ("" if value is None else f" {value}")
    return f"{name}=" + ("" if value is None else repr(value))


@contextmanager
def options_as_flags() -> Iterator[None]:
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any InputError with the option, file or cell that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(text: str, limit: int = 60) -> str:
    """Quote a user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def ambiguous(text: str, readings: Sequence[str]) -> InputError:
    return InputError(f"{quoted(text)} is ambiguous: write {' or '.join(readings)}")
