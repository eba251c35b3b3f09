"""Surveys as arrays by year, reef and site, and their ragged layout for the Stan program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover.disturbance.covariates import Covariates
from reefstan.cover.disturbance.priors import CONCENTRATION, USUAL_LEVEL
from reefstan.cover.grid import Grid, reef_sums
from reefstan.cover.levels import PADDING, level_of
from reefstan.errors import DataError


@dataclass(frozen=True)
class Record:
    """Surveys on a grid. Reefs and sites are in the order of `Surveys.frame`.

    Where losses strike single sites, each site counts as a reef of its own.
    """

    years: np.ndarray  # every year from the first survey to the last
    reef: np.ndarray  # of each site
    real_reef: np.ndarray  # of each that counts as a reef
    cover: np.ndarray  # years x sites, NaN where not surveyed
    regions: list[str]
    region: np.ndarray  # of each reef
    covariates: np.ndarray  # years x reefs x covariates, standardised

    @cached_property
    def level(self) -> np.ndarray:
        """`cover` on the model's scale."""
        return level_of(self.cover)

    @cached_property
    def surveyed(self) -> np.ndarray:
        """Years x sites."""
        return np.asarray(~np.isnan(self.cover))

    @cached_property
    def is_new(self) -> np.ndarray:
        """Years x sites: each site's first survey, on which the model conditions."""
        return np.asarray(self.surveyed & (self.surveyed.cumsum(axis=0) == 1))

    @cached_property
    def visited(self) -> np.ndarray:
        """Years x reefs."""
        return reef_sums(self.surveyed.astype(int), self.reef) > 0

    @cached_property
    def censored(self) -> np.ndarray:
        """Years x sites: the surveys of exactly 0% or 100% that enter the likelihood."""
        return np.asarray(((self.cover == 0) | (self.cover == 1)) & ~self.is_new)

    def start(self) -> np.ndarray:
        """Each site's level at its reef's first visit; the reef's mean if it came later."""
        first_visit = self.visited.argmax(axis=0)[self.reef]
        level = pd.Series(self.level[first_visit, np.arange(len(self.reef))])
        return np.asarray(level.fillna(level.groupby(self.reef).transform("mean")))


def make_record(
    grid: Grid, regions: Sequence[str], covariates: Covariates, losses: str = "reef"
) -> Record:
    """`regions` names the region of each of the grid's reefs."""
    if len(grid.survey_cover) == len(grid.sites):
        raise DataError(
            "No site was surveyed in more than one year, so nothing shows how cover changes. "
            "The disturbance model needs repeated surveys of the same sites."
        )
    names, region = np.unique(regions, return_inverse=True)
    reef = grid.site_reef if losses == "reef" else np.arange(len(grid.sites))
    real = np.arange(len(grid.reefs)) if losses == "reef" else grid.site_reef
    cover, filled = grid.matrix(grid.survey_cover), covariates.filled(region)[:, real]
    return Record(grid.years, reef, real, cover, names.tolist(), region[real], filled)


def reef_order(record: Record) -> np.ndarray:
    """Reefs by falling number of visits, as the Stan program's rounds need them."""
    return np.argsort(-record.visited.sum(axis=0), kind="stable")


def stan_data(record: Record, priors: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    """The data block of disturbance.stan."""
    order = reef_order(record)
    rank = np.argsort(order)
    sites = np.argsort(rank[record.reef], kind="stable")
    sizes = np.bincount(record.reef)[order]
    visits = [np.flatnonzero(column) for column in record.visited.T[order]]
    rounds = [[v[j - 1 : j + 1] for v in visits if len(v) > j] for j in range(1, len(visits[0]))]
    round_reefs = np.array([len(spans) for spans in rounds])
    round_sites = sizes.cumsum()[round_reefs - 1]
    since, until = np.concatenate(rounds).T
    visit_reef = np.concatenate([order[:n] for n in round_reefs])
    cell_year = np.repeat(until, sizes[rank[visit_reef]])
    cell_site = np.concatenate([sites[:n] for n in round_sites])
    return {
        "n_reefs": len(order),
        "n_sites": len(sites),
        "reef": rank[record.reef[sites]] + 1,
        "sites_before": sizes.cumsum() - sizes + 1,
        "sites_through": sizes.cumsum() + 1,
        "start": record.start()[sites],
        "n_rounds": len(rounds),
        "round_reefs": round_reefs,
        "round_sites": round_sites,
        "first_visit": round_reefs.cumsum() - round_reefs + 1,
        "first_cell": round_sites.cumsum() - round_sites + 1,
        "reef_order": order + 1,
        **_steps(record, visit_reef, since, until),
        **_cells(record, cell_year, cell_site),
        "padding": PADDING,
        "usual_level": USUAL_LEVEL,
        "concentration": CONCENTRATION,
        **{f"prior_{name}": np.array(pair) for name, pair in priors.items()},
    }


def _steps(
    record: Record, reef: np.ndarray, since: np.ndarray, until: np.ndarray
) -> dict[str, Any]:
    gap = until - since
    step_reef = np.repeat(reef, gap)
    step_year = np.concatenate([np.arange(a + 1, b + 1) for a, b in zip(since, until, strict=True)])
    return {
        "n_years": len(record.years),
        "n_regions": len(record.regions),
        "n_covariates": record.covariates.shape[2],
        "n_steps": len(step_reef),
        "step_reef": np.argsort(reef_order(record))[step_reef] + 1,
        "step_region_year": record.region[step_reef] * len(record.years) + step_year + 1,
        "covariates": record.covariates[step_year, step_reef],
        "n_visits": len(gap),
        "gap": gap.astype(float),
        "steps_before": gap.cumsum() - gap + 1,
        "steps_through": gap.cumsum() + 1,
    }


def _cells(record: Record, year: np.ndarray, site: np.ndarray) -> dict[str, Any]:
    cover = record.cover[year, site]
    is_new = record.is_new[year, site]
    # Censored surveys are numbered by year and then site, as on the grid.
    by_year = np.lexsort((site, year))
    censored = by_year[record.censored[year, site][by_year]]
    return {
        "n_cells": len(cover),
        "surveyed_level": level_of(np.nan_to_num(cover)),
        "scored": (~np.isnan(cover) & ~is_new).astype(float),
        "is_new": is_new.astype(float),
        "n_censored": len(censored),
        "censored_cell": censored + 1,
        "censored_side": 2 * cover[censored] - 1,
    }
