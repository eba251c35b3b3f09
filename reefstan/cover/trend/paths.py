"""Joint draws of every site's level through the years, before and after seeing the surveys."""

from collections.abc import Sequence

import numpy as np

from reefstan.cover.normal_priors import NormalPriors
from reefstan.cover.trend.design import Design
from reefstan.cover.trend.parameters import Parameters
from reefstan.cover.trend.scale import level_of
from reefstan.cover.trend.smoothing import mean_levels


def prior_levels(
    design: Design, p: Parameters, priors: NormalPriors, years: int, seed: Sequence[int]
) -> np.ndarray:
    """Draws x years x sites. Each year has its own stream, so more years change no earlier one."""
    grid, regions = design.grid, len(design.regions)
    levels = np.empty((len(p), years, len(grid.sites)))
    rng = np.random.default_rng([*seed, 0])

    def normal(sd: np.ndarray, count: int) -> np.ndarray:
        return np.asarray(sd.reshape(len(p), -1) * rng.standard_normal((len(p), count)))

    def of_reefs_and_sites(which: int) -> np.ndarray:
        reef, site = (p.level_and_departure(tier)[which] for tier in ("reef", "site"))
        own = normal(reef, len(grid.reefs))[:, grid.site_reef] + normal(site, len(grid.sites))
        return np.asarray(own * p.spread[:, design.site_region])

    path = priors["start"][0] + normal(p.start_sd, 1) + normal(p.region_sd, regions)
    level, departure = of_reefs_and_sites(0), of_reefs_and_sites(1)
    kept = p.persistence[:, None]
    for year in range(years):
        levels[:, year] = path[:, design.site_region] + level + departure
        rng = np.random.default_rng([*seed, 1 + year])
        if year < p.step_size.shape[1]:
            size = np.column_stack([p.step_size[:, year], p.region_step_size[:, year]])
        else:
            size = rng.lognormal(*priors["log_step_size"], (len(p), 1 + regions))
        path = path + normal(p.step_sd * size[:, 0], 1)
        path = path + normal(p.region_step_sd[:, None] * size[:, 1:], regions)
        departure = kept * departure + np.sqrt(1 - kept**2) * of_reefs_and_sites(1)
    return levels


def posterior_levels(
    design: Design, p: Parameters, priors: NormalPriors, years: int, seed: Sequence[int]
) -> np.ndarray:
    """`prior_levels`, corrected by how its surveys differ from the real ones.

    That gives exact draws from the posterior (Durbin and Koopman 2002).
    """
    grid = design.grid
    drawn = prior_levels(design, p, priors, years, [*seed, 0])
    surveyed = np.random.default_rng([*seed, 1]).normal(
        drawn[:, : len(grid.years)], p.region_noise_sd[:, None, design.site_region]
    )
    missed = grid.matrix(level_of(grid.survey_cover)) - surveyed
    return np.asarray(drawn + mean_levels(design, p, missed, years))
