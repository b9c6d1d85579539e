"""The errors that users meet, and the wording that they share."""

from collections.abc import Iterable

from rsaform_backends._errors import SolverError

__all__ = ["InputError", "SolverError", "counted", "did_you_mean", "printable", "shown"]


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the fix."""


def shown(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut short enough for a message."""
    import reprlib

    short = reprlib.Repr()
    short.maxstring = short.maxother = width
    return short.repr(value)


def did_you_mean(word: object, known: Iterable[object], cutoff: float = 0.6) -> str:
    """A sentence that offers the nearest known name, with a space before it, or nothing."""
    import difflib

    by_spelling = {str(name).lower(): name for name in known}
    nearest = difflib.get_close_matches(str(word).lower()[:200], by_spelling, 1, cutoff)
    return f" Did you mean {shown(by_spelling[nearest[0]])}?" if nearest else ""


def counted(number: int, noun: str) -> str:
    """Such as "1 slot" or "1,200 slots"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(value: object) -> str:
    """A user's name with its control characters spelt out, so that it cannot steer a terminal or break XML."""
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
