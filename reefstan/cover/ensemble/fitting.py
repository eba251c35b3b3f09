"""Fit each member of an ensemble."""

from collections.abc import Mapping
from typing import Any

from reefstan.cover.ensemble.members import members_for
from reefstan.cover.ensemble.options import EnsembleOptions
from reefstan.cover.ensemble.result import EnsembleFit
from reefstan.cover.fitting import fit
from reefstan.results.registry import MODELS
from reefstan.surveys import Surveys


def programs(options: EnsembleOptions) -> list[str]:
    members = options.of_members().values()
    return [program for own in members for program in MODELS[own["model"]].programs(own)]


def sample(
    surveys: Surveys,
    options: EnsembleOptions,
    sampler: Mapping[str, Any],
    *,
    engine: str | None = None,
    progress: bool = True,
) -> EnsembleFit:
    """Fit, with the fields of `Sampling` that the user gave in `sampler`."""
    return EnsembleFit(
        {
            label: fit(surveys, engine=engine, progress=progress, warn=False, **own)
            for label, own in members_for(surveys, options, sampler).items()
        }
    )
