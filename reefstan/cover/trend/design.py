"""The survey design as a tree: the programme, its regions, their reefs and their sites."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from reefstan.cover.grid import Grid

# Surveys for each unit, on average, above which units count as repeated.
_MOSTLY = 1.2


@dataclass(frozen=True, eq=False)
class Group:
    """Units of one tier that were surveyed alike, and so share every covariance matrix.

    trend.stan calls a group of reefs a cohort, and a group of sites a panel.
    """

    tier: str
    region: int
    # Positions of the years with a survey.
    years: np.ndarray
    # Positions within the tier. A child lists equally many for each of these, in this order.
    units: np.ndarray
    children: tuple["Group", ...] = ()


@dataclass(frozen=True, eq=False)
class Design:
    grid: Grid
    regions: list[str]
    reef_region: np.ndarray
    programme: Group

    @classmethod
    def from_grid(cls, grid: Grid, region_of_reef: Sequence[str]) -> "Design":
        reef_region, regions = pd.factorize(np.array(region_of_reef, dtype=object), sort=True)
        sites_by_years: list[dict[tuple[int, ...], list[int]]] = [{} for _ in grid.reefs]
        for site, missing in enumerate(np.isnan(grid.matrix(1.0)).T):
            years = tuple(np.flatnonzero(~missing).tolist())
            sites_by_years[grid.site_reef[site]].setdefault(years, []).append(site)
        branches = []
        for region in range(len(regions)):
            alike = defaultdict(list)
            for reef in np.flatnonzero(reef_region == region).tolist():
                panels = sites_by_years[reef].items()
                alike[tuple(sorted((years, len(sites)) for years, sites in panels))].append(reef)
            cohorts = [_cohort(region, reefs, sites_by_years) for reefs in alike.values()]
            branches.append(_parent("region", region, [region], cohorts))
        return cls(grid, list(regions), reef_region, _parent("programme", 0, [0], branches))

    @property
    def site_region(self) -> np.ndarray:
        return np.asarray(self.reef_region[self.grid.site_reef])

    @property
    def spread_basis(self) -> np.ndarray:
        """Orthonormal contrasts between regions, whose mean over the surveys is zero."""
        return np.asarray(null_space(np.bincount(self.site_region[self.grid.survey_site])[None]))

    def stan_data(self, levels: np.ndarray) -> dict[str, Any]:
        """The tree, and `levels` of years x sites, as trend.stan reads them."""
        regions = self.programme.children
        cohorts = [cohort for region in regions for cohort in region.children]
        panels = [(panel, len(cohort.units)) for cohort in cohorts for panel in cohort.children]
        columns = [_means_and_contrasts(levels, panel, reefs) for panel, reefs in panels]
        return {
            "n_surveys": len(self.grid.survey_cover),
            "n_years": len(levels),
            "n_regions": len(regions),
            "n_cohorts": len(cohorts),
            "n_panels": len(panels),
            "n_columns": sum(block.shape[1] for block in columns),
            "cohorts_before": np.cumsum([0, *(len(region.children) for region in regions)]),
            "panels_before": np.cumsum([0, *(len(cohort.children) for cohort in cohorts)]),
            "columns_before": np.cumsum([0, *(block.shape[1] for block in columns)]),
            "cohort_reefs": [len(cohort.units) for cohort in cohorts],
            "panel_sites": [len(panel.units) // reefs for panel, reefs in panels],
            **_padded_years("cohort", cohorts, len(levels)),
            **_padded_years("panel", [panel for panel, _ in panels], len(levels)),
            "levels": np.hstack(columns),
            "spread_basis": self.spread_basis,
            **self._what_is_told_apart(),
        }

    def _what_is_told_apart(self) -> dict[str, list[int]]:
        """Which of trend.stan's five variances the design mostly tells only the sum of."""
        grid = self.grid
        visits = len(set(zip(grid.site_reef[grid.survey_site], grid.survey_year, strict=True)))
        reefs_revisited = visits > _MOSTLY * len(grid.reefs)
        sites_revisited = len(grid.survey_site) > _MOSTLY * len(grid.sites)
        several_sites = len(grid.survey_site) > _MOSTLY * visits
        if sites_revisited:
            summed_with = [1, 2, 3, 4, 4] if several_sites else [1, 2, 1, 2, 2]
        elif reefs_revisited:
            summed_with = [1, 2, 3, 3, 3] if several_sites else [1, 2, 2, 2, 2]
        else:
            summed_with = [1, 1, 3, 3, 3] if several_sites else [1, 1, 1, 1, 1]
        steps = [0, sites_revisited, 0, sites_revisited, 0]
        return {"summed_with": summed_with, "as_yearly_step": [int(step) for step in steps]}


def _parent(tier: str, region: int, units: Sequence[int], children: Sequence[Group]) -> Group:
    years = np.unique(np.concatenate([child.years for child in children]))
    return Group(tier, region, years, np.array(units), tuple(children))


def _cohort(region: int, reefs: list[int], sites: list[dict[tuple[int, ...], list[int]]]) -> Group:
    panels = [
        Group("site", region, np.array(years), np.ravel([sites[reef][years] for reef in reefs]))
        for years in sites[reefs[0]]
    ]
    return _parent("reef", region, reefs, panels)


def _means_and_contrasts(levels: np.ndarray, panel: Group, reefs: int) -> np.ndarray:
    """Each reef's mean, then a root of the sum of squares of its sites about it."""
    by_reef = np.nan_to_num(levels[:, panel.units]).reshape(len(levels), reefs, -1)
    means = by_reef.mean(axis=2)
    if len(panel.units) == reefs:
        return np.asarray(means)
    about_mean = (by_reef - means[..., None]).reshape(len(levels), -1)
    return np.hstack([means, np.linalg.qr(about_mean.T).R.T])


def _padded_years(name: str, groups: Sequence[Group], width: int) -> dict[str, np.ndarray]:
    lengths = np.array([len(group.years) for group in groups])
    years = np.array([np.pad(group.years + 1, (0, width - len(group.years))) for group in groups])
    return {f"{name}_length": lengths, f"{name}_years": years}
