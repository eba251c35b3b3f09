"""A fitted bleaching model: its rates, trajectories and predictions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reefstan._util.inference_data import draws_of
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching import new_sites
from reefstan.cover.bleaching.departures import simulate
from reefstan.cover.bleaching.effects import Effects
from reefstan.cover.bleaching.options import POOLINGS
from reefstan.cover.bleaching.paths import GROUP, Paths
from reefstan.cover.bleaching.prior_density import log_prior
from reefstan.cover.bleaching.priors import PRIOR_SETS, SharedPriors
from reefstan.cover.bleaching.survey_errors import SurveyErrors
from reefstan.cover.forecast import Forecast
from reefstan.errors import check_choice
from reefstan.results.intervals import interval_columns

if TYPE_CHECKING:
    from reefstan.cover.comparing.result import Comparison
    from reefstan.results.report import Report

# What `summary` shows, and what must converge.
PARAMETERS = (
    "population_rate",
    "effect",
    "reef_sd",
    "site_sd",
    "observation_sd",
    "rho",
    "kappa",
    "reef_rate",
    "site_rate",
    "initial_cover",
)


class BleachingFit(Effects, CoverFit):
    """The model of Gu (2025), with its equations or other dynamics. Rates are per year."""

    model = "bleaching"

    @property
    def pooling(self) -> str:
        return self.options.pooling

    @property
    def priors(self) -> SharedPriors:
        return self.options.priors

    @property
    def weights(self) -> np.ndarray:
        return self.options.survey_weights(self.grid)

    @property
    def description(self) -> str:
        parts = [POOLINGS[self.pooling]]
        if self.pooling == "complete" and not self.options.shared_start:
            parts.append("each site's own start")
        if self.options.correlated:
            parts.append("correlated errors")
        for rate, columns in (self.options.effects or {}).items():
            parts.append(f"{rate} by {' and '.join(columns)}")
        return f"{self.options.dynamics_name} model ({', '.join(parts)})"

    @property
    def specification(self) -> str:
        sets: dict[str, Any] = {name: name for name in PRIOR_SETS}
        if not self.options.is_bleaching:
            sets = {"default": {}}
        known = {name: replace(self.options, priors=given).priors for name, given in sets.items()}
        priors = next((name for name in known if known[name] == self.priors), "own")
        parts = [self.description, f"{priors} priors"]
        if self.options.observation_sd == "site":
            parts.append("an observation SD per site")
        if self.options.forgetting < 1:
            parts.append(f"forgetting {self.options.forgetting:g}")
        return ", ".join(parts)

    @property
    def parameters(self) -> list[str]:
        return [name for name in PARAMETERS if name in self.idata["posterior"]]

    @property
    def divergence_remedy(self) -> str:
        plain = self.pooling == "partial_noncentered" and self.options.is_bleaching
        if plain or self.pooling == "partial_centered":
            return 'Try pooling="partial", the same model in a form that is easier to sample.'
        return super().divergence_remedy

    @property
    def modes_remedy(self) -> str:
        if self.options.correlated:
            return 'Try tighter priors, fewer years, or model="disturbance".'
        return 'Independent errors make such modes sharp: fit again with errors="correlated".'

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        unit = " per year" if self.options.is_bleaching else ""
        return f"Population rates{unit}, with 90% intervals", self.rates("population")

    @property
    def name(self) -> str:
        return self.options.dynamics_name

    def add_estimates(self, report: "Report", name: str) -> None:
        from reefstan.cover.bleaching.reporting import add_own_estimates

        add_own_estimates(report, self, name)

    def add_checks(self, report: "Report", name: str) -> None:
        from reefstan.cover.bleaching.reporting import add_own_checks

        add_own_checks(report, self)

    def interpret(self, name: str, comparison: "Comparison") -> str:
        from reefstan.cover.bleaching.reporting import interpret

        return interpret(name, comparison)

    def _per_site(self, name: str) -> np.ndarray:
        """Draws x sites of a variable that the sites may share."""
        values = draws_of(self.idata, name)
        return np.broadcast_to(values.reshape(len(values), -1), (len(values), len(self.grid.sites)))

    def initial_cover_draws(self) -> np.ndarray:
        """Draws x sites: true cover at each site's first survey."""
        return self._per_site("initial_cover")

    def observation_sd_draws(self) -> np.ndarray:
        """Draws x sites."""
        return self._per_site("observation_sd")

    def rate_draws(self, level: str = "site") -> np.ndarray:
        """Draws x units x rates, for the level "site", "reef" or "population" (one unit).

        With no pooling there are only sites, so a higher level is the mean of its sites.
        """
        check_choice("level", level, ["site", "reef", "population"])
        sites = np.arange(len(self.grid.sites))
        unit = {"site": sites, "reef": self.grid.site_reef, "population": 0 * sites}[level]
        count = unit.max() + 1
        if self.pooling == "none" and level != "site":
            rates = draws_of(self.idata, "site_rate")
            return np.stack([rates[:, unit == at].mean(axis=1) for at in range(count)], axis=1)
        name = "population_rate" if self.pooling == "complete" else f"{level}_rate"
        rates = draws_of(self.idata, name)
        rates = rates.reshape(len(rates), -1, rates.shape[-1])
        return np.broadcast_to(rates, (len(rates), count, rates.shape[-1]))

    def rates(self, level: str = "reef", *, width: float = 0.9) -> pd.DataFrame:
        """Each rate's median and central interval, by "site", "reef" or "population"."""
        columns = interval_columns(self.rate_draws(level), width)
        table = pd.DataFrame({"rate": self.options.rates})
        if level != "population":
            units = self.grid.sites if level == "site" else pd.DataFrame({"reef": self.grid.reefs})
            table = units.merge(table, how="cross")
        return table.assign(**columns)

    def log_prior(self) -> np.ndarray:
        """Chains x draws: the log density of the priors that the user chose, up to a constant.

        The normal distributions that link the levels belong to the model, and are left out.
        """
        return log_prior(self.idata["posterior"], self.options, self.design)

    def joint_log_likelihood(self) -> np.ndarray:
        """Chains x draws: the log likelihood of all the surveys, as weighted in the fit."""
        if self.options.correlated:
            return self.idata["sample_stats"]["joint_log_likelihood"].to_numpy()
        return self.idata["log_likelihood"]["cover"].to_numpy() @ self.weights

    def survey_conditionals(self) -> tuple[np.ndarray, np.ndarray]:
        """Chains x draws x surveys: each survey's mean and SD, given all the others."""
        grid = self.grid
        fitted = self.trajectory_draws(grid.years)[:, grid.survey_year, grid.survey_site]
        _, mean, sd = self._errors().density(fitted)
        shape = self.sampling.chains, -1, len(self.surveys)
        return mean.reshape(shape), sd.reshape(shape)

    def _errors(self, thin: int = 1) -> SurveyErrors:
        return SurveyErrors.of(self.idata, self.grid, self.weights > 0, thin)

    @property
    def paths(self) -> Paths:
        kept = draws_of(self.idata, "cover", GROUP) if GROUP in self.idata else None
        return Paths(self.grid, self.options, self.rate_draws(), self.initial_cover_draws(), kept)

    def trajectory_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        """Draws x years x sites: the smooth solution of the equations, with no departures."""
        return self.paths.of(np.arange(len(self.grid.sites)), years, thin)

    def _on_reef(self, reef: int, years: np.ndarray, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """A reef's trajectories in `years`, and the departures that its surveys imply."""
        grid, errors = self.grid, self._errors(thin)
        sites, rows = np.flatnonzero(grid.site_reef == reef), errors.rows_of(reef)
        paths = self.paths.of(sites, np.r_[grid.years[grid.survey_year[rows]], years], thin)
        fitted = paths[:, np.arange(len(rows)), grid.survey_site[rows] - sites[0]]
        rng = np.random.default_rng([self.seed, 3, reef])
        return paths[:, len(rows) :], errors.given_surveys(reef, fitted, years, rng)

    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        if not self.options.correlated:
            return self.trajectory_draws(years, thin=thin)
        sd = self._errors(thin).long_run_sd
        cover = np.empty((len(sd), len(years), len(self.grid.sites)))
        for reef in range(len(self.grid.reefs)):
            here = self.grid.site_reef == reef
            paths, departure = self._on_reef(reef, years, thin)
            cover[..., here] = paths + sd[:, None, here] * departure[..., :-1]
        return np.clip(cover, 0, 1, out=cover)

    def survey_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        surveys, sd = self.cover_draws(years, thin=thin), self._errors().noise_sd
        for at, year in enumerate(years):
            # A stream per year: a year's forecast does not depend on which others were asked for.
            error = np.random.default_rng([self.seed, year]).normal(0, sd)
            surveys[:, at] += error[::thin]
        return np.clip(surveys, 0, 1, out=surveys)

    def predict_new(
        self,
        years: Iterable[int],
        *,
        reef: str | None = None,
        initial_cover: float | None = None,
    ) -> Forecast:
        """Surveys of a new site on a fitted `reef`, or on a new reef if none is named.

        The trajectory starts in the first of `years`, from `initial_cover` if given. Otherwise
        a new reef starts like a random fitted site, and a new site as far from its reef's mean
        as fitted sites lie from theirs. It shares its reef's departures, if errors are correlated.
        """
        grid, errors, wanted = self.grid, self._errors(), self._years(years)
        at = None if reef is None else grid.reefs.index(self.surveys.select(reefs=reef).reefs[0])
        rng = np.random.default_rng([self.seed, 1, 0 if at is None else at + 1])
        rates = new_sites.rates(self.idata, self.options, self.design, at, rng)
        peers = len(grid.sites) if at is None else np.flatnonzero(grid.site_reef == at)
        peer = np.arange(len(rates)), rng.choice(peers, len(rates))
        start = new_sites.start(self.initial_cover_draws(), grid, at, initial_cover, rng)
        age = wanted - wanted[0]
        cover = self.paths.solved(rates, start, age[-1])[:, age]
        if self.options.correlated:
            if at is None:
                departure = simulate(rng, age[-1] + 1, 1, errors.rho, errors.kappa)[0][:, age]
            else:
                departure = self._on_reef(at, wanted, 1)[1]
            cover += errors.long_run_sd[peer][:, None] * departure[..., -1]
        surveys = rng.normal(cover, errors.noise_sd[peer][:, None])
        name = "new reef" if at is None else grid.reefs[at]
        cells = pd.DataFrame({"reef": name, "site": "new site", "year": wanted})
        return Forecast(cells, np.clip(surveys, 0, 1), self.surveys)
