"""Status and trends: what every fit of cover can say about mean cover and its change."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reefstan.cover import means
from reefstan.cover.grid import Grid, reef_means
from reefstan.cover.means import Areas, Period
from reefstan.cover.regions import ALL, Regions, region_of_each_reef
from reefstan.engines import Sampling
from reefstan.errors import DataError, ReefstanWarning, check_choice
from reefstan.surveys import Surveys


class MeanCover(ABC):
    """The part of `CoverFit` that averages true cover over reefs, surveyed that year or not.

    A reef's cover is the mean of its sites'. These arguments are shared:

        level: "all", "region" or "reef".
        area: The area of every reef, or of every region, as weights. By default reefs count alike.
        regions: A column of the surveys, or a mapping from reef to region. By default the fit's
            own regions, or else the surveys' column "region".
    """

    surveys: Surveys
    grid: Grid
    sampling: Sampling
    settings: dict[str, Any]

    @abstractmethod
    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        """True cover as draws x years x sites, jointly; NaN where a site has yet to start."""

    @abstractmethod
    def _years(self, years: int | Iterable[int]) -> np.ndarray: ...

    def mean_cover(
        self,
        level: str = "all",
        *,
        area: Areas = None,
        regions: Regions = None,
        years: int | Iterable[int] | None = None,
        width: float = 0.9,
    ) -> pd.DataFrame:
        """Mean cover by year: median, lower and upper, and whether any reef was `surveyed`.

        `years` may lie after the surveys. By default they run from the first to the last.
        """
        draws = self.mean_cover_draws(level, area=area, regions=regions, years=years)
        return self._labelled(means.mean_table(draws, width))

    def change(
        self,
        before: Period,
        after: Period,
        level: str = "all",
        *,
        area: Areas = None,
        regions: Regions = None,
        width: float = 0.9,
    ) -> pd.DataFrame:
        """How mean cover changed between two years, or periods such as (2010, 2015).

        `difference` is after minus before and `ratio` after over before, each with its interval.
        `p_decline` is the probability of a fall, and `surveyed` whether both had a survey.
        """
        first, second = means.years_of("before", before), means.years_of("after", after)
        if first == second:
            raise DataError(f"before and after are both {before!r}. Give two different times.")
        draws = self.mean_cover_draws(level, area=area, regions=regions, years=first + second)
        return self._labelled(
            means.change_table(draws.sel(year=first), draws.sel(year=second), width)
        )

    def mean_cover_draws(
        self,
        level: str = "all",
        *,
        area: Areas = None,
        regions: Regions = None,
        years: int | Iterable[int] | None = None,
    ) -> xr.DataArray:
        """The joint draws behind `mean_cover` and `change`, as draw x year x `level`."""
        check_choice("level", level, means.LEVELS)
        grid = self.grid
        wanted = grid.years if years is None else self._years(years)
        by_reef = level != "region" and (area is None or set(grid.reefs) == _names(area))
        region = [ALL] * len(grid.reefs) if by_reef else self.reef_regions(regions)
        weights = means.reef_weights(grid.reefs, region, area)
        units = {"all": [ALL] * len(grid.reefs), "region": region, "reef": grid.reefs}[level]
        cover = self._reef_cover(wanted)
        return means.unit_means(cover, wanted, grid, pd.Series(units, name=level), weights)

    def reef_regions(self, regions: Regions = None) -> list[str]:
        """The region of each reef in `surveys.reefs`; "all" if there are none."""
        if regions is None:
            if set(own := self.settings.get("regions", [ALL])) != {ALL}:
                return list(own)
            regions = "region" if "region" in self.surveys.table else None
        return region_of_each_reef(regions, self.surveys)

    @property
    def _thin(self) -> int:
        """Summaries come from 1,000 to 2,000 evenly spaced draws, where there are so many."""
        return max(1, self.sampling.chains * self.sampling.draws // 1000)

    @cached_property
    def _reef_covers(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {}

    def _reef_cover(self, years: np.ndarray) -> np.ndarray:
        """Draws x years x reefs."""
        grid = self.grid
        last = int(max(years.max(), grid.years[-1]))
        if last not in self._reef_covers:
            cover = self.cover_draws(np.arange(grid.years[0], last + 1), thin=self._thin)
            by_reef = reef_means(means.held_at_first(cover), grid.site_reef)
            self._reef_covers[last] = by_reef, np.isnan(cover[0]).sum(axis=1)
        by_reef, unstarted = self._reef_covers[last]
        if held := unstarted[years.min() - grid.years[0]]:
            warnings.warn(
                f"This model says nothing of a site before its first survey, so in {years.min()} "
                f"the mean holds {held} of {len(grid.sites)} sites at their first cover. "
                'model="trend" estimates them.',
                ReefstanWarning,
                stacklevel=4,
            )
        return by_reef[:, years - grid.years[0]]

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(simulated=True) if self.surveys.simulated else table


def _names(area: object) -> set[str]:
    return set(map(str, area.keys())) if hasattr(area, "keys") else set()
