"""The choices of a solve, checked before any work. Light, since the command line's help reads it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real

from rsaform._errors import InputError, shown
from rsaform_backends._errors import UnsupportedError

STRATEGIES = ("brute-force", "rnd", "eff", "eff-rnd", "weighted")
DEFAULT_STRATEGY = "eff"
DEFAULT_MAX_FAMILIES = 5
DEFAULT_MAX_CUTS = 2000
# The least of the solvers' own limits.
LARGEST_SEED = 2_000_000_000


def check_number(
    name: str, value: object, least: float, most: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse what is no number in the range. None passes."""
    if value is None:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):  # type: ignore[operator]
        span = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} is {shown(value)}. It must be a {'whole ' * whole}number {span}.")


@contextmanager
def refusals_as_input_errors() -> Iterator[None]:
    try:
        yield
    except UnsupportedError as error:
        raise InputError(str(error)) from None
