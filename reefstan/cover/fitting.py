"""`fit`: the one way in to every model of cover."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, overload

from reefstan.cover.base import CoverFit
from reefstan.cover.grid import check_surveys
from reefstan.engines import Sampling
from reefstan.results.registry import MODELS, find_model
from reefstan.results.storage import Stored
from reefstan.surveys import Surveys

if TYPE_CHECKING:
    from reefstan import cover

SAMPLER_OPTIONS = [field.name for field in fields(Sampling)]


@overload
def fit(
    surveys: Surveys, *, model: Literal["bleaching"] = ..., **options: Any
) -> cover.BleachingFit: ...
@overload
def fit(
    surveys: Surveys, *, model: Literal["disturbance"], **options: Any
) -> cover.DisturbanceFit: ...
@overload
def fit(surveys: Surveys, *, model: Literal["trend"], **options: Any) -> cover.TrendFit: ...
@overload
def fit(surveys: Surveys, *, model: Literal["ensemble"], **options: Any) -> cover.EnsembleFit: ...
@overload
def fit(surveys: Surveys, *, model: str, **options: Any) -> CoverFit: ...
def fit(
    surveys: Surveys,
    *,
    model: str = "bleaching",
    engine: str | None = None,
    progress: bool = True,
    warn: bool = True,
    **options: Any,
) -> CoverFit:
    """Fit a model of cover, and warn if the diagnostics find a problem (unless `warn=False`).

    Args:
        model: Its name, such as "bleaching", "disturbance" or "trend".
        engine: "cmdstan" or "stanli". By default REEFSTAN_ENGINE, else CmdStan if installed.
        options: The sampler's (seed, chains, warmup, draws, target_accept, max_depth, metric and
            cores: see `Sampling`), and the model's own, such as pooling. `reefstan fit --help`
            lists those, and the model's page of the manual explains them. None keeps a default.
    """
    check_surveys(surveys)
    entry = find_model(model)
    given = {name: value for name, value in options.items() if value is not None}
    chosen = entry.options(given, others=SAMPLER_OPTIONS)
    sampler = {name: given[name] for name in SAMPLER_OPTIONS if name in given}
    sample = entry.module("fitting").sample
    result: CoverFit = sample(surveys, chosen, sampler, engine=engine, progress=progress)
    if warn:
        result.diagnose(warn=False).warn()
    return result


def restore(stored: Stored) -> CoverFit:
    """A fit from what `save` wrote."""
    stored.check_kind(*MODELS)
    return MODELS[stored.kind].fit_class.from_stored(stored)
