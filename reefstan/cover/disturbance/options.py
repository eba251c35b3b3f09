"""The choices that define a disturbance model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from reefstan.cover.disturbance.priors import DEFAULT_PRIORS
from reefstan.cover.normal_priors import checked_priors
from reefstan.cover.options import covariate_day_option, covariates_option, regions_option
from reefstan.errors import DataError
from reefstan.results.options import Options, option

if TYPE_CHECKING:
    from reefstan.cover.disturbance.covariates import CovariateSource


@dataclass(frozen=True, kw_only=True)
class DisturbanceOptions(Options):
    """docs/disturbance.md explains each."""

    covariates: CovariateSource | None = covariates_option()
    covariate_day: str | None = covariate_day_option()
    losses: str = option(
        "reef", "what a disturbance strikes: a whole reef, or one site", choices=["reef", "site"]
    )
    # Reefs of one region share their bad years. By default all reefs do.
    regions: str | Mapping[str, str] | None = regions_option()
    priors: Mapping[str, Sequence[float]] | None = option(
        None, "changes to DEFAULT_PRIORS, as {name: (location, scale)}", flag=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_priors(self.priors, DEFAULT_PRIORS)
        if self.covariate_day is not None and self.covariates is None:
            raise DataError("covariate_day dates the covariates. Give covariates too.")
