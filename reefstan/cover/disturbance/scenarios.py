"""The covariates of the years after the surveys: set by a scenario, or drawn from the past."""

import math
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover.disturbance.covariates import Covariates, covariate_table
from reefstan.cover.disturbance.dynamics import FutureCovariates
from reefstan.cover.disturbance.record import Record
from reefstan.cover.outlook import Scenario
from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.surveys import Surveys
from reefstan.tables.cells import name_key
from reefstan.tables.table import listing

# A covariate's value in every year, or by year its value on all reefs or on each.
_Setting = float | dict[int, float | np.ndarray]


def future_covariates(
    scenario: Scenario | None,
    covariates: Covariates,
    record: Record,
    surveys: Surveys,
    draws: int,
    rng: np.random.Generator,
) -> FutureCovariates:
    """What the scenario leaves open is taken from a fitted year, picked anew for each draw."""
    settings = _checked(scenario, covariates, surveys)
    known_years = np.flatnonzero(~np.isnan(covariates.values).all(axis=(1, 2)))

    def in_year(position: int) -> np.ndarray:
        if not len(known_years):
            return record.covariates[0]
        asked, year = np.full(covariates.values.shape[1:], np.nan), record.years[0] + position
        for name, setting in settings.items():
            value = setting.get(year, np.nan) if isinstance(setting, dict) else setting
            asked[:, covariates.names.index(name)] = value
        asked = covariates.standardise(asked)[record.real_reef]
        return np.where(np.isnan(asked), record.covariates[rng.choice(known_years, draws)], asked)

    return in_year


def _checked(
    scenario: Scenario | None, covariates: Covariates, surveys: Surveys
) -> dict[str, _Setting]:
    """The scenario under the fit's own names, with a warning if it goes beyond the record."""
    last_year = surveys.years[-1]
    if scenario is None:
        return {}
    if isinstance(scenario, pd.DataFrame):
        given = _by_reef(scenario, surveys)
    elif isinstance(scenario, Mapping):
        given = {name: _numbers(name, setting, last_year) for name, setting in scenario.items()}
    else:
        raise DataError(
            f"A scenario looks like {{'dhw': 8}} or {{'dhw': {{{last_year + 1}: 8}}}}, or is a "
            "DataFrame of reef, year and dhw."
        )
    by_key, settings = {name_key(name): name for name in covariates.names}, {}
    for asked, setting in given.items():
        name = asked if asked in covariates.names else by_key.get(name_key(asked))
        if name is None:
            raise DataError(
                f"The fit has no covariate {asked!r}.{suggest(asked, covariates.names)} "
                f"It has {listing(covariates.names) or 'none: fit again with covariates='}."
            )
        _warn_of_extrapolation(name, setting, covariates.values[..., covariates.names.index(name)])
        settings[name] = setting
    return settings


def _by_reef(scenario: pd.DataFrame, surveys: Surveys) -> dict[str, _Setting]:
    table = covariate_table(scenario, surveys)
    later = table[table["year"] > surveys.years[-1]].set_index(["year", "reef"])
    if later.empty:
        raise DataError(
            f"A scenario sets years after the last survey, {surveys.years[-1]}, and this table has "
            "none. Give them in a column called year."
        )
    return {
        str(name): {
            year: by_reef.to_numpy()
            for year, by_reef in column.unstack().reindex(columns=surveys.reefs).iterrows()
        }
        for name, column in later.items()
    }


def _numbers(name: str, setting: object, last_year: int) -> _Setting:
    by_year: Mapping[Any, Any] = (
        setting if isinstance(setting, Mapping) else {last_year + 1: setting}
    )
    for year, value in by_year.items():
        if not isinstance(year, Integral) or int(year) <= last_year:
            raise DataError(
                f"A scenario sets years after the last survey, {last_year}, not {year!r}."
            )
        if not isinstance(value, Real) or not math.isfinite(value):
            raise DataError(f"The scenario's {name} must be a number, not {value!r}.")
    return dict(by_year) if isinstance(setting, Mapping) else float(by_year[last_year + 1])


def _warn_of_extrapolation(name: str, setting: _Setting, past: np.ndarray) -> None:
    values = np.ravel(list(setting.values()) if isinstance(setting, dict) else setting)
    low, high = np.nanmin(past), np.nanmax(past)
    if len(outside := values[(values < low) | (values > high)]):
        warnings.warn(
            f"The scenario's {name} of {max(outside, key=abs):g} is outside the fitted range, "
            f"{low:.3g} to {high:.3g}, so its effect is extrapolated.",
            ReefstanWarning,
            stacklevel=2,
        )
