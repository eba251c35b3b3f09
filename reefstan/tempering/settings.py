"""How long to sample, on what ladder and with which proposals."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

from reefstan._util.arguments import whole_number
from reefstan.errors import DataError, check_choice

_CHOICES = {
    "proposal": ("adaptive", "fixed"),
    "update": ("mixed", "single", "joint"),
    "temper": ("likelihood", "posterior"),
}
_SMALLEST = {"runs": 1, "rungs": 1, "warmup": 0, "draws": 1, "thin": 1, "seed": 0, "cores": 1}


@dataclass(frozen=True, kw_only=True)
class Tempering:
    """Settings of the tempering sampler.

    Attributes:
        runs: Independent runs, each with its own ladder. They are the chains of R-hat.
        rungs: Chains on each ladder. One rung is plain Metropolis-Hastings.
        warmup: Iterations discarded. All tuning happens here.
        draws: Draws kept from each run, one every `thin` iterations.
        thin: Iterations between kept draws.
        seed: None picks one, which the result records.
        cores: Runs advanced at once; by default, as many as the machine allows.
        proposal: "adaptive" learns step sizes and a covariance for each rung; "fixed" is a
            random walk with the scale given.
        update: Move one parameter at a time ("single"), all at once ("joint") or either,
            at random ("mixed").
        temper: Raise the "likelihood" or the whole "posterior" to the power beta.
        hottest: Beta of the last rung. None lets tuning choose it from the swap rates.
        betas: The starting ladder, falling from 1. It replaces `rungs` and `hottest`.
        tune_ladder: Respace the ladder during warm-up.
    """

    runs: int = 4
    rungs: int = 8
    warmup: int = 10_000
    draws: int = 1_000
    thin: int = 10
    seed: int | None = None
    cores: int | None = None
    proposal: str = "adaptive"
    update: str = "mixed"
    temper: str = "likelihood"
    hottest: float | None = None
    betas: Sequence[float] | None = None
    tune_ladder: bool = True

    def __post_init__(self) -> None:
        if self.betas is not None:
            object.__setattr__(self, "betas", _checked_betas(self.betas))
            object.__setattr__(self, "rungs", len(self.betas))
        for name, smallest in _SMALLEST.items():
            value = getattr(self, name)
            if value is not None or name not in ("seed", "cores"):
                object.__setattr__(self, name, whole_number(name, value, smallest))
        for name, options in _CHOICES.items():
            check_choice(name, getattr(self, name), options)
        if self.hottest is not None:
            if self.betas is not None:
                raise DataError("Give either betas or hottest, not both.")
            if not isinstance(self.hottest, Real) or not 0 < self.hottest < 1:
                raise DataError(f"hottest must lie between 0 and 1; got {self.hottest!r}.")
            object.__setattr__(self, "hottest", float(self.hottest))

    @property
    def iterations(self) -> int:
        """Iterations in each run, warm-up included. An iteration moves every rung once."""
        return self.warmup + self.draws * self.thin


def _checked_betas(betas: Sequence[float]) -> tuple[float, ...]:
    try:
        ladder = tuple(float(beta) for beta in betas)
    except (TypeError, ValueError):
        ladder = ()
    if not ladder or ladder[0] != 1 or not all(0 < hot < cold for cold, hot in pairwise(ladder)):
        raise DataError(
            f"betas must fall from 1 and stay above 0, such as (1, 0.5, 0.25); got {betas!r}."
        )
    return ladder
