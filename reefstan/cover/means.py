"""Mean cover by reef, by region and overall, and its change, from joint draws of every site."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from reefstan.cover.grid import Grid
from reefstan.errors import DataError, suggest
from reefstan.results.intervals import interval_columns
from reefstan.tables.table import listing

LEVELS = ("all", "region", "reef")

Areas: TypeAlias = Mapping[str, float] | pd.Series | None
# One year, or the first and last of several.
Period = int | Sequence[int]


def held_at_first(cover: np.ndarray) -> np.ndarray:
    """Draws x years x sites, where each site keeps its first cover in the years of NaN before."""
    first = np.isnan(cover[0]).argmin(axis=0)
    years = np.maximum(np.arange(cover.shape[1])[:, None], first)
    return np.take_along_axis(cover, years[None], axis=1)


def reef_weights(reefs: Sequence[str], regions: Sequence[str], area: Areas) -> np.ndarray:
    """Each reef's area, or an equal share of its region's. Without areas, all count alike."""
    if area is None:
        return np.ones(len(reefs))
    given = _checked_areas(area)
    of_reefs = len(given.keys() & set(reefs)) >= len(given.keys() & set(regions))
    kind, names = ("reef", reefs) if of_reefs else ("region", regions)
    if unknown := [name for name in given if name not in names]:
        lacking = [name for name in names if name not in given]
        hint = suggest(unknown[0], lacking or names) or suggest(unknown[0], regions)
        raise DataError(
            f"area names {listing(map(repr, unknown))}, which is no {kind} of this fit.{hint} "
            "Give one area for every reef, or one for every region."
        )
    if missing := [name for name in dict.fromkeys(names) if name not in given]:
        raise DataError(
            f"area has no value for the {kind} {listing(map(repr, missing))}. Every {kind} needs "
            "one; give 0 to leave it out of the mean."
        )
    labels = pd.Series(names)
    return np.asarray(labels.map(given) / labels.map(labels.value_counts()), dtype=float)


def _checked_areas(area: object) -> dict[str, float]:
    if not isinstance(area, Mapping | pd.Series):
        raise DataError(
            f"area must map each reef or each region to its area, such as {{'North': 120}}, not "
            f"a {type(area).__name__}."
        )
    given: dict[str, float] = {}
    for name, size in area.items():
        if isinstance(size, bool) or not isinstance(size, Real) or not 0 <= float(size) < math.inf:
            raise DataError(f"The area of {str(name)!r} must be 0 or more, not {size!r}.")
        if str(name) in given:
            raise DataError(f"area names {str(name)!r} twice. Add the two areas up.")
        given[str(name)] = float(size)
    return given


def unit_means(
    reef_cover: np.ndarray,
    years: np.ndarray,
    grid: Grid,
    units: pd.Series,
    weights: np.ndarray,
) -> xr.DataArray:
    """Weighted means of draws x years x reefs, as draw x year x unit.

    `units` is named after the level, and gives each reef's unit. The coordinate reefs_surveyed
    counts the reefs with a survey in each year and unit.
    """
    position, names = pd.factorize(units, sort=True)
    member = position[:, None] == np.arange(len(names))
    # A reef or region that has no area still has a cover of its own.
    share = member * weights[:, None]
    if units.name == "all" and not weights.any():
        raise DataError("Every area is 0, which leaves nothing to average.")
    share = np.where(share.any(axis=0), share, member)
    visited = np.zeros((max(years.max() - grid.years[0] + 1, len(grid.years)), len(units)), int)
    visited[grid.survey_year, grid.site_reef[grid.survey_site]] = 1
    level = str(units.name)
    return xr.DataArray(
        reef_cover @ (share / share.sum(axis=0)),
        dims=["draw", "year", level],
        coords={
            "year": years,
            level: list(names),
            "reefs_surveyed": (("year", level), visited[years - grid.years[0]] @ member),
        },
        name="cover",
    )


def mean_table(draws: xr.DataArray, width: float) -> pd.DataFrame:
    """One row for each unit and year of `unit_means`."""
    level = draws.dims[2]
    by_unit = draws.transpose("draw", level, "year")
    counts = by_unit["reefs_surveyed"].to_series()
    table = counts.index.to_frame(index=False).assign(
        **interval_columns(by_unit.to_numpy(), width),
        surveyed=counts.to_numpy() > 0,
        reefs_surveyed=counts.to_numpy(),
    )
    return table.drop(columns="all", errors="ignore")


def change_columns(before: np.ndarray, after: np.ndarray, width: float) -> dict[str, np.ndarray]:
    """From paired draws x units: medians, central intervals and the probability of a decline."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(after == before, 1.0, after / before)
    columns = {"before": np.median(before, axis=0), "after": np.median(after, axis=0)}
    # Bare reef that is recolonised has an infinite ratio, which cannot be interpolated.
    for name, draws, method in (
        ("difference", after - before, "linear"),
        ("ratio", ratio, "inverted_cdf"),
    ):
        median, lower, upper = interval_columns(draws, width, method=method).values()
        columns |= {name: median, f"{name}_lower": lower, f"{name}_upper": upper}
    return columns | {"p_decline": (after < before).mean(axis=0)}


def change_table(before: xr.DataArray, after: xr.DataArray, width: float) -> pd.DataFrame:
    """One row for each unit, between the means of two periods of `unit_means`."""
    level = before.dims[2]
    means = [period.mean("year", skipna=False).to_numpy() for period in (before, after)]
    surveyed = before["reefs_surveyed"].any("year") & after["reefs_surveyed"].any("year")
    table = pd.DataFrame({level: before[level].to_numpy().tolist()}).assign(
        **change_columns(means[0], means[1], width), surveyed=surveyed.to_numpy()
    )
    return table.drop(columns="all", errors="ignore")


def years_of(name: str, period: Period) -> list[int]:
    """The years of the argument `name`: one year, or (first, last) inclusive."""
    if isinstance(period, range) and len(period):
        return list(period)
    ends = list(period) if isinstance(period, Sequence | np.ndarray) else [period, period]
    whole = all(isinstance(end, Real) and float(end).is_integer() for end in ends)
    if len(ends) != 2 or not whole or not 0 <= ends[1] - ends[0] <= 1000:
        raise DataError(
            f"{name} must be a year, or a period (first, last) such as (2010, 2015), not "
            f"{period!r}."
        )
    return list(range(int(ends[0]), int(ends[1]) + 1))
