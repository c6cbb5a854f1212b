"""The error that bad input raises, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""


class ResetNeeded(InputError, RuntimeError):
    """An environment was used before `reset`, or after its episode ended."""


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    more = ", ..." if len(names) > 40 else "."
    return f"Choose from: {', '.join(names[:40])}{more}"


def brief(value: object, width: int = 60) -> str:
    """The repr of a user's value, cut to fit in a message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."
