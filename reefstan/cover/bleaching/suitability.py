"""Whether independent errors can describe a record, judged before a fit starts."""

import warnings

from reefstan.cover.grid import Grid
from reefstan.errors import ReefstanWarning
from reefstan.surveys import Surveys

# About the length of the thesis's record, on which independent errors work.
_LONG_RECORD = 12
# A large loss is half of a reef's cover, and at least this much, from one visit to the next.
_LEAST_LOSS = 0.1
_MANY_REEFS = 0.2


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
