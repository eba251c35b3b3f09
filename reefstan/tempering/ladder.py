"""The ladder of inverse temperatures (betas): where it starts and how warm-up respaces it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reefstan.errors import DataError
from reefstan.tempering.settings import Tempering

# Inside the 20-60% that Altekar et al. (2004) recommend.
TARGET_SWAP_RATE = 0.35
# A ladder with a free end stops here: hotter rungs would only repeat the prior.
HOTTEST_ALLOWED = 1e-6
# Rungs stuck in unequal modes refuse swaps at any spacing, and would otherwise merge.
NARROWEST_LOG_GAP = 0.01


def incremental_ladder(rungs: int, step: float) -> tuple[float, ...]:
    """Incremental heating, beta_i = 1 / (1 + step * i), as in Clancy et al. (2010, 2.7)."""
    if rungs < 1 or not step > 0:
        raise DataError(f"A ladder needs a rung or more and a positive step; got {rungs}, {step}.")
    return tuple(1 / (1 + step * rung) for rung in range(rungs))


def best_modes(
    points: ArrayLike, log_density: ArrayLike, *, epsilon: float = 1e-6
) -> NDArray[np.float64]:
    """The rows of `points` worth starting a rung from, best first (Clancy et al. 2010, 2.8).

    A point is kept while its density is at least `epsilon` of the total down to it.
    """
    rows = np.atleast_2d(np.asarray(points, dtype=float))
    heights = np.asarray(log_density, dtype=float)
    if heights.shape != (len(rows),) or not np.isfinite(heights).any():
        raise DataError("best_modes needs one log density for each point, at least one finite.")
    order = [row for row in np.argsort(-heights, kind="stable") if np.isfinite(heights[row])]
    ratio = np.exp(heights[order] - heights[order[0]])
    return rows[order][ratio / np.cumsum(ratio) >= epsilon]


def starting_ladder(settings: Tempering) -> NDArray[np.float64]:
    """The ladder given, or a geometric one."""
    if settings.betas is not None:
        return np.array(settings.betas)
    hottest = settings.hottest or max(0.5 ** (settings.rungs - 1), HOTTEST_ALLOWED)
    return np.geomspace(1.0, hottest, settings.rungs)


def respace(
    betas: NDArray[np.float64], swap_rate: NDArray[np.float64], gain: float, *, fixed_end: bool
) -> NDArray[np.float64]:
    """Widen the gaps that swap easily and narrow the others, so that the rates even out."""
    gaps = -np.diff(np.log(betas))
    target = swap_rate.mean() if fixed_end else TARGET_SWAP_RATE
    tuned = np.maximum(gaps * np.exp(gain * (swap_rate - target)), NARROWEST_LOG_GAP)
    span = gaps.sum() if fixed_end else min(tuned.sum(), -np.log(HOTTEST_ALLOWED))
    return np.exp(-np.concatenate([[0.0], np.cumsum(tuned * span / tuned.sum())]))
