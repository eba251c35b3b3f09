"""Two ways to draw from the posterior, both started from its best modes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reefstan import engines, tempering
from reefstan._util import inference_data
from reefstan._util.files import PathLike
from reefstan.errors import DataError
from reefstan.points import coordinates
from reefstan.points.likelihood import Problem
from reefstan.points.parameters import split_theta
from reefstan.points.priors import transition_index
from reefstan.points.search import WANTED_ERROR, Surface

_MOST_STAN_STEPS = 64


@dataclass(frozen=True)
class Draws:
    """A sampler's output by chain and draw, with states in the solver's order."""

    rates: np.ndarray
    x0: np.ndarray
    statistics: xr.Dataset  # holds total_log_likelihood
    steps: int
    ladder: pd.DataFrame | None = None


def stan_data(target: coordinates.Target) -> dict[str, Any]:
    """The data block of both Stan programs."""
    problem = target.problem
    return {
        "S": len(problem.initial),
        "M": len(problem.spans),
        "span": problem.spans,
        "initial": problem.initial.astype(int),
        "transitions": problem.transitions.astype(int),
        "prior_shape": problem.prior_shape,
        "prior_rate": problem.prior_rate,
        "prior_initial": problem.prior_initial,
        "position": target.order + 1,
        "centre": target.centre,
        "L": target.cholesky,
        "steps": problem.steps,
    }


def stan_program(model: str) -> str:
    """A model's program, by its name under stan/."""
    return f"points/{model}.stan"


def run_stan(
    problem: Problem,
    model: str,
    modes: np.ndarray,
    sampling: engines.Sampling,
    engine: str | None,
    progress: bool,
) -> Draws:
    """NUTS, with chains dealt out among the modes so that R-hat shows if these differ."""
    program = stan_program(model)
    covariance = np.linalg.inv(Surface(problem, posterior=True).precision(modes[0]))
    target = coordinates.build_target(problem, modes[0], covariance)
    starts = [modes[chain % len(modes)] for chain in range(sampling.chains)]
    inits = [{"z": coordinates.from_theta(start, target)} for start in starts]
    data = stan_data(target)
    if problem.density_dependent:
        data["steps"] = _stan_steps(program, data, inits[0], engine)
    idata = engines.sample(
        program,
        data,
        sampling,
        engine=engine,
        inits=inits,
        progress=progress,
        checked=lambda drawn: {name: drawn[name] for name in ("rates", "x0")},
    )
    groups = inference_data.groups(idata)
    posterior = groups["posterior"]
    statistics = groups["sample_stats"].assign(total_log_likelihood=posterior["total_log_lik"])
    return Draws(
        posterior["rates"].to_numpy(), posterior["x0"].to_numpy(), statistics, data["steps"]
    )


def _stan_steps(
    program: str, data: dict[str, Any], at: Mapping[str, Any], engine: str | None
) -> int:
    """Stan's steps do not adapt, so double them until that no longer changes the density."""

    def density(steps: int) -> float:
        return engines.log_density(program, data | {"steps": steps}, at, engine=engine)[0]

    steps: int = data["steps"]
    while steps < _MOST_STAN_STEPS and abs(density(steps) - density(2 * steps)) > WANTED_ERROR:
        steps *= 2
    return steps


def run_tempering(
    problem: Problem,
    modes: np.ndarray,
    settings: tempering.Tempering,
    proposals: Mapping[int, Sequence[float]],
    checkpoint: PathLike | None,
    progress: bool,
) -> Draws:
    """Metropolis-coupled MCMC (Clancy et al. 2010, sections 2.6 to 2.8)."""
    precision = Surface(problem, posterior=True).precision(modes[0])
    size, single = len(precision), settings.update == "single"
    target = coordinates.build_target(
        problem, modes[0], np.linalg.inv(precision), logarithmic=single
    )
    if single:
        # 2.4 conditional standard deviations is the best step for one normal coordinate.
        scale = 2.4 / np.sqrt(np.diag(precision))
    else:
        scale = np.full(size, 1.0 if settings.proposal == "adaptive" else 1 / np.sqrt(size))
    drift = np.zeros(size)
    for index, (mean, sd) in proposals.items():
        drift[index], scale[index] = mean, sd
    starts = np.array([coordinates.from_theta(mode, target) for mode in modes])
    # The first run has the best mode coldest, as in the paper; the others begin from the next.
    dealt = np.add.outer(np.arange(settings.runs), np.arange(settings.rungs)) % len(starts)
    run = tempering.sample(
        coordinates.log_likelihood,
        coordinates.log_prior,
        target,
        starts[dealt],
        settings,
        scale=scale,
        drift=drift,
        checkpoint=checkpoint,
        progress=progress,
    )
    theta = np.array([[coordinates.to_theta(z, target)[0] for z in chain] for chain in run.draws])
    rates, x0 = split_theta(theta, len(problem.initial))
    return Draws(rates, x0, run.sample_stats(), problem.steps, run.ladder())


def indexed_proposals(
    proposals: Mapping[str, Sequence[float]], states: Sequence[str], settings: tempering.Tempering
) -> dict[int, Sequence[float]]:
    """Proposals by the position of their rate, for `states` in the solver's order."""
    if proposals and (settings.update, settings.proposal) != ("single", "fixed"):
        raise DataError("proposals= needs update='single' and proposal='fixed'.")
    for name, pair in proposals.items():
        if np.shape(pair) != (2,):
            raise DataError(f"The proposal for {name!r} must be (mean, sd), not {pair!r}.")
    return {transition_index(name, states): pair for name, pair in proposals.items()}
