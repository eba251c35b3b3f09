"""The cold chain's draws, and how well the ladder worked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from reefstan._util.inference_data import build, to_draws
from reefstan.tempering.settings import Tempering


@dataclass(frozen=True, kw_only=True, eq=False)
class TemperedDraws:
    """Draws from the cold chain of each run. Rates and counts leave out warm-up.

    Attributes:
        draws: Parameters by run, draw and parameter.
        log_likelihood: By run and draw.
        log_prior: By run and draw.
        betas: The tuned ladder, by run and rung.
        acceptance: Share of moves accepted, by run and rung.
        swap_rate: Share of swaps accepted, by run and pair of neighbouring rungs.
        round_trips: By run, the states that went from the cold rung to the hottest and back.
        settings: The settings used, with the seed filled in.
    """

    draws: NDArray[np.float64]
    log_likelihood: NDArray[np.float64]
    log_prior: NDArray[np.float64]
    betas: NDArray[np.float64]
    acceptance: NDArray[np.float64]
    swap_rate: NDArray[np.float64]
    round_trips: NDArray[np.int64]
    settings: Tempering

    def __repr__(self) -> str:
        runs, draws, size = self.draws.shape
        return (
            f"TemperedDraws({runs} runs of {draws} draws, {size} parameters, "
            f"{self.settings.rungs} rungs)"
        )

    @property
    def round_trip_rate(self) -> NDArray[np.float64]:
        """Round trips per iteration, by run."""
        return self.round_trips / (self.settings.draws * self.settings.thin)

    def ladder(self) -> pd.DataFrame:
        """One row per run and rung. `swap_rate` is with the next hotter rung."""
        runs, rungs = self.betas.shape
        return pd.DataFrame(
            {
                "run": np.repeat(np.arange(runs), rungs),
                "rung": np.tile(np.arange(rungs), runs),
                "beta": self.betas.ravel(),
                "acceptance": self.acceptance.ravel(),
                "swap_rate": np.column_stack([self.swap_rate, np.full(runs, np.nan)]).ravel(),
                "round_trips": np.repeat(self.round_trips, rungs),
                "round_trip_rate": np.repeat(self.round_trip_rate, rungs),
            }
        )

    def posterior(
        self,
        variables: Mapping[str, ArrayLike] | None = None,
        *,
        dims: Mapping[str, Sequence[str]] | None = None,
        coords: Mapping[str, Any] | None = None,
    ) -> xr.Dataset:
        """Label arrays of shape (run, draw, ...); by default the draws, as `theta`."""
        arrays = {name: np.asarray(x) for name, x in (variables or {"theta": self.draws}).items()}
        return to_draws(arrays, dims, coords)

    def sample_stats(self) -> xr.Dataset:
        """The log posterior density `lp` of each draw, up to a constant, and its two parts."""
        return self.posterior(
            {
                "lp": self.log_likelihood + self.log_prior,
                "total_log_likelihood": self.log_likelihood,
                "total_log_prior": self.log_prior,
            }
        )

    def to_idata(
        self,
        variables: Mapping[str, ArrayLike] | None = None,
        *,
        dims: Mapping[str, Sequence[str]] | None = None,
        coords: Mapping[str, Any] | None = None,
    ) -> Any:
        """ArviZ data in which each run is a chain. The arguments are those of `posterior`."""
        posterior = self.posterior(variables, dims=dims, coords=coords)
        return build({"posterior": posterior, "sample_stats": self.sample_stats()})
