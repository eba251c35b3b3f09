"""Headings that are years: 2004, 2003/04, X2004 (from R), 'Cover 2004' or a date."""

import re
from collections.abc import Sequence

from reefstan.errors import DataError
from reefstan.tables import Table
from reefstan.tables.dates import plain_year, read_date, season_end
from reefstan.tables.table import listing


def find_year_columns(table: Table) -> dict[str, int]:
    """Return each heading that is a year, refusing a mistyped one rather than dropping it."""
    years = {column: year for column in table.columns if (year := _year(column))}
    stems = {_stem(column) for column in years}
    if len(stems) > 1:
        raise DataError(
            f"{table.source}: the columns {listing(map(repr, years), 8)} seem to hold more than "
            "one thing for each year. Pass year= with those that hold the cover."
        )
    for column in table.columns:
        mistyped = _stem(column) in stems or len(column) == 4
        if years and column not in years and mistyped and len(_digits(column)) >= 3:
            raise _not_a_year(table, column)
    return years


def named_year_columns(table: Table, names: Sequence[str]) -> dict[str, int]:
    """Return the year of each of these columns."""
    years = {}
    for column in map(table.require, names):
        if not (year := _year(column)):
            raise _not_a_year(table, column)
        years[column] = year
    return years


def _year(heading: str) -> int | None:
    date = next(filter(None, read_date(heading)), None)
    if year := plain_year(heading) or season_end(heading) or (date.year if date else None):
        return year
    return plain_year(_digits(heading)) or season_end(_digits(heading))


def _digits(heading: str) -> str:
    return re.sub(r"\D", "", heading)


def _stem(heading: str) -> str:
    """The words beside the year, such as 'coral' in 'Coral 2004'."""
    return "" if any(read_date(heading)) else "".join(filter(str.isalpha, heading.casefold()))


def _not_a_year(table: Table, heading: str) -> DataError:
    return DataError(
        f"{table.source}: the heading {heading!r} stands among years, but is not one. Correct "
        "it, or pass year= with the columns to use."
    )
