"""Which rows are surveys, and the year of each."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.surveys import MAX_YEAR_SPAN
from reefstan.tables import Table, name_key
from reefstan.tables.dates import plain_year, season_end
from reefstan.tables.table import listing, row_list

_TOTAL = r"(?:(?:grand|sub|overall|reef|site)[ -]?)?(?:totals?|sum|means?|averages?|avg)|overall"
_TOTAL += r"|all(?: (?:sites|reefs|years|transects|stations))?|total général|gesamt|summe|promedio"
_IS_TOTAL = re.compile(rf"(?:{_TOTAL})\W*", re.IGNORECASE)
_HAS_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
# SE and N are also names of sites, so these count only in a row without a year.
_STATISTIC = re.compile(r"(?:sd|se|st\.? ?dev|std|median|min|max|count|n)\W*", re.IGNORECASE)
_LONE_YEAR_GAP = 40


def _matching(table: Table, column: str, pattern: re.Pattern[str]) -> NDArray[np.bool_]:
    codes, values = table.distinct(column)
    test = pattern.search if pattern is _HAS_TOTAL else pattern.fullmatch
    return np.array([test(value) is not None for value in values])[codes]


def survey_rows(table: Table, layout: Layout, fill_down: bool, findings: Findings) -> Table:
    """Leave out totals, footnotes and the like."""
    assert layout.reef
    findings.leave_out([line for line, _ in table.titles], "above the header")
    totals = _totals(table, layout)
    findings.leave_out(table.lines[totals], "a total or mean of other rows")
    measured = [layout.value] if layout.group else [*layout.cover, *layout.macroalgae]
    when = list(layout.year_columns) or [layout.year, layout.date, *measured]
    # A footnote starts in the first column, whatever part that column plays.
    blank = [table.text(c) == "" for c in when if c and c != table.columns[0]]
    notes = ~totals & np.all(blank, axis=0) & bool(blank)
    if table.columns[0] in when:
        notes &= np.array([not cell[:1].isdecimal() for cell in table.text(0)])
    notes |= ~totals & _matching(table, table.columns[0], re.compile("# .*", re.DOTALL))
    findings.leave_out(table.lines[notes], "a note or a row with no data")
    if (totals | notes).all():
        raise DataError(f"{table.source} holds only totals and notes. Check the file and header=.")
    if fill_down:
        table = _filled_down(table, [layout.reef, layout.site, layout.year, layout.date])
    return table.take(~(totals | notes))


def _totals(table: Table, layout: Layout) -> NDArray[np.bool_]:
    assert layout.reef
    when = layout.year or layout.date
    undated = np.zeros(len(table), dtype=bool)
    if when:
        codes, values = table.distinct(when)
        undated = np.array([not any(map(str.isdecimal, value)) for value in values])[codes]
    no_site = table.text(layout.site) == "" if layout.site else np.zeros(len(table), dtype=bool)
    unnamed = table.text(layout.reef) == ""
    totals = np.zeros(len(table), dtype=bool)
    for column in {table.columns[0], layout.reef, layout.site, when, *layout.replicates}:
        if not column or column == layout.group:
            continue
        exact = _matching(table, column, _IS_TOTAL)
        if exact.any() and column != layout.reef and column != when:
            # A reef's only site may well be called "all" or "mean".
            others = np.isin(table.distinct(layout.reef)[0], table.distinct(layout.reef)[0][~exact])
            exact &= others | unnamed
        phrase = _matching(table, column, _HAS_TOTAL)
        totals |= exact | phrase & (undated | no_site | (column == when))
        totals |= _matching(table, column, _STATISTIC) & (
            undated | no_site & (column != layout.site)
        )
    codes, reefs = table.distinct(layout.reef)
    known = set(map(name_key, reefs))
    # Pivot tables write "Davies Reef Total".
    subtotal = [
        bool(_HAS_TOTAL.search(r)) and name_key(_HAS_TOTAL.sub("", r)) in known for r in reefs
    ]
    totals |= np.array(subtotal)[codes]
    totals[-1] |= unnamed[-1] and undated[-1] and (no_site[-1] or not layout.site)
    return totals


def _filled_down(table: Table, columns: list[str | None]) -> Table:
    cells = table.cells.copy()
    for column in filter(None, columns):
        position = table.columns.index(column)
        filled = np.where(cells[:, position] != "", np.arange(len(table)), 0)
        cells[:, position] = cells[np.maximum.accumulate(filled), position]
    return replace(table, cells=cells)


def survey_years(
    table: Table, layout: Layout, basis: str | None, dayfirst: bool | None, findings: Findings
) -> NDArray[np.int64]:
    """Return each row's year. A report year runs from July to June and is named for its end."""
    column = layout.year or layout.date
    assert column
    cells = table.distinct(column)[1]
    is_report = any(map(season_end, cells)) or name_key(column) == "reportyear"
    is_report = is_report and not any(
        c[4:5] == "-" and len(c) == 7 and not season_end(c) for c in cells
    )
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
    if (
        (len(present) > 1
        and np.diff(present).max() > _LONE_YEAR_GAP)
        or np.ptp(present) > MAX_YEAR_SPAN
    ):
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
