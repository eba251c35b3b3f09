"""Checks of the single numbers that users pass. Each returns the number as a plain one."""

import math
import secrets
from numbers import Integral, Real
from typing import Any

from reefstan.errors import DataError


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """An int from `least` to `most`."""
    if not _is_a(Integral, value) or not least <= value <= most:
        allowed = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,}"
        raise DataError(f"{name} must be a whole number {allowed}, not {value!r}.")
    return int(value)


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    """A finite float of at least `least`."""
    if not _is_a(Real, value) or not math.isfinite(value) or value < least:
        allowed = "a finite number" if math.isinf(least) else f"a number of at least {least:g}"
        raise DataError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)


def positive_number(name: str, value: Any, most: float = math.inf) -> float:
    """A finite float above 0, and at most `most`."""
    if not _is_a(Real, value) or not math.isfinite(value) or not 0 < value <= most:
        allowed = "a positive number" if math.isinf(most) else f"above 0 and at most {most:g}"
        raise DataError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)


def fraction(name: str, value: Any) -> float:
    """A cover or a probability, from 0 to 1."""
    if not _is_a(Real, value) or not 0 <= value <= 1:
        raise DataError(f"{name} is a fraction from 0 to 1, such as 0.1 for 10%, not {value!r}.")
    return float(value)


def chosen_seed(seed: Any) -> int:
    """The user's seed, or for None a new one, which the result can record."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


def _is_a(kind: type, value: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
