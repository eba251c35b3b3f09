"""The choices that define a trend model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reefstan.cover.normal_priors import checked_priors
from reefstan.cover.options import regions_option
from reefstan.cover.trend.priors import DEFAULT_PRIORS
from reefstan.results.options import Options, option


@dataclass(frozen=True, kw_only=True)
class TrendOptions(Options):
    """docs/trend.md explains each."""

    # Each region has a path of its own. By default all reefs share one.
    regions: str | Mapping[str, str] | None = regions_option()
    priors: Mapping[str, Sequence[float]] | None = option(
        None, "changes to DEFAULT_PRIORS, as {name: (location, scale)}", flag=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_priors(self.priors, DEFAULT_PRIORS)
