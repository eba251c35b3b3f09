"""Between cover and the levels on which the trend model is normal."""

import numpy as np
from scipy.special import roots_hermitenorm

from reefstan.cover import levels

# More than the default, which spreads out the lowest covers so far that a normal level
# understates the mean of a programme with many zeros.
PADDING = 0.02
# Keeps the density finite where surveys repeat exactly, as they do on bare reef.
LEAST_NOISE = 0.01

_NODES, _WEIGHTS = roots_hermitenorm(7)


def level_of(cover: np.ndarray) -> np.ndarray:
    return levels.level_of(cover, PADDING)


def cover_of(level: np.ndarray) -> np.ndarray:
    return levels.cover_of(level, PADDING)


def log_slope(cover: np.ndarray) -> np.ndarray:
    """What turns the log density of a level into that of its cover."""
    return np.asarray(np.log(1 / (cover + PADDING) + 1 / (1 + PADDING - cover)))


def expected_cover(level: np.ndarray, noise_sd: np.ndarray) -> np.ndarray:
    """True cover: what repeated surveys would average. At low cover, `cover_of` is less."""
    shares = _WEIGHTS / _WEIGHTS.sum()
    return np.asarray(
        sum(w * cover_of(level + z * noise_sd) for z, w in zip(_NODES, shares, strict=True))
    )
