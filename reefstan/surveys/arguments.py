"""The arguments of `read_surveys`, checked before a file is opened."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from reefstan.errors import DataError, check_choice


def names(argument: Any) -> tuple[str, ...]:
    """Take one name or several."""
    if argument is None or argument is False:
        return ()
    several = isinstance(argument, Iterable) and not isinstance(argument, str)
    return tuple(dict.fromkeys(map(str, argument))) if several else (str(argument),)


def check_arguments(given: Mapping[str, Any]) -> None:
    """Refuse an argument that no file could make sense of."""
    for name, choices in (
        ("units", ("percent", "fraction")),
        ("year_basis", ("calendar", "report")),
        ("absent", ("missing", "zero")),
        ("repeats", ("mean", "sum")),
    ):
        if given[name] is not None:
            check_choice(name, given[name], choices)
    for name in ("dayfirst", "fill_down", "simulated"):
        if given[name] not in (None, True, False):
            raise DataError(f"{name}= must be True or False, not {given[name]!r}.")
    rename = given["rename"] or {}
    if not isinstance(rename, Mapping) or not all(
        isinstance(n, str) and n for n in rename.values()
    ):
        raise DataError("rename= takes old and new names, like {'Davies Rf': 'Davies Reef'}.")
    if not isinstance(given["where"], Mapping | None):
        raise DataError("where= takes columns and the values to keep, like {'Period': 'Annual'}.")
    total = given["total"]
    if total is not None and given["units"]:
        raise DataError("total= is for point counts, which have no units=. Pass only one.")
    is_number = isinstance(total, int | float | np.number) and 0 < total < np.inf
    if not (
        is_number or isinstance(total, str | None) or (isinstance(total, list | tuple) and total)
    ):
        raise DataError(
            f"total= takes columns, 'sum' or a positive number of points, not {total!r}."
        )
