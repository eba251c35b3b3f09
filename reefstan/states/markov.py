"""The arithmetic of Markov chains, on plain arrays with one matrix per draw.

Matrices are indexed `[draw, to, from]`, so each column sums to one.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Keeps every move possible, and so the equilibrium unique, where a probability underflows.
SMALLEST_PROBABILITY = 1e-150


def draw_dirichlet(concentration: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Draw from the Dirichlet distribution of a vector, or of each column of a matrix."""
    gammas = rng.standard_gamma(concentration, size=(draws, *concentration.shape))
    gammas = np.maximum(gammas, SMALLEST_PROBABILITY)
    return gammas / gammas.sum(axis=1, keepdims=True)


def project(matrices: Floats, initial: Floats, years: int) -> Floats:
    """Iterate p(t + 1) = P p(t), giving `[draw, year 0..years, state]`."""
    shares = np.empty((len(matrices), years + 1, matrices.shape[1]))
    shares[:, 0] = initial
    for year in range(years):
        shares[:, year + 1] = np.einsum("dij,dj->di", matrices, shares[:, year])
    return shares


def stationary(matrices: Floats) -> Floats:
    """Solve P p = p for matrices with positive entries, giving `[draw, state]`.

    This is Grassmann-Taksar-Heyman state reduction. It never subtracts, so rare
    states keep their relative accuracy, and it runs over all draws at once.
    """
    reduced = matrices.transpose(1, 2, 0).copy()
    size = len(reduced)
    for last in range(size - 1, 0, -1):
        reduced[last, :last] /= reduced[:last, last].sum(axis=0)
        reduced[:last, :last] += reduced[:last, last, None] * reduced[None, last, :last]
    shares = np.ones((size, len(matrices)))
    for state in range(1, size):
        shares[state] = (reduced[state, :state] * shares[:state]).sum(axis=0)
        shares[: state + 1] /= shares[: state + 1].sum(axis=0)
    return shares.T


def damping_ratio(matrices: Floats) -> Floats:
    """The largest eigenvalue over the modulus of the second largest, for each draw."""
    moduli = np.sort(np.abs(np.linalg.eigvals(matrices)), axis=1)
    with np.errstate(divide="ignore"):
        return moduli[:, -1] / moduli[:, -2]


def shift_odds(matrices: Floats, shift: Floats) -> Floats:
    """Add `shift[to, from]` to the log odds of each move against staying.

    With shift = beta x this is log(p_ij(x) / p_jj(x)) = log(p_ij / p_jj) + beta_ij x.
    """
    odds = matrices * np.exp(shift - shift.max(axis=-2, keepdims=True))
    np.maximum(odds, SMALLEST_PROBABILITY, out=odds)
    odds /= np.einsum("dij->dj", odds)[:, None, :]
    return odds


def leave_one_out(counts: Floats, prior: float) -> Floats:
    """The exact log probability of one observed move `[to, from]` given all the others.

    Moves that were never observed get NaN.
    """
    others = np.where(counts > 0, counts - 1 + prior, np.nan)
    return np.log(others / (counts.sum(axis=0) - 1 + prior * len(counts)).clip(min=prior))
