"""Simulated programmes whose true mean cover is known, made by other rules than the trend model's.

Cover is on the plain logit scale, reefs suffer sudden local losses, and surveys count points.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from reefstan import cover
from reefstan.surveys import Surveys

REGIONS, REEFS_A_REGION, YEARS, PANELS, POINTS = 2, 15, 12, 3, 200
_FIRST_YEAR = 2001


def simulate(start: float, sites: int, revisited: bool, seed: list[int]) -> pd.DataFrame:
    """Every site and year, with its `true_cover`, its surveyed `cover`, and whether it is `seen`.

    A fifth of the reefs are surveyed every year, and the rest every third year. Unless sites
    are `revisited`, each visit is to new ones.
    """
    rng = np.random.default_rng(seed)
    reefs = REGIONS * REEFS_A_REGION
    number, years = np.arange(reefs)[:, None], np.arange(YEARS)
    visited = (number % 5 == 0) | (number % PANELS == years % PANELS)
    # Room for as many new sites as a reef can have visits.
    site = np.arange(sites if revisited else sites * YEARS)[:, None]
    seen = visited[:, None] & (revisited | (site // sites == years))
    exists = seen.any(axis=2)
    local = _departures(rng, (reefs, 1), 0.6, 0.12, 0.5) + _departures(
        rng, exists.shape, 0.3, 0.08, 0
    )
    truth = np.concatenate(
        [
            _with_mean(_regional_cover(rng, start), *part)
            for part in zip(np.split(local, REGIONS), np.split(exists, REGIONS), strict=True)
        ]
    )
    reef, site, year = np.indices(truth.shape).reshape(3, -1)
    table = pd.DataFrame(
        {
            "reef": reef,
            "site": site,
            "year": _FIRST_YEAR + year,
            "region": (reef // REEFS_A_REGION).astype(str),
            "true_cover": truth.ravel(),
            "cover": rng.binomial(POINTS, truth.ravel()) / POINTS,
            "seen": seen.ravel(),
        }
    )
    return table[exists[reef, site]]


def _regional_cover(rng: np.random.Generator, start: float) -> np.ndarray:
    """Unchanged in six years of ten, a rise in three, and a sudden loss in one."""
    factors = [np.ones(YEARS), rng.uniform(1.03, 1.15, YEARS), rng.uniform(0.5, 0.85, YEARS)]
    steps = np.choose(rng.choice(3, YEARS, p=[0.6, 0.3, 0.1]), factors)
    return np.asarray(np.minimum(start * rng.lognormal(0, 0.2) * steps.cumprod(), 0.8))


def _departures(
    rng: np.random.Generator, shape: tuple[int, ...], level_sd: float, step_sd: float, loss: float
) -> np.ndarray:
    """A level, plus steps that fade; one year in twenty also brings a loss of mean size `loss`."""
    size = (*shape, 2 * YEARS)
    steps = rng.normal(0, step_sd, size) - (rng.random(size) < 0.05) * rng.exponential(loss, size)
    for year in range(1, 2 * YEARS):
        steps[..., year] += 0.8 * steps[..., year - 1]
    return np.asarray(rng.normal(0, level_sd, (*shape, 1)) + steps[..., YEARS:])


def _with_mean(means: np.ndarray, local: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """Reefs x sites x years of cover, shifted so that the reefs have exactly these yearly means."""

    def excess(shift: float, year: int) -> float:
        return float(
            expit(shift + local[..., year]).mean(axis=1, where=exists).mean() - means[year]
        )

    return np.asarray(expit(local + [brentq(excess, -20, 20, (year,)) for year in range(YEARS)]))


def fit_and_compare(design: dict[str, Any], stream: list[int], **sampling: Any) -> pd.DataFrame:
    """For each region and year of one programme: the truth, its band, and the chance of a fall."""
    table = simulate(**design, seed=[sampling["seed"], *stream])
    surveys = Surveys(table[table["seen"]], simulated=True)
    fit = cover.fit(
        surveys, model="trend", regions="region", progress=False, warn=False, **sampling
    )
    by_reef = table.groupby(["region", "year", "reef"])["true_cover"].mean()
    truth = by_reef.groupby(["region", "year"]).mean()
    changes = [fit.change(year - 1, year, "region").assign(year=year) for year in surveys.years[1:]]
    found = fit.mean_cover("region").merge(
        pd.concat(changes)[["region", "year", "p_decline"]], how="left"
    )
    diagnosis = fit.diagnose(warn=False)
    return found.assign(
        truth=truth.to_numpy(),
        true_change=truth.groupby("region").diff().round(9).to_numpy(),
        divergences=diagnosis.divergences,
        rhat=diagnosis.rhat,
    )


def summarise(rows: pd.DataFrame) -> dict[str, float]:
    """Of the rows of `fit_and_compare`, with a column that tells each `programme`."""
    held = rows["truth"].between(rows["lower"], rows["upper"])
    flagged, change = rows["p_decline"] > 0.95, rows["true_change"]
    fits = rows.drop_duplicates("programme")
    return {
        "programmes": len(fits),
        "region_years": len(rows),
        "coverage_90": held.mean(),
        "coverage_se": held.groupby(rows["programme"]).mean().sem(),
        "relative_bias": (rows["median"] / rows["truth"]).mean() - 1,
        "unchanged_years": (change == 0).sum(),
        "false_declines": flagged[change == 0].mean(),
        "losses": (change < 0).sum(),
        "losses_found": flagged[change < 0].mean(),
        "divergences": fits["divergences"].sum(),
        "largest_rhat": fits["rhat"].max(),
    }
