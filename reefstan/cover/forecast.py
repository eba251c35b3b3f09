"""Draws of future or missing surveys, and how well they did."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from reefstan.cover import scores
from reefstan.cover.grid import check_surveys
from reefstan.cover.regressions import regression_forecasts
from reefstan.errors import DataError, ReefstanWarning, check_choice
from reefstan.results.intervals import interval_probabilities
from reefstan.surveys import Surveys

_KEYS = ["reef", "site", "year"]

# Years after a last survey, beyond which a prediction gets a warning.
LONG_LEAD = 5


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a survey would find, observation error included, as a fraction from 0 to 1."""

    # Columns reef, site and year.
    cells: pd.DataFrame
    # Draws x cells.
    draws: np.ndarray
    # The surveys that the model was fitted to.
    history: Surveys

    def quantiles(self, probabilities: Sequence[float]) -> pd.DataFrame:
        """Columns reef, site and year, then one named by each probability."""
        return self._quantiles(probabilities).drop(columns="last_surveyed")

    def _quantiles(self, probabilities: Sequence[float]) -> pd.DataFrame:
        levels = np.atleast_1d(probabilities).tolist()
        if not levels or not all(isinstance(p, Real) and 0 <= float(p) <= 1 for p in levels):
            raise DataError(
                f"Probabilities lie from 0 to 1, such as [0.05, 0.5], not {probabilities!r}."
            )
        values = pd.DataFrame(np.quantile(self.draws, levels, axis=0).T, columns=levels)
        return with_last_survey(pd.concat([self.cells, values], axis=1), self.history)

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """Columns reef, site, year, median, a central interval's lower and upper, last_surveyed."""
        table = self._quantiles([0.5, *interval_probabilities(width)])
        return table.set_axis([*_KEYS, "median", "lower", "upper", "last_surveyed"], axis=1)

    def errors(self, surveys: Surveys) -> pd.DataFrame:
        """One row per scored survey for the model, then the same rows for each baseline."""
        targets = self._targets(surveys)
        cover, last = targets["cover"].to_numpy(), targets["last_cover"].to_numpy()
        baseline = scores.persistence_draws(self.history.frame, last, targets["lead"].to_numpy())
        found = {
            "model": scores.pointwise_scores(self.draws[:, targets["cell"]], cover),
            "persistence": scores.pointwise_scores(baseline, cover, point=last),
        }
        for name, (point, draws) in regression_forecasts(self.history.frame, targets).items():
            found[name] = scores.pointwise_scores(draws, cover, point)
        labels = targets[[*_KEYS, "lead", "cover"]]
        tables = [labels.assign(forecast=name).join(table) for name, table in found.items()]
        return pd.concat(tables, ignore_index=True)

    def score(self, surveys: Surveys, *, by: str | None = None) -> pd.DataFrame:
        """MAE, RMSE, CRPS and 50% and 90% coverage, in the rows "model" and "persistence".

        Persistence forecasts the last cover seen at the site. The baselines "line" and
        "regression" follow, if the history is long enough to fit them. `by` splits the rows by
        "reef", "year" or "lead", the years since that last survey.
        """
        if by is None:
            return scores.mean_scores(self.errors(surveys), ["forecast"])
        check_choice("by", by, ["reef", "year", "lead"])
        return scores.mean_scores(self.errors(surveys), [by, "forecast"]).sort_index()

    def _targets(self, surveys: Surveys) -> pd.DataFrame:
        """The surveys that both the model and persistence forecast."""
        check_surveys(surveys)
        history = self.history.frame
        targets = self.cells.reset_index(names="cell").merge(surveys.frame, on=_KEYS)
        if not targets.empty:
            targets = targets.join(scores.last_seen(history, targets)).dropna(ignore_index=True)
        if targets.empty:
            raise DataError(
                f"{surveys.source} has no survey to score: none is of a fitted site, in a forecast "
                f"year ({self._span()}) and after that site's first survey. Pass surveys that "
                f"include those years, with the same reef and site names."
            )
        if seen := len(targets.merge(history, on=_KEYS)):
            warnings.warn(
                f"The model was fitted to {seen} of the {len(targets)} scored surveys, which "
                f"flatters it. For a fair score, forecast years that were left out of the fit.",
                ReefstanWarning,
                stacklevel=4,
            )
        return targets.assign(lead=(targets["year"] - targets["last_year"]).astype(int))

    def _span(self) -> str:
        return f"{self.cells['year'].min()} to {self.cells['year'].max()}"

    def __repr__(self) -> str:
        sites = len(self.cells.drop_duplicates(["reef", "site"]))
        source = ", from simulated data" if self.history.simulated else ""
        return f"<Forecast of {sites} sites, {self._span()}, {len(self.draws)} draws{source}>"


def with_last_survey(
    table: pd.DataFrame, surveys: Surveys, year: int | None = None
) -> pd.DataFrame:
    """A table of predictions by reef or site, with the year in which each was `last_surveyed`.

    It warns of predictions more than LONG_LEAD years after that. They are for `year`, or else
    for the table's column of that name.
    """
    keys = [key for key in ("reef", "site") if key in table]
    last = surveys.frame.groupby(keys)["year"].max().rename("last_surveyed")
    table = table.join(last, on=keys)
    lead = ((table["year"] if year is None else year) - table["last_surveyed"]).to_numpy()
    if (long := lead > LONG_LEAD).any():
        count, total = (len(rows.drop_duplicates(keys)) for rows in (table[long], table))
        oldest = table.iloc[np.nanargmax(lead)]
        warnings.warn(
            f"For {count} of {total} {keys[-1]}s, this looks more than {LONG_LEAD} years past the "
            f"last survey: up to {np.nanmax(lead):.0f} years at {oldest['reef']}, last surveyed in "
            f"{oldest['last_surveyed']:.0f}. Such figures rest on the model more than on the "
            f"surveys. Quote them with that year, or test such leads with reefstan.backtest.",
            ReefstanWarning,
            stacklevel=3,
        )
    return table


def as_years(years: int | Iterable[int], first: int, last: int) -> np.ndarray:
    """Distinct whole years in order, which must lie from `first` to `last`."""
    listed = list(years) if isinstance(years, Iterable) else [years]
    if not listed or not all(isinstance(y, Real) and float(y).is_integer() for y in listed):
        raise DataError(f"years must list whole years, such as [2005, 2006], not {years!r}.")
    if outside := [year for year in listed if not first <= year <= last]:
        raise DataError(
            f"This fit can give the years {first} to {last}, not {outside[0]}. Give calendar "
            f"years rather than years ahead, and check for a mistyped one."
        )
    return np.unique(np.array(listed, dtype=np.int64))
