"""Rows sorted into sets, as integer codes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.tables import Table
from reefstan.tables.cells import to_number

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# For evidence about a table's structure, an even spread of a large file is enough.
EVIDENCE_ROWS = 4000


def combine(*codes: np.ndarray) -> Integers:
    """Number the distinct combinations of some non-negative integer codes, from 0."""
    combined = np.zeros(len(codes[0]), dtype=np.int64)
    for code in codes:
        combined = pd.factorize(combined * (int(code.max(initial=0)) + 1) + code)[0]
    return combined


def count_of(*codes: np.ndarray) -> int:
    """Count the distinct combinations of some codes."""
    return int(combine(*codes).max(initial=-1)) + 1


def shared(*codes: np.ndarray) -> Mask:
    """Mark rows whose combination of codes another row has too."""
    combined = combine(*codes)
    return np.bincount(combined)[combined] > 1


def spread(sets: Integers) -> Mask:
    """Mark an even spread of whole sets, of about EVIDENCE_ROWS rows in all."""
    return combine(sets) % max(len(sets) // EVIDENCE_ROWS, 1) == 0


def summed(values: Floats, sets: Integers, size: int) -> Floats:
    """Add up the numbers of each set, column by column. A set with no number is NaN."""
    return pd.DataFrame(values).groupby(sets).sum(min_count=1).reindex(range(size)).to_numpy()


def varying(table: Table, sets: Integers) -> list[str]:
    """Return the columns that differ within any of these sets of rows."""
    count = count_of(sets)
    return [
        column
        for position, column in enumerate(table.columns)
        if table.columns.count(column) == 1 and count_of(sets, table.distinct(position)[0]) > count
    ]


def loose_numbers(table: Table, column: str) -> Floats:
    """Parse a column that is only evidence, so that a bad cell in it stops nothing."""
    codes, values = table.distinct(column)
    numbers = np.array([to_number(value, table.decimal) for value in values], dtype=float)[codes]
    return np.where(table.missing(column), np.nan, numbers)


def holds_numbers(table: Table, column: str) -> bool:
    """Whether most of a column's filled cells are numbers."""
    return bool(
        np.isfinite(loose_numbers(table, column)).sum() > (~table.missing(column)).sum() / 2
    )
