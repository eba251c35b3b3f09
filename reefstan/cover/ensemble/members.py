"""Which models an ensemble mixes, and how."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reefstan.cover.ensemble.options import EnsembleOptions
from reefstan.cover.fitting import SAMPLER_OPTIONS
from reefstan.results.registry import MODELS
from reefstan.surveys import Surveys

# With more sites than this, the disturbance model by site is slow and adds little.
MOST_SITES = 100


def members_for(
    surveys: Surveys, options: EnsembleOptions, shared: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """By label, the arguments of `fit` for each member, checked before any of them runs."""
    sites = len(surveys.frame.drop_duplicates(["reef", "site"]))
    members = options.of_members(by_site=len(surveys.reefs) < sites <= MOST_SITES)
    for own in members.values():
        MODELS[own["model"]].options(own, others=["model", *SAMPLER_OPTIONS])
    return {label: {**shared, **own} for label, own in members.items()}


def mix(draws: Sequence[np.ndarray], most: int | None = None) -> np.ndarray:
    """Equally many evenly spaced draws of each member, at `most` so many in all.

    Draws are taken whole, so a path stays that of one model.
    """
    count = min(map(len, draws))
    if most is not None:
        count = min(count, most // len(draws))
    return np.concatenate(
        [each[np.linspace(0, len(each) - 1, count).astype(int)] for each in draws]
    )
