"""Maximum likelihood estimates of the four models (Spencer and Tanner 2008, section 4)."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd

from reefstan._util import inference_data
from reefstan.errors import DataError, DiagnosticWarning, check_choice
from reefstan.points import saving
from reefstan.points.data import FixedPoints, label_simulated
from reefstan.points.identifiability import Identifiability, identifiability
from reefstan.points.models import Linear, LotkaVolterra, Model, Saturated, TimeAveraged
from reefstan.points.parameters import (
    CONTINUOUS_MODELS,
    build_model,
    build_problem,
    in_data_order,
    split_theta,
)
from reefstan.results.fit import Fit
from reefstan.results.storage import Stored, package_versions, to_dataset, to_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reefstan.results.report import Report

MODELS = (*CONTINUOUS_MODELS, "time_averaged", "saturated")


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Fit):
    """A model at its maximum likelihood.

    Attributes:
        model: The fitted `LotkaVolterra`, `Linear`, `TimeAveraged` or `Saturated`.
        data: What it was fitted to.
        log_likelihood: The maximum.
        searches: Where each search ended, best first. No rows for a closed-form estimate.
        problems: Reasons to doubt that this is the maximum.
    """

    model: Model
    data: FixedPoints
    log_likelihood: float
    searches: pd.DataFrame
    problems: tuple[str, ...] = ()
    seed: int = 1
    versions: dict[str, str] = field(default_factory=package_versions)

    @property
    def description(self) -> str:
        return f"maximum likelihood estimate of the {self.model.name} model"

    @property
    def simulated(self) -> bool:
        return self.data.simulated

    @cached_property
    def idata(self) -> Any:
        """The groups "estimate" and "observed_data". There are no draws."""
        groups = {"estimate": saving.model_group(self.model)}
        return inference_data.build(groups | {"observed_data": saving.data_group(self.data)})

    @property
    def parameters(self) -> int:
        """The number of free parameters, counted as in Table 1 of the paper."""
        size = len(self.data.states)
        matrices = len(self.data.transitions) if isinstance(self.model, Saturated) else 1
        return matrices * size * (size - 1) + size - 1

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    def identifiability(self) -> Identifiability:
        """Whether these data determine every parameter near this estimate."""
        return identifiability(self.model, self.data)

    def trajectory(self) -> np.ndarray:
        """Fitted cover at the surveys, as [date, state]."""
        return self.model.trajectory(self.data.elapsed)

    def summary(self, *, width: float | None = None) -> pd.DataFrame:
        """The rate, or for a discrete-time model the probability, of each move, by state.

        An estimate has no intervals, so `width` changes nothing. `reefstan.points.fit` gives them.
        """
        matrix = saving.model_group(self.model)["matrix"]
        labelled = matrix.assign_coords({"to": [*self.data.states], "from": [*self.data.states]})
        table = labelled.transpose(..., "from", "to").to_dataframe("estimate").reset_index()
        moves = table[table["from"] != table["to"]].reset_index(drop=True)
        return label_simulated(moves, self.simulated)

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        is_rate = self.model.name in CONTINUOUS_MODELS
        return "Rates per year" if is_rate else "Probabilities per interval", self.summary()

    def _diagnosis(self) -> NoReturn:
        raise self.lacks("chains to diagnose", "Its `problems` lists any doubts about the search.")

    def _verdict(self) -> str:
        return "\n".join(self.problems) or "The search found no problem."

    def loo(self) -> NoReturn:
        raise self.lacks("LOO", "That needs a posterior. Rank estimates with compare_models.")

    def plot(self) -> "Figure":
        """Observed and fitted cover of each state."""
        from reefstan.points.plots import plot_estimates

        return plot_estimates(self)

    def report(self, **options: Any) -> "Report":
        """`options` go to `reefstan.points.report`."""
        from reefstan.points.reporting import report

        return report(self, **options)

    def to_stored(self) -> Stored:
        groups = {"estimate": saving.model_group(self.model), "searches": to_dataset(self.searches)}
        meta = {"model": self.model.name, "log_likelihood": self.log_likelihood}
        meta |= {"problems": self.problems, "seed": self.seed}
        return saving.to_stored("estimate", self.data, groups, meta, self.versions)

    def __repr__(self) -> str:
        return (
            f"<Estimate: {self.model.name}{', simulated data' if self.data.simulated else ''}, "
            f"log likelihood {self.log_likelihood:.2f}, AIC {self.aic:.1f}>"
        )


def restore_estimate(stored: Stored) -> Estimate:
    """The inverse of `Estimate.save`."""
    data = saving.read_data(stored)
    return Estimate(
        model=saving.read_model(stored.groups["estimate"], stored.meta["model"], data),
        data=data,
        log_likelihood=stored.meta["log_likelihood"],
        searches=to_frame(stored.groups["searches"]),
        problems=tuple(stored.meta["problems"]),
        seed=stored.meta.get("seed"),  # type: ignore[arg-type]  # release 0.2.0 kept none
        versions=stored.versions,
    )


def maximum_likelihood(
    data: FixedPoints,
    *,
    model: str = "lotka_volterra",
    starts: int = 40,
    seed: int = 1,
    progress: bool = True,
) -> Estimate:
    """Fit one model. The continuous-time ones take the best of `starts` searches.

    `model` is "lotka_volterra", "linear", "time_averaged" or "saturated".
    """
    check_data(data)
    check_choice("model", model, MODELS)
    fitted: Model
    x0, searches = _proportions(data.occupied[0], axis=0), _search_table([], [])
    problems: tuple[str, ...] = ()
    if model == "saturated":
        fitted = Saturated(_proportions(data.transitions), x0, states=data.states)
    elif model == "time_averaged":
        fitted = TimeAveraged(_proportions(data.transitions.sum(axis=0)), x0, states=data.states)
    else:
        fitted, searches, problems = _search(data, model, starts, seed, progress)
    for problem in problems:
        warnings.warn(problem, DiagnosticWarning, stacklevel=2)
    return Estimate(
        model=fitted,
        data=data,
        log_likelihood=fitted.log_likelihood(data),
        searches=label_simulated(searches, data.simulated),
        problems=problems,
        seed=seed,
    )


def fit_models(
    data: FixedPoints, *, starts: int = 40, seed: int = 1, progress: bool = True
) -> dict[str, Estimate]:
    """Fit all four models by maximum likelihood."""
    return {
        model: maximum_likelihood(data, model=model, starts=starts, seed=seed, progress=progress)
        for model in MODELS
    }


def check_data(data: object) -> None:
    """Refuse a path or a table where counted points are needed."""
    if not isinstance(data, FixedPoints):
        raise DataError(f"Expected FixedPoints, not {type(data).__name__}. Use read_points first.")


def _proportions(counts: np.ndarray, axis: int = -2) -> np.ndarray:
    """Counts over their totals. Where there are none, every value is as likely: take equal ones."""
    filled = np.where(counts.sum(axis=axis, keepdims=True) > 0, counts, 1)
    return filled / filled.sum(axis=axis, keepdims=True)


def _search_table(heights: list[float], converged: list[bool]) -> pd.DataFrame:
    columns = {"log_likelihood": np.array(heights, float), "converged": np.array(converged, bool)}
    return pd.DataFrame(columns)


def _search(
    data: FixedPoints, name: str, starts: int, seed: int, progress: bool
) -> tuple[LotkaVolterra | Linear, pd.DataFrame, tuple[str, ...]]:
    from reefstan.points import search

    problem = build_problem(data, name)
    modes = search.find_modes(problem, starts, seed, posterior=False, progress=progress)
    best, steps = modes[0], search.sufficient_steps(problem, modes[0].theta)
    if steps > problem.steps:
        best = search.Surface(problem._replace(steps=steps), posterior=False).climb(best.theta)
    rates, x0 = in_data_order(*split_theta(best.theta, len(data.states)), data)
    alone = starts > 1 and modes[0].height - modes[1].height > search.SAME_HEIGHT
    checks = [
        (
            alone,
            f"Only one of {starts} searches reached the best {name} fit, so there may be a "
            "better one. Fit again with more starts.",
        ),
        (
            not best.converged,
            f"The best {name} search was still climbing a ridge when it stopped, so some rates "
            "are poorly determined. Merge rare states, or sample with informative priors.",
        ),
        (
            rates.max() > search.LARGEST_RATE / 10,
            f"A {name} rate ran to {rates.max():,.0f} a year, far faster than the surveys can "
            "follow, so its size means little.",
        ),
    ]
    table = _search_table([mode.height for mode in modes], [mode.converged for mode in modes])
    problems = tuple(message for failed, message in checks if failed)
    return build_model(name, rates, x0, data), table, problems
