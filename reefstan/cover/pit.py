"""LOO-PIT: where each survey falls in what the other surveys predict for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import binomtest

from reefstan.cover.base import CoverFit
from reefstan.cover.uniformity import uniformity_p_value
from reefstan.errors import DataError
from reefstan.results.loo import leave_each_out

_FEW_SURVEYS = 50


def pit_values(
    below: np.ndarray, log_lik: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """LOO-PIT of each observation, from arrays of chains x draws x observations.

    `below` is each draw's chance of a value at or below the one seen, given all the others.
    """
    left_out = enumerate(leave_each_out(log_lik, weights))
    return np.clip([np.exp(w) @ below[:, :, at].ravel() for at, (w, _) in left_out], 0, 1)


@dataclass(frozen=True, eq=False)
class LooPit:
    """PIT values are uniform when the model's predictions have the right centre and spread."""

    # Columns reef, site, year, pit and pareto_k.
    pointwise: pd.DataFrame
    # Sentences on why the values may be wrong.
    caveats: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """One row: the share of surveys in their 50% and 90% intervals, and a uniformity test."""
        pit = self.pointwise["pit"].to_numpy()
        inside = {n: np.heaviside(n / 200 - np.abs(pit - 0.5), 1) for n in (50, 90)}
        row = {f"coverage_{n}": held.mean() for n, held in inside.items()}
        return pd.DataFrame([row | {"mean_pit": pit.mean(), "p_value": uniformity_p_value(pit)}])

    @property
    def statement(self) -> str:
        """The result in plain words."""
        row, pit = self.summary().iloc[0], self.pointwise["pit"]
        if unknown := pit.isna().sum():
            return f"Calibration was not tested: {unknown} of {len(pit)} surveys have no LOO-PIT."
        # The uniformity test is weak in the tails, which are what a 90% interval is about.
        held = binomtest(round(row["coverage_90"] * len(pit)), len(pit), 0.9).pvalue
        verdict = "show no clear sign of miscalibration"
        if row["p_value"] < 0.05 or held < 0.01:
            verdict = "are not well calibrated"
        elif len(pit) < _FEW_SURVEYS:
            verdict += f", though {len(pit)} surveys could show only a gross one"
        found = (
            f"Left-out predictions {verdict} (uniformity p = {row['p_value']:.2g}): their 50% "
            f"intervals hold {row['coverage_50']:.0%} of the surveys, and their 90% intervals "
            f"{row['coverage_90']:.0%}."
        )
        return " ".join([found, *self.caveats])

    def __repr__(self) -> str:
        return self.statement


def loo_pit(fit: CoverFit) -> LooPit:
    """The probability, with each survey left out, of a survey at or below the one seen."""
    if not isinstance(fit, CoverFit):
        raise DataError(f"loo_pit needs the result of reefstan.fit, not a {type(fit).__name__}.")
    if fit.loo_caveat:
        raise fit.lacks("LOO-PIT", fit.loo_caveat)
    loo, log_lik = fit.loo(), fit.idata["log_likelihood"]["cover"].to_numpy()
    pit = pit_values(_chance_below(fit), log_lik, fit.weights)
    caveats = fit.caveats
    if high := len(loo.unreliable):
        caveats += (f"Pareto k is too high to trust {high} of the {len(pit)} values.",)
    table = loo.pointwise.assign(pit=pit)
    return LooPit(table[["reef", "site", "year", "pit", "pareto_k"]], caveats)


def _chance_below(fit: CoverFit) -> np.ndarray:
    observed = fit.grid.survey_cover
    if not hasattr(fit, "survey_conditionals"):
        # Replicates stand in, so a model must draw each given the other surveys. They tie with
        # an exact zero, and only a random share of the tie leaves its PIT uniform.
        share = np.random.default_rng(fit.seed).uniform(size=len(observed))
        return np.heaviside(observed - fit.idata["posterior_predictive"]["cover"].to_numpy(), share)
    mean, sd = fit.survey_conditionals()
    return ndtr((observed - mean) / sd)
