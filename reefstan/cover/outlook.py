"""Risks and recovery times, for the models whose futures hold sudden losses."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from reefstan._util.arguments import fraction, whole_number
from reefstan.cover.base import MAX_YEARS_AHEAD, CoverFit
from reefstan.cover.forecast import Forecast, as_years, with_last_survey
from reefstan.cover.grid import reef_means
from reefstan.errors import check_choice
from reefstan.results.intervals import interval_columns

# Each covariate's value in every future year or in some, or a table of reef, year and values.
Scenario: TypeAlias = Mapping[str, float | Mapping[int, float]] | pd.DataFrame


class OutlookFit(CoverFit):
    """A fit that can run its reefs forwards."""

    @abstractmethod
    def future_cover(
        self, until: int, *, start: float | None = None, scenario: Scenario | None = None
    ) -> Iterator[np.ndarray]:
        """Draws x sites of true cover in each year, from the last surveyed one to `until`.

        With `start`, every site has that cover in the first of them.
        """

    @abstractmethod
    def survey_draws(
        self, years: np.ndarray, *, thin: int = 1, scenario: Scenario | None = None
    ) -> np.ndarray: ...

    def forecast(self, years: int | Iterable[int], *, scenario: Scenario | None = None) -> Forecast:
        """What surveys of every site would find in `years`, starting from the latest state."""
        wanted = self._years(years)
        draws = self.survey_draws(wanted, scenario=scenario).transpose(0, 2, 1)
        started = self.grid.first_year[:, None] <= wanted
        cells = self.grid.cells(wanted)[started.ravel()].reset_index(drop=True)
        return Forecast(cells, draws[:, started], self.surveys)

    def probability_below(
        self,
        threshold: float,
        years: int | Iterable[int],
        *,
        level: str = "reef",
        scenario: Scenario | None = None,
    ) -> pd.DataFrame:
        """The chance that true cover is below `threshold`, for each "reef" or "site".

        `by_year` is the chance of that in any year after the surveys up to and including
        `year`; `in_year` is for that year alone. A reef's cover is the mean of its sites'.
        """
        fraction("threshold", threshold)
        units = self._units(level)
        wanted = as_years(years, self._last_year + 1, self._last_year + MAX_YEARS_AHEAD)
        ever, tables = np.array(False), []
        for year, cover in enumerate(
            self.future_cover(wanted[-1], scenario=scenario), self._last_year
        ):
            below = (self._at(level, cover) < threshold) & (year > self._last_year)
            ever = ever | below
            if year in wanted:
                chances = {"by_year": ever.mean(axis=0), "in_year": below.mean(axis=0)}
                tables.append(units.assign(year=year, **chances))
        table = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
        return with_last_survey(self._labelled(table), self.surveys)

    def recovery_time(
        self,
        target: float,
        *,
        start: float | None = None,
        level: str = "reef",
        within: int = 50,
        width: float = 0.9,
        scenario: Scenario | None = None,
    ) -> pd.DataFrame:
        """Years from the last surveyed year until true cover first reaches `target`.

        It starts from the latest state, or from the cover `start`, and further disturbances
        happen on the way. `probability` is the chance of getting there `within` so many years;
        a median or interval end beyond that is infinite.
        """
        fraction("target", target)
        whole_number("within", within, 1, MAX_YEARS_AHEAD)
        units, waited = self._units(level), np.array(np.inf)
        future = self.future_cover(self._last_year + within, start=start, scenario=scenario)
        for years, cover in enumerate(future):
            reached = self._at(level, cover) >= target - 1e-12
            waited = np.minimum(waited, np.where(reached, years, np.inf))
        columns = interval_columns(waited, width, method="inverted_cdf")
        table = units.assign(**columns, probability=np.isfinite(waited).mean(axis=0))
        return with_last_survey(self._labelled(table), self.surveys, self._last_year)

    @property
    def _last_year(self) -> int:
        return int(self.grid.years[-1])

    def _units(self, level: str) -> pd.DataFrame:
        check_choice("level", level, ["reef", "site"])
        return self.grid.sites if level == "site" else pd.DataFrame({"reef": self.grid.reefs})

    def _at(self, level: str, cover: np.ndarray) -> np.ndarray:
        return cover if level == "site" else reef_means(cover, self.grid.site_reef)
