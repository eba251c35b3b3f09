"""Which parameters are free, and their priors."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reefstan.cores.forward import RATES
from reefstan.cores.likelihood import Space
from reefstan.cores.populations import Floats
from reefstan.cores.setups import RATE_NAMES, Setup, group_name, number
from reefstan.cores.simulation import values_of
from reefstan.errors import DataError, suggest

_WIDEST = {
    "epsilon": (0, 10),
    "alpha_m": (-10, 0),
    "alpha_s": (-10, 0),
    "flow": (0, 100),
    "sediment": (0, 100),
}


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Ranges of the uniform priors. The defaults are Table 2 of Pall et al. (2020).

    Each threshold is uniform from the one before it to the top of its range.

    Attributes:
        epsilon: The Malthusian parameter, per year.
        alpha_m: Competition within an assemblage.
        alpha_s: Competition between neighbouring assemblages.
        flow: Flow thresholds, m/s.
        sediment: Sediment thresholds, m/yr.
        no_lower_limit: Probability that a tolerance's first two thresholds are exactly 0, so that
            it thrives in still or clear water. The paper's prior has 0.
    """

    epsilon: tuple[float, float] = (0.0, 0.15)
    alpha_m: tuple[float, float] = (-0.15, 0.0)
    alpha_s: tuple[float, float] = (-0.15, 0.0)
    flow: tuple[float, float] = (0.0, 0.3)
    sediment: tuple[float, float] = (0.0, 0.005)
    no_lower_limit: float = 0.25

    def __post_init__(self) -> None:
        for name, widest in _WIDEST.items():
            given = getattr(self, name)
            ends = given if isinstance(given, list | tuple) else ()
            limits = tuple(number(f"The prior range of {name}", end, *widest) for end in ends)
            if len(limits) != 2 or limits[0] >= limits[1]:
                raise DataError(f"The prior of {name} must be a range (low, high), not {given!r}.")
            object.__setattr__(self, name, limits)
        number("no_lower_limit", self.no_lower_limit, 0, 0.99)


def prior_range(priors: Priors, parameter: str) -> tuple[float, float]:
    """The range that applies to a parameter of this name."""
    low, high = getattr(priors, parameter if parameter in RATE_NAMES else parameter.split("_")[0])
    return low, high


def free_names(setup: Setup, free: str | Iterable[str]) -> tuple[str, ...]:
    """Expand names of parameters and of groups, into the order of `setup.parameters`."""
    names = list(setup.parameters)
    half = RATES + 4 * len(setup.assemblages)
    groups = {"all": names, "rates": names[:RATES]}
    groups |= {"flow": names[RATES:half], "sediment": names[half:]}
    for variable in ("flow", "sediment"):
        for k, assemblage in enumerate(setup.assemblages):
            groups[group_name(variable, assemblage)] = groups[variable][4 * k : 4 * k + 4]
    groups |= {name: [name] for name in names}
    chosen: set[str] = set()
    for name in [free] if isinstance(free, str) else free:
        if name not in groups:
            raise DataError(
                f"There is no parameter {name!r}.{suggest(name, groups)} Use all, rates, flow, "
                f"sediment, or names such as epsilon, {names[RATES][:-2]} and {names[RATES]}."
            )
        chosen.update(groups[name])
    if not chosen:
        raise DataError("No parameter is free. Name at least one, such as 'epsilon'.")
    return tuple(name for name in names if name in chosen)


def space_of(setup: Setup, free: tuple[str, ...], priors: Priors) -> Space:
    """Bounds for each free parameter, narrowed by the fixed thresholds on either side of it."""
    names, fixed = list(setup.parameters), values_of(setup, free)
    index = [names.index(name) for name in free]
    rows = []
    for name, at in zip(free, index, strict=True):
        low, high = prior_range(priors, name)
        follows, underhang = False, 0.0
        if at >= RATES:
            first = at - (at - RATES) % 4
            low = max([low, *(fixed[i] for i in range(first, at) if i not in index)])
            high = min([high, *(fixed[i] for i in range(at, first + 4) if i not in index)])
            follows = at > first and at - 1 in index
            if at == first and at + 1 in index:
                underhang = (high - low) * priors.no_lower_limit / (1 - priors.no_lower_limit)
        if low >= high:
            raise DataError(
                f"{name} is free, but its prior and the fixed thresholds beside it leave no room "
                f"({low:g} to {high:g}). Free those thresholds too, or widen the prior."
            )
        rows.append((low, high, follows, underhang))
    fixed[index] = 0.0
    return Space(fixed, np.array(index, np.int64), *map(np.array, zip(*rows, strict=True)))


def draw_prior(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Independent draws, as points of the sampler's space."""
    theta = np.empty((count, space.place.size))
    for j in range(space.place.size):
        low = np.full(count, space.lower[j] - space.underhang[j])
        if space.follows[j]:
            low = np.maximum(low, theta[:, j - 1])
        theta[:, j] = rng.uniform(low, space.upper[j])
    return theta
