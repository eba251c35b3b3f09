"""Surveys drawn from the trend model's priors alone."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit

from reefstan._util import inference_data
from reefstan._util.arguments import chosen_seed, whole_number
from reefstan.cover.base import survey_groups
from reefstan.cover.grid import Grid
from reefstan.cover.normal_priors import NormalPriors, checked_priors
from reefstan.cover.regions import Regions, region_of_each_reef
from reefstan.cover.trend.design import Design
from reefstan.cover.trend.parameters import DIMS, FIVE_SDS, Parameters, natural_scale
from reefstan.cover.trend.paths import prior_levels
from reefstan.cover.trend.priors import DEFAULT_PRIORS
from reefstan.cover.trend.scale import cover_of, expected_cover
from reefstan.surveys import Surveys


def prior_predictive(
    surveys: Surveys,
    *,
    regions: Regions = None,
    priors: Mapping[str, Sequence[float]] | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> inference_data.ArvizData:
    """Draw the parameters from `priors`, then the surveys from them.

    Only the reefs, sites and years of `surveys` are used. The result has the groups "prior",
    with the parameters and each survey's `true_cover`, "prior_predictive" and "observed_data".
    """
    grid = Grid.from_surveys(surveys)
    design = Design.from_grid(grid, region_of_each_reef(regions, surveys))
    chosen = checked_priors(priors, DEFAULT_PRIORS)
    seed = chosen_seed(seed)
    rng = np.random.default_rng(seed)
    arrays = natural_scale(_draw(design, chosen, whole_number("draws", draws, 1), rng), design)
    p = Parameters.from_draws({name: chains[0] for name, chains in arrays.items()}, design, chosen)
    paths = prior_levels(design, p, chosen, len(grid.years), [seed, 1])
    levels = paths[None, :, grid.survey_year, grid.survey_site]
    noise_sd = p.region_noise_sd[:, design.site_region[grid.survey_site]]
    prior = inference_data.to_draws(
        arrays, DIMS, {"year": grid.years[1:], "region": design.regions}
    )
    prior["true_cover"] = ("chain", "draw", "survey"), expected_cover(levels, noise_sd)
    groups = survey_groups(surveys, prior_predictive=cover_of(rng.normal(levels, noise_sd)))
    return inference_data.build({"prior": prior, **groups})


def _draw(
    design: Design, priors: NormalPriors, draws: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """One chain of trend.stan's variables."""

    def normal(name: str, *shape: int) -> np.ndarray:
        return rng.normal(*priors[name], (1, draws, *shape))

    regions, steps = len(design.regions), len(design.grid.years) - 1
    return {
        "log_sd": np.stack([normal(f"log_{name}") for name in FIVE_SDS], axis=-1),
        "persistence": expit(normal("logit_persistence")),
        "log_spread": normal("log_spread", regions - 1),
        "log_region_sd": normal("log_region_sd", 1),
        "log_step_sd": normal("log_step_sd", 2),
        "log_step_size": normal("log_step_size", steps, 1 + regions),
    }
