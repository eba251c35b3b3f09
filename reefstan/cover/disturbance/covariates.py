"""Covariates of the disturbance rate, such as degree heating weeks."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util.files import PathLike
from reefstan.cover.disturbance.dating import between_surveys, dates_on
from reefstan.cover.disturbance.reef_watch import is_reef_watch, read_reef_watch
from reefstan.cover.grid import Grid
from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.surveys import Surveys
from reefstan.tables import read_table
from reefstan.tables.cells import name_key, to_number
from reefstan.tables.table import Table, listing

# A file or table of its own, or the names of columns that the surveys carry.
CovariateSource: TypeAlias = PathLike | pd.DataFrame | Sequence[str]

_REEF_COLUMNS = ("reef", "reef_name", "reef_id")
_YEAR_COLUMNS = ("year", "report_year")


@dataclass(frozen=True)
class Covariates:
    """Values for the years and reefs of a record, in the user's units, NaN where unknown."""

    names: list[str]
    values: np.ndarray  # years x reefs x covariates

    def to_dataset(self, grid: Grid) -> xr.Dataset:
        labels = {
            "year": grid.years,
            "reef": np.array(grid.reefs),
            "covariate": np.array(self.names),
        }
        return xr.Dataset({"covariates": (list(labels), self.values)}, labels)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset | None, grid: Grid) -> "Covariates":
        """The inverse of `to_dataset`; no covariates if there is no dataset."""
        if dataset is None:
            return cls([], np.zeros((len(grid.years), len(grid.reefs), 0)))
        return cls(dataset["covariate"].to_numpy().tolist(), dataset["covariates"].to_numpy())

    def standardise(self, values: np.ndarray) -> np.ndarray:
        """Centre and scale by the known values."""
        centre, spread = np.nanmean(self.values, axis=(0, 1)), np.nanstd(self.values, axis=(0, 1))
        return np.asarray((values - centre) / spread)

    def filled(self, region: np.ndarray) -> np.ndarray:
        """Standardised values without gaps.

        A gap takes that year's mean in the reef's region, else on all reefs, else the mean
        of all years. Heat stress is much more alike across reefs than across years.
        """
        filled = self.standardise(self.values)
        for by_year in np.moveaxis(filled, -1, 0):
            by_reef = pd.DataFrame(by_year.T.copy())
            regional = by_reef.groupby(region).transform("mean")
            by_year[:] = by_reef.fillna(regional).fillna(by_reef.mean()).fillna(0).to_numpy().T
        return filled


def covariate_table(
    source: CovariateSource, surveys: Surveys, day: str | None = None, known: Surveys | None = None
) -> pd.DataFrame:
    """Read covariates as columns reef, year and one per covariate, for the surveyed reefs.

    Reefs are matched by name or by the surveys' reef_id. With no reef column, each row holds for
    every reef. Rows with a date, or with a year and the `day` of its peak, are matched to the dates
    of the surveys, or of the part of them that is `known`.
    """
    if isinstance(source, str) and source in surveys.table:
        source = [source]
    if isinstance(source, Sequence) and not isinstance(source, str):
        frame = _carried_columns(list(source), surveys)
    elif isinstance(source, str | os.PathLike) and is_reef_watch(source):
        frame = read_reef_watch(source)
    elif isinstance(source, str | os.PathLike | pd.DataFrame):
        frame = _rows_of(read_table(source, expect=(*_YEAR_COLUMNS, "date")), surveys)
    else:
        raise DataError(
            "covariates must be a file, a DataFrame or a list of the surveys' columns, "
            f"not a {type(source).__name__}."
        )
    if day is not None:
        if "date" in frame:
            raise DataError("These covariates have dates of their own. Leave out covariate_day.")
        frame["date"] = dates_on(day, frame.pop("year").to_numpy())
    if "date" in frame:
        return between_surveys(frame, known or surveys, peaks=day is not None)
    if "reef" not in frame:
        frame = pd.DataFrame({"reef": surveys.reefs}).merge(frame, how="cross")
    return frame.reset_index(drop=True)


def _rows_of(table: Table, surveys: Surveys) -> pd.DataFrame:
    """Columns year (or else date), the covariates, and reef if the table has one."""
    time_column = table.find(*_YEAR_COLUMNS) or table.find("date") or table.require("year")
    time = "date" if name_key(time_column) == "date" else "year"
    if time == "date" and (blank := table.missing(time_column)).any():
        raise table.error(time_column, blank, "no date", "Fill it in or remove the row.")
    if time == "year" and "date" in table:
        _warn(f"{table.source} is matched by year. To match by date, remove {time_column!r}.")
    times = table.dates(time_column) if time == "date" else table.years(time_column)
    frame = pd.DataFrame({time: times} | _number_columns(table))
    if (reef_column := table.find(*_REEF_COLUMNS)) is not None:
        frame.insert(0, "reef", _reef_names(table, reef_column, surveys))
        frame = frame.dropna(subset="reef")
    frame = frame.drop_duplicates()
    repeated = frame.duplicated([key for key in ("reef", time) if key in frame], keep=False)
    if repeated.any():
        problem = f"different values for one {'reef and ' * (reef_column is not None)}{time}"
        remedy = f"Keep one row for each reef and {time}, with the reef in a column called reef."
        raise table.error(time_column, frame.index[repeated], problem, remedy)
    return frame


def _number_columns(table: Table) -> dict[str, np.ndarray]:
    """Every column but the labels and those, such as remarks, that hold no number at all."""
    labels = {name_key(name) for name in (*_REEF_COLUMNS, *_YEAR_COLUMNS, "date")}
    columns = {}
    for name in (name for name in table.columns if name_key(name) not in labels):
        is_number = np.array([not math.isnan(to_number(cell)) for cell in table.text(name)])
        if not is_number.any():
            _warn(f"{table.source}, column {name!r} holds no numbers, so it is not a covariate.")
        elif (bad := ~is_number & ~table.missing(name)).any():
            raise table.error(name, bad, "not a number", "Correct it, or leave it empty.")
        else:
            columns[name] = table.numbers(name)
    if not columns:
        raise DataError(f"{table.source} has no covariate. Add a column of numbers, such as dhw.")
    return columns


def _warn(message: str) -> None:
    warnings.warn(message, ReefstanWarning, stacklevel=3)


def _carried_columns(names: list[str], surveys: Surveys) -> pd.DataFrame:
    table = surveys.table
    numeric = [c for c in table.select_dtypes("number") if c not in ("year", "cover")]
    for name in names:
        if name not in numeric:
            raise DataError(
                f"{surveys.source} carries no column of numbers called {name!r}."
                f"{suggest(name, numeric)} Keep it with read_surveys(..., covariates=[{name!r}])."
            )
    return table.groupby(["reef", "year"], as_index=False)[list(dict.fromkeys(names))].mean()


def _reef_names(table: Table, column: str, surveys: Surveys) -> list[str | None]:
    if (blank := table.text(column) == "").any():
        raise table.error(column, blank, "no reef", "Fill it in or remove the row.")
    known = surveys.table
    spellings: dict[str, set[str]] = {}
    for label in known.columns.intersection(["reef", "reef_id"]):
        for spelling, reef in set(zip(known[label], known["reef"], strict=True)):
            spellings.setdefault(name_key(spelling), set()).add(reef)
    exact, cells = set(surveys.reefs), table.text(column)
    matches = [{cell} if cell in exact else spellings.get(name_key(cell), set()) for cell in cells]
    if any(ambiguous := [len(reefs) > 1 for reefs in matches]):
        remedy = "Spell it exactly as the surveys do."
        raise table.error(column, ambiguous, "could be more than one reef", remedy)
    if not any(matches):
        raise DataError(
            f"{table.source}, column {column!r}: none of its reefs ({listing(np.unique(cells))}) "
            f"is in the surveys ({listing(surveys.reefs)}). Use the surveys' names."
        )
    for cell in sorted({cell for cell, reefs in zip(cells, matches, strict=True) if not reefs}):
        # Reefs that differ in a number, such as 21062S and 21064S, are neighbours and not slips.
        alike = [key for key in spellings if re.findall(r"\d", key) == re.findall(r"\d", cell)]
        for near in get_close_matches(name_key(cell), alike, n=1, cutoff=0.9):
            _warn(
                f"{table.source}: the rows of {cell!r} are not used, as no such reef was "
                f"surveyed. Did you mean {min(spellings[near])!r}?"
            )
    return [next(iter(reefs), None) for reefs in matches]


def read_covariates(
    source: CovariateSource | None, surveys: Surveys, day: str | None = None
) -> Covariates:
    """The values for the surveys' years. Later rows are dropped, so they cannot leak into a fit."""
    years = range(surveys.years[0], surveys.years[-1] + 1)
    if source is None or (isinstance(source, list | tuple) and not source):
        return Covariates([], np.zeros((len(years), len(surveys.reefs), 0)))
    table = covariate_table(source, surveys, day).set_index(["year", "reef"])
    table = table.reindex(pd.MultiIndex.from_product([years, surveys.reefs]))
    for name, column in table.items():
        if column.nunique() < 2:
            raise DataError(
                f"The covariate {name!r} has {column.nunique()} distinct value(s) on the surveyed "
                f"reefs from {years[0]} to {years[-1]}, so its effect cannot be learnt. "
                "Check its years and reefs, or leave the column out."
            )
    known = table.notna().any(axis=1).groupby(level=1).any()
    if not known.all():
        _warn(
            f"The covariates have no values for {listing(known.index[~known])}. Those reefs get "
            "each year's mean of the others; check the spelling if that is a surprise.",
        )
    values = table.to_numpy(dtype=float).reshape(len(years), len(surveys.reefs), -1)
    return Covariates(list(table.columns), values)
