"""The choices that define a disturbance model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from reefstan.cover.disturbance.priors import checked_priors
from reefstan.cover.options import regions_option
from reefstan.results.options import Options, option

if TYPE_CHECKING:
    from reefstan.cover.disturbance.covariates import CovariateSource


@dataclass(frozen=True, kw_only=True)
class DisturbanceOptions(Options):
    """docs/disturbance.md explains each."""

    # A file or DataFrame with columns reef, year and one per covariate, or names of columns that
    # the surveys carry. The flag --covariates, which reads those columns, names them too.
    covariates: CovariateSource | None = option(
        None,
        "what drives disturbances: a table of reef, year and values",
        file=True,
        flag=None,
        other_flags={"--covariate-file": {"metavar": "FILE"}},
    )
    # Reefs of one region share their bad years. By default all reefs do.
    regions: str | Mapping[str, str] | None = regions_option()
    priors: Mapping[str, Sequence[float]] | None = option(
        None, "changes to DEFAULT_PRIORS, as {name: (location, scale)}", flag=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_priors(self.priors)
