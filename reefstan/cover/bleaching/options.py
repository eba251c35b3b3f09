"""The choices that define a bleaching model, or other dynamics under its hierarchy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reefstan._util.arguments import positive_number, whole_number
from reefstan.errors import DataError, check_choice
from reefstan.results.options import Options, option

if TYPE_CHECKING:
    from reefstan.cover.bleaching.dynamics import Dynamics
    from reefstan.cover.bleaching.priors import SharedPriors
    from reefstan.cover.grid import Grid

DYNAMICS = ("bleaching", "logistic", "gompertz")
POOLINGS = {
    "complete": "complete pooling",
    "none": "no pooling",
    "partial": "partial pooling",
    "partial_noncentered": "partial pooling, plain non-centred",
    "partial_centered": "partial pooling, centred",
}


@dataclass(frozen=True, kw_only=True)
class BleachingOptions(Options):
    """docs/bleaching.md and docs/dynamics.md explain each."""

    # Once checked, "bleaching" or a `Dynamics`.
    dynamics: str | Dynamics = option(
        "bleaching", "the equations of cover, or a Stan file of yours", choices=DYNAMICS, file=True
    )
    effects: dict[str, list[str]] | None = option(
        None,
        "covariates on the mean of a rate, such as growth=shelf,depth; read them with --covariates",
        flag={"nargs": "+", "action": "extend", "metavar": "RATE=COLUMNS"},
    )
    pooling: str = option("partial", "how far reefs share their rates", choices=POOLINGS)
    errors: str | None = option(
        None,
        "correlated errors carry over between years and are shared by a reef's sites; use them "
        "on real reefs (default: independent for the bleaching dynamics, else correlated)",
        choices=["independent", "correlated"],
    )
    initial_cover: str | None = option(
        None,
        "with complete pooling, one start for all sites (default), or each site's own",
        choices=["shared", "site"],
    )
    # In Python also a `Priors`, or a mapping of changes such as {"growth": Prior.normal(1, 0.3)}.
    priors: SharedPriors = option("student_t", "student_t, small_normal, vague_normal or flat")
    observation_sd: str = option("shared", "one for all, or one a site", choices=["shared", "site"])
    forgetting: float = option(1.0, "a survey's weight per year of age, such as 0.9")
    weights: tuple[float, ...] | None = option(None, "one for each survey", flag=None)
    solver: str = option("fixed", "rk45 and bdf are adaptive", choices=["fixed", "rk45", "bdf"])
    solver_steps: int | None = option(
        None, "multiplies the fixed solver's steps (default: by the data)", flag={"type": int}
    )
    solver_tolerance: float = option(1e-6, "of an adaptive solver")
    refine_solver: bool = option(True, "fit again if the fixed steps prove too few")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_dynamics()
        self._set("effects", _checked_effects(self.effects or {}, self.rates) or None)
        if self.effects and not self.pooling.startswith("partial"):
            raise DataError(
                "Effects move the mean about which reefs and sites vary, and "
                f'{POOLINGS[self.pooling]} has none. Leave them out, or use pooling="partial".'
            )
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

    def _check_dynamics(self) -> None:
        """And with them what they decide: the default errors, and the priors."""
        from reefstan.cover.bleaching.priors import as_dynamics_priors, as_priors, with_flat_start

        self._set("errors", self.errors or ("independent" if self.is_bleaching else "correlated"))
        given: Any = with_flat_start(self.priors) if self.correlated else self.priors
        if self.is_bleaching:
            self._set("priors", as_priors(given))
        else:
            from reefstan.cover.bleaching.dynamics import as_dynamics

            self._set("dynamics", dynamics := as_dynamics(self.dynamics))
            self._set("priors", as_dynamics_priors(given, dynamics.rates))

    @property
    def is_bleaching(self) -> bool:
        return self.dynamics == "bleaching"

    @property
    def dynamics_name(self) -> str:
        return self.dynamics if isinstance(self.dynamics, str) else self.dynamics.name

    @property
    def rates(self) -> list[str]:
        return list(self.priors.by_rate)

    @property
    def equations(self) -> Any:
        """Whatever has the dynamics' `trajectories` and `adaptive_trajectories`."""
        if isinstance(self.dynamics, str):
            from reefstan.cover.bleaching import ode

            return ode
        return self.dynamics.equations

    @property
    def correlated(self) -> bool:
        return self.errors == "correlated"

    @property
    def shared_start(self) -> bool:
        return self.pooling == "complete" and self.initial_cover != "site"

    @property
    def program(self) -> str:
        if self.pooling == "complete" and not self.shared_start:
            return self.program_called("shared_rates")
        if self.pooling == "partial" and not self.is_bleaching:
            # partial.stan follows a ridge that only the bleaching equations have.
            return self.program_called("partial_noncentered")
        return self.program_called(self.pooling)

    def program_called(self, name: str) -> str:
        """One of the programs in stan/bleaching, with these dynamics."""
        bundled = f"bleaching/{name}"
        return bundled if self.is_bleaching else self.equations.program(bundled)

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


def _checked_effects(effects: Any, rates: list[str]) -> dict[str, list[str]]:
    """From a mapping of rates to columns, or from the flag's words RATE=COLUMN,COLUMN."""
    pairs: list[tuple[Any, Any]] = [(None, None)]
    if isinstance(effects, Mapping):
        pairs = [(rate, [x] if isinstance(x, str) else x) for rate, x in effects.items()]
    elif isinstance(effects, list | str):
        words = [
            str(x).partition("=") for x in ([effects] if isinstance(effects, str) else effects)
        ]
        pairs = [(rate, columns.split(",")) for rate, _, columns in words]
    checked: dict[str, list[str]] = {}
    for rate, columns in pairs:
        if not isinstance(columns, Sequence) or not all(x and isinstance(x, str) for x in columns):
            raise DataError(
                f"effects names the columns for each rate, as in {{{rates[0]!r}: ['depth']}} "
                f"or --effects {rates[0]}=shelf,depth, not {effects!r}."
            )
        check_choice("A rate with effects", rate, rates)
        checked[rate] = list(dict.fromkeys([*checked.get(rate, []), *columns]))
    return {rate: checked[rate] for rate in rates if checked.get(rate)}


def _checked_weights(weights: Any) -> tuple[float, ...]:
    try:
        values = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all():
        raise DataError("weights must be one number, zero or more, for each row of surveys.frame.")
    return tuple(values.tolist())
