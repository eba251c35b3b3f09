"""Starting points for the bleaching programs.

Stan's own starts put rates anywhere from 0.14 to 7 a year, where chains are slow to leave and
may settle in a minor mode. These lie in the prior's bulk, and differ between chains.
"""

from typing import Any

import numpy as np

from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.priors import INITIAL_COVER_RANGE, Prior, Priors
from reefstan.cover.grid import Grid


def _near(prior: Prior, typical: Prior, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    """A draw from the middle of the default prior, moved if `prior` makes it implausible."""
    draw = typical.quantile(rng.uniform(0.25, 0.6, size))
    return np.clip(draw, prior.quantile(0.01), prior.quantile(0.99))


def initial_values(
    grid: Grid, options: BleachingOptions, rng: np.random.Generator, effects: int = 0
) -> dict[str, Any]:
    """One chain's value for every parameter of the program for `options.pooling`."""
    priors, typical = options.priors, Priors()
    reefs, sites = len(grid.reefs), len(grid.sites)
    usual = typical.by_rate if isinstance(options.dynamics, str) else options.dynamics.rates
    rates = np.array([_near(priors.by_rate[name], prior, rng) for name, prior in usual.items()])
    count = len(rates)
    first_cover = grid.survey_cover[grid.survey_age == 0]
    initial_cover = np.clip(first_cover + rng.normal(0, 0.01, sites), 0.02, 0.98)
    sds = sites if options.observation_sd == "site" else 1
    values: dict[str, Any] = {
        "initial_cover": initial_cover,
        "observation_sd": _near(priors.observation_sd, typical.observation_sd, rng, sds),
    }
    values |= {name: rng.uniform(0.4, 0.8, int(options.correlated)) for name in ("rho", "kappa")}
    if options.shared_start:
        values["initial_cover"] = float(initial_cover.mean())
    if options.pooling == "complete":
        return values | {"population_rate": rates}
    if options.pooling == "none":
        return values | {"site_rate": np.tile(rates, (sites, 1))}
    reef_sd = _near(priors.reef_sd, typical.reef_sd, rng, count)
    site_sd = _near(priors.site_sd, typical.site_sd, rng, count)
    reef_z, site_z = rng.normal(0, 0.5, (reefs, count)), rng.normal(0, 0.5, (sites, count))
    values["effect"] = rng.normal(0, 0.1 * priors.effect, effects)
    if options.pooling == "partial" and options.is_bleaching:
        # Away from its bounds, a raw value is the parameter less its lower bound.
        mean_raw = rates - [prior.low for prior in priors.rates]
        if options.correlated:
            # There, growth is measured from the ridge.
            mean_raw[0] = rng.normal(0, 0.05)
        return values | {
            "population_mean_raw": mean_raw,
            "reef_sd_raw": reef_sd - priors.reef_sd.low,
            "site_sd_raw": site_sd - priors.site_sd.low,
            "initial_cover_raw": initial_cover - INITIAL_COVER_RANGE[0],
            "reef_raw": reef_z,
            "site_z": site_z,
        }
    values |= {"population_mean": rates, "reef_sd": reef_sd, "site_sd": site_sd}
    if options.pooling == "partial_centered":
        reef_latent = LatentScale.of(options).latent(rates) + reef_sd * reef_z
        site_latent = reef_latent[grid.site_reef] + site_sd * site_z
        return values | {"reef_latent": reef_latent, "site_latent": site_latent}
    return values | {"reef_z": reef_z, "site_z": site_z}
