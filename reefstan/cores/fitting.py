"""Fit the forward model to a core, and test it on intervals that it has not seen."""

import math
import time
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from reefstan import tempering
from reefstan._util import inference_data
from reefstan._util.files import PathLike, check_writable
from reefstan._util.progress import progress_bar
from reefstan.cores.likelihood import Problem, expand, log_likelihood, log_prior, pointwise
from reefstan.cores.observations import MISLABELLING, describe_ungrowable, observed_of, ungrowable
from reefstan.cores.populations import Floats
from reefstan.cores.priors import Priors, free_names, prior_range, space_of
from reefstan.cores.records import Core, Dates
from reefstan.cores.result import CoreFit
from reefstan.cores.scores import score_table
from reefstan.cores.setups import Setup, number
from reefstan.cores.simulation import forcing_of
from reefstan.cores.starts import SEARCHES, STAGE, groups_of, starting_points
from reefstan.errors import DataError, DiagnosticWarning, ReefstanWarning, check_options
from reefstan.tempering.sampler import seeded

# Hotter rungs grow no coral, and states that reach them seldom come back.
HOTTEST = 0.2
# The paper's random-walk SD, as a share of each prior range.
STEP = 0.01
STAGES_PER_PARAMETER = 4


class UngrowableWarning(ReefstanWarning):
    """The core has labels that the set-up cannot grow."""


def fit(
    core: Core,
    setup: Setup,
    *,
    free: str | Iterable[str] = "all",
    dates: Dates | None = None,
    priors: Priors | None = None,
    mislabelling: float = MISLABELLING,
    checkpoint: PathLike | None = None,
    progress: bool = True,
    **sampling: Any,
) -> CoreFit:
    """Infer a reef's parameters from a core.

    A core by depth gets the depth likelihood, and one by age the time likelihood.

    Args:
        free: The parameters to estimate; the rest keep the set-up's values. Give names from
            `setup.parameters`, or "all", "rates", "flow", "sediment" or "flow_<assemblage>".
        dates: Radiometric dates, as further data.
        priors: Their ranges; the paper's by default.
        mislabelling: The probability that a sample's label is wrong.
        checkpoint: A file that lets an interrupted fit resume.
        sampling: Fields of `reefstan.tempering.Tempering`, such as `seed` (default 1), `runs`,
            `warmup`, `draws`, `thin` and `cores`. `rungs=1` is a single chain, and
            `proposal="fixed"` the paper's random walk.
    """
    observed = observed_of(core, setup, dates, mislabelling)
    if observed.mislabelling == 0:
        raise DataError("A fit needs mislabelling above 0, or one wrong label is fatal. Try 0.01.")
    priors, names = priors or Priors(), free_names(setup, free)
    problem = Problem(forcing_of(setup), observed, space_of(setup, names, priors))
    settings = seeded(sampling_of(sampling), checkpoint, default=sampling.get("seed", 1))
    if checkpoint is not None:
        check_writable(checkpoint)
    if len(impossible := ungrowable(core, setup)):
        warnings.warn(describe_ungrowable(core, impossible), UngrowableWarning, stacklevel=2)

    began = time.process_time()
    draws = tempering.sample(
        log_likelihood,
        log_prior,
        problem,
        _search(problem, settings, progress),
        settings,
        scale=[STEP * np.ptp(prior_range(priors, name)) for name in names],
        groups=groups_of(problem.space),
        checkpoint=checkpoint,
        progress=progress,
        label="Sampling",
    )
    result = CoreFit(
        cpu_seconds=time.process_time() - began,
        idata=_inference_data(draws, problem, names),
        core=core,
        setup=setup,
        dates=dates,
        free=names,
        priors=priors,
        mislabelling=observed.mislabelling,
        sampling=settings,
        ladder=draws.ladder(),
    )
    result.diagnose().warn()
    return result


def cross_validate(
    core: Core, setup: Setup, *, folds: int = 4, interval: float | None = None, **options: Any
) -> pd.DataFrame:
    """Misclassification on held-out intervals, as in `CoreFit.misclassification`.

    The core is cut into intervals of 1 m (or 250 years), which are dealt in turn to `folds`
    folds. Each fold is predicted by a fit to the others, and `options` go to `fit`. The column
    `r_hat` is the largest of those fits.
    """
    if "checkpoint" in options:
        raise DataError("cross_validate makes several fits, so it cannot take one checkpoint.")
    fold = fold_of(core, folds, interval)
    misses, rhats = [], []
    for held_out in range(folds):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UngrowableWarning)
            warnings.simplefilter("ignore", DiagnosticWarning)
            trained = fit(core.select(fold != held_out), setup, **options)
        misses.append(trained._wrong_guesses(core.select(fold == held_out)))
        rhats.append(trained.diagnose().rhat)
    pooled = {method: np.hstack([each[method] for each in misses]) for method in misses[0]}
    return score_table(pooled).assign(r_hat=np.max(rhats))


def fold_of(core: Core, folds: int, interval: float | None) -> np.ndarray:
    """The fold of each sample. Intervals lost to gaps do not take a turn."""
    default = 1.0 if core.axis == "depth" else 250.0
    interval = number("interval", default if interval is None else interval, 1e-6, math.inf)
    at = core.frame[core.axis].to_numpy()
    _, block = np.unique(np.floor((at.max() - at) / interval + 1e-9), return_inverse=True)
    if not isinstance(folds, int | np.integer) or not 2 <= folds <= block.max() + 1:
        raise DataError(
            f"folds must be a whole number from 2 to the core's {block.max() + 1} intervals, "
            f"not {folds!r}. Use fewer folds or a shorter interval."
        )
    return block % folds


def sampling_of(options: dict[str, Any]) -> tempering.Tempering:
    """The sampler's settings, with the defaults that suit cores."""
    check_options("The sampler", options, vars(tempering.Tempering()))
    defaults: dict[str, Any] = {"rungs": 6, "warmup": 20_000, "thin": 40}
    if "betas" not in options:
        defaults["hottest"] = HOTTEST
    if options.get("proposal") == "fixed":
        defaults["update"] = "joint"
    return tempering.Tempering(**(defaults | options))


def _search(problem: Problem, settings: tempering.Tempering, progress: bool) -> Floats:
    """Starting points by run. Each run searches alone, or R-hat would flatter the fit."""
    as_long_as_warmup = settings.warmup * settings.rungs // (SEARCHES * STAGE)
    stages = max(1, min(as_long_as_warmup, STAGES_PER_PARAMETER * problem.space.place.size))
    streams = np.random.default_rng(settings.seed).spawn(settings.runs)
    with progress_bar(settings.runs * SEARCHES * stages, "Finding starts", progress) as bar:
        return np.array([starting_points(problem, stages, rng, bar.update) for rng in streams])


def _inference_data(
    draws: tempering.TemperedDraws, problem: Problem, names: tuple[str, ...]
) -> inference_data.ArvizData:
    runs, count, size = draws.draws.shape
    whole = np.array([expand(theta, problem.space) for theta in draws.draws.reshape(-1, size)])
    terms = np.array([pointwise(row, problem.forcing, problem.observed) for row in whole])
    free = whole[:, problem.space.place].T.reshape(size, runs, count)
    return inference_data.build(
        {
            "posterior": draws.posterior(dict(zip(names, free, strict=True))),
            "sample_stats": draws.sample_stats(),
            "log_likelihood": draws.posterior(
                {"log_lik": terms.reshape(runs, count, -1)}, dims={"log_lik": ["observation"]}
            ),
        }
    )
