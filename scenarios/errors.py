"""The one error that bad input raises."""

from collections.abc import Iterable

_MOST_LISTED = 20


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the row or key, the value and the fix."""


def listed(errors: Iterable[str]) -> str:
    """Return errors as one message, a line each."""
    lines = list(errors)
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"and {len(lines) - _MOST_LISTED} more"]
    return "\n  ".join(lines)


def in_one_line(error: BaseException) -> str:
    """Return an error's message for a table's cell, with its kind unless it is bad input."""
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(message.split())
