"""Misclassification, beside the guesses that a model has to beat."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.cores.populations import Floats

Labels = NDArray[np.int64]


def wrong_guesses(
    shares: Floats, at: Floats, labels: Labels, known_at: Floats, known_labels: Labels
) -> dict[str, NDArray[np.bool_]]:
    """For each method, which samples it gets wrong: an array of draws (or one row) x samples.

    `shares` is draws x samples x classes. The baselines see only the `known` samples, and the
    nearest of those is no baseline for a sample that is itself known.
    """
    guesses = {
        "retained draws": shares.argmax(axis=2),
        "most probable class": shares.mean(axis=0).argmax(axis=1),
        "commonest class": np.bincount(known_labels).argmax(),
    }
    distance = np.abs(at[:, None] - known_at).round(6)
    if distance.min() > 0:
        guesses["nearest fitted sample"] = known_labels[distance.argmin(axis=1)]
    return {method: np.atleast_2d(guess != labels) for method, guess in guesses.items()}


def score_table(wrong: dict[str, NDArray[np.bool_]]) -> pd.DataFrame:
    """The percentage of samples that each method misclassifies, and its SD across draws."""
    rows = []
    for method, misses in wrong.items():
        percent = 100 * misses.mean(axis=1)
        sd = percent.std(ddof=1) if percent.size > 1 else np.nan
        rows.append((method, percent.mean(), sd, misses.shape[1]))
    return pd.DataFrame(rows, columns=["method", "percent", "sd", "samples"])
