"""Draws of how surveys depart from the trajectories, and what follows from them for every reef."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from reefstan._util.inference_data import ArvizData, draws_of
from reefstan.cover.bleaching import departures
from reefstan.cover.bleaching.departures import Density
from reefstan.cover.grid import Grid


@dataclass(frozen=True, eq=False)
class SurveyErrors:
    """Independent errors are those with rho = kappa = 0."""

    grid: Grid
    # Which surveys the fit saw.
    kept: np.ndarray
    # Draws x sites: the SD of one year's new departure.
    observation_sd: np.ndarray
    # Draws x 1.
    rho: np.ndarray
    kappa: np.ndarray

    @classmethod
    def of(
        cls, idata: ArvizData, grid: Grid, kept: np.ndarray, thin: int = 1, group: str = "posterior"
    ) -> Self:
        sd = draws_of(idata, "observation_sd", group)[::thin]
        rho, kappa = (
            draws_of(idata, name, group)[::thin] if name in idata[group] else np.zeros(len(sd))
            for name in ("rho", "kappa")
        )
        sd = np.broadcast_to(sd.reshape(len(sd), -1), (len(sd), len(grid.sites)))
        return cls(grid, kept, sd, rho[:, None], kappa[:, None])

    @property
    def long_run_sd(self) -> np.ndarray:
        """Draws x sites: the SD of a whole departure."""
        return self.observation_sd / np.sqrt(1 - self.rho**2)

    @property
    def noise_sd(self) -> np.ndarray:
        """Draws x sites: the SD of a survey about true cover."""
        return self.long_run_sd * np.sqrt(departures.noise_share(self.rho, self.kappa))

    def rows_of(self, reef: int) -> np.ndarray:
        return np.flatnonzero(self.grid.site_reef[self.grid.survey_site] == reef)

    def density(self, fitted: np.ndarray) -> Density:
        """Of the surveys, about the trajectories `fitted` (draws x surveys)."""
        total, mean, sd = np.zeros(len(fitted)), np.empty_like(fitted), np.empty_like(fitted)
        for rows, part in self._parts(fitted):
            total += part.log_density
            mean[:, rows], sd[:, rows] = part.mean, part.sd
        return Density(total, mean, sd)

    def log_likelihood(self, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of all the surveys together, and of each one given the others."""
        total, each = np.zeros(len(fitted)), np.empty_like(fitted)
        for rows, part in self._parts(fitted):
            total += part.log_density
            z = (self.grid.survey_cover[rows] - part.mean) / part.sd
            each[:, rows] = -0.5 * z**2 - np.log(part.sd * np.sqrt(2 * np.pi))
        return total, each

    def _parts(self, fitted: np.ndarray) -> Iterator[tuple[np.ndarray, Density]]:
        """Rows and their density, a reef at a time to spare memory.

        A survey that was held out is no part of the whole, and is predicted from the kept ones.
        """
        for reef in range(len(self.grid.reefs)):
            rows = self.rows_of(reef)
            kept = rows[self.kept[rows]]
            yield kept, self._density(fitted, kept)
            for row in np.setdiff1d(rows, kept):
                at = np.searchsorted(kept, row)
                _, mean, sd = self._density(fitted, np.insert(kept, at, row))
                yield np.array([row]), Density(np.zeros(len(fitted)), mean[:, [at]], sd[:, [at]])

    def _density(self, fitted: np.ndarray, rows: np.ndarray) -> Density:
        site, year = self.grid.survey_site[rows], self.grid.survey_year[rows]
        scale = self.long_run_sd[:, site]
        x = (self.grid.survey_cover[rows] - fitted[:, rows]) / scale
        total, mean, sd = departures.density(x, site, year, self.rho, self.kappa)
        return Density(total - np.log(scale).sum(1), fitted[:, rows] + scale * mean, scale * sd)

    def replicates(self, fitted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """New surveys about `fitted`, with fresh departures."""
        drawn = fitted.astype(np.float32)
        for reef in range(len(self.grid.reefs)):
            rows = self.rows_of(reef)
            site, year = self.grid.survey_site[rows], self.grid.survey_year[rows]
            year, own = year - year.min(), site - site.min()
            true, noise = departures.simulate(
                rng, year.max() + 1, own.max() + 1, self.rho, self.kappa
            )
            drawn[:, rows] += self.long_run_sd[:, site] * (true + noise)[:, year, own]
        return drawn

    def given_surveys(
        self, reef: int, fitted: np.ndarray, years: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """How far true cover lies from the trajectories on a reef, given its surveys.

        `fitted` has the columns `rows_of(reef)`. The result is draws x years x sites, in long-run
        SDs, and its last site is a new one that has never been surveyed.
        """
        grid, rows = self.grid, self.rows_of(reef)
        site, kept = grid.survey_site[rows], self.kept[rows]
        x = (grid.survey_cover[rows] - fitted) / self.long_run_sd[:, site]
        seen = x[:, kept], (site - site.min())[kept], grid.survey_year[rows][kept]
        wanted = np.asarray(years) - grid.years[0]
        return departures.simulate_given(rng, *seen, wanted, np.ptp(site) + 2, self.rho, self.kappa)
