"""The pooling factor: how far estimates are pulled towards the level above (Gu 2025, Eq. 3.4)."""

import numpy as np
import pandas as pd

from reefstan._util.inference_data import draws_of
from reefstan.cover.bleaching.identification import check_bleaching
from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.result import BleachingFit


def pooling_factor(deviations: np.ndarray) -> np.ndarray:
    """From draws x groups x ... of each group's deviation from the level above.

    Eq. 3.4 needs each group's sampling variance, which a nonlinear model does not have in
    closed form. This is Gelman and Pardoe's estimate of it from draws: one minus the share of
    the deviations' variance that their posterior means keep. One group gives NaN.
    """
    if deviations.shape[1] < 2:
        return np.full(deviations.shape[2:], np.nan)
    return 1 - deviations.mean(axis=0).var(axis=0) / deviations.var(axis=1).mean(axis=0)


def pooling_factors(fit: BleachingFit) -> pd.DataFrame:
    """Per level and rate: 1 is complete pooling and 0 is none. `sd` is the level's median SD."""
    check_bleaching(fit)
    rates = fit.options.rates
    table = pd.DataFrame({"level": np.repeat(["reef", "site"], len(rates)), "rate": rates * 2})
    if fit.pooling == "complete":
        return table.assign(pooling_factor=1.0, sd=0.0)
    if fit.pooling == "none":
        return table.assign(pooling_factor=0.0, sd=np.nan)
    population, reef, site, reef_sd, site_sd = (
        draws_of(fit.idata, name)
        for name in ("population_mean", "reef_latent", "site_latent", "reef_sd", "site_sd")
    )
    population = LatentScale.of(fit.options).latent(population)
    deviations = [reef - population[:, None], site - reef[:, fit.grid.site_reef]]
    if fit.options.effects:
        shifts = fit.design.shifts(draws_of(fit.idata, "effect"))
        deviations = [level - shift for level, shift in zip(deviations, shifts, strict=True)]
    return table.assign(
        pooling_factor=np.concatenate([pooling_factor(level) for level in deviations]),
        sd=np.median(np.hstack([reef_sd, site_sd]), axis=0),
    )
