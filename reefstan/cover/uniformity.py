"""Whether values that should be uniform on (0, 1), such as PITs and ranks, are."""

import numpy as np
from scipy import stats


def uniformity_p_value(values: np.ndarray) -> float:
    """The Kolmogorov-Smirnov p-value for independent values being uniform."""
    return float(stats.kstest(values, "uniform").pvalue)


def ecdf_band(count: int, probability: float = 0.95) -> float:
    """How far the ECDF of `count` uniform values stays from the diagonal, with this probability."""
    return float(stats.kstwo.ppf(probability, count))


def fractional_ranks(truth: np.ndarray, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The rank of each true value among its draws (draws x ...), spread evenly over (0, 1).

    The jitter, which also breaks ties, makes the ranks of a correct sampler exactly uniform.
    """
    below, tied = (draws < truth).sum(axis=0), (draws == truth).sum(axis=0)
    return (below + rng.uniform(size=np.shape(below)) * (tied + 1)) / (len(draws) + 1)
