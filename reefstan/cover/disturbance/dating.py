"""Match dated covariates to the time between a reef's surveys."""

import datetime as dt
import re
import warnings

import numpy as np
import pandas as pd

from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import Surveys

# A break in a series no longer than this hides no peak.
_DAYS_OVERLOOKED = 31


def dates_on(day: str, years: np.ndarray) -> np.ndarray:
    """The dates of a day such as "03-15", month first, in each of `years`."""
    try:
        dt.date.fromisoformat(f"2001-{day}" if re.fullmatch(r"\d\d-\d\d", str(day)) else "")
    except ValueError:
        raise DataError(
            f"covariate_day is a month and a day, such as '03-15' for 15 March, not {day!r}."
        ) from None
    return np.array([f"{year}-{day}" for year in years], dtype="datetime64[s]")


def between_surveys(table: pd.DataFrame, surveys: Surveys, *, peaks: bool) -> pd.DataFrame:
    """Columns reef, year and each covariate's highest value in the year up to that year's survey.

    `table` has date, the covariates and perhaps reef. Rows dated after the last survey are not
    used. A year that holds no row is unknown, or 0 if the rows are yearly `peaks`.
    """
    ends = _year_ends(surveys)
    table = table[table["date"] <= surveys.table["date"].max()]
    names, found = [name for name in table if name not in ("reef", "date")], []
    for reef, edges in ends.items():
        rows = table[table["reef"] == reef] if "reef" in table else table
        highest = {name: _highest(rows.set_index("date")[name], edges, peaks) for name in names}
        found.append(pd.DataFrame({"reef": reef, "year": ends.index[1:], **highest}))
    matched = pd.concat(found, ignore_index=True)
    for name, share in matched[names].isna().mean().items():
        if share > 1 / 3:
            warnings.warn(
                f"The dates of {name!r} leave {share:.0%} of the reefs' years uncovered, and those "
                "take a mean value. Give an evenly spaced series, with zeros for quiet times.",
                ReefstanWarning,
                stacklevel=4,
            )
    return matched


def _year_ends(surveys: Surveys) -> pd.DataFrame:
    """Years x reefs, from the year before the first: the day of each survey, or when it was due."""
    table = surveys.table
    if "date" not in table or table["date"].isna().all():
        raise DataError(
            f"{surveys.source} has no survey dates to match the covariates to. Read it with date= "
            "(and dayfirst=, if the order is in doubt), or give the covariates by year."
        )
    years = np.arange(surveys.years[0] - 1, surveys.years[-1] + 1)
    into_year = _days(table["date"]) - _days(dates_on("01-01", table["year"].to_numpy()))
    due = table.assign(day=into_year).groupby(["year", "reef"])["day"].mean().unstack()
    due = due.reindex(years).interpolate(limit_direction="both").fillna(np.nanmedian(into_year))
    return due.add(_days(dates_on("01-01", years)), axis=0).cummax()


def _highest(series: pd.Series, edges: pd.Series, peaks: bool) -> np.ndarray:
    """The highest value after each edge, up to and including the next."""
    series = series.dropna().sort_index()
    days, ends = _days(series.index), edges.to_numpy()
    if len(days) < 2:
        return np.full(len(ends) - 1, np.nan)
    highest = series.groupby(np.searchsorted(ends, days)).max().reindex(range(1, len(ends)))
    if peaks:
        highest = highest.fillna(0)
    # A year that the series covers only in part may have had its peak in the other part.
    spacing = 365 if peaks else np.median(np.diff(days))
    beside = np.r_[-np.inf, days, np.inf]
    breaks = np.flatnonzero(np.diff(beside) > max(1.5 * spacing, _DAYS_OVERLOOKED))
    unseen = (beside[breaks] + spacing < ends[1:, None]) & (
        beside[breaks + 1] - spacing > ends[:-1, None]
    )
    return np.where(unseen.any(axis=1), np.nan, highest)


def _days(dates: pd.Series | pd.Index | np.ndarray) -> np.ndarray:
    """Since 1970, and NaN for no date."""
    since = np.asarray(dates, dtype="datetime64[s]") - np.datetime64("1970-01-01")
    return np.asarray(since / np.timedelta64(1, "D"))
