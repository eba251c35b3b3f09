"""Choosing reefs for a study, and thinning surveys to see how a model copes with less."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys import Surveys


def complete_reefs(surveys: Surveys, *, sites: int | None = None) -> list[str]:
    """The reefs whose sites were all surveyed in every year from the first to the last.

    With `sites`, only reefs with exactly that many. Use `surveys.select` to set the years.
    """
    years = surveys.years[-1] - surveys.years[0] + 1
    per_site = surveys.frame.groupby(["reef", "site"]).size().groupby("reef")
    complete = per_site.min() == years
    if sites is not None:
        complete &= per_site.size() == sites
    return list(complete.index[complete])


def choose_reefs(surveys: Surveys, count: int, *, sites: int | None = None) -> list[str]:
    """Gu's (2025, section 2.2.2) rule for `count` reefs that span a region, west to east.

    Of the `complete_reefs`, take the northernmost and southernmost. Then step evenly from the
    longitude of the one to that of the other, each time taking the nearest reef not yet chosen.
    """
    eligible = complete_reefs(surveys, sites=sites)
    if not 2 <= count <= len(eligible):
        raise DataError(
            f"Cannot choose {count} reefs: the rule needs at least 2, and {surveys.source} has "
            f"{len(eligible)} with {'all' if sites is None else sites} sites surveyed in every "
            f"year from {surveys.years[0]} to {surveys.years[-1]}. Change the number or the years."
        )
    places = _reef_positions(surveys, eligible)
    by_latitude = places["latitude"].sort_values(kind="stable")
    chosen = [by_latitude.index[0], by_latitude.index[-1]]
    longitude = places["longitude"]
    for target in np.linspace(longitude[chosen].min(), longitude[chosen].max(), count)[1:-1]:
        chosen.append((longitude.drop(chosen) - target).abs().idxmin())
    return list(longitude[chosen].sort_values(kind="stable").index)


def _reef_positions(surveys: Surveys, reefs: list[str]) -> pd.DataFrame:
    table = surveys.table.reindex(columns=["reef", "latitude", "longitude"])
    table = table[table["reef"].isin(reefs)]
    # Measured from one of the sites, so that a region may straddle the 180th meridian.
    east = (table["longitude"] - table["longitude"].min() + 180) % 360
    places = table.assign(longitude=east).groupby("reef").mean()
    unknown = places.index[places.isna().any(axis=1)]
    if len(unknown):
        raise DataError(
            f"{surveys.source} gives no position for reef {unknown[0]!r}. Name the columns with "
            "read_surveys(..., latitude=, longitude=), or list the reefs yourself."
        )
    return places


def thin_sites(surveys: Surveys, reefs_with: Mapping[int, int], *, seed: int = 1) -> Surveys:
    """Drop whole sites at random: `{3: 5, 2: 5, 1: 5}` leaves five reefs with each number of sites.

    The numbers of reefs must add up to all of them.
    """
    sites = surveys.frame.groupby("reef")["site"].unique()
    if (
        sum(reefs_with.values()) != len(sites)
        or min(reefs_with) < 1
        or min(reefs_with.values()) < 0
    ):
        raise DataError(
            f"{dict(reefs_with)} must say how many of the {len(sites)} reefs keep each number of "
            "sites (at least one site). Make the numbers of reefs add up."
        )
    rng = np.random.default_rng(seed)
    waiting = list(rng.permutation(sites.index))
    kept = []
    for size in sorted(reefs_with, reverse=True):
        able = [reef for reef in waiting if len(sites[reef]) >= size][: reefs_with[size]]
        if len(able) < reefs_with[size]:
            raise DataError(
                f"Only {len(able)} reefs are left with {size} or more sites, not "
                f"{reefs_with[size]}. Ask for fewer sites."
            )
        for reef in able:
            waiting.remove(reef)
            kept += [(reef, site) for site in rng.permutation(list(sites[reef]))[:size]]
    return surveys.subset(pd.MultiIndex.from_frame(surveys.frame[["reef", "site"]]).isin(kept))


def thin_surveys(
    surveys: Surveys, fraction: float, *, seed: int = 1, keep_first: bool = True
) -> Surveys:
    """Remove `fraction` of the surveys at random.

    A site's trajectory starts at its first survey, so by default that one stays and every
    removed value can be predicted. With one seed, a larger fraction removes the same and more.
    """
    if not 0 <= fraction < 1:
        raise DataError(f"The fraction to remove must be from 0 to below 1, not {fraction}.")
    later = surveys.frame.duplicated(["reef", "site"]).to_numpy()
    candidates = np.flatnonzero(later) if keep_first else np.arange(len(surveys))
    count = round(fraction * len(surveys))
    if count > len(candidates):
        raise DataError(
            f"Cannot remove {count} surveys, as only {len(candidates)} are not a site's first. "
            "Remove a smaller fraction."
        )
    keep = np.ones(len(surveys), dtype=bool)
    keep[np.random.default_rng(seed).permutation(candidates)[:count]] = False
    return surveys.subset(keep)


def removed_surveys(full: Surveys, thinned: Surveys) -> Surveys:
    """The surveys of `full` that `thinned` lacks."""
    keys = ["reef", "site", "year"]
    kept = pd.MultiIndex.from_frame(thinned.frame[keys])
    return full.subset(~pd.MultiIndex.from_frame(full.frame[keys]).isin(kept))
