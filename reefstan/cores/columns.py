"""Finding the depth, age and class columns of a table, whatever units their headings carry."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing

METRES = {
    **dict.fromkeys(("m", "metres", "meters", "mbsl"), 1.0),
    **{"cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048},
}
YEARS = {
    **dict.fromkeys(("yr", "yrs", "year", "years", "ybp"), 1.0),
    **dict.fromkeys(("ka", "kyr", "kyrs", "ky", "kya"), 1000.0),
}
_QUALIFIERS = {"in", "cal", "calibrated", "bp", "before", "present", "bsl", *METRES, *YEARS}


def words(heading: str) -> list[str]:
    """A heading's words, split at punctuation and at capitals, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def find(table: Table, chosen: str | None, names: Iterable[str]) -> str | None:
    """The column `chosen`, or else the first of `names` that a heading gives, units aside."""
    if chosen is not None:
        return table.require(chosen)
    for name in names:
        found = [
            heading
            for heading in table.columns
            if "".join(w for w in words(heading) if w not in _QUALIFIERS) == name_key(name)
        ]
        if len(set(found)) > 1:
            raise DataError(
                f"{table.source} has several {name} columns: {listing(map(repr, found))}. "
                "Name the one to use, or remove the others."
            )
        if found:
            return found[0]
    return None


def missing_column(table: Table, what: str, option: str) -> DataError:
    """The error for a column that was not found."""
    return DataError(
        f"{table.source} has no {what} column; its columns are "
        f"{listing(map(repr, table.columns), 20)}. Pass {option}= with the name of that column."
    )


def unit(heading: str, units: dict[str, float], default: float = 1.0) -> float:
    """The factor that a heading's unit stands for."""
    return next((units[word] for word in words(heading) if word in units), default)


def measured(
    table: Table, column: str, units: dict[str, float], default: float = 1.0
) -> NDArray[np.float64]:
    """A column of numbers, converted from the unit in its heading."""
    return np.round(table.numbers(column, required=True) * unit(column, units, default), 9)


def without_units_row(table: Table) -> Table:
    """Drop a row of units under the header, if they are the units that are assumed anyway."""
    first = table.cells[0]
    factors = {(METRES | YEARS).get(word) for cell in first for word in words(cell)} - {None}
    if not factors or any(character.isdigit() for cell in first for character in cell):
        return table
    if factors != {1.0} or len(table) == 1:
        raise DataError(
            f"{table.source}, row {table.lines[0]} holds units. Move them into the headings, as "
            "in depth_cm or age_ka, and remove the row."
        )
    return table.take(np.arange(1, len(table)))


def is_headless(table: Table) -> bool:
    """Whether the reader numbered the columns for want of a header."""
    return table.columns == tuple(str(i + 1) for i in range(len(table.columns)))


def is_simulated(table: Table) -> bool:
    """Whether a `simulated` column says so."""
    marks = table.text("simulated") if "simulated" in table else ()
    return any(mark.casefold() in ("true", "yes", "1") for mark in marks)
