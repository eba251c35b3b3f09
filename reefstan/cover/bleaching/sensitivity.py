"""Power-scaling: how the posterior moves if the priors, or the surveys, count a little more."""

import warnings
from collections.abc import Mapping

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util.inference_data import draws_of, to_draws
from reefstan.cover.bleaching.identification import QUANTITIES, check_bleaching, reef_posterior
from reefstan.cover.bleaching.priors import RATES
from reefstan.cover.bleaching.result import BleachingFit

# The threshold and the readings are those of ArviZ's psense_summary.
SENSITIVE_FROM = 0.05
CONFLICT, PRIOR_LED, INSENSITIVE = "prior and data both pull", "led by the prior", "insensitive"


def power_scaling(
    draws: Mapping[str, np.ndarray], log_prior: np.ndarray, log_lik: np.ndarray
) -> pd.DataFrame:
    """Each quantity's sensitivity to the prior and the likelihood. Arrays are chains x draws."""
    tree = xr.DataTree.from_dict(
        {
            "posterior": to_draws(draws),
            "log_prior": to_draws({"total": log_prior}),
            "log_likelihood": to_draws({"total": log_lik}),
        }
    )
    table = pd.DataFrame({"quantity": list(draws)})
    for group, density in (("prior", log_prior), ("likelihood", log_lik)):
        # Scaling a flat density changes nothing, and ArviZ cannot fit a tail to equal weights.
        if np.ptp(density) < 1e-6:
            table[group] = 0.0
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = arviz_stats.psense(tree, group=group, sample_dims=["chain", "draw"])
        table[group] = [float(found[name]) for name in draws]
    prior, likelihood = (table[group] >= SENSITIVE_FROM for group in ("prior", "likelihood"))
    reading = np.select([prior & likelihood, prior], [CONFLICT, PRIOR_LED], INSENSITIVE)
    return table.assign(reading=reading)


def headline_draws(fit: BleachingFit) -> dict[str, np.ndarray]:
    """Draws of the quantities that describe a whole fit: means over reefs, and the SDs."""
    draws = dict(zip(QUANTITIES, reef_posterior(fit).mean(axis=1).T, strict=True))
    for level in ("reef_sd", "site_sd"):
        if level in fit.parameters:
            names = [f"{level}[{rate}]" for rate in RATES]
            draws |= dict(zip(names, draws_of(fit.idata, level).T, strict=True))
    return draws | {"observation_sd": fit.observation_sd_draws().mean(axis=1)}


def prior_sensitivity(fit: BleachingFit) -> pd.DataFrame:
    """Columns quantity, prior, likelihood and reading. From 0.05, a quantity is sensitive.

    Rates, net growth and equilibrium cover are means over the reefs. Nothing is refitted.
    """
    check_bleaching(fit)
    log_prior = fit.log_prior()
    log_lik = fit.idata["log_likelihood"]["cover"].to_numpy() @ fit.weights
    draws = {name: x.reshape(log_prior.shape) for name, x in headline_draws(fit).items()}
    return power_scaling(draws, log_prior, log_lik)


def sensitivity_statement(table: pd.DataFrame) -> str:
    """The result of `prior_sensitivity` in plain words."""
    sentences = []
    for reading, sentence in (
        (PRIOR_LED, "These follow the priors more than the surveys: {}."),
        (CONFLICT, "These respond to both the priors and the surveys, which may conflict: {}."),
    ):
        if names := list(table["quantity"][table["reading"] == reading]):
            sentences.append(sentence.format(", ".join(names).replace("_", " ")))
    if not sentences:
        return "No quantity is sensitive to the strength of the priors."
    return " ".join([*sentences, "Before quoting them, fit again with other priors."])
