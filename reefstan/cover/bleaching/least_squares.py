"""The bleaching equations fitted to each reef alone by bounded nonlinear least squares."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import optimize, stats

from reefstan._util.progress import progress_bar
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.priors import INITIAL_COVER_RANGE, RATES
from reefstan.cover.grid import check_surveys
from reefstan.errors import DataError
from reefstan.results.intervals import interval_probabilities
from reefstan.surveys import Surveys

PARAMETERS = (*RATES, "initial_cover")

_CANDIDATES_PER_START = 200
# Enough to err by about 0.001 at worst, for rates up to _HIGHEST_RATE.
_SOLVER_STEPS = 6
_HIGHEST_RATE = 20
_DIFFERENCE = 1e-7


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """One curve per reef, through the surveys of all its sites."""

    # Per reef and parameter: estimate, se, lower, upper, and whether it lies on a bound.
    estimates: pd.DataFrame
    # Per reef: first_year, last_year, surveys, rmse, and the starts that reached the best fit.
    reefs: pd.DataFrame
    surveys: Surveys

    def curves(self) -> pd.DataFrame:
        """Columns reef, year and cover, for every year from a reef's first survey to its last."""
        tables = []
        for reef in self.reefs.itertuples():
            best = self.estimates["estimate"][self.estimates["reef"] == reef.reef].to_numpy()
            cover = ode.adaptive_trajectories(best[:4], best[4], reef.last_year - reef.first_year)
            years = reef.first_year + np.arange(len(cover))
            tables.append(pd.DataFrame({"reef": reef.reef, "year": years, "cover": cover}))
        return pd.concat(tables, ignore_index=True)

    def __repr__(self) -> str:
        wide = self.estimates.pivot(index="reef", columns="parameter", values="estimate")
        table = wide[[*PARAMETERS]].join(self.reefs.set_index("reef")["rmse"])
        return ("Simulated data\n" if self.surveys.simulated else "") + table.round(3).to_string()


def fit_least_squares(
    surveys: Surveys,
    *,
    starts: int = 10,
    max_rate: float = 10.0,
    width: float = 0.95,
    seed: int = 1,
    progress: bool = True,
) -> LeastSquares:
    """Fit four rates, each from 0 to `max_rate`, and the initial cover of every reef.

    The search runs from `starts` points and keeps the best. Intervals come from the curve's
    linear approximation at that point, cut to the bounds. They take the surveys as independent,
    and are only a rough guide for an estimate on a bound or along a ridge of equally good fits.
    """
    check_surveys(surveys)
    if starts < 1 or not 0 < max_rate <= _HIGHEST_RATE:
        raise DataError(f"Give starts of at least 1, and max_rate above 0, up to {_HIGHEST_RATE}.")
    level = interval_probabilities(width)[1]
    frame = surveys.frame
    sizes = frame.groupby("reef")["year"].agg(["size", "nunique"])
    short = sizes.index[(sizes["size"] <= len(PARAMETERS)) | (sizes["nunique"] < 3)]
    if len(short):
        raise DataError(
            f"Least squares needs at least {len(PARAMETERS) + 1} surveys over 3 years on each "
            f"reef, which {', '.join(map(repr, short))} lack. Select the other reefs."
        )
    bounds = np.array([(0, max_rate)] * 4 + [INITIAL_COVER_RANGE]).T
    estimates, reefs = [], []
    with progress_bar(len(sizes), "Least squares", progress) as bar:
        for reef, rows in frame.groupby("reef"):
            first, last = int(rows["year"].min()), int(rows["year"].max())
            age, cover = rows["year"].to_numpy() - first, rows["cover"].to_numpy()
            fits = _search(age, cover, bounds, starts, np.random.default_rng(seed))
            best = min(fits, key=lambda fit: fit.cost)
            estimates.append(_intervals(best, bounds, level).assign(reef=reef))
            agreeing = sum(fit.cost <= 1.001 * best.cost + 1e-10 for fit in fits)
            reefs.append((reef, first, last, len(rows), np.sqrt(np.mean(best.fun**2)), agreeing))
            bar.update(1)
    table = pd.concat(estimates, ignore_index=True)
    columns = ["reef", "first_year", "last_year", "surveys", "rmse", "starts_at_best"]
    return LeastSquares(
        table[["reef", *table.columns[:-1]]], pd.DataFrame(reefs, columns=columns), surveys
    )


def _cover(parameters: np.ndarray, age: np.ndarray) -> np.ndarray:
    rates, start = parameters[..., :4], parameters[..., 4]
    return ode.trajectories(rates, start, int(age.max()), steps=_SOLVER_STEPS)[..., age]


def _search(
    age: np.ndarray, cover: np.ndarray, bounds: np.ndarray, starts: int, rng: np.random.Generator
) -> list[optimize.OptimizeResult]:
    """Local fits from the best of many random points, which are cheap to score all at once."""

    @lru_cache(maxsize=1)
    def residuals_and_jacobian(point: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        # One call solves the point and its five neighbours for the price of one.
        curves = _cover(point + _DIFFERENCE * np.eye(6, 5, -1), age)
        return curves[0] - cover, (curves[1:] - curves[0]).T / _DIFFERENCE

    size = starts * _CANDIDATES_PER_START
    rates = bounds[1, :4] * 10 ** rng.uniform(-2.5, 0, (size, 4))
    candidates = np.column_stack([rates, rng.uniform(*INITIAL_COVER_RANGE, size)])
    misfit = np.sum((_cover(candidates, age) - cover) ** 2, axis=1)
    return [
        optimize.least_squares(
            lambda x: residuals_and_jacobian(tuple(x))[0],
            start,
            lambda x: residuals_and_jacobian(tuple(x))[1],
            bounds=bounds,
            ftol=1e-7,
        )
        for start in candidates[np.argsort(misfit)[:starts]]
    ]


def standard_errors(jacobian: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """From the linear approximation. A direction that leaves the curve alone makes them huge."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    variance = residuals @ residuals / (len(residuals) - jacobian.shape[1])
    scaled = directions / np.maximum(singular, 1e-12 * singular[0])[:, None]
    return np.sqrt(variance * np.sum(scaled**2, axis=0))


def _intervals(best: optimize.OptimizeResult, bounds: np.ndarray, level: float) -> pd.DataFrame:
    se = standard_errors(best.jac, best.fun)
    reach = stats.t.ppf(level, len(best.fun) - len(best.x)) * se
    return pd.DataFrame(
        {
            "parameter": PARAMETERS,
            "estimate": best.x,
            "se": se,
            "lower": np.maximum(best.x - reach, bounds[0]),
            "upper": np.minimum(best.x + reach, bounds[1]),
            "on_bound": np.abs(best.x - bounds).min(axis=0) < 1e-4,
        }
    )


def curve_for_rates(rates: Iterable[float], surveys: Surveys) -> pd.DataFrame:
    """One reef's curve for given rates, from the initial cover that fits best.

    Published rates often come without their initial state. Columns: year and cover.
    """
    frame = surveys.frame
    age = (frame["year"] - frame["year"].min()).to_numpy()
    start = np.linspace(*INITIAL_COVER_RANGE, 1961)
    curves = ode.adaptive_trajectories(np.tile(list(rates), (len(start), 1)), start, age.max())
    best = np.sum((curves[:, age] - frame["cover"].to_numpy()) ** 2, axis=1).argmin()
    years = frame["year"].min() + np.arange(age.max() + 1)
    return pd.DataFrame({"year": years, "cover": curves[best]})
