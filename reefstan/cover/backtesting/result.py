"""A finished backtest and its scores."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reefstan._util.files import PathLike
from reefstan.cover.backtesting.baselines import BASELINES, baseline_forecasts
from reefstan.cover.backtesting.fits import DIAGNOSTICS, MOST_DRAWS
from reefstan.cover.backtesting.plan import Plan
from reefstan.cover.backtesting.skill import origin_averages, skill_of
from reefstan.cover.ensemble.members import mix
from reefstan.cover.forecast import Forecast
from reefstan.cover.grid import Grid
from reefstan.cover.scores import pointwise_scores
from reefstan.errors import DataError, check_choice
from reefstan.results.intervals import interval_probabilities
from reefstan.surveys import Surveys

if TYPE_CHECKING:
    from reefstan.results.report import Report

HINDSIGHT = ", with hindsight"

_KEYS = ["reef", "site", "year"]
_GROUPS = ("origin", "years_ahead", "lead", "reef")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Forecasts from past origins, beside baselines on the same surveys.

    Tables can be split `by` "origin", "years_ahead" (of the origin), "lead" (years since the
    site's last survey) or "reef". Every origin counts equally in an average.
    """

    _plan: Plan
    _outputs: Mapping[str, Mapping[str, np.ndarray]]

    @property
    def surveys(self) -> Surveys:
        return self._plan.surveys

    @property
    def models(self) -> list[str]:
        labels = list(self._plan.models)
        return labels + [
            label + HINDSIGHT for label in labels if self._plan.fits.has_hindsight(label)
        ]

    @property
    def baselines(self) -> list[str]:
        """Those that the surveys were enough to fit at every origin."""
        return [name for name in self._errors["forecast"].unique() if name in BASELINES]

    @property
    def origins(self) -> list[int]:
        return list(self._plan.targets)

    @property
    def horizon(self) -> int:
        return self._plan.horizon

    @property
    def max_lead(self) -> int | None:
        return self._plan.max_lead

    def forecast(self, model: str, origin: int) -> Forecast:
        """What `model` forecast at `origin` for every site then known (at most 1,000 draws)."""
        check_choice("model", model, self.models)
        self._check_origins([origin])
        history = self._plan.history(origin)
        cells = Grid.from_surveys(history).cells(origin + 1 + np.arange(self.horizon))
        key = "forecast" if model in self._plan.models else "hindsight"
        draws = mix([p.get(key, p["forecast"]) for p in self._parts(model, origin)], MOST_DRAWS)
        return Forecast(cells, draws.astype(float), history)

    def select(self, *, origins: Iterable[int]) -> "Backtest":
        """The same backtest at some of its origins, such as those not used to choose a model."""
        wanted = list(origins)
        self._check_origins(wanted)
        targets = {year: table for year, table in self._plan.targets.items() if year in wanted}
        return Backtest(replace(self._plan, targets=targets), self._outputs)

    def errors(self) -> pd.DataFrame:
        """One row per forecast and survey: error, CRPS, interval hits, and `pit`, the share of
        the forecast that lay below the survey."""
        return self._labelled(self._errors.copy())

    def scores(self, *, by: str | None = None) -> pd.DataFrame:
        """MAE, RMSE, CRPS and the coverage of 50% and 90% intervals."""
        return self._labelled(origin_averages(self._errors, _as_groups(by)))

    def skill(
        self,
        *,
        by: str | None = None,
        score: str = "crps",
        width: float = 0.9,
        against: str | None = None,
    ) -> pd.DataFrame:
        """The share by which each model's "crps" or "mae" is below each baseline's.

        `against` names one rival instead, which may be a model. `lower` and `upper` come from
        resampling reefs, and `origin_lower` and `origin_upper` from the spread between origins.
        Either interval is NaN with fewer than five.
        """
        check_choice("score", score, ["crps", "mae"])
        rivals = self.baselines
        if against is not None:
            check_choice("against", against, [*self.models, *rivals])
            rivals = [against]
        groups, ends = _as_groups(by), interval_probabilities(width)
        errors = self._errors.assign(mae=self._errors["error"].abs())
        rows = []
        for key, part in errors.groupby(groups) if groups else [((), errors)]:
            losses = {name: each[score].to_numpy() for name, each in part.groupby("forecast")}
            targets = part[part["forecast"] == "persistence"]
            rows += [
                dict(zip(groups, key, strict=True))
                | {"forecast": model, "baseline": baseline, "score": score}
                | skill_of(targets, losses[model], losses[baseline], ends)
                for baseline in rivals
                for model in self.models
                if model != baseline
            ]
        columns = [*groups, "forecast", "baseline", "score", "reefs", "skill", "lower", "upper"]
        columns += ["origins", "origin_lower", "origin_upper"]
        return self._labelled(pd.DataFrame(rows, columns=columns))

    def diagnostics(self) -> pd.DataFrame:
        """The sampler's diagnostics by forecast and origin. An ensemble has its members' worst."""
        rows = []
        for model, origin in product(self.models, self.origins):
            parts = self._parts(model, origin)
            figures = {
                name: combine([part[name] for part in parts]).item()
                for name, combine in DIAGNOSTICS.items()
                if name in parts[0]
            }
            rows.append({"forecast": model, "origin": origin, **figures})
        return self._labelled(pd.DataFrame(rows))

    def report(self) -> "Report":
        """The verdict, tables, calibration plot and fan charts."""
        from reefstan.cover.backtesting.reporting import backtest_report

        return backtest_report(self)

    def to_html(self, path: PathLike) -> Path:
        """Write the report as one self-contained page."""
        return self.report().to_html(path)

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write the report's tables into `folder`."""
        return self.report().to_csv(folder)

    def __repr__(self) -> str:
        source = "simulated surveys" if self.surveys.simulated else self.surveys.source
        table = origin_averages(self._errors, []).round(4).to_string(index=False)
        return f"Backtest of {source} from {', '.join(map(str, self.origins))}\n{table}"

    @cached_property
    def _errors(self) -> pd.DataFrame:
        errors = pd.concat([t for origin in self.origins for t in self._score(origin)])
        # Averages over different origins could not be compared.
        everywhere = errors.groupby("forecast")["origin"].transform("nunique") == len(self.origins)
        return errors[everywhere].reset_index(drop=True)

    def _score(self, origin: int) -> Iterable[pd.DataFrame]:
        targets = self._plan.targets[origin]
        predictions: dict[str, tuple[np.ndarray | None, np.ndarray]] = {}
        for model in self.models:
            forecast = self.forecast(model, origin)
            cell = targets.merge(forecast.cells.reset_index(), on=_KEYS, how="left")["index"]
            predictions[model] = None, forecast.draws[:, cell]
        history = self._plan.history(origin).frame
        predictions |= baseline_forecasts(history, targets)
        cover = targets["cover"].to_numpy()
        labels = targets[[*_KEYS, "lead", "cover"]].assign(years_ahead=targets["year"] - origin)
        for name, (point, draws) in predictions.items():
            pit = ((draws < cover).mean(axis=0) + (draws <= cover).mean(axis=0)) / 2
            scored = labels.join(pointwise_scores(draws, cover, point)).assign(pit=pit)
            scored.insert(0, "origin", origin)
            scored.insert(0, "forecast", name)
            yield scored

    def _parts(self, model: str, origin: int) -> list[Mapping[str, np.ndarray]]:
        label = model if model in self._plan.models else model.removesuffix(HINDSIGHT)
        return [self._outputs[name] for name in self._plan.fits.parts[label, origin]]

    def _check_origins(self, origins: list[int]) -> None:
        if not origins or any(origin not in self.origins for origin in origins):
            raise DataError(f"This backtest's origins are {self.origins}, not {origins}.")

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(simulated=True) if self.surveys.simulated else table


def _as_groups(by: str | None) -> list[str]:
    if by is None:
        return []
    check_choice("by", by, _GROUPS)
    return [by]
