"""Where each unit stands at its latest survey, and where it may go. Cover is a fraction."""

import numpy as np
import pandas as pd
import xarray as xr

from reefstan.cover.base import CoverFit
from reefstan.cover.levels import cover_of, level_of
from reefstan.cover.means import Areas, change_columns, mean_table
from reefstan.cover.regions import Regions
from reefstan.results.intervals import interval_columns

WIDTH = 0.9
YEARS_AHEAD = 3


def standing(draws: xr.DataArray) -> pd.DataFrame:
    """One row for each unit of `mean_cover_draws`: its cover when last surveyed, and the change.

    That is since the survey before, and from the long-term mean, which runs from the unit's first
    survey to the year before its latest. Each is missing where there are too few surveys.
    """
    level, years, cover = str(draws.dims[2]), draws["year"].to_numpy(), draws.to_numpy()
    counts = draws["reefs_surveyed"].to_numpy()
    units, surveyed = np.arange(counts.shape[1]), counts > 0
    so_far = surveyed.cumsum(axis=0)
    first, previous, latest = (
        (so_far >= nth).argmax(axis=0) for nth in (1, so_far[-1] - 1, so_far[-1])
    )
    now = cover[:, latest, units]
    earlier = (first <= np.arange(len(years))[:, None]) & (years[:, None] < years[latest])
    long_term = np.einsum("dyu,yu->du", cover, earlier / earlier.sum(axis=0).clip(1))
    table = pd.DataFrame(
        {
            level: draws[level].to_numpy().tolist(),
            "year": years[latest],
            "reefs_surveyed": counts[latest, units],
            **interval_columns(now, WIDTH),
        }
    )
    for name, start, before, least in (
        ("previous", previous, cover[:, previous, units], 2),
        ("long_term", first, long_term, 3),
    ):
        change = change_columns(before, now, WIDTH)
        columns = {
            "year": pd.array(years[start], dtype="Int64"),
            "cover": change["before"],
            **{f"change{end}": change[f"difference{end}"] for end in ("", "_lower", "_upper")},
            "p_decline": change["p_decline"],
        }
        found = pd.DataFrame(columns).add_prefix(f"{name}_")
        table = table.join(found[so_far[-1] >= least])
    return table


def outlook(
    fit: CoverFit, forecaster: CoverFit, level: str, *, area: Areas, regions: Regions
) -> pd.DataFrame:
    """Mean cover in the coming years, and the probability that it is below the last year's.

    Another `forecaster` gives only the change, so that the outlook starts where `fit` ends.
    """
    last = int(fit.grid.years[-1])
    years = range(last, last + YEARS_AHEAD + 1)
    draws = forecaster.mean_cover_draws(level, area=area, regions=regions, years=years)
    ahead, start = draws.isel(year=slice(1, None)), draws.sel(year=last, drop=True)
    lower = (ahead < start).mean("draw")
    if forecaster is not fit:
        now = fit.mean_cover_draws(level, area=area, regions=regions, years=last).to_numpy()
        change = level_of(ahead) - level_of(start)[:, None]
        ahead = ahead.copy(data=cover_of(level_of(np.resize(now, change[:, :1].shape)) + change))
    table = mean_table(ahead, WIDTH).drop(columns=["surveyed", "reefs_surveyed"])
    return table.assign(p_decline=lower.to_numpy().T.ravel())


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    """With cover in percent and changes in percentage points, under names that say so."""
    names = {"median": "cover_percent", "lower": "lower_percent", "upper": "upper_percent"}
    names |= {name: f"{name}_percent" for name in table if name.endswith("_cover")}
    names |= {name: f"{name}_points" for name in table if "_change" in name}
    return table.assign(**{name: 100 * table[name] for name in names}).rename(columns=names)
