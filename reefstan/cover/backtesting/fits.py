"""The fits behind a backtest's forecasts, and what each of them may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover.disturbance.covariates import covariate_table
from reefstan.cover.ensemble.members import members_for, mix
from reefstan.cover.ensemble.options import EnsembleOptions
from reefstan.cover.fitting import fit
from reefstan.cover.outlook import OutlookFit
from reefstan.results.fingerprint import fingerprint
from reefstan.results.jobs import Job
from reefstan.results.registry import MODELS
from reefstan.surveys import Surveys

MOST_DRAWS = 1000
# The figures kept of each fit, and how those of an ensemble's members are combined.
DIAGNOSTICS: dict[str, Any] = {
    "chains": np.sum,
    "draws": np.sum,
    "divergences": np.sum,
    "rhat": np.max,
    "ess_bulk": np.min,
    "ok": np.all,
}


@dataclass
class Fits:
    """The jobs of a backtest. A fit that several forecasts need, as an ensemble's do, runs once."""

    surveys: Surveys
    horizon: int
    hindsight: bool
    jobs: dict[str, Job] = field(default_factory=dict)
    # By label and origin: the jobs whose forecasts are mixed.
    parts: dict[tuple[str, int], list[str]] = field(default_factory=dict)
    _names: dict[str, str] = field(default_factory=dict)

    def add(self, label: str, origin: int, options: Mapping[str, Any]) -> None:
        history, members = history_at(self.surveys, origin), {label: options}
        if options["model"] == "ensemble":
            shared = {k: v for k, v in options.items() if k not in EnsembleOptions.offered()}
            found = members_for(history, MODELS["ensemble"].options(options, shared), shared)
            members = {f"{label}: {name}": own for name, own in found.items()}
        self.parts[label, origin] = [
            self._job(f"{name} from {origin}", history, origin, own)
            for name, own in members.items()
        ]

    def has_hindsight(self, label: str) -> bool:
        """Whether any fit behind this label is also told its covariates' true future."""
        names = [name for key, names in self.parts.items() if key[0] == label for name in names]
        return any("future" in self.jobs[name].call.keywords for name in names)

    def _job(self, name: str, history: Surveys, origin: int, options: Mapping[str, Any]) -> str:
        known = self._known_at(origin, history, options)
        name = self._names.setdefault(fingerprint([origin, sorted(known.items())]), name)
        call = partial(
            forecast_from, history, range(origin + 1, origin + self.horizon + 1), **known
        )
        self.jobs[name] = Job(call, programs=MODELS[options["model"]].programs(options))
        return name

    def _known_at(
        self, origin: int, history: Surveys, options: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The options with nothing from after the origin, but for the `future` of hindsight."""
        known = dict(options)
        if "weights" in options:
            known["weights"] = np.asarray(options["weights"])[self.surveys.frame["year"] <= origin]
        if "covariates" in options:
            # Read here, since a worker need not share this disk.
            day = known.pop("covariate_day", None)
            read = partial(covariate_table, options["covariates"], self.surveys, day)
            known["covariates"] = _rows(read(history), history, history.years[0], origin)
            if self.hindsight:
                end = origin + self.horizon
                later = _rows(
                    read(history_at(self.surveys, end)), history, history.years[-1] + 1, end
                )
                known |= {"future": later} if len(later) else {}
        return known


def _rows(table: pd.DataFrame, history: Surveys, first: int, last: int) -> pd.DataFrame:
    wanted = table["year"].between(first, last) & table["reef"].isin(history.reefs)
    return table[wanted].reset_index(drop=True)


def history_at(surveys: Surveys, origin: int) -> Surveys:
    """The surveys known at `origin`, without the notes that describe the whole file."""
    known = surveys.select(years=(None, origin))
    return Surveys(known.table, source=known.source, simulated=known.simulated)


def forecast_from(
    history: Surveys, years: range, future: pd.DataFrame | None = None, **options: Any
) -> dict[str, np.ndarray]:
    """Fit, and return only the draws x (site, year) of the forecast and the diagnostics.

    The forecast is repeated, as "hindsight", with the covariates' `future` if there is one.
    """
    fitted = fit(history, progress=False, warn=False, **options)
    forecasts = {"forecast": fitted.forecast(years)}
    if future is not None and isinstance(fitted, OutlookFit):
        forecasts["hindsight"] = fitted.forecast(years, scenario=future)
    diagnosis = fitted.diagnose(warn=False)
    return {
        **{key: mix([f.draws], MOST_DRAWS).astype(np.float32) for key, f in forecasts.items()},
        **{name: np.array(getattr(diagnosis, name)) for name in DIAGNOSTICS},
    }
