"""Checks of the single numbers that the functions of this family take."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from reefstan.errors import DataError


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int, or a DataError that gives the allowed range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        allowed = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,}"
        raise DataError(f"{name} must be a whole number {allowed}, not {value!r}.")
    return int(value)


def real_number(name: str, value: Any, least: float = -math.inf) -> float:
    """`value` as a finite float, or a DataError."""
    if not isinstance(value, Real) or not math.isfinite(value) or value < least:
        allowed = "a finite number" if math.isinf(least) else f"a number of at least {least:g}"
        raise DataError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)


def generator(seed: int | None) -> np.random.Generator:
    """Random numbers from `seed`; None gives different ones each time."""
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))
