"""The error that bad input raises, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""


class ResetNeeded(InputError, RuntimeError):
    """An environment was used before `reset`, or after its episode ended."""


def nearest_name(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, whatever its case, if their likeness reaches `cutoff` (0 to 1)."""
    by_lower_case = {known_name.lower(): known_name for known_name in known}
    nearest = get_close_matches(str(name)[:200].lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[nearest[0]] if nearest else None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if nearest := nearest_name(name, names):
        return f"Did you mean {nearest!r}?"
    if not names:
        return "There is none to choose from."
    more = ", ..." if len(names) > 40 else "."
    return f"Choose from: {', '.join(names[:40])}{more}"


def brief(value: object, width: int = 60) -> str:
    """The repr of a user's value, cut to fit in a message."""
    try:
        text = " ".join(repr(value).split())
    except (RecursionError, ValueError):  # nested too deeply, or an integer of thousands of digits
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= width else text[: width - 3] + "..."
