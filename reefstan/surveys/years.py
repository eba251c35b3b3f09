"""The year and the date of each row."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.surveys import MAX_YEAR_SPAN
from reefstan.tables import Table, name_key
from reefstan.tables.dates import plain_year, read_date, season_end
from reefstan.tables.table import listing, row_list

_LONE_YEAR_GAP = 40
_MAX_DATES_CHECKED = 50_000


def survey_years(
    table: Table, layout: Layout, basis: str | None, dayfirst: bool | None, findings: Findings
) -> NDArray[np.int64]:
    """Return each row's year. A report year runs from July to June and is named for its end."""
    column = layout.year or layout.date
    assert column
    cells = table.distinct(column)[1]
    seasons = [season_end(cell) for cell in cells if not plain_year(cell)]
    is_report = (bool(seasons) and all(seasons)) or name_key(column) == "reportyear"
    is_date = not is_report and not any(map(plain_year, cells))
    if basis is None and layout.name.startswith("AIMS") and not layout.year:
        basis = "report"
    if (basis == "calendar" and is_report) or (basis == "report" and not is_report and not is_date):
        if not layout.date:
            raise DataError(
                f"{table.source}: year_basis={basis!r} needs survey dates, which column "
                f"{column!r} does not hold. Pass date=, or leave year_basis= out."
            )
        column, is_report, is_date = layout.date, False, True
    if basis == "report" and is_date:
        years = _report_years(table, column, dayfirst)
    else:
        years = table.years(column)
    kind = "report year (July to June)" if is_report or basis == "report" else "calendar year"
    findings.notes.append(f"Year: {kind if is_report or is_date else 'as given'}, from {column!r}.")
    _check_years(table, column, years, findings)
    if layout.date and layout.date != column:
        _check_against_dates(table, layout.date, years, findings)
    return years


def _report_years(table: Table, column: str, dayfirst: bool | None) -> NDArray[np.int64]:
    if (missing := table.missing(column)).any():
        raise table.error(column, missing, "no date", "Fill it in or remove the row.")
    by_day, by_month = (
        (dates.astype("datetime64[M]").astype(np.int64) + 6) // 12 + 1970
        for dates in table.date_readings(column, dayfirst=dayfirst)
    )
    if (by_day != by_month).any():
        raise table.day_or_month_error(column, by_day != by_month)
    return by_day


def _check_years(table: Table, column: str, years: NDArray[np.int64], findings: Findings) -> None:
    present = np.sort(pd.unique(years))
    if np.diff(present).max(initial=0) > _LONE_YEAR_GAP or np.ptp(present) > MAX_YEAR_SPAN:
        early = years <= present[np.diff(present).argmax()]
        odd = early if early.mean() < 0.5 else ~early
        if np.ptp(present) > MAX_YEAR_SPAN:
            problem = f"the years span more than the limit of {MAX_YEAR_SPAN}"
            raise table.error(column, odd, problem, "Look for a mistyped year.")
        findings.doubts.append(
            f"{row_list(table.lines[odd])}: {listing(np.unique(years[odd]))} is more than "
            f"{_LONE_YEAR_GAP} years from the other surveys. Check for a mistyped year."
        )
    elif (future := years > dt.date.today().year + 1).any() and "simulated" not in table:
        findings.doubts.append(
            f"{row_list(table.lines[future])}: {listing(np.unique(years[future]))} is in the "
            "future. Check for a mistyped year."
        )


def _check_against_dates(
    table: Table, column: str, years: NDArray[np.int64], findings: Findings
) -> None:
    """A season may start or end in the next year, but no further from its dates than that."""
    codes, values = table.distinct(column)
    # Dates with times can all differ; then the check would cost more than the reading.
    if len(values) > _MAX_DATES_CHECKED:
        return
    dates = [day or month for day, month in map(read_date, values)]
    apart = np.abs(np.array([date.year if date else np.nan for date in dates])[codes] - years) > 1
    if apart.any():
        findings.doubts.append(
            f"{row_list(table.lines[apart])}: the year, {years[apart][0]}, disagrees with "
            f"{table.text(column)[apart][0]!r} in {column!r}. The year is used; to go by the "
            f"dates, pass year={column!r}."
        )


def survey_dates(
    table: Table, layout: Layout, dayfirst: bool | None, findings: Findings
) -> NDArray[np.datetime64] | None:
    """Return each row's date, or None if there are none. A doubtful date is NaT, and no error."""
    table, column = _date_column(table, layout)
    if column is None:
        return None
    codes, values = table.distinct(column)
    legible = np.array([any(read_date(value)) for value in values])[codes]
    if not legible.any():
        return None
    dates = np.full(len(table), "NaT", dtype="datetime64[s]")
    try:
        by_day, by_month = table.take(legible).date_readings(column, dayfirst=dayfirst)
    except DataError as error:
        findings.notes.append(f"Dates: none, for {str(error).removeprefix(f'{table.source}, ')}")
        return None
    if ((by_day != by_month) & ~np.isnat(by_day)).any():
        findings.notes.append(
            f"Dates: none, since {column!r} does not tell the day from the month. To carry them "
            "along, pass dayfirst=True or dayfirst=False."
        )
        return None
    dates[legible] = by_day
    return dates


def _date_column(table: Table, layout: Layout) -> tuple[Table, str | None]:
    if layout.date or not layout.year:
        return table, layout.date
    if name_key(layout.year) == "year" and "month" in table and "day" in table:
        return table.joined(["year", "month", "day"], "year-month-day", "-"), "year-month-day"
    is_year = any(plain_year(cell) or season_end(cell) for cell in table.distinct(layout.year)[1])
    return table, None if is_year else layout.year
