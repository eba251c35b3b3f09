"""The data block of the bleaching programs."""

from dataclasses import asdict
from typing import Any

from reefstan.cover.bleaching.options import POOLINGS as POOLINGS
from reefstan.cover.bleaching.options import BleachingOptions as BleachingOptions
from reefstan.cover.bleaching.priors import Prior
from reefstan.cover.grid import Grid
from reefstan.errors import DataError


def stan_data(grid: Grid, options: BleachingOptions) -> dict[str, Any]:
    """What bleaching_surveys.stan, bleaching_priors.stan and survey_errors.stan declare."""
    if grid.survey_age.max() == 0:
        raise DataError(
            "No site was surveyed in more than one year, so there is no change to learn rates "
            "from. Select more years, or check that sites keep their names between years."
        )
    priors = options.priors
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
        **_per_rate("rate", priors.rates),
        **_per_rate("reef_sd", [priors.reef_sd] * 4),
        **_per_rate("site_sd", [priors.site_sd] * 4),
        **{f"observation_sd_{key}": x for key, x in asdict(priors.observation_sd).items()},
        "initial_cover_a": priors.initial_cover[0],
        "initial_cover_b": priors.initial_cover[1],
        "correlated": int(options.correlated),
        "rho_shapes": priors.rho,
        "kappa_shapes": priors.kappa,
    }


def _per_rate(name: str, priors: list[Prior]) -> dict[str, list[float]]:
    return {f"{name}_{key}": [getattr(p, key) for p in priors] for key in asdict(priors[0])}
