"""Forecasts that need no model. Each takes the spread of its own past errors."""

import numpy as np
import pandas as pd

from reefstan.cover import scores

_SITE = ["reef", "site"]
_QUANTILES = 500


def persistence(history: pd.DataFrame, targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The last cover seen, and draws that add the past changes over the same lead."""
    last = targets["last_cover"].to_numpy()
    return last, scores.persistence_draws(history, last, targets["lead"].to_numpy(), _QUANTILES)


def historical_mean(history: pd.DataFrame, targets: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The site's mean so far, and draws that add the errors that this rule has made so far."""
    by_site = history.groupby(_SITE)["cover"]
    earlier = by_site.cumcount()
    errors = history["cover"] - (by_site.cumsum() - history["cover"]) / earlier
    spread = np.quantile(errors[earlier > 0], (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    mean = targets[_SITE].join(by_site.mean(), on=_SITE)["cover"].to_numpy()
    return mean, np.clip(mean + spread[:, None], 0, 1)


BASELINES = {"persistence": persistence, "historical mean": historical_mean}
