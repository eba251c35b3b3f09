"""Draws of the rates and initial cover of a site that was not in the fit.

`reef` is the position of its reef, or None for a new reef.
"""

import numpy as np
from scipy import special

from reefstan._util.inference_data import ArvizData, draws_of
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.priors import INITIAL_COVER_RANGE
from reefstan.cover.grid import Grid
from reefstan.errors import DataError


def rates(
    idata: ArvizData,
    options: BleachingOptions,
    design: Design,
    reef: int | None,
    rng: np.random.Generator,
) -> np.ndarray:
    """Its covariates are unknown, so it borrows those of a random fitted reef and site."""
    posterior, scale = idata["posterior"], LatentScale.of(options)
    if "population_rate" not in posterior:
        raise DataError('No pooling says nothing about new sites. Fit with pooling="partial".')
    if "site_sd" not in posterior:
        return draws_of(idata, "population_rate")
    if reef is None:
        mean = scale.latent(draws_of(idata, "population_mean"))
        latent = rng.normal(mean, draws_of(idata, "reef_sd"))
    else:
        latent = draws_of(idata, "reef_latent")[:, reef]
    if options.effects:
        borrowed = rng.choice(design.values if reef is None else design.within_reef, len(latent))
        latent = latent + (borrowed * draws_of(idata, "effect")) @ design.acts_on
    return scale.rates(rng.normal(latent, draws_of(idata, "site_sd")))


def start(
    fitted: np.ndarray, grid: Grid, reef: int | None, given: float | None, rng: np.random.Generator
) -> np.ndarray:
    """The `given` initial cover, or one like those of the `fitted` sites (draws x sites)."""
    low, high = INITIAL_COVER_RANGE
    if given is not None:
        if not low <= given <= high:
            raise DataError(f"initial_cover is a fraction from {low} to {high}, not {given}.")
        return np.asarray(given)
    # With one site on every reef, only the reefs say how much sites differ.
    if reef is None or len(grid.sites) == len(grid.reefs):
        return fitted[np.arange(len(fitted)), rng.choice(len(grid.sites), len(fitted))]
    logit, sizes = special.logit(fitted), np.bincount(grid.site_reef)
    means = logit @ (grid.site_reef[:, None] == np.arange(len(sizes))) / sizes
    variance = ((logit - means[:, grid.site_reef]) ** 2).sum(axis=1) / (sizes - 1).sum()
    # The reef's mean is itself known only from its few sites.
    drawn = rng.normal(means[:, reef], np.sqrt(variance * (1 + 1 / sizes[reef])))
    return np.clip(special.expit(drawn), low, high)
