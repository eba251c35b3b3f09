"""The smooth solution of a fit's equations, for each draw and site."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from reefstan._util import inference_data
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.grid import Grid

GROUP = "trajectories"


@dataclass(frozen=True, eq=False)
class Paths:
    grid: Grid
    options: BleachingOptions
    # Draws x sites x rates, and draws x sites.
    rates: np.ndarray
    start: np.ndarray
    # Draws x grid.years x sites, if the fit holds them.
    kept: np.ndarray | None

    def solved(self, rates: np.ndarray, start: np.ndarray, years: int) -> np.ndarray:
        """Draws x the start and each year after it."""
        options = self.options
        # Twice the fit's steps, since later years and new sites were not part of its check.
        steps = 2 * options.steps if options.solver == "fixed" else 8
        solve = options.equations.trajectories
        if not options.is_bleaching:
            solve = options.equations.checked_trajectories
        return np.clip(solve(rates, start, years, steps=steps), 0, 1)

    def of(self, sites: np.ndarray, years: np.ndarray, thin: int = 1) -> np.ndarray:
        """Draws x years x sites, with NaN before a site's first survey."""
        place = np.asarray(years) - self.grid.years[0]
        if self.kept is not None and 0 <= place.min() <= place.max() < len(self.grid.years):
            return self.kept[::thin, place[:, None], sites].astype(float)
        rates, start = self.rates[::thin], self.start[::thin]
        cover = np.full((len(rates), len(years), len(sites)), np.nan)
        for at, site in enumerate(sites):
            age = np.asarray(years) - self.grid.first_year[site]
            if age.max() >= 0:
                path = self.solved(rates[:, site], start[:, site], age.max())
                cover[:, age >= 0, at] = path[:, age[age >= 0]]
        return cover

    def to_keep(self, chains: int) -> xr.Dataset:
        """With this group, a saved fit shows its own years without running its Stan text."""
        grid = self.grid
        cover = np.empty((len(self.start), len(grid.years), len(grid.sites)), np.float32)
        for site in range(len(grid.sites)):
            cover[..., [site]] = self.of(np.array([site]), grid.years)
        by_chain = {"cover": cover.reshape(chains, -1, *cover.shape[1:])}
        coords = {"year": grid.years, "site": grid.site_labels}
        return inference_data.to_draws(by_chain, {"cover": list(coords)}, coords)
