"""Sampler settings, and what an engine hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from reefstan._util.machine import cores_available
from reefstan.errors import DataError, check_choice

StanValues = Mapping[str, Any]

_LARGEST_SEED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How NUTS is run. `cores` changes only the time taken, never the draws."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    seed: int = 1
    target_accept: float = 0.8
    max_depth: int = 10
    metric: str = "diag"
    cores: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        least = {"chains": 1, "warmup": 1, "draws": 4, "seed": 0, "max_depth": 1}
        for name, low in (least if self.cores is None else least | {"cores": 1}).items():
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

    @property
    def parallel_chains(self) -> int:
        return min(self.chains, self.cores or cores_available())


@dataclass(frozen=True)
class Chains:
    """An engine's raw output. Every array is chains x draws x ..."""

    variables: dict[str, np.ndarray]
    # By Stan's column names, such as "divergent__".
    statistics: dict[str, np.ndarray]
