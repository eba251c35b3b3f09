"""A Bayesian fit of the Lotka-Volterra or the linear model, by either sampler."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reefstan._util import inference_data
from reefstan._util.arguments import real_number, whole_number
from reefstan.errors import DataError
from reefstan.points import saving
from reefstan.points.checks import time_list
from reefstan.points.data import FixedPoints, label_simulated
from reefstan.points.models import Linear, LotkaVolterra
from reefstan.points.parameters import build_model, to_matrices
from reefstan.points.priors import Priors
from reefstan.points.projection import Projection
from reefstan.results import diagnostics
from reefstan.results.fit import Fit
from reefstan.results.intervals import interval_columns
from reefstan.results.storage import Stored, package_versions, to_dataset, to_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reefstan.results.report import Report

# An error of 0.1 in the log likelihood changes a draw's posterior weight by a tenth.
MAX_SOLVER_ERROR = 0.1
_PROJECTION_TIMES = 161


@dataclass(frozen=True, eq=False, kw_only=True)
class PointsFit(Fit):
    """Draws from the posterior.

    Attributes:
        idata: ArviZ data. The posterior holds `rate` by transition and `x0` by state.
        data: What was fitted.
        model: "lotka_volterra" or "linear".
        priors: The priors used.
        settings: The sampler, its options, and the seconds that it took.
        modes: The modes that chains started from: `rate` and `x0` as in `idata`, by mode.
        ladder: Swap and round-trip rates of each run and rung; None for a Stan fit.
        solver_error: The largest error in the log likelihood over a sample of the draws.
    """

    idata: inference_data.ArvizData
    data: FixedPoints
    model: str
    priors: Priors
    settings: Mapping[str, Any]
    modes: Any
    ladder: pd.DataFrame | None
    solver_error: float
    versions: dict[str, str] = field(default_factory=package_versions)

    _warns = False

    @property
    def description(self) -> str:
        return f"{self.model} model of fixed points"

    @property
    def seed(self) -> int:
        return int(self.settings["seed"])

    @property
    def simulated(self) -> bool:
        return self.data.simulated

    def rates(self) -> np.ndarray:
        """Rates as [draw, to, from], with a zero diagonal."""
        return to_matrices(inference_data.draws_of(self.idata, "rate"), len(self.data.states))

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """Mean, SD, median, central interval, ESS and R-hat of each parameter."""
        table = diagnostics.summarise(self.idata, width=width)
        return label_simulated(table, self.simulated)

    def loo(self) -> NoReturn:
        why = "It keeps only each draw's total likelihood. Rank models with compare_models."
        raise self.lacks("LOO", why)

    def models(self, draws: int = 1000) -> Iterator[LotkaVolterra | Linear]:
        """The model at each of up to `draws` evenly spaced draws."""
        rates, x0 = self.rates(), inference_data.draws_of(self.idata, "x0")
        for k in self._spaced(draws):
            yield build_model(self.model, rates[k], x0[k], self.data)

    def competition(self, *, width: float = 0.9, draws: int = 1000) -> pd.DataFrame:
        """Median and central interval of r, K and alpha (Eq. 4) for the Lotka-Volterra model."""
        if self.model != "lotka_volterra":
            raise DataError("The linear model has no r, K or alpha. Fit model='lotka_volterra'.")
        terms = [m.competition() for m in self.models(draws) if isinstance(m, LotkaVolterra)]
        columns = interval_columns(np.array([table["value"] for table in terms]), width)
        return label_simulated(terms[0].drop(columns="value").assign(**columns), self.simulated)

    def trajectories(self, times: ArrayLike | None = None, *, draws: int = 1000) -> Projection:
        """Cover at `times` (by default the surveys), on the same scale as `data.times`."""
        dates, first = (
            np.unique(time_list(self.data.times if times is None else times)),
            self.data.times[0],
        )
        if dates[0] < first:
            raise DataError(
                f"The model starts at the first survey, {first:g}, so it cannot give cover at "
                f"{dates[0]:g}. Give times on the scale of data.times, or use project(years)."
            )
        cover = np.array([model.trajectory(dates - first) for model in self.models(draws)])
        chain = self._spaced(draws) // self.idata["posterior"].sizes["draw"]
        return Projection(cover=cover, times=dates, chain=chain, data=self.data)

    def project(self, years: float, *, draws: int = 1000) -> Projection:
        """Cover from the first survey until `years` after the last."""
        real_number("years", years, 0)
        first, last = self.data.times[[0, -1]]
        return self.trajectories(np.linspace(first, last + years, _PROJECTION_TIMES), draws=draws)

    def plot(self) -> "Figure":
        """Observed and fitted cover of each state."""
        from reefstan.points.plots import plot_projection

        return plot_projection(self.project(0))

    def report(self, **options: Any) -> "Report":
        """`options` go to `reefstan.points.report`."""
        from reefstan.points.reporting import report

        return report(posterior=self, **options)

    def to_stored(self) -> Stored:
        groups = inference_data.groups(self.idata) | {"modes": self.modes}
        if self.ladder is not None:
            groups["ladder"] = to_dataset(self.ladder)
        meta = {
            "model": self.model,
            "priors": asdict(self.priors),
            "settings": dict(self.settings),
            "solver_error": self.solver_error,
        }
        return saving.to_stored("posterior", self.data, groups, meta, self.versions)

    def __repr__(self) -> str:
        sizes = self.idata["posterior"].sizes
        return (
            f"<PointsFit: {self.model}{', simulated data' if self.data.simulated else ''}, "
            f"{sizes['chain']} chains of {sizes['draw']} draws by {self.settings['sampler']}>"
        )

    def _spaced(self, draws: int) -> np.ndarray:
        sizes = self.idata["posterior"].sizes
        total = sizes["chain"] * sizes["draw"]
        return (
            np.linspace(0, total - 1, min(whole_number("draws", draws, 1), total))
            .round()
            .astype(int)
        )

    def _diagnosis(self) -> diagnostics.Diagnosis:
        found = diagnostics.diagnose(self.idata)
        problems = found.problems
        if not self.solver_error <= MAX_SOLVER_ERROR:
            problems += (
                f"The solver errs by up to {self.solver_error:.2g} in the log likelihood (above "
                f"{MAX_SOLVER_ERROR}). Fit again with steps={2 * self.settings['steps']}.",
            )
        ladder = self.ladder
        if ladder is not None and ladder["rung"].max() > 0 and ladder["round_trips"].min() == 0:
            problems += (
                "In one run no state travelled to the hottest rung and back, so modes may "
                "have the wrong weights. Fit again with more draws or more rungs.",
            )
        return replace(found, solver_error=self.solver_error, problems=problems)


def restore_fit(stored: Stored) -> PointsFit:
    """The inverse of `PointsFit.save`."""
    groups, meta = dict(stored.groups), stored.meta
    modes, ladder = groups.pop("modes"), groups.pop("ladder", None)
    return PointsFit(
        idata=inference_data.build(groups),
        data=saving.read_data(stored),
        model=meta["model"],
        priors=Priors(**meta["priors"]),
        settings=meta["settings"],
        modes=modes,
        ladder=None if ladder is None else to_frame(ladder),
        solver_error=meta["solver_error"],
        versions=stored.versions,
    )
