"""Priors on rates and initial cover, shared by the Stan programs and the tempering sampler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reefstan._util.arguments import positive_number
from reefstan.errors import DataError, suggest


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Gamma priors on rates, and a Dirichlet prior on initial cover.

    The defaults are the vague priors of Clancy et al. (2010, section 2.6): exponential rates
    with a mean of 10,000 a year, and uniform initial cover.

    Attributes:
        mean: Prior mean of each rate, per year.
        sd: Its standard deviation. By default the mean, which makes the prior exponential.
        rates: Exceptions, as {"algae -> coral": (mean, sd)}; a lone number is the mean.
        initial: Dirichlet concentration for each state; 1 is uniform.
    """

    mean: float = 1e4
    sd: float | None = None
    rates: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    initial: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", _positive(self.mean, "mean"))
        object.__setattr__(self, "sd", _positive(self.mean if self.sd is None else self.sd, "sd"))
        object.__setattr__(self, "initial", _positive(self.initial, "initial"))
        if not isinstance(self.rates, Mapping):
            raise DataError('rates must be a mapping such as {"algae -> coral": (2, 1)}.')
        moments = {name: _moments(value, name) for name, value in self.rates.items()}
        object.__setattr__(self, "rates", moments)

    def gamma_parameters(self, states: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Shape and rate of the prior on each transition, in the order of `transition_names`."""
        count = len(transition_names(states))
        moments = np.tile(np.array([self.mean, self.sd], dtype=float), (count, 1))
        for name, value in self.rates.items():
            moments[transition_index(name, states)] = value
        mean, sd = moments.T
        return (mean / sd) ** 2, mean / sd**2


def transition_names(states: Sequence[str]) -> list[str]:
    """Names like "from -> to" for the off-diagonal of a [to, from] matrix, row by row."""
    return [f"{source} -> {target}" for target in states for source in states if source != target]


def transition_index(name: str, states: Sequence[str]) -> int:
    """The position of "from -> to" among `transition_names`."""
    names = transition_names(states)
    squeezed = [_squeezed(known) for known in names]
    if _squeezed(name) not in squeezed:
        raise DataError(
            f"These states have no transition {name!r}.{suggest(name, names)} "
            "Write each as 'from -> to'."
        )
    return squeezed.index(_squeezed(name))


def _squeezed(name: str) -> str:
    return "->".join(part.strip() for part in str(name).split("->"))


def _positive(value: object, name: str) -> float:
    return positive_number(f"The prior's {name}", value)


def _moments(value: float | Sequence[float], name: str) -> tuple[float, float]:
    pair = value if isinstance(value, list | tuple) else (value, value)
    if len(pair) != 2:
        raise DataError(f"The prior on {name!r} must be a mean, or (mean, sd), not {value!r}.")
    return _positive(pair[0], f"mean for {name!r}"), _positive(pair[1], f"sd for {name!r}")
