"""Whether chains have drawn enough, and how much more they need."""

import math
from collections.abc import Iterable

import numpy as np
from arviz_stats.base import array_stats

# The limits that Stan's own diagnostics use for four chains.
MAX_RHAT = 1.01
MIN_ESS = 400

# A round multiplies the draws by at least the first, and at most the second.
_GROWTH = (1.25, 1.6)
# Aim this far past the limits, since another round costs another check.
_MARGIN = 1.1
# Give up when the draws needed are this many times the most allowed.
_HOPELESS = 4
_FEWEST_FOR_MODES = 100


def convergence(values: np.ndarray) -> dict[str, np.ndarray]:
    """R-hat and bulk and tail ESS of an array of chains x draws x ..., flattened.

    A constant has nothing to converge, and gets NaN.
    """
    series = np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0).astype(float)
    varies = np.ptp(series, axis=(1, 2)) > 0
    found = {name: np.full(len(series), np.nan) for name in ("ess_bulk", "ess_tail", "r_hat")}
    if varies.any():
        moving = series[varies]
        # ArviZ wants two chains for R-hat; the halves of a lone chain still show drift.
        half = moving.shape[2] // 2
        compared = moving if moving.shape[1] > 1 else moving[:, 0, : 2 * half].reshape(-1, 2, half)
        with np.errstate(divide="ignore", invalid="ignore"):
            found["ess_bulk"][varies] = array_stats.ess(moving, method="bulk")
            found["ess_tail"][varies] = array_stats.ess(moving, method="tail", prob=(0.05, 0.95))
            found["r_hat"][varies] = array_stats.rhat(compared)
    return found


def in_separate_modes(values: np.ndarray) -> bool:
    """Whether, for any scalar of chains x draws x ..., two chains stay put in different places.

    Chains that are merely slow drift, so that a chain's own two halves lie apart as well.
    """
    if values.shape[1] < _FEWEST_FOR_MODES:
        return False
    series = values.reshape(*values.shape[:2], -1)
    low, high = np.quantile(series, [0.1, 0.9], axis=1)
    halves = np.array([np.median(half, axis=1) for half in np.array_split(series, 2, axis=1)])
    steady = np.ptp(halves, axis=0) <= (high - low) / 4
    highest_start = np.where(steady, low, -np.inf).max(axis=0)
    lowest_end = np.where(steady, high, np.inf).min(axis=0)
    return bool((highest_start > lowest_end).any())


def shortfall(variables: Iterable[np.ndarray]) -> float:
    """How many times its draws the worst scalar needs to pass; at most 1 if all pass now.

    ESS grows in proportion to the draws, and R-hat's excess over 1 falls in the same proportion.
    """
    worst = 0.0
    for values in variables:
        found = convergence(values)
        needs = [MIN_ESS / found["ess_bulk"], MIN_ESS / found["ess_tail"]]
        needs.append((found["r_hat"] - 1) / (MAX_RHAT - 1))
        worst = np.fmax.reduce(needs, axis=None, initial=worst)
    return float(worst)


def next_round(drawn: int, short_by: float, first: int, most: int) -> int:
    """Further draws for each chain, which has `drawn` of at `most`. Zero means stop."""
    # One round is too little to judge by: a chain may have been caught for a moment.
    hopeless = drawn >= 2 * first and drawn * short_by > _HOPELESS * most
    if short_by <= 1 or hopeless:
        return 0
    wanted = math.ceil(drawn * np.clip(_MARGIN * short_by, *_GROWTH))
    more = min(wanted, most) - drawn
    return more if more >= 4 else 0
