"""Equilibria of the continuous-time models, and their local stability."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

# Spencer and Tanner (2008, section 6.2) follow the community for 10,000 years.
SETTLING_TIMES = np.linspace(5_000, 10_000, 1001)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Cover at which nothing changes, and what happens near it.

    Attributes:
        cover: Proportion in each state.
        eigenvalues: Of the Jacobian, leaving out the zero that comes from cover summing to 1.
        reached: Whether the trajectory settles there, and does not keep cycling around it.
    """

    cover: np.ndarray
    eigenvalues: np.ndarray
    reached: bool

    @property
    def stable(self) -> bool:
        """Whether every small disturbance dies away, the arrival of an absent state included."""
        return bool(self.eigenvalues.real.max() < -1e-10)


def lotka_volterra_equilibrium(
    growth: np.ndarray, interaction: np.ndarray, late: np.ndarray, empty: int
) -> Equilibrium:
    """Solve x (growth + interaction @ x) = 0 among the living states present in `late`."""
    # The time average of a Lotka-Volterra cycle is an equilibrium, so start from that.
    x = late.mean(axis=0)
    for _ in range(len(x) + 1):
        present = x > 1e-9
        x[~present] = 0.0
        block = interaction[np.ix_(present, present)]
        x[present] -= np.linalg.pinv(block) @ (growth + interaction @ x)[present]
    jacobian = np.diag(growth + interaction @ x) + x[:, None] * interaction
    return Equilibrium(
        cover=np.insert(x, empty, max(1 - x.sum(), 0.0)),
        eigenvalues=_eigenvalues(jacobian),
        reached=bool(np.abs(late[-200:] - x).max() < 1e-3),
    )


def linear_equilibrium(q: np.ndarray, x0: np.ndarray) -> Equilibrium:
    """The limit of exp(Qt) x0, which depends on `x0` only if some states never reach others."""
    matrix = np.maximum(expm(q / max(q.max(), 1e-9)), 0)
    for _ in range(48):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)
    return Equilibrium(matrix @ x0, _eigenvalues(q[:-1, :-1] - q[:-1, -1:]), reached=True)


def _eigenvalues(jacobian: np.ndarray) -> np.ndarray:
    return np.sort_complex(np.linalg.eigvals(jacobian))[::-1]
