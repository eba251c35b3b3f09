"""Forecasts that need no model. Each takes the spread of its own past errors."""

import numpy as np
import pandas as pd

from reefstan.cover import scores
from reefstan.cover.regressions import PREDICTORS, regression_forecasts

BASELINES = ("persistence", "historical mean", *PREDICTORS)

_SITE = ["reef", "site"]


def persistence(history: pd.DataFrame, targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The last cover seen, and draws that add the past changes over the same lead."""
    last = targets["last_cover"].to_numpy()
    return last, scores.persistence_draws(history, last, targets["lead"].to_numpy())


def historical_mean(history: pd.DataFrame, targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The site's mean so far, and draws that add the errors that this rule has made so far."""
    by_site = history.groupby(_SITE)["cover"]
    earlier = by_site.cumcount()
    errors = history["cover"] - (by_site.cumsum() - history["cover"]) / earlier
    spread = scores.even_quantiles(errors[earlier > 0].to_numpy())
    mean = targets[_SITE].join(by_site.mean(), on=_SITE)["cover"].to_numpy()
    return mean, np.clip(mean + spread[:, None], 0, 1)


def baseline_forecasts(
    history: pd.DataFrame, targets: pd.DataFrame
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By name, the point forecast and the draws of each baseline that the history allows."""
    return {
        "persistence": persistence(history, targets),
        "historical mean": historical_mean(history, targets),
        **regression_forecasts(history, targets),
    }
