"""The failures that the command reports as one message."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """A mistake in an option or a file. The message names it and says what to write instead."""


class NoAnswerError(Exception):
    """The input is valid, but nothing meets the request."""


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
