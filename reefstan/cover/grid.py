"""Surveys laid out as years x sites."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys import Surveys


def check_surveys(surveys: object) -> None:
    if not isinstance(surveys, Surveys):
        raise DataError(
            f"Expected Surveys, not a {type(surveys).__name__}. Pass the file or DataFrame to "
            f"reefstan.read_surveys first."
        )


def reef_sums(by_site: np.ndarray, reef: np.ndarray) -> np.ndarray:
    """Sum the last axis over each reef's sites, which are adjacent."""
    return np.add.reduceat(by_site, np.flatnonzero(np.diff(reef, prepend=-1)), axis=-1)


def reef_means(by_site: np.ndarray, reef: np.ndarray) -> np.ndarray:
    """Average the last axis over each reef's sites."""
    return np.asarray(reef_sums(by_site, reef) / np.bincount(reef))


@dataclass(frozen=True, eq=False)
class Grid:
    """Positions count from 0. Surveys keep the order of `Surveys.frame`: site, then year."""

    reefs: list[str]
    # Columns reef and site.
    sites: pd.DataFrame
    # Every year from the first survey to the last.
    years: np.ndarray
    site_reef: np.ndarray
    first_year: np.ndarray
    # One entry per survey: positions in `sites` and `years`, and the cover seen.
    survey_site: np.ndarray
    survey_year: np.ndarray
    survey_cover: np.ndarray

    @classmethod
    def from_surveys(cls, surveys: Surveys) -> "Grid":
        check_surveys(surveys)
        frame = surveys.frame
        starts = ~frame.duplicated(["reef", "site"]).to_numpy()
        sites = frame.loc[starts, ["reef", "site"]].reset_index(drop=True)
        site_reef, reefs = pd.factorize(sites["reef"])
        year = frame["year"].to_numpy()
        return cls(
            reefs=list(reefs),
            sites=sites,
            years=np.arange(year.min(), year.max() + 1),
            site_reef=site_reef,
            first_year=year[starts],
            survey_site=np.cumsum(starts) - 1,
            survey_year=year - year.min(),
            survey_cover=frame["cover"].to_numpy(),
        )

    def matrix(self, values: np.ndarray | float, missing: float = np.nan) -> np.ndarray:
        """One value per survey, as years x sites."""
        spread = np.full((len(self.years), len(self.sites)), missing)
        spread[self.survey_year, self.survey_site] = values
        return spread

    @property
    def survey_age(self) -> np.ndarray:
        """Years from the site's first survey to each survey."""
        return self.years[self.survey_year] - self.first_year[self.survey_site]

    @property
    def site_labels(self) -> list[str]:
        return [f"{reef} / {site}" for reef, site in self.sites.itertuples(index=False)]

    def cells(self, years: np.ndarray) -> pd.DataFrame:
        """Columns reef, site and year for every site and year, site by site."""
        return self.sites.merge(pd.DataFrame({"year": years}), how="cross")
