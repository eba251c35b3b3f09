"""Run disturbance.stan and label its draws."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from reefstan import engines
from reefstan._util import inference_data
from reefstan.cover.base import survey_groups
from reefstan.cover.disturbance import history
from reefstan.cover.disturbance.covariates import read_covariates
from reefstan.cover.disturbance.inits import initial_values
from reefstan.cover.disturbance.options import DisturbanceOptions
from reefstan.cover.disturbance.parameters import DIMS, Parameters, natural_scale
from reefstan.cover.disturbance.priors import DEFAULT_PRIORS
from reefstan.cover.disturbance.record import make_record, stan_data
from reefstan.cover.disturbance.result import DisturbanceFit
from reefstan.cover.grid import Grid
from reefstan.cover.normal_priors import checked_priors
from reefstan.cover.regions import region_of_each_reef
from reefstan.engines import Sampling
from reefstan.results.registry import MODELS
from reefstan.results.storage import Stored
from reefstan.surveys import Surveys

PROGRAM = "disturbance/disturbance.stan"
DEFAULT_SAMPLING = Sampling(warmup=200, draws=200, max_draws=2000)


def programs(_options: DisturbanceOptions) -> list[str]:
    return [PROGRAM]


def fit(
    surveys: Surveys,
    *,
    sampling: Sampling = DEFAULT_SAMPLING,
    engine: str | None = None,
    progress: bool = True,
    **options: Any,
) -> DisturbanceFit:
    """`reefstan.fit(surveys, model="disturbance")`, with the sampler's settings in one object."""
    chosen = MODELS["disturbance"].options(options)
    return sample(surveys, chosen, asdict(sampling), engine=engine, progress=progress)


def sample(
    surveys: Surveys,
    options: DisturbanceOptions,
    sampler: Mapping[str, Any],
    *,
    engine: str | None = None,
    progress: bool = True,
) -> DisturbanceFit:
    """Fit, with the fields of `Sampling` that the user gave in `sampler`."""
    sampling = DEFAULT_SAMPLING.changed(**sampler)
    grid = Grid.from_surveys(surveys)
    priors = checked_priors(options.priors, DEFAULT_PRIORS)
    settings: dict[str, Any] = {
        "priors": {name: list(pair) for name, pair in priors.items()},
        "regions": region_of_each_reef(options.regions, surveys),
        "losses": options.losses,
    }
    given = read_covariates(options.covariates, surveys, options.covariate_day)
    record = make_record(grid, settings["regions"], given, options.losses)
    data = stan_data(record, settings["priors"])
    rng = np.random.default_rng(sampling.seed)
    raw = inference_data.groups(
        engines.sample(
            PROGRAM,
            data,
            sampling,
            engine=engine,
            inits=[initial_values(data, rng) for _ in range(sampling.chains)],
            progress=progress,
            label="Fitting (disturbance)",
            checked=_checked,
        )
    )
    sampling = sampling.changed(draws=raw["posterior"].sizes["draw"])
    arrays = natural_scale({str(name): v.to_numpy() for name, v in raw["posterior"].items()})
    p = Parameters.from_draws({name: np.concatenate(chains) for name, chains in arrays.items()})

    def per_survey(on_grid: np.ndarray) -> np.ndarray:
        return on_grid[:, grid.survey_year, grid.survey_site].reshape(
            sampling.chains, -1, len(surveys)
        )

    groups = survey_groups(
        surveys,
        log_likelihood=per_survey(history.survey_log_likelihood(record, p)),
        posterior_predictive=per_survey(history.replicate(record, p, rng)),
    )
    repeated = ~record.is_new[grid.survey_year, grid.survey_site]
    groups["log_likelihood"] = groups["log_likelihood"].isel(survey=repeated)
    coords = {"year": grid.years, "region": record.regions, "covariate": given.names}
    coords["reef"] = grid.reefs if options.losses == "reef" else grid.site_labels
    groups["posterior"] = inference_data.to_draws(arrays, DIMS, coords).rename(reef=options.losses)
    groups["sample_stats"] = raw["sample_stats"]
    if given.names:
        groups["constant_data"] = given.to_dataset(grid)
    return DisturbanceFit(surveys, inference_data.build(groups), sampling, settings)


def _checked(raw: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: draws for name, draws in natural_scale(raw).items() if name != "overshoot"}


def restore(stored: Stored) -> DisturbanceFit:
    """A fit from what `save` wrote."""
    return DisturbanceFit.from_stored(stored)
