"""Columns that travel with the cover: coordinates, region and covariates."""

import numpy as np

from reefstan.errors import DataError
from reefstan.surveys.codes import loose_numbers
from reefstan.surveys.findings import Findings
from reefstan.surveys.names import commonest, plain
from reefstan.tables import Table

_TEXT = ("region", "shelf", "habitat", "reef_id")
_DEGREES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_USUAL_CODES = (-99, -999, -9999, -99.9, -999.9, 9999)


def carry(
    table: Table, columns: dict[str, str], asked: set[str], findings: Findings
) -> dict[str, np.ndarray]:
    """Parse each column. A bad one is an error only if the user asked for it."""
    carried = {}
    for name, column in columns.items():
        try:
            carried[name] = _parse(table, name, column, findings)
        except DataError as error:
            if name in asked:
                raise
            reason = str(error).removeprefix(f"{table.source}, ")
            findings.doubts.append(f"{reason} Until then, {name} is not carried along.")
    return carried


def _parse(table: Table, name: str, column: str, findings: Findings) -> np.ndarray:
    missing = table.missing(column)
    is_text = np.isnan(loose_numbers(table, column))[~missing].sum() > (~missing).sum() / 2
    if name in _TEXT or (is_text and name not in _DEGREES):
        codes, values = table.distinct(column)
        text = table.text(column)
        if name in ("region", "shelf", "habitat"):
            same = np.array([plain(value).rstrip(".") for value in values], dtype=object)[codes]
            text = commonest(text, same, table, f"are one {name} spelt two ways", findings)
        # Only these two, since a region may well be called NS or ND.
        return np.where((text == "") | (text == "NA"), np.array(None), text)
    numbers = table.numbers(column, thousands=name not in _DEGREES)
    if name in _DEGREES:
        low, high = _DEGREES[name]
        bad, problem = (numbers < low) | (numbers > high), f"not a {name} in decimal degrees"
    else:
        bad, problem = np.isin(numbers, _USUAL_CODES), "this looks like a code for a missing value"
    if bad.any():
        raise table.error(
            column, bad, problem, f"Correct it, or pass missing=[{numbers[bad][0]:g}]."
        )
    return numbers
