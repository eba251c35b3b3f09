"""Which region each reef lies in."""

from collections.abc import Mapping

import pandas as pd

from reefstan.errors import DataError, suggest
from reefstan.surveys import Surveys
from reefstan.tables.table import listing

Regions = str | Mapping[str, str] | None

# The one region of a fit that was given none.
ALL = "all"


def region_of_each_reef(regions: Regions, surveys: Surveys) -> list[str]:
    """In the order of `surveys.reefs`, from a column's name or a mapping from reef to region."""
    if regions is None:
        return [ALL] * len(surveys.reefs)
    if isinstance(regions, str):
        regions = _regions_in_column(regions, surveys)
    if not isinstance(regions, Mapping | pd.Series):
        raise DataError("regions must name a column of the surveys, or map each reef to a region.")
    named = {str(reef): name for reef, name in regions.items() if pd.notna(name) and name != ""}
    if missing := [reef for reef in surveys.reefs if reef not in named]:
        raise DataError(f"regions gives no region for {listing(missing)}. Every reef needs one.")
    return [str(named[reef]) for reef in surveys.reefs]


def _regions_in_column(column: str, surveys: Surveys) -> dict[str, str]:
    table = surveys.table
    if column not in table:
        raise DataError(
            f"{surveys.source} carries no column {column!r}.{suggest(column, table.columns)} "
            "Read it with read_surveys(..., region=), and pass regions='region'."
        )
    by_reef = table[column].replace("", None).groupby(table["reef"])
    if len(split := by_reef.nunique().loc[lambda count: count > 1]):
        raise DataError(
            f"{surveys.source}, column {column!r}: {listing(split.index)} lies in more than one "
            "region. Correct it, or pass a mapping from reef to region."
        )
    return dict(by_reef.first())
