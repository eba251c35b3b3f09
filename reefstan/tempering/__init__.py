"""Metropolis-coupled MCMC (parallel tempering) for models with jumps or several modes."""

from typing import TYPE_CHECKING

from reefstan._util.lazy import exports

if TYPE_CHECKING:
    from reefstan.tempering.ladder import best_modes as best_modes
    from reefstan.tempering.ladder import incremental_ladder as incremental_ladder
    from reefstan.tempering.result import TemperedDraws as TemperedDraws
    from reefstan.tempering.sampler import sample as sample
    from reefstan.tempering.settings import Tempering as Tempering

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "Tempering": ".settings",
        "TemperedDraws": ".result",
        "best_modes": ".ladder",
        "incremental_ladder": ".ladder",
        "sample": ".sampler",
    },
)
