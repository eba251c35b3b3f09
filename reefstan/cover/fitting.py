"""`fit`: the one way in to every model of cover."""

import importlib
from dataclasses import fields, replace
from typing import Any

from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.fitting import (
    default_sampling,
    default_solver_steps,
    sample_bleaching,
)
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.bleaching.stan_data import BleachingOptions
from reefstan.cover.grid import check_surveys
from reefstan.engines import Sampling
from reefstan.errors import DataError, check_choice, suggest
from reefstan.results.storage import Stored
from reefstan.surveys import Surveys

MODELS = ("bleaching", "disturbance")

_SAMPLER_OPTIONS = [field.name for field in fields(Sampling)]


def fit(
    surveys: Surveys,
    *,
    model: str = "bleaching",
    engine: str | None = None,
    progress: bool = True,
    warn: bool = True,
    **options: Any,
) -> Any:
    """Fit a model of cover, and warn if the diagnostics find a problem (unless `warn=False`).

    Args:
        model: "bleaching" returns a BleachingFit; "disturbance", a DisturbanceFit, whose own
            options are in docs/disturbance.md.
        engine: "cmdstan" or "stanli". By default REEFSTAN_ENGINE, else CmdStan if installed.

    Sampler options, for either model (None keeps the default):
        seed, chains, warmup, draws, target_accept, max_depth, metric, cores: see `Sampling`.

    Options of the bleaching model:
        pooling: "partial" (default), "complete" or "none". "partial_centered" and
            "partial_noncentered" are the plain forms of "partial", with the same posterior.
        priors: "student_t" (default), "small_normal", "vague_normal", "flat", a `Priors`, or a
            mapping of changes such as {"growth": Prior.normal(1, 0.3)}.
        observation_sd: "shared" (default), or "site" for one at each site.
        forgetting: A survey's weight is this to the power of the years before the last survey.
        weights: One more weight for each row of `surveys.frame`.
        solver: "fixed" (default), or Stan's adaptive "rk45" or "bdf" at `solver_tolerance`.
        solver_steps: Multiplies the fixed steps. If they prove too few, the fit is repeated with
            more; `refine_solver=False` keeps the first fit instead, and `diagnose` reports it.
    """
    check_surveys(surveys)
    check_choice("model", model, MODELS)
    options = {name: value for name, value in options.items() if value is not None}
    sampler = {name: options.pop(name) for name in _SAMPLER_OPTIONS if name in options}
    result: CoverFit
    if model == "bleaching":
        refine = options.pop("refine_solver", True)
        chosen = _bleaching_options(options, len(surveys))
        sampling = replace(default_sampling(chosen.pooling, len(surveys)), **sampler)
        result = sample_bleaching(
            surveys, chosen, sampling, engine=engine, progress=progress, refine_solver=refine
        )
    else:
        disturbance = importlib.import_module("reefstan.cover.disturbance")
        sampling = replace(disturbance.DEFAULT_SAMPLING, **sampler)
        result = disturbance.fit(
            surveys, sampling=sampling, engine=engine, progress=progress, **options
        )
    if warn:
        result.diagnose(warn=False).warn()
    return result


def _bleaching_options(options: dict[str, Any], surveys: int) -> BleachingOptions:
    known = [*(field.name for field in fields(BleachingOptions)), "refine_solver"]
    for name in options:
        if name not in known:
            raise DataError(
                f"The bleaching model has no option {name!r}."
                f"{suggest(name, known + _SAMPLER_OPTIONS)} "
                f"Its options are {', '.join(known + _SAMPLER_OPTIONS)}."
            )
    steps = default_solver_steps(options.get("pooling", "partial"), surveys)
    chosen: dict[str, Any] = {"solver_steps": steps, **options}
    return BleachingOptions(**chosen)


def restore(stored: Stored) -> CoverFit:
    """A fit from what `save` wrote."""
    if stored.kind not in MODELS:
        raise DataError(
            f"This file holds the model {stored.kind!r}, which this version does not know. "
            f"Upgrade reefstan to open it."
        )
    if stored.kind == "bleaching":
        return BleachingFit.from_stored(stored)
    return importlib.import_module("reefstan.cover.disturbance").restore(stored)
