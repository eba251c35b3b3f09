"""A backtest's checked arguments, and the surveys that test each origin."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover import scores
from reefstan.cover.backtesting.baselines import BASELINES
from reefstan.cover.backtesting.fits import Fits, history_at
from reefstan.cover.base import MAX_YEARS_AHEAD
from reefstan.cover.fitting import SAMPLER_OPTIONS
from reefstan.cover.grid import check_surveys
from reefstan.errors import DataError, check_choice
from reefstan.results.jobs import Job
from reefstan.results.registry import MODELS
from reefstan.surveys import Surveys

# One model, several, or labels with the options of `fit` for each.
Models = str | Sequence[str] | Mapping[str, Mapping[str, Any]]

_DEFAULT_ORIGINS = 6
_FEWEST_DEFAULT_YEARS = 5


@dataclass(frozen=True, eq=False)
class Plan:
    """A backtest before any fitting."""

    surveys: Surveys
    models: dict[str, dict[str, Any]]
    horizon: int
    max_lead: int | None
    # By origin: the surveys to forecast, with each site's last cover and the lead since then.
    targets: dict[int, pd.DataFrame]
    fits: Fits

    def history(self, origin: int) -> Surveys:
        return history_at(self.surveys, origin)

    def jobs(self) -> dict[str, Job]:
        """The fits, longest first."""
        return self.fits.jobs


def make_plan(
    surveys: Surveys,
    model: Models,
    origins: int | Iterable[int] | None,
    horizon: int,
    max_lead: int | None,
    options: Mapping[str, Any],
    hindsight: bool = False,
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
    models, fits = _models(model, options, surveys), Fits(surveys, int(horizon), hindsight)
    for origin in reversed(targets):
        # Ensembles come last, so that a fit which they share keeps its own label.
        for label in sorted(models, key=lambda label: models[label]["model"] == "ensemble"):
            fits.add(label, origin, models[label])
    if hindsight and not any(map(fits.has_hindsight, models)):
        raise DataError("hindsight needs a model with covariates that go on after the origins.")
    return Plan(surveys, models, int(horizon), max_lead, targets, fits)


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
        if np.shape(options.get("weights", surveys.frame["year"])) != (len(surveys),):
            raise DataError(f"weights must hold one number for each of {len(surveys)} surveys.")
        options = MODELS[options["model"]].portable(options)
        # Other dynamics must not pass for the bleaching equations.
        name = getattr(options.get("dynamics"), "name", label)
        renamed = label == options["model"] and name not in (*model, *BASELINES)
        models[str(name if renamed else label)] = options
    return models
