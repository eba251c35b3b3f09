"""Power-scaling: how the posterior moves if the priors, or the data, count a little more."""

import warnings
from collections.abc import Mapping

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util.inference_data import to_draws

# The threshold and the readings are those of ArviZ's psense_summary.
SENSITIVE_FROM = 0.05
CONFLICT, PRIOR_LED, INSENSITIVE = "prior and data both pull", "led by the prior", "insensitive"
NOT_TESTED = "not tested"


def sensitivity(draws: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """How far scaling a density of chains x draws moves draws of chains x draws x ..., or NaN."""
    unknown = np.full(draws.shape[2:], np.nan)
    if not np.isfinite(log_density).all():
        return unknown
    # Scaling a flat density changes nothing, and ArviZ cannot fit a tail to equal weights.
    if np.ptp(log_density) < 1e-6:
        found = np.zeros(draws.shape[2:])
    else:
        groups = {"posterior": {"x": draws}, "log_prior": {"total": log_density}}
        tree = xr.DataTree.from_dict({name: to_draws(x) for name, x in groups.items()})
        try:
            with warnings.catch_warnings(action="ignore"):
                found = arviz_stats.psense(tree, group="prior", sample_dims=["chain", "draw"])["x"]
        except ValueError:  # a tail of tied weights, as from a stuck chain
            return unknown
    return np.where(np.ptp(draws, axis=(0, 1)) > 0, found, unknown)


def power_scaling(
    draws: Mapping[str, np.ndarray], log_prior: np.ndarray, log_lik: np.ndarray
) -> pd.DataFrame:
    """Each quantity's sensitivity to the prior and the likelihood. Arrays are chains x draws."""
    values = np.stack(list(draws.values()), axis=-1)
    prior, likelihood = sensitivity(values, log_prior), sensitivity(values, log_lik)
    reading = np.select(
        [np.isnan(prior + likelihood), prior < SENSITIVE_FROM, likelihood < SENSITIVE_FROM],
        [NOT_TESTED, INSENSITIVE, PRIOR_LED],
        CONFLICT,
    )
    return pd.DataFrame(
        {"quantity": list(draws), "prior": prior, "likelihood": likelihood, "reading": reading}
    )
