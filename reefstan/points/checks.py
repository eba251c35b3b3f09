"""Checks on the arrays, names and numbers that users pass to the fixed-point models."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from reefstan.errors import DataError, suggest


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    """A new array of finite numbers, none of them negative."""
    try:
        numbers = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a regular array of numbers: {error}") from error
    bad = ~(np.isfinite(numbers) & (numbers >= 0))
    if bad.any():
        where = np.argwhere(bad)[0].tolist() or ""
        raise DataError(f"{name}{where} is {numbers[bad][0]}; it must be finite and not negative.")
    return numbers


def time_list(times: ArrayLike) -> np.ndarray:
    """Times in years, in any order."""
    if np.asarray(times).dtype.kind in "mM":
        raise DataError("times must be numbers of years, such as 1993.4, not calendar dates.")
    values = np.atleast_1d(as_numbers(times, "times"))
    if values.ndim != 1 or not len(values):
        raise DataError("times must be a flat list of at least one number of years.")
    return values


def increasing_times(times: ArrayLike) -> np.ndarray:
    """Survey dates in years: at least two, each later than the last."""
    values = time_list(times)
    if len(values) < 2:
        raise DataError("Transitions need at least two dates.")
    for before, after in pairwise(values):
        if after <= before:
            raise DataError(f"Dates must increase, but {after:g} follows {before:g}.")
    return values


def state_names(states: Sequence[str] | None, size: int) -> tuple[str, ...]:
    """The given names, or "state 0", "state 1" and so on."""
    if size < 2:
        raise DataError("Transitions need at least two states.")
    names = tuple(f"state {i}" for i in range(size)) if states is None else tuple(map(str, states))
    if len(names) != size or len(set(names)) != size:
        raise DataError(f"{size} states need {size} different names, not {list(names)}.")
    return names


def state_index(state: int | str, names: Sequence[str]) -> int:
    """The position of a state given by name or position."""
    if isinstance(state, str) and state in names:
        return names.index(state)
    is_position = isinstance(state, int | np.integer) and not isinstance(state, bool)
    if is_position and -len(names) <= int(state) < len(names):
        return int(state) % len(names)
    raise DataError(
        f"There is no state {state!r}.{suggest(str(state), names)} Give one of {list(names)}, "
        f"or a position from 0 to {len(names) - 1}."
    )


def rate_matrix(values: ArrayLike, name: str) -> np.ndarray:
    """A square matrix of rates with a zero diagonal."""
    rates = as_numbers(values, name)
    if rates.ndim != 2 or rates.shape[0] != rates.shape[1]:
        raise DataError(f"{name} must be a square matrix [to, from], not of shape {rates.shape}.")
    if np.diag(rates).any():
        raise DataError(f"The diagonal of {name} must be zero: no state turns into itself.")
    return rates


def without_generator_diagonal(q: ArrayLike) -> ArrayLike:
    """`q` with a zero diagonal if its columns sum to zero, and otherwise as it is."""
    try:
        matrix = np.array(q, dtype=float)
        rates = matrix - np.diag(np.diag(matrix))
    except (TypeError, ValueError):
        return q
    return rates if np.allclose(-np.diag(matrix), rates.sum(axis=0), rtol=0.01) else q


def probability_matrices(values: ArrayLike, dimensions: int) -> np.ndarray:
    """Matrices [..., to, from] whose columns sum to 1."""
    p = as_numbers(values, "p")
    if p.ndim != dimensions or p.shape[-1] != p.shape[-2]:
        raise DataError(f"p must have {dimensions} dimensions, the last two equal, not {p.shape}.")
    if np.abs(p.sum(axis=-2) - 1).max() > 0.011:
        raise DataError("Each column of p must sum to 1. It is [to, from]: is it transposed?")
    return p / p.sum(axis=-2, keepdims=True)
