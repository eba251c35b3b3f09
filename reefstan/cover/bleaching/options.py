"""The choices that define a bleaching model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reefstan._util.arguments import positive_number, whole_number
from reefstan.errors import DataError
from reefstan.results.options import Options, option

if TYPE_CHECKING:
    from reefstan.cover.bleaching.priors import Priors
    from reefstan.cover.grid import Grid

POOLINGS = {
    "complete": "complete pooling",
    "none": "no pooling",
    "partial": "partial pooling",
    "partial_noncentered": "partial pooling, plain non-centred",
    "partial_centered": "partial pooling, centred",
}


@dataclass(frozen=True, kw_only=True)
class BleachingOptions(Options):
    """docs/bleaching.md explains each."""

    pooling: str = option("partial", "how far reefs share their rates", choices=POOLINGS)
    errors: str = option(
        "independent",
        "correlated errors carry over between years and are shared by a reef's sites; use them "
        "on real reefs",
        choices=["independent", "correlated"],
    )
    initial_cover: str | None = option(
        None,
        "with complete pooling, one start for all sites (default), or each site's own",
        choices=["shared", "site"],
    )
    # In Python also a `Priors`, or a mapping of changes such as {"growth": Prior.normal(1, 0.3)}.
    priors: Priors = option("student_t", "student_t, small_normal, vague_normal or flat")
    observation_sd: str = option("shared", "one for all, or one a site", choices=["shared", "site"])
    forgetting: float = option(1.0, "a survey's weight per year of age, such as 0.9")
    weights: tuple[float, ...] | None = option(None, "one for each survey", flag=None)
    solver: str = option("fixed", "rk45 and bdf are adaptive", choices=["fixed", "rk45", "bdf"])
    solver_steps: int | None = option(
        None, "multiplies the fixed solver's steps (default: 1 to 3)", flag={"type": int}
    )
    solver_tolerance: float = option(1e-6, "of an adaptive solver")
    refine_solver: bool = option(True, "fit again if the fixed steps prove too few")

    def __post_init__(self) -> None:
        from reefstan.cover.bleaching.priors import as_priors

        super().__post_init__()
        self._set("priors", as_priors(self.priors))
        positive_number("forgetting", self.forgetting, most=1)
        positive_number("solver_tolerance", self.solver_tolerance, most=1)
        if self.solver_steps is not None:
            self._set("solver_steps", whole_number("solver_steps", self.solver_steps, 1, 256))
        if self.weights is not None:
            self._set("weights", _checked_weights(self.weights))
        if self.initial_cover == "shared" and self.pooling != "complete":
            raise DataError(
                'Only pooling="complete" can share the initial cover. Leave out initial_cover.'
            )
        if self.correlated and (self.forgetting < 1 or set(self.weights or ()) - {0, 1}):
            raise DataError(
                "Correlated errors tie each survey to its neighbours, so no survey has a "
                "likelihood of its own to weight. Their forecasts already favour the latest "
                "surveys. Leave out forgetting, give weights of only 0 and 1 (0 holds a survey "
                'out), or use errors="independent".'
            )

    @property
    def correlated(self) -> bool:
        return self.errors == "correlated"

    @property
    def shared_start(self) -> bool:
        return self.pooling == "complete" and self.initial_cover != "site"

    @property
    def program(self) -> str:
        own_starts = self.pooling == "complete" and not self.shared_start
        return "bleaching/shared_rates" if own_starts else f"bleaching/{self.pooling}"

    @property
    def steps(self) -> int:
        """`solver_steps`, which a fit sets from its surveys if the user did not."""
        return self.solver_steps or 1

    def survey_weights(self, grid: Grid) -> np.ndarray:
        """The weight on each survey's log likelihood: the user's, times forgetting per year."""
        forgotten = float(self.forgetting) ** (grid.survey_year.max() - grid.survey_year)
        if self.weights is None:
            return forgotten
        if len(self.weights) != len(forgotten):
            raise DataError(
                f"There are {len(self.weights)} weights for {len(forgotten)} surveys. "
                f"Give one for each row of surveys.frame, in its order."
            )
        return forgotten * self.weights


def _checked_weights(weights: Any) -> tuple[float, ...]:
    try:
        values = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
        raise DataError("weights must be one number, zero or more, for each row of surveys.frame.")
    return tuple(values.tolist())
