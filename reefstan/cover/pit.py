"""LOO-PIT: where each survey falls in what the other surveys predict for it."""

import warnings
from dataclasses import dataclass

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util.inference_data import to_draws
from reefstan.cover.base import CoverFit
from reefstan.cover.uniformity import uniformity_p_value


def pit_values(observed: np.ndarray, replicated: np.ndarray, log_lik: np.ndarray) -> np.ndarray:
    """LOO-PIT of each observation, from arrays of chains x draws x observations."""
    dims = {"y": ["survey"]}
    tree = xr.DataTree.from_dict(
        {
            # ArviZ takes the chains' efficiency from this group.
            "posterior": to_draws({"total": log_lik.sum(axis=2)}),
            "log_likelihood": to_draws({"y": log_lik}, dims),
            "posterior_predictive": to_draws({"y": replicated}, dims),
            "observed_data": xr.Dataset({"y": ("survey", observed)}),
        }
    )
    with warnings.catch_warnings():
        # High Pareto k values are reported beside the result.
        warnings.simplefilter("ignore")
        return np.clip(arviz_stats.loo_pit(tree)["y"].to_numpy(), 0, 1)


@dataclass(frozen=True, eq=False)
class LooPit:
    """PIT values are uniform when the model's predictions have the right centre and spread."""

    # Columns reef, site, year, pit and pareto_k.
    pointwise: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """One row: the share of surveys in their 50% and 90% intervals, and a uniformity test."""
        pit = self.pointwise["pit"].to_numpy()
        row = {f"coverage_{n}": np.mean(np.abs(pit - 0.5) <= n / 200) for n in (50, 90)}
        return pd.DataFrame([row | {"mean_pit": pit.mean(), "p_value": uniformity_p_value(pit)}])

    @property
    def statement(self) -> str:
        """The result in plain words."""
        row = self.summary().iloc[0]
        verdict = "show no clear sign of miscalibration"
        if row["p_value"] < 0.05:
            verdict = "are not well calibrated"
        return (
            f"Left-out predictions {verdict} (uniformity p = {row['p_value']:.2g}): their 50% "
            f"intervals hold {row['coverage_50']:.0%} of the surveys, and their 90% intervals "
            f"{row['coverage_90']:.0%}."
        )

    def __repr__(self) -> str:
        return self.statement


def loo_pit(fit: CoverFit) -> LooPit:
    """The probability, with each survey left out, of a survey at or below the one seen."""
    pointwise = fit.loo().pointwise
    replicated, log_lik = (
        fit.idata[group]["cover"].to_numpy() for group in ("posterior_predictive", "log_likelihood")
    )
    pit = pit_values(fit.grid.survey_cover, replicated, log_lik)
    return LooPit(pointwise.assign(pit=pit)[["reef", "site", "year", "pit", "pareto_k"]])
