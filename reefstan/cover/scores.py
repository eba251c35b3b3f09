"""Forecast scores, and what the baselines shown beside them share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reefstan.results.intervals import interval_probabilities

COVERAGES = {"coverage_50": 0.5, "coverage_90": 0.9}

_SITE = ["reef", "site"]
_QUANTILES = 500


def crps(draws: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score of draws x forecasts: E|X - y| - E|X - X'| / 2."""
    count = len(draws)
    # In sorted order, the mean of all pairwise distances is a weighted sum.
    weights = (2 * np.arange(1, count + 1) - count - 1) / count**2
    return np.abs(draws - observed).mean(axis=0) - weights @ np.sort(draws, axis=0)


def pointwise_scores(
    draws: np.ndarray, observed: np.ndarray, point: np.ndarray | None = None
) -> pd.DataFrame:
    """For each forecast: the error of `point` (default: the median), CRPS and interval hits."""
    point = np.median(draws, axis=0) if point is None else point
    table = {"error": point - observed, "crps": crps(draws, observed)}
    for name, width in COVERAGES.items():
        lower, upper = np.quantile(draws, interval_probabilities(width), axis=0)
        table[name] = (lower <= observed) & (observed <= upper)
    return pd.DataFrame(table)


def mean_scores(pointwise: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """n, MAE, RMSE, CRPS and coverage for each group of rows from `pointwise_scores`."""
    errors = pointwise.assign(mae=pointwise["error"].abs(), rmse=pointwise["error"] ** 2)
    groups = errors.groupby(list(by), sort=False)
    table = groups[["mae", "rmse", "crps", *COVERAGES]].mean()
    # One forecast that is not a number leaves its whole group unscored. Point forecasts have an
    # error and no CRPS.
    scored, size = groups[["mae", "crps"]].count(), groups.size()
    table[(scored["mae"] < size) | scored["crps"].between(0, size, inclusive="neither")] = np.nan
    table["rmse"] = np.sqrt(table["rmse"])
    table.insert(0, "n", groups.size())
    return table


def last_seen(history: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
    """Each target's latest earlier survey, as last_year and last_cover: NaN if there is none."""
    earlier = history[[*_SITE, "year", "cover"]].rename(columns={"cover": "last_cover"})
    wanted = targets[[*_SITE, "year"]].reset_index(drop=True).reset_index()
    found = pd.merge_asof(
        wanted.astype(earlier[[*_SITE, "year"]].dtypes.to_dict()).sort_values("year"),
        earlier.assign(last_year=earlier["year"]).sort_values("year"),
        on="year",
        by=_SITE,
        allow_exact_matches=False,
    )
    return found.sort_values("index", ignore_index=True)[["last_year", "last_cover"]]


def past_changes(history: pd.DataFrame) -> dict[int, np.ndarray]:
    """Every change in a site's cover between two of its surveys, by the years between them."""
    pairs = history.merge(history, on=_SITE, suffixes=("", "_later"))
    pairs = pairs[pairs["year_later"] > pairs["year"]]
    changes = (pairs["cover_later"] - pairs["cover"]).groupby(pairs["year_later"] - pairs["year"])
    return {int(lead): group.to_numpy() for lead, group in changes}


def even_quantiles(errors: np.ndarray) -> np.ndarray:
    """Evenly spaced quantiles, which stand for a baseline's draws."""
    return np.quantile(errors, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)


def persistence_draws(
    history: pd.DataFrame, last_cover: np.ndarray, lead: np.ndarray
) -> np.ndarray:
    """Draws x forecasts: the last cover plus quantiles of past changes over the same lead.

    A lead that the history does not span takes the nearest one that it does.
    """
    changes = past_changes(history) or {1: np.zeros(1)}
    spanned = np.array(list(changes))
    draws = np.empty((_QUANTILES, len(last_cover)))
    for years in np.unique(lead):
        nearest = spanned[np.abs(spanned - years).argmin()]
        spread = even_quantiles(changes[nearest])
        draws[:, lead == years] = last_cover[lead == years] + spread[:, None]
    return np.clip(draws, 0, 1)
