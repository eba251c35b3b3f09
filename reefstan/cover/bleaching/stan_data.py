"""The choices that define a bleaching model, and the data block that they give."""

from dataclasses import asdict, dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from reefstan.cover.bleaching.priors import Prior, Priors, as_priors
from reefstan.cover.grid import Grid
from reefstan.errors import DataError, check_choice

# Each pooling's program is stan/bleaching/<pooling>.stan.
POOLINGS = {
    "complete": "complete pooling",
    "none": "no pooling",
    "partial": "partial pooling",
    "partial_noncentered": "partial pooling, plain non-centred",
    "partial_centered": "partial pooling, centred",
}


@dataclass(frozen=True, kw_only=True)
class BleachingOptions:
    """See `reefstan.fit` for what each means."""

    pooling: str = "partial"
    priors: Priors = field(default_factory=Priors)
    observation_sd: str = "shared"
    forgetting: float = 1.0
    weights: tuple[float, ...] | None = None
    solver: str = "fixed"
    solver_steps: int = 1
    solver_tolerance: float = 1e-6

    def __post_init__(self) -> None:
        check_choice("pooling", self.pooling, POOLINGS)
        check_choice("observation_sd", self.observation_sd, ["shared", "site"])
        check_choice("solver", self.solver, ["fixed", "rk45", "bdf"])
        object.__setattr__(self, "priors", as_priors(self.priors))
        for name, example in (("forgetting", 0.9), ("solver_tolerance", 1e-6)):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 < float(value) <= 1:
                raise DataError(
                    f"{name} must be above 0 and at most 1, such as {example}, not {value!r}."
                )
        if not isinstance(self.solver_steps, Integral) or not 1 <= self.solver_steps <= 256:
            raise DataError(
                f"solver_steps must be a whole number from 1 to 256, not {self.solver_steps!r}."
            )
        if self.weights is not None:
            object.__setattr__(self, "weights", _checked_weights(self.weights))

    @property
    def program(self) -> str:
        return f"bleaching/{self.pooling}"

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


def stan_data(grid: Grid, options: BleachingOptions) -> dict[str, Any]:
    """Everything that stan/data/bleaching_surveys.stan and bleaching_priors.stan declare."""
    if grid.survey_age.max() == 0:
        raise DataError(
            "No site was surveyed in more than one year, so there is no change to learn rates "
            "from. Select more years, or check that sites keep their names between years."
        )
    priors = options.priors
    return {
        "T": len(grid.years),
        "J": len(grid.sites),
        "I": len(grid.reefs),
        "reef": grid.site_reef + 1,
        "cover": grid.matrix(grid.survey_cover, missing=0.0),
        "observed": grid.matrix(1, missing=0),
        "weight": grid.matrix(options.survey_weights(grid), missing=0.0),
        "sd_per_site": int(options.observation_sd == "site"),
        "steps": int(options.solver_steps),
        "adaptive": int(options.solver != "fixed"),
        "stiff": int(options.solver == "bdf"),
        "tolerance": float(options.solver_tolerance),
        **_per_rate("rate", priors.rates),
        **_per_rate("reef_sd", [priors.reef_sd] * 4),
        **_per_rate("site_sd", [priors.site_sd] * 4),
        **{f"observation_sd_{key}": x for key, x in asdict(priors.observation_sd).items()},
        "initial_cover_a": priors.initial_cover[0],
        "initial_cover_b": priors.initial_cover[1],
    }


def _per_rate(name: str, priors: list[Prior]) -> dict[str, list[float]]:
    return {f"{name}_{key}": [getattr(p, key) for p in priors] for key in asdict(priors[0])}
