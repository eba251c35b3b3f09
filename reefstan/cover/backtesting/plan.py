"""Which fits a backtest needs, what each may see, and which surveys test it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover import scores
from reefstan.cover.backtesting.baselines import BASELINES
from reefstan.cover.base import MAX_YEARS_AHEAD
from reefstan.cover.disturbance.covariates import covariate_table
from reefstan.cover.fitting import SAMPLER_OPTIONS, fit
from reefstan.cover.grid import check_surveys
from reefstan.errors import DataError, check_choice
from reefstan.results.jobs import Job
from reefstan.results.registry import MODELS
from reefstan.surveys import Surveys

# One model, several, or labels with the options of `fit` for each.
Models = str | Sequence[str] | Mapping[str, Mapping[str, Any]]

_MOST_DRAWS = 1000
_DEFAULT_ORIGINS = 6
_FEWEST_DEFAULT_YEARS = 5
_DIAGNOSTICS = ("chains", "draws", "divergences", "rhat", "ess_bulk", "ok")


@dataclass(frozen=True, eq=False)
class Plan:
    """A backtest before any fitting."""

    surveys: Surveys
    models: dict[str, dict[str, Any]]
    horizon: int
    max_lead: int | None
    # By origin: the surveys to forecast, with each site's last cover and the lead since then.
    targets: dict[int, pd.DataFrame]

    def history(self, origin: int) -> Surveys:
        """The surveys known at `origin`, without the notes that describe the whole file."""
        known = self.surveys.select(years=(None, origin))
        return Surveys(known.table, source=known.source, simulated=known.simulated)

    def jobs(self) -> dict[str, Job]:
        """One fit for each model and origin, longest first. None is sent anything later."""
        jobs = {}
        for origin in reversed(self.targets):
            history, years = self.history(origin), range(origin + 1, origin + self.horizon + 1)
            for label, options in self.models.items():
                call = partial(forecast_from, history, years, **self._known_at(origin, options))
                programs = MODELS[options["model"]].programs(options)
                jobs[job_name(label, origin)] = Job(call, programs=programs)
        return jobs

    def _known_at(self, origin: int, options: dict[str, Any]) -> dict[str, Any]:
        known = dict(options)
        if "covariates" in options:
            table = options["covariates"]
            known["covariates"] = table[table["year"] <= origin].reset_index(drop=True)
        if "weights" in options:
            known["weights"] = np.asarray(options["weights"])[self.surveys.frame["year"] <= origin]
        return known


def job_name(label: str, origin: int) -> str:
    return f"{label} from {origin}"


def forecast_from(history: Surveys, years: range, **options: Any) -> dict[str, np.ndarray]:
    """Fit, and return only the draws x (site, year) of the forecast and the diagnostics."""
    fitted = fit(history, progress=False, warn=False, **options)
    draws = fitted.forecast(years).draws
    kept = np.linspace(0, len(draws) - 1, min(len(draws), _MOST_DRAWS)).astype(int)
    diagnosis = fitted.diagnose(warn=False)
    figures = {name: np.array(getattr(diagnosis, name)) for name in _DIAGNOSTICS}
    return {"forecast": draws[kept].astype(np.float32), **figures}


def make_plan(
    surveys: Surveys,
    model: Models,
    origins: int | Iterable[int] | None,
    horizon: int,
    max_lead: int | None,
    options: Mapping[str, Any],
) -> Plan:
    """Check the arguments of `backtest`."""
    check_surveys(surveys)
    if "models" in options:
        raise DataError("backtest has no option 'models'. Did you mean 'model'? It takes several.")
    for name, years in {
        "horizon": horizon,
        "max_lead": 1 if max_lead is None else max_lead,
    }.items():
        if not isinstance(years, Integral) or not 1 <= years <= MAX_YEARS_AHEAD:
            raise DataError(f"{name} must be from 1 to {MAX_YEARS_AHEAD} years, not {years!r}.")
    if origins is None:
        targets = _default_targets(surveys, horizon, max_lead)
    else:
        targets = {o: _targets(surveys, o, horizon, max_lead) for o in _as_origins(origins)}
    for origin, table in targets.items():
        if table.empty:
            raise DataError(
                f"Nothing in {surveys.source} can test a forecast from {origin}. That needs sites "
                f"surveyed twice by then, and again from {origin + 1} to {origin + horizon}"
                f"{f' within {max_lead} years of their last survey' if max_lead else ''}. The "
                f"surveys run from {surveys.years[0]} to {surveys.years[-1]}; choose other origins."
            )
    return Plan(surveys, _models(model, options, surveys), int(horizon), max_lead, targets)


def _as_origins(origins: int | Iterable[int]) -> list[int]:
    listed = list(origins) if isinstance(origins, Iterable) else [origins]
    if not listed or not all(isinstance(origin, Integral) for origin in listed):
        raise DataError(f"origins must list whole years, such as [2004, 2007], not {origins!r}.")
    return sorted(set(map(int, listed)))


def _default_targets(
    surveys: Surveys, horizon: int, max_lead: int | None
) -> dict[int, pd.DataFrame]:
    """The latest origins whose forecast years do not overlap."""
    first, last = surveys.years[0], surveys.years[-1]
    origins = range(last - horizon, first + _FEWEST_DEFAULT_YEARS - 2, -horizon)
    found = [(origin, _targets(surveys, origin, horizon, max_lead)) for origin in origins]
    usable = [(origin, table) for origin, table in found if len(table)][:_DEFAULT_ORIGINS]
    if not usable:
        raise DataError(
            f"{surveys.source} ({first} to {last}) is too short to fit {_FEWEST_DEFAULT_YEARS} "
            f"years and test the next {horizon}. Give origins, or a shorter horizon."
        )
    return dict(reversed(usable))


def _targets(surveys: Surveys, origin: int, horizon: int, max_lead: int | None) -> pd.DataFrame:
    frame = surveys.frame
    history = frame[frame["year"] <= origin]
    later = frame[frame["year"].between(origin + 1, origin + horizon)].reset_index(drop=True)
    if later.empty or not history.duplicated(["reef", "site"]).any():
        return later[:0]
    later = later.join(scores.last_seen(history, later)).dropna()
    later["lead"] = (later["year"] - later.pop("last_year")).astype(int)
    return later[later["lead"] <= (max_lead or np.inf)].reset_index(drop=True)


def _models(
    model: Models, shared: Mapping[str, Any], surveys: Surveys
) -> dict[str, dict[str, Any]]:
    if not isinstance(model, Mapping):
        names = list(model) if isinstance(model, list | tuple) else [model]
        for name in names:
            check_choice("model", name, MODELS)
        model = {str(name): {} for name in names}
    models = {}
    for label, own in model.items():
        if label in BASELINES or not isinstance(own, Mapping):
            raise DataError(
                "model maps labels to the options of fit, as in {'pooled': {'model': 'bleaching', "
                f"'pooling': 'complete'}}}}, and no label may be a baseline's. Correct "
                f"{label!r}: {own!r}."
            )
        options = {"model": label, **shared, **own}
        options = {name: value for name, value in options.items() if value is not None}
        check_choice(f"The 'model' option of {label!r}", options["model"], MODELS)
        MODELS[options["model"]].options(options, others=[*SAMPLER_OPTIONS, "model", "engine"])
        if "covariates" in options:
            # Read here, since a worker need not share this disk.
            options["covariates"] = covariate_table(options["covariates"], surveys)
        if np.shape(options.get("weights", surveys.frame["year"])) != (len(surveys),):
            raise DataError(f"weights must hold one number for each of {len(surveys)} surveys.")
        models[str(label)] = options
    return models
