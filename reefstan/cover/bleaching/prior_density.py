"""The density of a fit's priors at its draws."""

import numpy as np
import xarray as xr
from scipy import stats

from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.priors import BETA_PRIORS


def log_prior(posterior: xr.Dataset, options: BleachingOptions, design: Design) -> np.ndarray:
    priors = options.priors
    top = {"complete": "population_rate", "none": "site_rate"}.get(
        options.pooling, "population_mean"
    )
    terms = [p.log_density(posterior[top].to_numpy()[..., k]) for k, p in enumerate(priors.rates)]
    for name in BETA_PRIORS:
        if name in posterior:
            terms.append(stats.beta.logpdf(posterior[name], *getattr(priors, name)))
    for name in ("reef_sd", "site_sd", "observation_sd"):
        if name in posterior:
            terms.append(getattr(priors, name).log_density(posterior[name].to_numpy()))
    if "effect" in posterior:
        scaled = posterior["effect"].to_numpy() @ np.linalg.inv(design.scaling).T
        terms.append(stats.norm.logpdf(scaled, 0, priors.effect))
    return np.sum([term.reshape(*term.shape[:2], -1).sum(axis=2) for term in terms], axis=0)
