"""How much a fit's headline quantities owe to its priors."""

import numpy as np
import pandas as pd

from reefstan._util.inference_data import draws_of
from reefstan.cover.bleaching.identification import check_bleaching, quantities, reef_posterior
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.results.power_scaling import CONFLICT, NOT_TESTED, PRIOR_LED, power_scaling


def headline_draws(fit: BleachingFit) -> dict[str, np.ndarray]:
    """Draws of the quantities that describe a whole fit: means over reefs, and the SDs."""
    draws = dict(zip(quantities(fit), reef_posterior(fit).mean(axis=1).T, strict=True))
    for level in ("reef_sd", "site_sd"):
        if level in fit.parameters:
            names = [f"{level}[{rate}]" for rate in fit.options.rates]
            draws |= dict(zip(names, draws_of(fit.idata, level).T, strict=True))
    if "effect" in fit.parameters:
        names = [f"effect[{label}]" for label in fit.design.labels]
        draws |= dict(zip(names, draws_of(fit.idata, "effect").T, strict=True))
    return draws | {"observation_sd": fit.observation_sd_draws().mean(axis=1)}


def prior_sensitivity(fit: BleachingFit) -> pd.DataFrame:
    """Columns quantity, prior, likelihood and reading. From 0.05, a quantity is sensitive.

    Rates, net growth and equilibrium cover are means over the reefs. Nothing is refitted.
    """
    check_bleaching(fit)
    log_prior = fit.log_prior()
    log_lik = fit.joint_log_likelihood()
    draws = {name: x.reshape(log_prior.shape) for name, x in headline_draws(fit).items()}
    return power_scaling(draws, log_prior, log_lik)


def sensitivity_statement(table: pd.DataFrame) -> str:
    """The result of `prior_sensitivity` in plain words."""
    sentences = []
    for reading, sentence in (
        (PRIOR_LED, "These follow the priors more than the surveys: {}."),
        (CONFLICT, "These respond to both the priors and the surveys, which may conflict: {}."),
        (NOT_TESTED, "These could not be tested: {}."),
    ):
        if names := list(table["quantity"][table["reading"] == reading]):
            sentences.append(sentence.format(", ".join(names).replace("_", " ")))
    if not sentences:
        return (
            "No quantity moves when the priors count a little more or less. That check is blind "
            "to the bounds of a flat prior: to test those, fit again with other priors."
        )
    return " ".join([*sentences, "Before quoting them, fit again with other priors."])
