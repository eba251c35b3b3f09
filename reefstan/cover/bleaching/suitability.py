"""Whether a fit's errors can describe its record."""

import warnings

import numpy as np

from reefstan.cover.grid import Grid
from reefstan.errors import ReefstanWarning
from reefstan.surveys import Surveys

# About the length of the thesis's record, on which independent errors work.
_LONG_RECORD = 12
# A large loss is half of a reef's cover, and at least this much, from one visit to the next.
_LEAST_LOSS = 0.1
_MANY_REEFS = 0.2
# Trajectories start at 1% or more, so on bare reefs they may lie this much above the surveys.
_SLACK = 0.02


def _large_losses(surveys: Surveys) -> int:
    """How many reefs had one."""
    cover = surveys.frame.groupby(["reef", "year"])["cover"].mean()
    loss = cover.groupby("reef").shift() - cover
    return int(((loss > cover) & (loss > _LEAST_LOSS)).groupby("reef").any().sum())


def warn_if_errors_will_correlate(surveys: Surveys) -> None:
    span, hit = Grid.from_surveys(surveys).survey_age.max(), _large_losses(surveys)
    if span > _LONG_RECORD:
        cause = f"These records run for up to {span + 1} years"
    elif hit > _MANY_REEFS * len(surveys.reefs):
        cause = f"On {hit} of these {len(surveys.reefs)} reefs, cover halved between two visits"
    else:
        return
    warnings.warn(
        f"{cause}, so cover will stay off any smooth trajectory for years at a time. With "
        f"independent errors the fit may be slow or fail to converge, and its intervals will be "
        f'too narrow. Use errors="correlated" (--errors correlated).',
        ReefstanWarning,
        stacklevel=4,
    )


def warn_if_trajectories_float(fitted: np.ndarray, surveyed: np.ndarray) -> None:
    """Correlated departures can absorb any gap that a prior opens between the two."""
    if fitted.mean() > 2 * surveyed.mean() + _SLACK:
        warnings.warn(
            f"The smooth trajectories average {fitted.mean():.0%} cover and the surveys only "
            f"{surveyed.mean():.1%}, so the rates do not describe these reefs. The prior on "
            f"initial cover lies too high for them: try priors={{'initial_cover': (1, 9)}}.",
            ReefstanWarning,
            stacklevel=5,
        )
