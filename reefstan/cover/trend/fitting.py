"""Run trend.stan and label its draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import norm

from reefstan import engines
from reefstan._util import inference_data
from reefstan.cover.base import survey_groups
from reefstan.cover.grid import Grid
from reefstan.cover.normal_priors import NormalPriors, checked_priors
from reefstan.cover.regions import region_of_each_reef
from reefstan.cover.trend.design import Design
from reefstan.cover.trend.options import TrendOptions
from reefstan.cover.trend.parameters import DIMS, FIVE_SDS, Parameters, natural_scale
from reefstan.cover.trend.priors import DEFAULT_PRIORS
from reefstan.cover.trend.result import UNCHECKED, TrendFit
from reefstan.cover.trend.scale import LEAST_NOISE, cover_of, level_of, log_slope
from reefstan.cover.trend.smoothing import left_out
from reefstan.engines import Sampling
from reefstan.surveys import Surveys

PROGRAM = "trend/trend.stan"

# With more step sizes than this, their number holds the sampler's step well below what diverges.
_MANY_STEPS = 200


def programs(_options: TrendOptions) -> list[str]:
    return [PROGRAM]


def default_sampling(design: Design) -> Sampling:
    many = len(design.grid.years) * len(design.regions) > _MANY_STEPS
    return Sampling(warmup=150, draws=250, max_draws=2000, target_accept=0.7 if many else 0.85)


def stan_data(design: Design, priors: NormalPriors) -> dict[str, Any]:
    return {
        **design.stan_data(_levels(design.grid, priors)),
        **{f"prior_{name}": list(pair) for name, pair in priors.items()},
        "prior_log_sd": [list(priors[f"log_{name}"]) for name in FIVE_SDS],
        "start_sd": priors["start"][1],
        "least_noise": LEAST_NOISE,
    }


def sample(
    surveys: Surveys,
    options: TrendOptions,
    sampler: Mapping[str, Any],
    *,
    engine: str | None = None,
    progress: bool = True,
) -> TrendFit:
    """Fit, with the fields of `Sampling` that the user gave in `sampler`."""
    priors = checked_priors(options.priors, DEFAULT_PRIORS)
    regions = region_of_each_reef(options.regions, surveys)
    design = Design.from_grid(Grid.from_surveys(surveys), regions)
    sampling = default_sampling(design).changed(**sampler)

    def checked(raw: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {k: v for k, v in natural_scale(raw, design).items() if k not in UNCHECKED}

    raw = inference_data.groups(
        engines.sample(
            PROGRAM,
            stan_data(design, priors),
            sampling,
            engine=engine,
            progress=progress,
            label="Fitting (trend)",
            checked=checked,
        )
    )
    arrays = natural_scale({str(k): v.to_numpy() for k, v in raw["posterior"].items()}, design)
    p = Parameters.from_draws({k: np.concatenate(v) for k, v in arrays.items()}, design, priors)
    groups = survey_groups(surveys, **_per_survey(design, p, priors, sampling))
    coords = {"year": design.grid.years[1:], "region": design.regions}
    groups["posterior"] = inference_data.to_draws(arrays, DIMS, coords)
    groups["sample_stats"] = raw["sample_stats"]
    settings = {"priors": {name: list(pair) for name, pair in priors.items()}, "regions": regions}
    sampling = sampling.changed(draws=raw["posterior"].sizes["draw"])
    return TrendFit(surveys, inference_data.build(groups), sampling, settings)


def _levels(grid: Grid, priors: NormalPriors) -> np.ndarray:
    return grid.matrix(level_of(grid.survey_cover) - priors["start"][0])


def _per_survey(
    design: Design, p: Parameters, priors: NormalPriors, sampling: Sampling
) -> dict[str, np.ndarray]:
    """Each survey's log density and a replicate of it, both given all the other surveys."""
    cover, levels = design.grid.survey_cover, _levels(design.grid, priors)[None]
    rng = np.random.default_rng(sampling.seed)
    densities, replicates = [], []
    for batch in p.batches():
        mean, sd = left_out(design, batch, levels)
        mean += priors["start"][0]
        densities.append(norm.logpdf(level_of(cover), mean, sd) + log_slope(cover))
        replicates.append(cover_of(rng.normal(mean, sd)))
    found = {"log_likelihood": densities, "posterior_predictive": replicates}
    return {
        name: np.concatenate(parts, dtype=np.float32).reshape(sampling.chains, -1, len(cover))
        for name, parts in found.items()
    }
