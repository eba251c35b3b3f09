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
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.paths import GROUP
from reefstan.cover.bleaching.result import PARAMETERS, BleachingFit
from reefstan.cover.bleaching.stan_data import stan_data
from reefstan.cover.bleaching.suitability import (
    warn_if_errors_will_correlate,
    warn_if_trajectories_float,
)
from reefstan.cover.bleaching.survey_errors import SurveyErrors
from reefstan.cover.bleaching.trial import tried_steps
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
    "rho": [],
    "kappa": [],
    "effect": ["term"],
}


def default_sampling(pooling: str, surveys: int = 0, correlated: bool = False) -> Sampling:
    """Rounds of draws, after the thesis's warm-up for its programs, or a tuned one."""
    if correlated:
        return Sampling(warmup=250, draws=300, max_draws=4000, target_accept=0.95, max_depth=11)
    many = surveys > _MANY_SURVEYS
    # Memory sets the lower cap.
    rounds = Sampling(draws=300, max_draws=3000 if many else 4000)
    if pooling != "partial":
        return rounds
    # On a long record, less warm-up leaves chains still drifting.
    return replace(rounds, warmup=500 if many else 400, target_accept=0.85 if many else 0.97)


def default_solver_steps(pooling: str, surveys: int, correlated: bool = False) -> int:
    """More where some site is likely to reach fast rates: unpooled, or one of very many."""
    if pooling != "complete" and surveys > _MANY_SURVEYS and not correlated:
        return 3
    return 2 if pooling == "none" else 1


def _parameters(
    drawn: Mapping[str, np.ndarray], options: BleachingOptions, design: Design
) -> dict[str, np.ndarray]:
    """The model's parameters, without the sampler's working variables."""
    arrays = {name: drawn[name] for name in _DIMS if name in drawn}
    if "reef_latent" in arrays:
        scale = LatentScale.of(options)
        arrays["population_rate"] = scale.rates(scale.latent(arrays["population_mean"]))
        arrays["reef_rate"] = scale.rates(arrays["reef_latent"])
    if "effect" in arrays:
        arrays["effect"] = arrays["effect"] @ design.scaling.T
    # Stan holds these as vectors of one.
    single = {"rho", "kappa", *(["observation_sd"] if options.observation_sd == "shared" else [])}
    return {name: x[..., 0] if name in single else x for name, x in arrays.items()}


def label_parameters(
    drawn: xr.Dataset, grid: Grid, options: BleachingOptions, design: Design
) -> xr.Dataset:
    """The model's parameters by reef, site and rate."""
    arrays = _parameters({str(name): x.to_numpy() for name, x in drawn.items()}, options, design)
    dims = {name: _DIMS[name] for name, values in arrays.items() if values.ndim > 2}
    coords = {"rate": options.rates, "reef": grid.reefs, "site": grid.site_labels}
    coords["term"] = design.labels
    return inference_data.to_draws(arrays, dims, coords)


def solver_error(
    rates: np.ndarray, start: np.ndarray, fitted: np.ndarray, grid: Grid, equations: Any = ode
) -> float:
    """The largest gap between Stan's cover and SciPy's, over evenly spaced draws."""
    some = np.unique(np.linspace(0, len(fitted) - 1, _CHECKED_DRAWS).astype(int))
    exact = equations.adaptive_trajectories(rates[some], start[some], grid.survey_age.max())
    gap = np.abs(exact[:, grid.survey_site, grid.survey_age] - fitted[some]).max()
    # NaN would pass for "no solver".
    return float(np.nan_to_num(gap, nan=np.inf, posinf=np.inf))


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
    case = options.pooling, len(surveys), options.correlated
    sampling = default_sampling(*case).changed(**sampler)
    design = Design.of(surveys, options)
    steps = default_solver_steps(*case) if options.is_bleaching else tried_steps(surveys, options)
    options = replace(options, solver_steps=options.solver_steps or steps)
    if not options.correlated:
        warn_if_errors_will_correlate(surveys)
    while True:
        fit = _sample_once(surveys, options, design, sampling, engine, progress)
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
    design: Design,
    sampling: Sampling,
    engine: str | None,
    progress: bool,
) -> BleachingFit:
    grid = Grid.from_surveys(surveys)
    data = stan_data(grid, options, design)
    rng = np.random.default_rng(sampling.seed)
    inits = [initial_values(grid, options, rng, data["P"]) for _ in range(sampling.chains)]
    raw = engines.sample(
        options.program,
        data,
        sampling,
        engine=engine,
        inits=inits,
        progress=progress,
        label=f"Fitting ({options.pooling})",
        checked=lambda drawn: {
            name: x for name, x in _parameters(drawn, options, design).items() if name in PARAMETERS
        },
    )
    groups = inference_data.groups(raw)
    drawn, fitted = groups["posterior"], inference_data.draws_of(raw, "fitted")
    groups["posterior"] = label_parameters(drawn, grid, options, design)
    errors = SurveyErrors.of(groups, grid, options.survey_weights(grid) > 0)
    shape = drawn["fitted"].shape
    if options.correlated:
        warn_if_trajectories_float(fitted, grid.survey_cover)
        total, log_lik = errors.log_likelihood(fitted)
        groups["sample_stats"]["joint_log_likelihood"] = ("chain", "draw"), total.reshape(shape[:2])
        replicates = errors.replicates(fitted, rng)
    else:
        log_lik = drawn["log_lik"].to_numpy()
        replicates = rng.normal(fitted, errors.noise_sd[:, grid.survey_site]).astype(np.float32)
    groups |= survey_groups(
        surveys,
        log_likelihood=log_lik.reshape(shape),
        posterior_predictive=replicates.reshape(shape),
    )
    idata, as_run = inference_data.build(groups), sampling.changed(draws=shape[1])
    fit = BleachingFit(surveys, idata, as_run, asdict(options))
    if not options.is_bleaching:
        fit.idata = inference_data.build(groups | {GROUP: fit.paths.to_keep(sampling.chains)})
    fit.idata["sample_stats"].attrs["solver_error"] = solver_error(
        fit.rate_draws(), fit.initial_cover_draws(), fitted, grid, options.equations
    )
    return fit
