"""A fitted core: its posterior, what that predicts, and how it is saved."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from reefstan._util import inference_data
from reefstan.cores.forward import RATES, grow, tolerance_curves
from reefstan.cores.likelihood import class_shares, locate
from reefstan.cores.observations import positions_of
from reefstan.cores.populations import Floats
from reefstan.cores.priors import Priors
from reefstan.cores.records import Core, Dates, class_indices
from reefstan.cores.scores import score_table, wrong_guesses
from reefstan.cores.setups import Setup
from reefstan.cores.simulation import NO_HISTORY, ages_of, forcing_of, heights_of, values_of
from reefstan.results import diagnostics, storage
from reefstan.results.fit import Fit
from reefstan.results.intervals import interval_columns, interval_probabilities
from reefstan.results.loo import Loo, psis_loo
from reefstan.tempering import Tempering

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reefstan.results.report import Report

KIND = "reef_core"
_TABLES = ("core", "dates", "ladder", "sea_level")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoreFit(Fit):
    """The posterior of a set-up's free parameters, given a core.

    Attributes:
        idata: ArviZ data with one variable for each free parameter; each run is a chain.
        ladder: Beta, acceptance, swap and round-trip rates, by run and rung.
        cpu_seconds: Spent on searching and sampling, in the call that finished the fit.
    """

    idata: Any
    core: Core
    setup: Setup
    dates: Dates | None
    free: tuple[str, ...]
    priors: Priors
    mislabelling: float
    sampling: Tempering
    ladder: pd.DataFrame
    cpu_seconds: float
    versions: dict[str, str] = field(default_factory=storage.package_versions)

    _warns = False
    description = "model of reef growth"

    def __repr__(self) -> str:
        return (
            f"CoreFit({self.core.name!r}{', simulated' * self.simulated}: {len(self.free)} free "
            f"parameters, {self.sampling.runs} runs of {self.sampling.draws} draws)"
        )

    @property
    def seed(self) -> int:
        return cast(int, self.sampling.seed)

    @property
    def simulated(self) -> bool:
        """Whether the core or its dates are simulated."""
        return self.core.simulated or (self.dates is not None and self.dates.simulated)

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """Each free parameter's mean, median, central interval, ESS and R-hat across runs."""
        return diagnostics.summarise(self.idata, self.free, width=width)

    def _diagnosis(self) -> diagnostics.Diagnosis:
        """Whether the independent runs agree, in plain words."""
        return diagnostics.diagnose(self.idata, self.free)

    def loo(self) -> Loo:
        """PSIS-LOO over samples and dates. Neighbouring samples make it optimistic."""
        return psis_loo(self.idata["log_likelihood"]["log_lik"].to_numpy())

    def best_setup(self) -> Setup:
        """The set-up with the values of the likeliest draw."""
        scores = inference_data.draws_of(self.idata, "total_log_likelihood", "sample_stats")
        best = self._parameters[scores.argmax()]
        return self.setup.with_parameters(dict(zip(self.setup.parameters, best, strict=True)))

    def class_probabilities(self, core: Core | None = None) -> pd.DataFrame:
        """Each sample's observed class and the posterior probability of every class (Eq. 4)."""
        core = core or self.core
        observed = np.array(self.setup.classes)[class_indices(core, self.setup)]
        means = pd.DataFrame(self._shares(core).mean(axis=0), columns=list(self.setup.classes))
        return pd.concat([core.frame[[core.axis]].assign(observed=observed), means], axis=1)

    def misclassification(self, core: Core | None = None) -> pd.DataFrame:
        """Percent of the fitted samples, or of another core's, given the wrong class."""
        return score_table(self._wrong_guesses(core or self.core))

    def misclassification_by_run(self) -> pd.Series:
        """Percent of the samples that each independent run's retained draws get wrong."""
        wrong = self._wrong_guesses(self.core)["retained draws"]
        percent = 100 * wrong.reshape(self.sampling.runs, -1).mean(axis=1)
        return pd.Series(percent, name="percent").rename_axis("run")

    def ages(self, depths: ArrayLike | None = None, *, width: float = 0.9) -> pd.DataFrame:
        """Age against depth, among the draws whose reef gets there (the share `reached`)."""
        low, high = interval_probabilities(width)
        if depths is None:
            depths = np.linspace(self.setup.base_depth_m, min(0, self.setup.base_depth_m), 101)
        heights = heights_of(depths, self.setup, "The depth asked for")
        ages = pd.DataFrame([ages_of(reef, heights, self.setup) for reef in self._reefs()])
        table = ages.quantile([0.5, low, high]).T.set_axis(["median", "lower", "upper"], axis=1)
        table.insert(0, "depth", np.array(depths, dtype=float, ndmin=1))
        return table.assign(reached=ages.notna().mean())

    def tolerances(self, *, width: float = 0.9, points: int = 301) -> pd.DataFrame:
        """Each assemblage's tolerance of flow and of sediment, over their prior ranges."""
        tables = []
        halves = np.split(self._parameters[:, RATES:], 2, axis=1)
        for variable, thresholds in zip(("flow", "sediment"), halves, strict=True):
            low, high = getattr(self.priors, variable)
            values = np.linspace(low, high, points)
            curves = tolerance_curves(np.ascontiguousarray(thresholds), values)
            for k, assemblage in enumerate(self.setup.assemblages):
                labels = {"variable": variable, "assemblage": assemblage, "value": values}
                tables.append(pd.DataFrame(labels | interval_columns(curves[:, k], width)))
        return pd.concat(tables, ignore_index=True)

    def plot(self) -> "Figure":
        """The observed core beside the posterior's prediction."""
        from reefstan.cores.plots import plot_core

        return plot_core(self)

    def report(self, **options: Any) -> "Report":
        """`options` go to `reefstan.cores.report`."""
        from reefstan.cores.reporting import report

        return report(self, **options)

    def to_stored(self) -> storage.Stored:
        setup = asdict(self.setup)
        records = {"core": self.core} | ({} if self.dates is None else {"dates": self.dates})
        tables = {name: record.frame for name, record in records.items()}
        tables["sea_level"] = pd.DataFrame(setup.pop("sea_level"), columns=["time", "level"])
        tables["ladder"] = self.ladder
        meta = {
            "setup": setup,
            "free": self.free,
            "priors": asdict(self.priors),
            "mislabelling": self.mislabelling,
            "sampling": asdict(self.sampling),
            "cpu_seconds": self.cpu_seconds,
            **{key: {"name": r.name, "simulated": r.simulated} for key, r in records.items()},
        }
        groups = inference_data.groups(self.idata)
        groups |= {name: storage.to_dataset(table) for name, table in tables.items()}
        return storage.Stored("cores", KIND, groups, meta, self.versions)

    @cached_property
    def _parameters(self) -> Floats:
        """The whole parameter vector of each draw."""
        free = np.column_stack([inference_data.draws_of(self.idata, name) for name in self.free])
        whole = np.tile(values_of(self.setup, self.free), (len(free), 1))
        whole[:, [list(self.setup.parameters).index(name) for name in self.free]] = free
        return whole

    def _reefs(self) -> Iterator[Floats]:
        forcing = forcing_of(self.setup)
        return (grow(parameters, forcing, math.inf, NO_HISTORY) for parameters in self._parameters)

    def _shares(self, core: Core) -> Floats:
        """By draw, sample and class."""
        at, by_depth = positions_of(core, self.setup), core.axis == "depth"
        return np.array(
            [class_shares(reef, locate(reef, at) if by_depth else at) for reef in self._reefs()]
        )

    def _wrong_guesses(self, core: Core) -> dict[str, NDArray[np.bool_]]:
        at, known_at = (each.frame[each.axis].to_numpy() for each in (core, self.core))
        labels, known = (class_indices(each, self.setup) for each in (core, self.core))
        wrong = wrong_guesses(self._shares(core), at, labels, known_at, known)
        if core.axis != self.core.axis:
            wrong.pop("nearest fitted sample", None)
        return wrong


def restore(stored: storage.Stored) -> CoreFit:
    """Rebuild a fit from a saved file. `reefstan.load` calls this."""
    stored.check_kind(KIND)
    meta, groups = stored.meta, stored.groups
    tables = {name: storage.to_frame(groups[name]) for name in _TABLES if name in groups}
    return CoreFit(
        idata=inference_data.build({k: v for k, v in groups.items() if k not in _TABLES}),
        core=Core(frame=tables["core"], **meta["core"]),
        setup=Setup(sea_level=tables["sea_level"].to_numpy().tolist(), **meta["setup"]),
        dates=Dates(frame=tables["dates"], **meta["dates"]) if "dates" in meta else None,
        free=tuple(meta["free"]),
        priors=Priors(**meta["priors"]),
        mislabelling=meta["mislabelling"],
        sampling=Tempering(**meta["sampling"]),
        ladder=tables["ladder"],
        cpu_seconds=meta["cpu_seconds"],
        versions=stored.versions,
    )
