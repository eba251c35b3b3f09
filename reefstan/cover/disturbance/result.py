"""A fitted disturbance model: forecasts, risks, recovery and past disturbances."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reefstan._util import inference_data
from reefstan._util.arguments import fraction
from reefstan.cover.disturbance import history
from reefstan.cover.disturbance.covariates import (
    Covariates,
    checked_scenario,
    future_covariates,
)
from reefstan.cover.disturbance.dynamics import run_forward
from reefstan.cover.disturbance.filtering import State, initial_state, run_filter
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.record import Record, make_record
from reefstan.cover.disturbance.scale import cover_of, level_of
from reefstan.cover.disturbance.smoothing import past_levels
from reefstan.cover.forecast import Forecast
from reefstan.cover.outlook import OutlookFit, Scenario
from reefstan.errors import ReefstanWarning
from reefstan.results.loo import Loo, psis_loo

if TYPE_CHECKING:
    from reefstan.results.report import Report

# Separate random streams, so that asking for one thing never changes another.
_PAST, _FUTURE, _COVARIATES, _SURVEY = range(4)


class DisturbanceFit(OutlookFit):
    """Growth towards a capacity, interrupted by losses that a reef's sites share.

    A `scenario` sets future covariates: {"dhw": 8} for every year, or {"dhw": {2023: 8}} for
    some. Whatever it leaves open is drawn from the fitted years.
    """

    model = "disturbance"
    loo_caveat = (
        "The disturbance model has a latent state for every survey, so PSIS-LOO is unreliable "
        "for it, whatever Pareto k says. Rank it with reefstan.backtest."
    )

    @property
    def description(self) -> str:
        names = self._covariates.names
        return f"disturbance model (with {', '.join(names)})" if names else "disturbance model"

    @property
    def parameters(self) -> list[str]:
        return [str(name) for name in self.idata["posterior"].data_vars if name != "overshoot"]

    def loo(self) -> Loo:
        """PSIS-LOO, with a warning: it is no way to rank this model. Use `reefstan.backtest`.

        Each site's first survey, on which the model conditions, is not scored.
        """
        warnings.warn(self.loo_caveat, ReefstanWarning, stacklevel=2)
        log_lik = self.idata["log_likelihood"]["cover"]
        labels = self.surveys.frame.drop(columns="cover").iloc[log_lik["survey"].to_numpy()]
        return psis_loo(log_lik.to_numpy().astype(float), labels)

    def forecast(self, years: int | Iterable[int], *, scenario: Scenario | None = None) -> Forecast:
        """What surveys of every site would find in `years`, starting from the latest state."""
        wanted = self._years(years)
        draws = self.survey_draws(wanted, scenario=scenario).transpose(0, 2, 1)
        started = self.grid.first_year[:, None] <= wanted
        cells = self.grid.cells(wanted)[started.ravel()].reset_index(drop=True)
        return Forecast(cells, draws[:, started], self.surveys)

    def future_cover(
        self, until: int, *, start: float | None = None, scenario: Scenario | None = None
    ) -> Iterator[np.ndarray]:
        state = self._latest_state(1) if start is None else self._state_at(start)
        for year, levels in self._paths(state, 1, scenario, until):
            if year >= self._last_year:
                yield cover_of(levels)

    def disturbances(self) -> pd.DataFrame:
        """For each reef and past year, the `probability` of a disturbance and of a `severe` one.

        Surveys show only that a loss came between `previous_survey` and `next_survey`, with the
        probability `between_surveys`. It is shared out by how bad each year was elsewhere.
        """
        table = history.disturbance_table(self._record, self._draws(1))
        return self._labelled(table.assign(reef=np.array(self.grid.reefs)[table["reef"]]))

    def add_estimates(self, report: "Report", name: str) -> None:
        from reefstan.cover.disturbance.plots import plot_disturbances

        report.figure(plot_disturbances(self), f"Past disturbances under “{name}”.")

    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        return cover_of(self._levels(years, thin, None))

    def survey_draws(
        self, years: np.ndarray, *, thin: int = 1, scenario: Scenario | None = None
    ) -> np.ndarray:
        levels, sd = self._levels(years, thin, scenario), self._draws(thin).survey_noise
        for at, year in enumerate(years):
            levels[:, at] = cover_of(self._rng(_SURVEY, year).normal(levels[:, at], sd))
        return levels

    @cached_property
    def _covariates(self) -> Covariates:
        dataset = inference_data.groups(self.idata).get("constant_data")
        return Covariates.from_dataset(dataset, self.grid)

    @cached_property
    def _record(self) -> Record:
        return make_record(self.grid, self.settings["regions"], self._covariates)

    @cached_property
    def _states(self) -> dict[int, State]:
        return {}

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1, *stream])

    def _draws(self, thin: int) -> Parameters:
        names = map(str, self.idata["posterior"].data_vars)
        draws = {name: inference_data.draws_of(self.idata, name)[::thin] for name in names}
        return Parameters.from_draws(draws)

    def _latest_state(self, thin: int) -> State:
        if thin not in self._states:
            p = self._draws(thin)
            state = initial_state(self._record, p)
            for _ in run_filter(self._record, p, state):
                pass
            self._states[thin] = state
        return self._states[thin]

    def _state_at(self, cover: float) -> State:
        """Every site at `cover` in the last surveyed year, with no disturbance under way."""
        fraction("start", cover)
        reefs, draws = len(self.grid.reefs), len(self._draws(1))
        level = np.full((draws, len(self.grid.sites)), level_of(cover))
        year = np.full(reefs, len(self.grid.years) - 1)
        return State(year, level, 0 * level, *np.zeros((2, draws, reefs)))

    def _paths(
        self, state: State, thin: int, scenario: Scenario | None, until: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Calendar years and levels, from the earliest of the reefs' states."""
        record, p, first = self._record, self._draws(thin), int(self.grid.years[0])
        asked = checked_scenario(scenario, self._covariates, self._last_year)
        picker = self._rng(_COVARIATES)

        def future(year: int) -> np.ndarray:
            past = record.covariates
            return future_covariates(self._covariates, past, asked, first + year, len(p), picker)

        for year, levels in run_forward(record, p, state, future, self._rng(_FUTURE)):
            yield first + year, levels
            if first + year >= until:
                return

    def _levels(self, years: np.ndarray, thin: int, scenario: Scenario | None) -> np.ndarray:
        """Draws x years x sites: from a reef's surveys up to its last visit, then simulated."""
        years, record, state = np.asarray(years), self._record, self._latest_state(thin)
        levels = np.full((len(state.level), len(years), len(record.reef)), np.nan)
        for year, drawn in self._paths(state, thin, scenario, years.max()):
            levels[:, years == year] = drawn[:, None]
        if years.min() < record.years[state.year.max()]:
            _, last = next(self._paths(state, thin, None, self._last_year))
            for span, sites, past in past_levels(record, self._draws(thin), last, self._rng(_PAST)):
                wanted, at = np.nonzero(years[:, None] == record.years[span[:-1]])
                levels[:, wanted[:, None], sites] = past[:, at]
        levels[:, years[:, None] < self.grid.first_year] = np.nan
        return levels
