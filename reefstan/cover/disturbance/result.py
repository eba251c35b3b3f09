"""A fitted disturbance model: forecasts, risks, recovery and past disturbances."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reefstan._util import inference_data
from reefstan._util.arguments import fraction
from reefstan.cover.disturbance import history
from reefstan.cover.disturbance.covariates import Covariates
from reefstan.cover.disturbance.dynamics import run_forward
from reefstan.cover.disturbance.filtering import State, initial_state, run_filter
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.record import Record, make_record
from reefstan.cover.disturbance.scenarios import future_covariates
from reefstan.cover.disturbance.smoothing import past_levels
from reefstan.cover.levels import cover_of, level_of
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
    some, or a table of reef, year and values. What it leaves open is drawn from the fitted
    years.
    """

    model = "disturbance"
    loo_caveat = (
        "The disturbance model has a latent state for every survey, so PSIS-LOO is unreliable "
        "for it, whatever Pareto k says. Rank it with reefstan.backtest."
    )

    @property
    def description(self) -> str:
        names = self._covariates.names
        model = "disturbance model" + " by site" * (self._losses == "site")
        return f"{model} (with {', '.join(names)})" if names else model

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
        struck = self._units(self._losses).iloc[table.pop("reef")].reset_index(drop=True)
        return self._labelled(struck.join(table))

    def add_estimates(self, report: "Report", name: str) -> None:
        from reefstan.cover.disturbance.plots import plot_disturbances

        report.figure(plot_disturbances(self), f"Past disturbances under “{name}”.")

    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        return cover_of(self._levels(years, thin, None))

    def survey_draws(
        self, years: np.ndarray, *, thin: int = 1, scenario: Scenario | None = None
    ) -> np.ndarray:
        levels, p = self._levels(years, thin, scenario), self._draws(thin)
        for at, year in enumerate(years):
            error = self._rng(_SURVEY, year).standard_normal(levels[:, at].shape)
            levels[:, at] = cover_of(levels[:, at] + p.survey_sd(levels[:, at]) * error)
        return levels

    @property
    def _losses(self) -> str:
        return str(self.settings.get("losses", "reef"))

    @cached_property
    def _covariates(self) -> Covariates:
        dataset = inference_data.groups(self.idata).get("constant_data")
        return Covariates.from_dataset(dataset, self.grid)

    @cached_property
    def _record(self) -> Record:
        return make_record(self.grid, self.settings["regions"], self._covariates, self._losses)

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
        reefs, draws = len(self._record.region), len(self._draws(1))
        level = np.full((draws, len(self.grid.sites)), level_of(cover))
        year = np.full(reefs, len(self.grid.years) - 1)
        return State(year, level, 0 * level, 0 * level, *np.zeros((2, draws, reefs)))

    def _paths(
        self, state: State, thin: int, scenario: Scenario | None, until: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Calendar years and levels, from the earliest of the reefs' states."""
        record, p, first = self._record, self._draws(thin), int(self.grid.years[0])
        future = future_covariates(
            scenario, self._covariates, record, self.surveys, len(p), self._rng(_COVARIATES)
        )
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
