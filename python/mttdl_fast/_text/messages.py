"""Errors and notes about what a user wrote, in the words of Python or of the command."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mttdl_fast._calls.warnings import warn_caller
from mttdl_fast._parameters import FLAGS
from mttdl_fast.errors import InputError, InputWarning

_Value = TypeVar("_Value")

_in_command: ContextVar[bool] = ContextVar("in_command", default=False)
_listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)
_place: ContextVar[str] = ContextVar("place", default="")
_trying: ContextVar[bool] = ContextVar("trying", default=False)


@contextmanager
def _setting(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def options_as_flags() -> AbstractContextManager[None]:
    return _setting(_in_command, True)


def notes_to(listener: Callable[[str], object]) -> AbstractContextManager[None]:
    return _setting(_listener, listener)


def note(message: str) -> None:
    """Tells of a reading that may not be the one meant. Without a listener it is a warning."""
    if (listener := _listener.get()) is None:
        warn_caller(_place.get() + message, InputWarning)
    else:
        listener(_place.get() + message)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix any InputError or note with the option, file or cell that it is about."""
    place = visible(place)
    try:
        with _setting(_place, f"{_place.get()}{place}: "):
            yield
    except InputError as error:
        # A private subclass has served its purpose by now, and may take other arguments.
        public = type(error) if type(error).__module__ == InputError.__module__ else InputError
        raise public(f"{place}: {error}") from None


def tried(parse: Callable[[str], _Value], text: str) -> tuple[_Value | None, list[str]]:
    """The value, or None if the text is refused, and the notes that it would give."""
    notes: list[str] = []
    try:
        with notes_to(notes.append), _setting(_trying, True):
            return parse(text), notes
    except InputError:
        return None, []


def ambiguous(text: str, spellings: Iterable[str], parse: Callable[[str], object]) -> InputError:
    """An error that offers those of the `spellings` that `parse` accepts."""
    if _trying.get():  # Nobody will read it, and its own trials might never end.
        return InputError(text)
    accepted = [each for each in spellings if tried(parse, each)[0] is not None]
    if not accepted:
        return InputError(f"{quoted(text)} is ambiguous, and out of range however it is read")
    return InputError(f"{quoted(text)} is ambiguous: write {' or '.join(map(typed, accepted))}")


def typed(spelling: str) -> str:
    """As it goes on a command line."""
    return f"'{spelling}'" if any(mark in spelling for mark in " ;<(") else spelling


def option(name: str, value: object = None, *, flag_value: str | None = None) -> str:
    """A parameter, and perhaps a value for it, as the reader of a message would type them."""
    if _in_command.get():
        text = FLAGS.get(name) or f"--{name.replace('_', '-')}"
        return text if value is None else f"{text} {flag_value or value}"
    return f"{name}=" + ("" if value is None else repr(value))


def visible(text: str) -> str:
    """With nothing that a terminal or a browser would act on."""
    if text.isprintable():
        return text
    return "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in text)


def quoted(text: str, limit: int = 60) -> str:
    """Quote a user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "...")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(texts: Sequence[str], most: int = 8) -> str:
    first, more = ", ".join(texts[:most]), len(texts) - most
    return f"{first} and {more:,} more" if more > 0 else first


def all_quoted(names: Collection[str]) -> str:
    return listed([quoted(name) for name in names], 4)
