"""The level: the scale on which cover grows and is lost."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

# Padding keeps 0% and 100% at finite levels, so bare reef can be surveyed and recolonised.
PADDING = 0.01
# Of the beta distribution of one disturbance's survival. Left free, it trades off against
# the mean survival and the rate, and mild disturbances become indistinguishable from none.
CONCENTRATION = 15.0


def level_of(cover: ArrayLike) -> np.ndarray:
    """The logit of padded cover, shifted so that bare reef is at 0."""
    cover = np.asarray(cover, dtype=float)
    return np.asarray(np.log1p(cover / PADDING) - np.log1p(-cover / (1 + PADDING)))


def cover_of(level: np.ndarray) -> np.ndarray:
    """The inverse of `level_of`. Levels beyond the ends are exactly 0 or 1."""
    padded = (1 + 2 * PADDING) * expit(level + np.log(PADDING / (1 + PADDING)))
    return np.asarray(np.clip(padded - PADDING, 0, 1))
