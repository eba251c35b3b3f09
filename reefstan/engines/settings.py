"""Sampler settings, and what an engine hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from reefstan._util.machine import cores_available
from reefstan.errors import DataError, check_choice

StanValues = Mapping[str, Any]

_LARGEST_SEED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How NUTS is run. `cores` changes only the time taken, never the draws.

    With `max_draws`, `draws` is only the first round: each chain goes on until R-hat and ESS
    pass, or until it has that many draws, or until that many plainly would not do. After
    a divergence, the chains go back to it and on from there with shorter steps.
    """

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    seed: int = 1
    target_accept: float = 0.8
    max_depth: int = 10
    metric: str = "diag"
    max_draws: int | None = None
    cores: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        least = {"chains": 1, "warmup": 1, "draws": 4, "seed": 0, "max_depth": 1}
        optional = {"max_draws": self.draws, "cores": 1}
        least |= {name: low for name, low in optional.items() if getattr(self, name) is not None}
        for name, low in least.items():
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, Integral):
                raise DataError(f"{name} must be a whole number, not {value!r}.")
            if not low <= int(value) <= _LARGEST_SEED:
                raise DataError(f"{name} must be from {low} to {_LARGEST_SEED}, not {value}.")
            object.__setattr__(self, name, int(value))
        if not isinstance(self.target_accept, Real) or not 0 < self.target_accept < 1:
            raise DataError(
                f"target_accept must lie between 0 and 1, such as 0.95, not {self.target_accept!r}."
            )
        object.__setattr__(self, "target_accept", float(self.target_accept))
        check_choice("metric", self.metric, ["diag", "dense"])

    def changed(self, **given: Any) -> "Sampling":
        """These settings with a user's changes. `draws` alone asks for exactly that many."""
        if "draws" in given:
            given.setdefault("max_draws", None)
        elif isinstance(most := given.get("max_draws"), int):
            given["draws"] = max(min(self.draws, most), 4)
        return replace(self, **given)

    @property
    def parallel_chains(self) -> int:
        return min(self.chains, self.cores or cores_available())


@dataclass(frozen=True)
class Chains:
    """An engine's raw output. Every array is chains x draws x ..."""

    variables: dict[str, np.ndarray]
    # By Stan's column names, such as "divergent__".
    statistics: dict[str, np.ndarray]
    # What warm-up settled on, one for each chain, if further rounds may follow.
    step_size: np.ndarray | None = None
    inverse_metric: np.ndarray | None = None


@dataclass(frozen=True)
class Tuning:
    """A step size and metric, with which chains go on without warm-up."""

    step_size: float
    inverse_metric: np.ndarray
