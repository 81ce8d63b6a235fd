"""The exceptions and warnings of this package."""

__all__ = ["InputError", "InputWarning", "LifetimeTableError", "RangeWarning", "UnsupportedError"]


class InputError(ValueError):
    """A mistake in an argument, an option or a file, or an input beyond a documented limit.

    The message names the cause. An argument of the wrong type raises `TypeError` instead.
    """


class UnsupportedError(InputError):
    """The input is valid, but no solver takes this combination of effects."""


class LifetimeTableError(InputError):
    """`field.read_log` was given a table with a row for each drive. `read_lives` takes that."""


class InputWarning(UserWarning):
    """An input was read in a way that may not be the one meant, or an assumption was made."""


class RangeWarning(RuntimeWarning):
    """A result is beyond the range of a double or a closed form. The message says what to use."""
