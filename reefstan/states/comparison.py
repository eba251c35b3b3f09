"""Ranking models of the same transitions by how well they predict a left-out pair."""

from collections.abc import Mapping

import pandas as pd

from reefstan.errors import DataError
from reefstan.results.loo import rank
from reefstan.states.covariates import CovariateFit
from reefstan.states.fitting import StatesFit


def compare(fits: Mapping[str, StatesFit | CovariateFit] | CovariateFit) -> pd.DataFrame:
    """A table of LOO scores, best first. A lone covariate fit is set against the plain model."""
    if isinstance(fits, CovariateFit):
        fits = {"covariates": fits, "plain": fits.plain()}
    values = list(fits.values()) if isinstance(fits, Mapping) else []
    if not values or not all(isinstance(fit, StatesFit | CovariateFit) for fit in values):
        raise DataError(
            "Give reef-state fits by name, such as {'heat': fit, 'plain': fit.plain()}."
        )
    scores = {name: fit.loo() for name, fit in fits.items()}
    pairs = {
        name: score.pointwise.drop(columns=["elpd", "pareto_k"]).to_numpy().tolist()
        for name, score in scores.items()
    }
    first = next(iter(pairs))
    for name in pairs:
        if pairs[name] != pairs[first]:
            raise DataError(
                f"{name!r} ({len(pairs[name])} pairs) and {first!r} ({len(pairs[first])}) were "
                "fitted to different transitions, so their scores cannot be compared. "
                "Fit both to the `transitions` of the one with fewer."
            )
    return rank(scores)
