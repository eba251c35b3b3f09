"""What every fitted model of cover can do."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from reefstan._util import inference_data
from reefstan.cover.forecast import Forecast, as_years
from reefstan.cover.grid import Grid
from reefstan.cover.mean_cover import MeanCover
from reefstan.cover.p_values import PValues
from reefstan.engines import Sampling
from reefstan.errors import DataError
from reefstan.results import diagnostics, storage
from reefstan.results.fit import Fit
from reefstan.results.intervals import interval_probabilities
from reefstan.results.loo import Loo, psis_loo
from reefstan.surveys import Surveys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reefstan.cover.comparing.result import Comparison
    from reefstan.results.report import Report

MAX_YEARS_AHEAD = 200

_KEYS = ["reef", "site", "year"]
_LOCAL = {*_KEYS, "region"}


def survey_groups(surveys: Surveys, **draws: np.ndarray) -> dict[str, xr.Dataset]:
    """ArviZ groups with one variable, "cover", whose surveys are labelled by reef, site and year.

    Each keyword names a group and gives its chains x draws x surveys. "observed_data" is added.
    """
    frame = surveys.frame
    labels = {name: ("survey", np.array(frame[name].tolist())) for name in _KEYS}
    groups = {
        name: inference_data.to_draws({"cover": values}, {"cover": ["survey"]})
        for name, values in draws.items()
    }
    groups["observed_data"] = xr.Dataset({"cover": ("survey", frame["cover"].to_numpy())})
    return {
        name: group.assign_coords({"survey": np.arange(len(frame)), **labels})
        for name, group in groups.items()
    }


class CoverFit(MeanCover, Fit):
    """Draws from a model's posterior, with the surveys and settings that gave them.

    `idata` has "posterior" and "sample_stats", and from `survey_groups` the groups
    "log_likelihood" and "posterior_predictive". `settings` is JSON that defines the model.
    """

    model: ClassVar[str]
    seed: int
    simulated: bool
    # Why PSIS-LOO should not rank this model, if it should not.
    loo_caveat: ClassVar[str] = ""
    # What "log_likelihood" is a density of. ELPDs on different scales cannot be compared.
    loo_scale: ClassVar[str] = "cover"

    def __init__(
        self,
        surveys: Surveys,
        idata: inference_data.ArvizData,
        sampling: Sampling,
        settings: dict[str, Any],
        versions: dict[str, str] | None = None,
    ) -> None:
        self.surveys = surveys
        self.idata = idata
        self.sampling = sampling
        self.settings = settings
        self.seed = sampling.seed
        self.simulated = surveys.simulated
        self.versions = versions or storage.package_versions()
        self.grid = Grid.from_surveys(surveys)
        self._summaries: dict[float, pd.DataFrame] = {}

    @property
    @abstractmethod
    def parameters(self) -> list[str]:
        """The posterior variables that `summary` shows and `diagnose` checks."""

    @abstractmethod
    def survey_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        """`cover_draws` with observation error, within [0, 1], the same at every call."""

    @property
    def name(self) -> str:
        """What its own report calls this fit."""
        return self.model

    @property
    def engine(self) -> str:
        return str(self.idata["sample_stats"].attrs["engine"])

    @property
    def specification(self) -> str:
        """The description, with whatever else tells this fit from others in a comparison."""
        return self.description

    @property
    def weights(self) -> np.ndarray:
        """The weight that each row of `surveys.frame` had in the fit."""
        return np.ones(len(self.surveys))

    @property
    def solver_error(self) -> float:
        """The largest error in cover found by the fit's solver check; NaN with no solver."""
        return float(self.idata["sample_stats"].attrs.get("solver_error", np.nan))

    @property
    def divergence_remedy(self) -> str:
        return "Try target_accept=0.99, or tighter priors."

    @property
    def modes_remedy(self) -> str:
        return "Try tighter priors, or another model."

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """One row per parameter: mean, SD, median, central interval, ESS and R-hat."""
        if width not in self._summaries:
            self._summaries[width] = diagnostics.summarise(self.idata, self.parameters, width=width)
        return self._summaries[width].copy()

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        posterior = self.idata["posterior"]
        shared = [name for name in self.parameters if not _LOCAL & set(posterior[name].dims)]
        table = self.summary()[["parameter", "median", "lower", "upper"]]
        variable = table["parameter"].str.partition("[")[0]
        return "Shared parameters, with 90% intervals", table[variable.isin(shared)]

    def _diagnosis(self) -> diagnostics.Diagnosis:
        return diagnostics.diagnose(
            self.idata,
            summary=self.summary(),
            solver_error=self.solver_error,
            divergence_remedy=self.divergence_remedy,
            modes_remedy=self.modes_remedy,
            solver_remedy='Fit again with a larger solver_steps, or with solver="bdf" and a '
            "small solver_tolerance.",
        )

    @cached_property
    def _loo(self) -> Loo:
        log_lik = self.idata["log_likelihood"]["cover"].to_numpy()
        return psis_loo(log_lik, self.surveys.frame[_KEYS], self.weights)

    def loo(self) -> Loo:
        """PSIS-LOO, with each survey's ELPD and Pareto k by reef, site and year."""
        return self._loo

    def p_values(self) -> PValues:
        """Posterior predictive p-values of seven statistics, overall and per reef."""
        replicated = inference_data.draws_of(self.idata, "cover", "posterior_predictive")
        frame = self.surveys.frame
        return PValues.from_draws(frame["cover"].to_numpy(), replicated, frame["reef"])

    def trajectories(self, *, through: int | None = None, width: float = 0.9) -> pd.DataFrame:
        """Cover by reef, site and year, from each site's first survey to the year `through`.

        median, lower and upper describe true cover; survey_lower and survey_upper add
        observation error. They come from about 1,000 evenly spaced draws.
        """
        grid = self.grid
        last = grid.years[-1] if through is None else self._years(through)[0]
        years = np.arange(grid.years[0], last + 1)
        thin = self._thin
        ends = interval_probabilities(width)
        bands = [
            *np.quantile(self.cover_draws(years, thin=thin), [0.5, *ends], axis=0),
            *np.quantile(self.survey_draws(years, thin=thin), ends, axis=0),
        ]
        names = ["median", "lower", "upper", "survey_lower", "survey_upper"]
        columns = {name: band.T.ravel() for name, band in zip(names, bands, strict=True)}
        return grid.cells(years).assign(**columns).dropna(ignore_index=True)

    def _years(self, years: int | Iterable[int]) -> np.ndarray:
        return as_years(years, self.grid.years[0], self.grid.years[-1] + MAX_YEARS_AHEAD)

    def forecast(self, years: int | Iterable[int]) -> Forecast:
        """What surveys of every site would find in `years`, from its first survey on."""
        wanted = self._years(years)
        return self._forecast_of(wanted, wanted[:, None] >= self.grid.first_year)

    def impute(self) -> Forecast:
        """What the missing surveys would have found, from each site's first survey on."""
        grid = self.grid
        missing = np.isnan(grid.matrix(1.0)) & (grid.years[:, None] >= grid.first_year)
        if not missing.any():
            raise DataError("No survey is missing. For later years, use forecast(years=...).")
        return self._forecast_of(grid.years, missing)

    def _forecast_of(self, years: np.ndarray, wanted: np.ndarray) -> Forecast:
        """`wanted` marks cells of years x sites."""
        site, year = np.nonzero(wanted.T)
        cells = self.grid.cells(years)[wanted.T.ravel()].reset_index(drop=True)
        # A survey of weight zero was held out, so it is no part of the history.
        seen = self.weights > 0
        history = self.surveys.subset(seen) if 0 < seen.sum() < len(seen) else self.surveys
        return Forecast(cells, self.survey_draws(years)[:, year, site], history)

    def plot(self, **options: Any) -> "Figure":
        """Each reef's surveys and fitted cover. `options` go to `plots.plot_trajectories`."""
        from reefstan.cover.plots import plot_trajectories

        return plot_trajectories(self, **options)

    def report(self) -> "Report":
        """The estimates, diagnostics and checks, for `to_html` and `to_csv`."""
        from reefstan.cover.comparing.result import compare

        return compare({self.name: self}).report()

    def add_estimates(self, report: "Report", name: str) -> None:
        """Add this model's own tables and plots to a report that calls the fit `name`."""

    def add_checks(self, report: "Report", name: str) -> None:
        """Add the checks that only this model has."""

    def interpret(self, name: str, comparison: "Comparison") -> str:
        """What the place of this fit in a ranking does and does not show, if that needs saying."""
        return ""

    @property
    def caveats(self) -> tuple[str, ...]:
        """What any statement about this fit has to add."""
        failed = "The fit failed the sampler's diagnostics, so this is provisional."
        return () if self.diagnose(warn=False).ok else (failed,)

    def to_stored(self) -> storage.Stored:
        surveys = self.surveys
        groups = inference_data.groups(self.idata) | {
            "surveys": storage.to_dataset(surveys.table),
            "left_out": storage.to_dataset(surveys.left_out),
        }
        meta = {
            "source": surveys.source,
            "simulated": surveys.simulated,
            "notes": surveys.notes,
            "sampling": asdict(self.sampling) | {"cores": None},
            "settings": self.settings,
        }
        return storage.Stored("cover", self.model, groups, meta, self.versions)

    @classmethod
    def from_stored(cls, stored: storage.Stored) -> Self:
        """The inverse of `to_stored`."""
        groups, meta = dict(stored.groups), stored.meta
        surveys = Surveys(
            storage.to_frame(groups.pop("surveys")),
            source=meta["source"],
            simulated=meta["simulated"],
            notes=meta["notes"],
            left_out=storage.to_frame(groups.pop("left_out")),
        )
        idata = inference_data.build(groups)
        return cls(surveys, idata, Sampling(**meta["sampling"]), meta["settings"], stored.versions)

    def __repr__(self) -> str:
        kind = "simulated surveys" if self.simulated else "surveys"
        return (
            f"<Fit of the {self.description}: {len(self.surveys)} {kind} of "
            f"{len(self.grid.sites)} sites on {len(self.grid.reefs)} reefs, "
            f"{self.sampling.chains} x {self.sampling.draws} draws by {self.engine}>"
        )
