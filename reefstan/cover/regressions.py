"""Two least-squares forecasts of a site's level, as rivals that a model ought to beat.

Each is fitted to the past pairs of surveys that lie as far apart as the forecast reaches, and
takes its spread from its own residuals.
"""

import numpy as np
import pandas as pd

from reefstan.cover.levels import cover_of, level_of
from reefstan.cover.scores import even_quantiles

PREDICTORS = {
    "line": ["level"],
    "regression": ["level", "reef_level", "mean_so_far", "offset", "reef_fall"],
}

_SITE = ["reef", "site"]
# With fewer, the residuals say more of the fit than of the errors to come.
_PAIRS_PER_COEFFICIENT = 4
# The latest survey's share in a site's smoothed offset from its reef.
_SMOOTHING = 0.5


def regression_forecasts(
    history: pd.DataFrame, targets: pd.DataFrame
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By name, the median and the draws x targets of each forecast that the history can fit.

    `targets` has reef, site, year and lead. A lead with too few pairs takes the nearest that has
    enough.
    """
    known = _known_at_each_survey(history)
    pairs = known.merge(known[[*_SITE, "year", "level"]], on=_SITE, suffixes=("", "_later"))
    pairs["lead"] = pairs["year_later"] - pairs["year"]
    counts = pairs.loc[pairs["lead"] > 0, "lead"].value_counts().sort_index()
    latest = targets[_SITE].assign(year=targets["year"] - targets["lead"]).merge(known, how="left")
    found = {}
    for name, predictors in PREDICTORS.items():
        columns = ["intercept", *predictors]
        usable = counts.index[counts >= _PAIRS_PER_COEFFICIENT * len(columns)].to_numpy()
        if len(usable):
            lead = usable[np.abs(targets["lead"].to_numpy()[:, None] - usable).argmin(axis=1)]
            draws = _least_squares_draws(pairs, latest[columns], lead)
            found[name] = np.median(draws, axis=0), draws
    return found


def _known_at_each_survey(history: pd.DataFrame) -> pd.DataFrame:
    """The predictors as they stood at each survey, from it and earlier ones alone."""
    known = history[[*_SITE, "year"]].assign(intercept=1.0, level=level_of(history["cover"]))
    reefs = known.groupby(["reef", "year"])["level"].mean().to_frame("reef_level")
    reefs["reef_fall"] = reefs["reef_level"].groupby("reef").diff().clip(upper=0).fillna(0)
    known = known.join(reefs, on=["reef", "year"]).sort_values("year", ignore_index=True)
    by_site = known.assign(offset=known["level"] - known["reef_level"]).groupby(_SITE)
    return known.assign(
        mean_so_far=by_site["level"].cumsum() / (by_site.cumcount() + 1),
        offset=by_site["offset"].ewm(alpha=_SMOOTHING).mean().droplevel(_SITE),
    )


def _least_squares_draws(pairs: pd.DataFrame, latest: pd.DataFrame, lead: np.ndarray) -> np.ndarray:
    levels = {}
    for years in np.unique(lead):
        past = pairs[pairs["lead"] == years]
        x, y = past[latest.columns].to_numpy(), past["level_later"].to_numpy()
        slopes = np.linalg.lstsq(x, y, rcond=None)[0]
        levels[years] = latest.to_numpy() @ slopes, even_quantiles(y - x @ slopes)
    columns = [levels[years][0][at] + levels[years][1] for at, years in enumerate(lead)]
    return cover_of(np.column_stack(columns))
