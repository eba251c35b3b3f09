"""Fit the Lotka-Volterra or the linear model by Stan or by parallel tempering."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from reefstan._util import inference_data
from reefstan._util.arguments import positive_number, whole_number
from reefstan._util.files import PathLike
from reefstan.engines import Sampling, choose_engine
from reefstan.errors import DataError, check_choice, check_options
from reefstan.points import samplers, saving, search
from reefstan.points.data import FixedPoints
from reefstan.points.estimation import check_data
from reefstan.points.likelihood import Problem, log_likelihood
from reefstan.points.models import ACCURATE_STEPS
from reefstan.points.parameters import (
    CONTINUOUS_MODELS,
    DEFAULT_STEPS,
    build_problem,
    in_data_order,
    join_theta,
    off_diagonal,
    solver_order,
    split_theta,
)
from reefstan.points.posterior import PointsFit
from reefstan.points.priors import Priors, transition_names
from reefstan.tempering import Tempering, best_modes

_TEMPERING_DEFAULTS = {"rungs": 4, "warmup": 10_000, "thin": 20}
_STAN_DEFAULTS = Sampling(draws=500, max_draws=4000)
_CHECKED_DRAWS = 100


def fit(
    data: FixedPoints,
    *,
    model: str = "lotka_volterra",
    sampler: str = "tempering",
    priors: Priors | None = None,
    seed: int = 1,
    starts: int = 40,
    epsilon: float = 1e-6,
    steps: int = DEFAULT_STEPS,
    progress: bool = True,
    **options: Any,
) -> PointsFit:
    """Draw from the posterior, and warn if the draws fail their diagnostics.

    Args:
        data: From `read_points` or `simulate`.
        model: "lotka_volterra" or "linear".
        sampler: "tempering", which can cross between modes, or "stan", which cannot.
        priors: By default the vague priors of Clancy et al. (2010).
        seed: Fixes the searches and the draws.
        starts: Searches for the modes that chains start from.
        epsilon: Modes with a smaller share of the density are not used (their section 2.8).
        steps: The fewest solver steps in an interval. It is doubled if the best mode needs it.
        progress: Show progress bars.
        **options: For Stan, `engine` and the fields of `reefstan.engines.Sampling`. For
            tempering, `checkpoint`, `proposals` and the fields of `reefstan.tempering.Tempering`.
    """
    check_data(data)
    check_choice("model", model, CONTINUOUS_MODELS)
    check_choice("sampler", sampler, ["tempering", "stan"])
    if not isinstance(priors := priors or Priors(), Priors):
        raise DataError("priors must be made with Priors, such as Priors(mean=5).")
    positive_number("epsilon", epsilon, most=1)
    problem = build_problem(data, model, priors, whole_number("steps", steps, 1))
    prepare = _prepare_stan if sampler == "stan" else _prepare_tempering
    run, settings = prepare(data, model, seed, **options)

    modes = _starting_modes(problem, starts, seed, epsilon, progress)
    problem = problem._replace(steps=search.sufficient_steps(problem, modes[0]))
    wall, cpu = time.perf_counter(), time.process_time()
    draws = run(problem, modes=modes, progress=progress)
    settings |= {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
    settings |= {"sampler": sampler, "starts": starts, "epsilon": epsilon, "steps": draws.steps}
    if sampler == "stan":
        settings |= {"engine": draws.statistics.attrs["engine"], "draws": draws.x0.shape[1]}

    posterior = _labelled(draws.rates, draws.x0, data, ("chain", "draw"))
    groups = {"posterior": posterior, "sample_stats": draws.statistics}
    result = PointsFit(
        idata=inference_data.build(groups | {"observed_data": saving.data_group(data)}),
        data=data,
        model=model,
        priors=priors,
        settings=settings,
        modes=_labelled(*split_theta(modes, len(data.states)), data, ("mode",)),
        ladder=draws.ladder,
        solver_error=_solver_error(problem, draws),
    )
    result.diagnose().warn()
    return result


def _prepare_stan(
    data: FixedPoints, model: str, seed: int, *, engine: str | None = None, **options: Any
) -> tuple[partial[samplers.Draws], dict[str, Any]]:
    check_options("sampler='stan'", options, [*vars(_STAN_DEFAULTS), "engine"])
    sampling = _STAN_DEFAULTS.changed(seed=seed, **options)
    choose_engine(engine)  # refuses a wrong one before the search
    run = partial(samplers.run_stan, model=model, sampling=sampling, engine=engine)
    return run, asdict(sampling)


def _prepare_tempering(
    data: FixedPoints,
    model: str,
    seed: int,
    *,
    checkpoint: PathLike | None = None,
    proposals: Mapping[str, Sequence[float]] | None = None,
    **options: Any,
) -> tuple[partial[samplers.Draws], dict[str, Any]]:
    check_options("sampler='tempering'", options, [*vars(Tempering()), "checkpoint", "proposals"])
    chosen: dict[str, Any] = _TEMPERING_DEFAULTS | options
    settings = Tempering(seed=seed, **chosen)
    states = [data.states[i] for i in solver_order(data)]
    indexed = samplers.indexed_proposals(proposals or {}, states, settings)
    run = partial(
        samplers.run_tempering, settings=settings, proposals=indexed, checkpoint=checkpoint
    )
    return run, asdict(settings) | {"proposals": dict(proposals or {})}


def _starting_modes(
    problem: Problem, starts: int, seed: int, epsilon: float, progress: bool
) -> np.ndarray:
    found = search.find_modes(problem, starts, seed, posterior=True, progress=progress)
    distinct = found[:1]
    for mode in found[1:]:
        if distinct[-1].height - mode.height > search.SAME_HEIGHT:
            distinct.append(mode)
    points, heights = [mode.theta for mode in distinct], [mode.height for mode in distinct]
    return best_modes(points, heights, epsilon=epsilon)


def _labelled(
    rates: np.ndarray, x0: np.ndarray, data: FixedPoints, leading: tuple[str, ...]
) -> xr.Dataset:
    matrices, cover = in_data_order(rates, x0, data)
    variables = {
        "rate": ((*leading, "transition"), off_diagonal(matrices)),
        "x0": ((*leading, "state"), cover),
    }
    coords = {dim: np.arange(size) for dim, size in zip(leading, x0.shape, strict=False)}
    coords |= {
        "transition": np.array(transition_names(data.states)),
        "state": np.array(data.states),
    }
    return xr.Dataset(variables, coords, attrs={"simulated": int(data.simulated)})


def _solver_error(problem: Problem, draws: samplers.Draws) -> float:
    """How far the sampler's log likelihood is from an accurate one, at worst."""
    accurate = problem._replace(steps=max(ACCURATE_STEPS, 2 * draws.steps))
    used = draws.statistics["total_log_likelihood"].to_numpy().ravel()
    theta = join_theta(draws.rates, draws.x0).reshape(len(used), -1)
    checked = np.linspace(0, len(used) - 1, min(_CHECKED_DRAWS, len(used))).astype(int)
    return float(max(abs(log_likelihood(theta[k].copy(), accurate) - used[k]) for k in checked))
