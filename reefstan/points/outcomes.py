"""Split projected communities into distinct outcomes (Clancy et al. 2010, Figure 5)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

_BIN = 0.0025
_NARROWEST_KERNEL = 0.015  # communities closer than a few percent of cover are one outcome
_DEEPEST_SHARE = 0.25  # a valley must fall below this share of the lower peak beside it
_SMALLEST_OUTCOME = 0.01
_SIGNIFICANCE = 3.0


def find_outcomes(cover: np.ndarray) -> np.ndarray:
    """Label draws [draw, state] from 0, most frequent first, by cutting at deep valleys.

    Each group is searched along every state's cover and along its own longest axis.
    """
    waiting, groups = [np.arange(len(cover))], []
    least = max(_SMALLEST_OUTCOME * len(cover), 5)
    while waiting:
        members = waiting.pop()
        centred = cover[members] - cover[members].mean(axis=0)
        longest = np.linalg.svd(centred, full_matrices=False)[2][0]
        views = [*centred.T, centred @ longest]
        depth, below = min((_deepest_valley(view, least) for view in views), key=lambda v: v[0])
        if depth < _DEEPEST_SHARE:
            waiting += [members[below], members[~below]]
        else:
            groups.append(members)
    labels = np.zeros(len(cover), dtype=int)
    for label, members in enumerate(sorted(groups, key=len, reverse=True)):
        labels[members] = label
    return labels


def _deepest_valley(values: np.ndarray, least: float) -> tuple[float, np.ndarray]:
    """The lowest density relative to the peaks on both sides, and which values lie below it."""
    bins = ((values - values.min()) / _BIN).astype(int)
    counts = np.bincount(bins).astype(float)
    width = max(_NARROWEST_KERNEL, 0.5 * values.std() * len(values) ** -0.2) / _BIN
    # Scaled to be the number of draws within about one kernel, whose noise is its square root.
    density = gaussian_filter1d(counts, width, mode="constant") * 2 * np.sqrt(np.pi) * width
    peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    up_to = np.cumsum(counts)
    real = (up_to >= least) & (len(values) - up_to >= least)
    real &= peak - density > _SIGNIFICANCE * np.sqrt(peak + density)
    depth = np.where(real, density / peak, 1.0)
    return float(depth.min()), bins <= depth.argmin()
