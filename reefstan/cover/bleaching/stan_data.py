"""The data block of the bleaching programs."""

from dataclasses import asdict
from typing import Any

from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.options import POOLINGS as POOLINGS
from reefstan.cover.bleaching.options import BleachingOptions as BleachingOptions
from reefstan.cover.bleaching.priors import Prior
from reefstan.cover.grid import Grid
from reefstan.errors import DataError


def stan_data(
    grid: Grid, options: BleachingOptions, design: Design | None = None
) -> dict[str, Any]:
    """What bleaching_surveys.stan, priors.stan, effects.stan and survey_errors.stan declare."""
    if grid.survey_age.max() == 0:
        raise DataError(
            "No site was surveyed in more than one year, so there is no change to learn rates "
            "from. Select more years, or check that sites keep their names between years."
        )
    priors, count = options.priors, len(options.rates)
    design = design or Design.without_effects(grid, count)
    return {
        "T": len(grid.years),
        "J": len(grid.sites),
        "I": len(grid.reefs),
        "reef": grid.site_reef + 1,
        "cover": grid.matrix(grid.survey_cover, missing=0.0),
        "observed": grid.matrix(1, missing=0),
        "weight": grid.matrix(options.survey_weights(grid), missing=0.0),
        "sd_per_site": int(options.observation_sd == "site"),
        "steps": options.steps,
        "adaptive": int(options.solver != "fixed"),
        "stiff": int(options.solver == "bdf"),
        "tolerance": float(options.solver_tolerance),
        "K": count,
        "bounded": LatentScale.of(options).bounded.astype(int),
        **_per_rate("rate", priors.rates),
        **_per_rate("reef_sd", [priors.reef_sd] * count),
        **_per_rate("site_sd", [priors.site_sd] * count),
        **{f"observation_sd_{key}": x for key, x in asdict(priors.observation_sd).items()},
        "initial_cover_a": priors.initial_cover[0],
        "initial_cover_b": priors.initial_cover[1],
        "correlated": int(options.correlated),
        "rho_shapes": list(priors.rho),
        "kappa_shapes": list(priors.kappa),
        "P": len(design.terms),
        "reef_covariate": design.by_reef @ design.scaling,
        "site_covariate": design.within_reef @ design.scaling,
        "acts_on": design.acts_on,
        "effect_scale": priors.effect,
    }


def _per_rate(name: str, priors: list[Prior]) -> dict[str, list[float]]:
    return {f"{name}_{key}": [getattr(p, key) for p in priors] for key in asdict(priors[0])}
