"""A fitted trend model."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reefstan._util import inference_data
from reefstan.cover.base import CoverFit
from reefstan.cover.trend.design import Design
from reefstan.cover.trend.parameters import Parameters
from reefstan.cover.trend.paths import posterior_levels
from reefstan.cover.trend.scale import cover_of, expected_cover

if TYPE_CHECKING:
    from reefstan.results.report import Report

# There are hundreds of these, most of them close to their prior, and the largest R-hat among so
# many is high by chance. yearly_step_sd sums them up for the diagnostics.
UNCHECKED = ("step_size", "region_step_size")

# Separate random streams, so that asking for one thing never changes another.
_PATHS, _SURVEY = range(2)
# Levels are kept for so many years after the surveys, which covers most forecasts.
_YEARS_KEPT = 5


class TrendFit(CoverFit):
    """Each region's path through the years, and how its reefs and sites depart from it.

    It gives the cover of every site in every year, also before the site's first survey.
    """

    model = "trend"

    @property
    def description(self) -> str:
        return "trend model"

    @property
    def specification(self) -> str:
        regions = len(self._design.regions)
        return f"trend model with {regions} regions" if regions > 1 else "trend model"

    @property
    def parameters(self) -> list[str]:
        return [str(name) for name in self.idata["posterior"].data_vars if name not in UNCHECKED]

    def report(self, **options: Any) -> "Report":
        """The status report. `options`, such as area, go to `reefstan.status_report`."""
        from reefstan.cover.status import status_report

        return status_report(self, **options)

    def add_estimates(self, report: "Report", name: str) -> None:
        from reefstan.cover.status import plot_mean_cover

        report.figure(plot_mean_cover(self.mean_cover()), f"Mean cover under “{name}”.")

    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        cover, sd = self._levels(years, thin), self._noise_sd(thin)
        for at in range(cover.shape[1]):
            cover[:, at] = expected_cover(cover[:, at], sd)
        return cover

    def survey_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        cover, sd = self._levels(years, thin), self._noise_sd(thin)
        for at, year in enumerate(years):
            rng = np.random.default_rng([self.seed, _SURVEY, int(year)])
            cover[:, at] = cover_of(rng.normal(cover[:, at], sd))
        return cover

    @cached_property
    def _design(self) -> Design:
        return Design.from_grid(self.grid, self.settings["regions"])

    @cached_property
    def _kept(self) -> dict[int, np.ndarray]:
        return {}

    def _draws(self, thin: int) -> Parameters:
        names = map(str, self.idata["posterior"].data_vars)
        draws = {name: inference_data.draws_of(self.idata, name)[::thin] for name in names}
        return Parameters.from_draws(draws, self._design, self.settings["priors"])

    def _noise_sd(self, thin: int) -> np.ndarray:
        return self._draws(thin).region_noise_sd[:, self._design.site_region]

    def _levels(self, years: np.ndarray, thin: int) -> np.ndarray:
        """Draws x years x sites."""
        self._years(np.asarray(years).tolist())
        positions = np.asarray(years, dtype=int) - self.grid.years[0]
        near = np.arange(len(self.grid.years) + _YEARS_KEPT)
        if positions.max() > near[-1]:
            return self._draw_levels(positions, thin).astype(float)
        if thin not in self._kept:
            self._kept[thin] = self._draw_levels(near, thin)
        return self._kept[thin][:, positions].astype(float)

    def _draw_levels(self, positions: np.ndarray, thin: int) -> np.ndarray:
        years, priors = positions.max() + 1, self.settings["priors"]
        batches = (
            posterior_levels(self._design, batch, priors, years, [self.seed, _PATHS, at])
            for at, batch in enumerate(self._draws(thin).batches())
        )
        return np.concatenate([levels[:, positions].astype(np.float32) for levels in batches])
