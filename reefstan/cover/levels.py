"""The level: the scale on which cover grows and is lost."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

# Padding keeps 0% and 100% at finite levels, so bare reef can be surveyed and recolonised.
PADDING = 0.01


def level_of(cover: ArrayLike, padding: float = PADDING) -> np.ndarray:
    """The logit of padded cover, shifted so that bare reef is at 0."""
    cover = np.asarray(cover, dtype=float)
    return np.asarray(np.log1p(cover / padding) - np.log1p(-cover / (1 + padding)))


def cover_of(level: np.ndarray, padding: float = PADDING) -> np.ndarray:
    """The inverse of `level_of`. Levels beyond the ends are exactly 0 or 1."""
    padded = (1 + 2 * padding) * expit(level + np.log(padding / (1 + padding)))
    return np.asarray(np.clip(padded - padding, 0, 1))
