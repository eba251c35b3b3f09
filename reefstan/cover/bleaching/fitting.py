"""Run a bleaching program, check its solver, and label its draws."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from reefstan import engines
from reefstan._util import inference_data
from reefstan.cover.base import survey_groups
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.priors import RATES
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.bleaching.stan_data import stan_data
from reefstan.cover.grid import Grid
from reefstan.engines import Sampling
from reefstan.errors import ReefstanWarning
from reefstan.results.diagnostics import MAX_SOLVER_ERROR
from reefstan.surveys import Surveys

_CHECKED_DRAWS = 100
_MOST_STEPS = 16
_MANY_SURVEYS = 1500

_DIMS = {
    "population_mean": ["rate"],
    "population_rate": ["rate"],
    "reef_sd": ["rate"],
    "site_sd": ["rate"],
    "reef_latent": ["reef", "rate"],
    "site_latent": ["site", "rate"],
    "reef_rate": ["reef", "rate"],
    "site_rate": ["site", "rate"],
    "initial_cover": ["site"],
    "observation_sd": ["site"],
}


def default_sampling(pooling: str, surveys: int = 0) -> Sampling:
    """The thesis's settings for its four programs, and tuned ones for the default program."""
    if pooling != "partial":
        return Sampling()
    if surveys > _MANY_SURVEYS:
        # Each draw is costly. Less warm-up leaves chains still drifting on a long record.
        return Sampling(warmup=500, draws=1500, target_accept=0.85)
    # R-hat below 1.01 for hundreds of parameters takes 2,000 draws a chain.
    return Sampling(warmup=400, draws=2000, target_accept=0.97)


def default_solver_steps(pooling: str, surveys: int) -> int:
    """More where some site is likely to reach fast rates: unpooled, or one of very many."""
    if pooling != "complete" and surveys > _MANY_SURVEYS:
        return 3
    return 2 if pooling == "none" else 1


def label_parameters(drawn: xr.Dataset, grid: Grid, options: BleachingOptions) -> xr.Dataset:
    """The model's parameters by reef, site and rate, without the sampler's working variables."""
    arrays = {name: drawn[name].to_numpy() for name in _DIMS if name in drawn}
    if "reef_latent" in arrays:
        arrays["population_rate"] = ode.positive_rate(arrays["population_mean"])
        arrays["reef_rate"] = ode.positive_rate(arrays["reef_latent"])
    if options.observation_sd == "shared":
        arrays["observation_sd"] = arrays["observation_sd"][..., 0]
    dims = {name: _DIMS[name] for name, values in arrays.items() if values.ndim > 2}
    coords = {"rate": RATES, "reef": grid.reefs, "site": grid.site_labels}
    return inference_data.to_draws(arrays, dims, coords)


def solver_error(rates: np.ndarray, start: np.ndarray, fitted: np.ndarray, grid: Grid) -> float:
    """The largest gap between Stan's cover and SciPy's, over evenly spaced draws."""
    some = np.unique(np.linspace(0, len(fitted) - 1, _CHECKED_DRAWS).astype(int))
    exact = ode.adaptive_trajectories(rates[some], start[some], grid.survey_age.max())
    return float(np.abs(exact[:, grid.survey_site, grid.survey_age] - fitted[some]).max())


def steps_needed(steps: int, error: float) -> int:
    """The error falls with the fourth power of the step; aim at a third of the limit."""
    return math.ceil(steps * min((3 * error / MAX_SOLVER_ERROR) ** 0.25, 4))


def programs(options: BleachingOptions) -> list[str]:
    return [options.program]


def sample(
    surveys: Surveys,
    options: BleachingOptions,
    sampler: Mapping[str, Any],
    *,
    engine: str | None = None,
    progress: bool = True,
) -> BleachingFit:
    """Fit, and fit again with more solver steps for as long as the solver errs too much."""
    sampling = default_sampling(options.pooling, len(surveys)).changed(**sampler)
    if options.solver_steps is None:
        options = replace(options, solver_steps=default_solver_steps(options.pooling, len(surveys)))
    while True:
        fit = _sample_once(surveys, options, sampling, engine, progress)
        refinable = options.solver == "fixed" and options.steps < _MOST_STEPS
        if fit.solver_error <= MAX_SOLVER_ERROR or not (options.refine_solver and refinable):
            return fit
        steps = min(steps_needed(options.steps, fit.solver_error), _MOST_STEPS)
        warnings.warn(
            f"The solver erred by {fit.solver_error:.2g} in cover, above {MAX_SOLVER_ERROR}. "
            f"Fitting again with solver_steps={steps}; pass that to save the first try, or "
            f"refine_solver=False to keep it.",
            ReefstanWarning,
            stacklevel=3,
        )
        options = replace(options, solver_steps=steps)
        del fit


def _sample_once(
    surveys: Surveys,
    options: BleachingOptions,
    sampling: Sampling,
    engine: str | None,
    progress: bool,
) -> BleachingFit:
    grid = Grid.from_surveys(surveys)
    data = stan_data(grid, options)
    rng = np.random.default_rng(sampling.seed)
    raw = engines.sample(
        options.program,
        data,
        sampling,
        engine=engine,
        inits=[initial_values(grid, options, rng) for _ in range(sampling.chains)],
        progress=progress,
        label=f"Fitting ({options.pooling})",
    )
    drawn, statistics = (inference_data.groups(raw)[g] for g in ("posterior", "sample_stats"))
    fitted, sd = drawn["fitted"].to_numpy(), drawn["observation_sd"].to_numpy()
    survey_sd = sd[..., grid.survey_site] if options.observation_sd == "site" else sd
    groups: dict[str, Any] = survey_groups(
        surveys,
        log_likelihood=drawn["log_lik"].to_numpy(),
        posterior_predictive=rng.normal(fitted, survey_sd).astype(np.float32),
    )
    groups |= {"posterior": label_parameters(drawn, grid, options), "sample_stats": statistics}
    fit = BleachingFit(surveys, inference_data.build(groups), sampling, asdict(options))
    fit.idata["sample_stats"].attrs["solver_error"] = solver_error(
        fit.rate_draws(), fit.initial_cover_draws(), fitted.reshape(-1, len(surveys)), grid
    )
    return fit
