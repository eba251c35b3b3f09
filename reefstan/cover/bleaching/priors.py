"""Priors of the bleaching model. They reach Stan as data, so changing one compiles nothing."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from reefstan._util.arguments import positive_number
from reefstan.errors import DataError, check_choice

# The thesis's alpha, beta, gamma and mu.
RATES = ("growth", "bleaching", "recovery", "mortality")
INITIAL_COVER_RANGE = (0.01, 0.99)
BETA_PRIORS = ("initial_cover", "rho", "kappa")

# Enough degrees of freedom to be normal, and enough scale to be flat.
_VERY_LARGE = 1e6
# Prior draws are made by rejection, which must end.
_LEAST_MASS = 1e-3


@dataclass(frozen=True)
class Prior:
    """A Student-t distribution cut to [low, high]."""

    df: float
    location: float
    scale: float
    low: float = 0.0
    high: float = math.inf

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not isinstance(value, Real) or not (math.isfinite(value) or name == "high"):
                raise DataError(f"A prior's {name} must be a finite number, not {value!r}.")
            object.__setattr__(self, name, float(value))
        if self.df <= 0 or self.scale <= 0:
            raise DataError(f"A prior's df and scale must be above zero: {self}.")
        if not 0 <= self.low < self.high:
            raise DataError(f"Rates and SDs are positive, so give 0 <= low < high: {self}.")
        if self._mass() < _LEAST_MASS * min(1, (self.high - self.low) / self.scale):
            raise DataError(f"{self} has almost no mass between low and high. Move its location.")

    @classmethod
    def normal(
        cls, location: float, scale: float, low: float = 0.0, high: float = math.inf
    ) -> "Prior":
        return cls(_VERY_LARGE, location, scale, low, high)

    @classmethod
    def cauchy(
        cls, location: float, scale: float, low: float = 0.0, high: float = math.inf
    ) -> "Prior":
        return cls(1, location, scale, low, high)

    @classmethod
    def flat(cls, low: float, high: float) -> "Prior":
        if not math.isfinite(high):
            raise DataError("A flat prior needs a finite upper bound.")
        return cls(_VERY_LARGE, 0, _VERY_LARGE, low, high)

    def _cdf(self, x: float) -> float:
        return float(stats.t.cdf(x, self.df, self.location, self.scale))

    def _mass(self) -> float:
        return self._cdf(self.high) - self._cdf(self.low)

    def quantile(self, probability: np.ndarray | float) -> np.ndarray:
        cumulative = self._cdf(self.low) + np.asarray(probability) * self._mass()
        found = stats.t.ppf(cumulative, self.df, self.location, self.scale)
        return np.clip(found, self.low, self.high)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        inside = stats.t.logpdf(x, self.df, self.location, self.scale) - math.log(self._mass())
        return np.where((x >= self.low) & (x <= self.high), inside, -np.inf)


@dataclass(frozen=True, kw_only=True)
class SharedPriors:
    """The priors that do not depend on the dynamics."""

    reef_sd: Prior = Prior(4, 0, 0.15)
    site_sd: Prior = Prior(4, 0, 0.15)
    observation_sd: Prior = Prior(4, 0, 0.1)
    # The two shapes of a Beta distribution, cut to INITIAL_COVER_RANGE.
    initial_cover: tuple[float, float] = (2.0, 2.0)
    # Beta shapes too, for correlated errors.
    rho: tuple[float, float] = (2.0, 2.0)
    kappa: tuple[float, float] = (2.0, 2.0)
    # The SD of a normal about zero: for one SD of a covariate, or between any two categories.
    effect: float = 0.25

    if TYPE_CHECKING:

        @property
        def by_rate(self) -> dict[str, Prior]: ...

    def __post_init__(self) -> None:
        for field in fields(self):
            read = _READERS.get(field.name, as_prior)
            object.__setattr__(self, field.name, read(field.name, getattr(self, field.name)))

    @property
    def rates(self) -> list[Prior]:
        return list(self.by_rate.values())

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class Priors(SharedPriors):
    """A prior for every parameter. The defaults are the Student-t set of Gu (2025), Table 4.1."""

    growth: Prior = Prior(4, 1.6, 0.8)
    bleaching: Prior = Prior(4, 0.9, 0.5)
    recovery: Prior = Prior(4, 0.2, 0.2)
    mortality: Prior = Prior(4, 0.35, 0.25)

    @property
    def by_rate(self) -> dict[str, Prior]:
        return {name: getattr(self, name) for name in RATES}


@dataclass(frozen=True, kw_only=True)
class DynamicsPriors(SharedPriors):
    """The same for other dynamics, which name their own rates."""

    by_rate: dict[str, Prior]


def _beta_shapes(name: str, value: Any) -> tuple[float, float]:
    pair = isinstance(value, Sequence) and len(value) == 2
    if not pair or not all(
        isinstance(shape, Real) and 0 < float(shape) < math.inf for shape in value
    ):
        raise DataError(f"The prior for {name} is two Beta shapes, like (2, 2), not {value!r}.")
    if np.diff(stats.beta.cdf(INITIAL_COVER_RANGE, *value))[0] < _LEAST_MASS:
        raise DataError(f"Beta{tuple(value)} has almost no mass from 0.01 to 0.99. Widen it.")
    return float(value[0]), float(value[1])


def as_prior(name: str, value: Any) -> Prior:
    if isinstance(value, Prior):
        return value
    if isinstance(value, Mapping):
        for key in value:
            check_choice(f"A key of the {name} prior", key, [f.name for f in fields(Prior)])
        if {"df", "location", "scale"} <= set(value):
            return Prior(**value)
    raise DataError(
        f"The prior for {name} must be a Prior, or give df, location and scale, not {value!r}."
    )


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(BETA_PRIORS, _beta_shapes),
    "effect": lambda name, scale: positive_number(f"The prior SD of an {name}", scale),
    "by_rate": lambda _, priors: {name: as_prior(name, prior) for name, prior in priors.items()},
}


def _same_for_all_rates(rate: Prior, sd: Prior, observation_sd: Prior, shape: float) -> Priors:
    return Priors(
        growth=rate,
        bleaching=rate,
        recovery=rate,
        mortality=rate,
        reef_sd=sd,
        site_sd=sd,
        observation_sd=observation_sd,
        initial_cover=(shape, shape),
    )


# Gu (2025), Table 4.1.
PRIOR_SETS = {
    "flat": _same_for_all_rates(Prior.flat(0, 10), Prior.flat(0, 5), Prior.flat(0, 3), 1),
    "vague_normal": _same_for_all_rates(
        Prior.normal(0, 2.5), Prior.normal(0, 1), Prior.cauchy(0, 1), 1
    ),
    "small_normal": _same_for_all_rates(
        Prior.normal(0, 1.5), Prior.normal(0, 0.25), Prior.cauchy(0, 0.2), 2
    ),
    "student_t": Priors(),
}

PriorsLike = str | Priors | Mapping[str, Any]


def as_priors(priors: PriorsLike) -> Priors:
    """Priors from a set's name, or from changes to the set named by "base" (default student_t)."""
    if isinstance(priors, Priors):
        return priors
    if not isinstance(priors, Mapping):
        check_choice("priors", priors, PRIOR_SETS)
        return PRIOR_SETS[priors]
    changes = dict(priors)
    base = as_priors(changes.pop("base", "student_t"))
    for name in changes:
        check_choice("A key of priors", name, [field.name for field in fields(Priors)])
    return replace(base, **changes)


def with_flat_start(priors: Any) -> Any:
    """The same, with a flat prior on initial cover unless they state one, as a `Priors` does.

    A correlated departure can stand for any gap between a trajectory and its surveys. On reefs of
    low cover, Beta(2, 2) at every site then lifts all the trajectories far above the surveys.
    """
    changes = {"base": priors} if isinstance(priors, str) else priors
    if isinstance(changes, Mapping) and isinstance(changes.get("base", ""), str):
        return {"initial_cover": (1, 1), **changes}
    return priors


def as_dynamics_priors(priors: Any, rates: Mapping[str, Prior]) -> DynamicsPriors:
    """Priors from changes to the defaults, where the dynamics give those of the `rates`."""
    if isinstance(priors, DynamicsPriors):
        priors = vars(priors)
    elif priors in ("student_t", Priors()):
        priors = {}
    if not isinstance(priors, Mapping) or priors.get("base", "student_t") != "student_t":
        raise DataError(
            f"The sets of priors are for the four bleaching rates. For other dynamics, give "
            f"changes such as priors={{{next(iter(rates))!r}: Prior.normal(0.5, 0.5)}}."
        )
    changes = {**priors.get("by_rate", {}), **priors}
    shared = [field.name for field in fields(SharedPriors)]
    for name in changes.keys() - {"base", "by_rate"}:
        check_choice("A key of priors", name, [*rates, *shared])
    by_rate = {name: changes.get(name, prior) for name, prior in rates.items()}
    return DynamicsPriors(by_rate=by_rate, **{k: changes[k] for k in shared if k in changes})
