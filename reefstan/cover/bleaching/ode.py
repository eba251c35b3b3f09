"""The bleaching equations on plain arrays. stan/functions/bleaching_ode.stan states them.

`rates` has growth, bleaching, recovery and mortality on its last axis, and `initial_cover` has
the shape of the other axes. Results gain a last axis: the start, and each year after it.
"""

import numpy as np
from scipy.integrate import odeint

# Trajectories solved together: few enough to stay in the processor's cache.
_BATCH = 4096


def positive_rate(latent: np.ndarray) -> np.ndarray:
    """The softplus that turns a latent value into a rate."""
    return np.logaddexp(0, 20 * latent) / 20


def _flatten(rates: np.ndarray, initial_cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    start = np.broadcast_to(initial_cover, np.shape(rates)[:-1]).ravel().astype(float)
    return np.ascontiguousarray(np.reshape(rates, (-1, 4)).T, dtype=float), start


def trajectories(
    rates: np.ndarray, initial_cover: np.ndarray, years: int, *, steps: int = 2
) -> np.ndarray:
    """Total cover by the Stan programs' fixed-step scheme, which is quick for many draws."""
    flat, start = _flatten(rates, initial_cover)
    cover = np.empty((len(start), years + 1))
    for at in range(0, len(start), _BATCH):
        batch = slice(at, at + _BATCH)
        coarse, fine = (
            _by_splitting(flat[:, batch], start[batch], years, steps * refinement)
            for refinement in (2, 3)
        )
        cover[batch] = fine + 0.8 * (fine - coarse)
    return cover.reshape(*np.shape(rates)[:-1], years + 1)


def _by_splitting(rates: np.ndarray, start: np.ndarray, years: int, steps: int) -> np.ndarray:
    alpha, beta, gamma, mu = rates
    healthy, bleached = start**2, start * (1 - start)
    cover = [start]
    for year in range(years):
        n = 2 * steps if year == 0 else steps
        damping = (8 * n + gamma + mu) ** 2
        stay, gain = (8 * n - gamma - mu) ** 2 / damping, 32 * n * beta / damping
        a = 2 * n + np.maximum(alpha - beta, 0) ** 2 / (8 * n)
        for _ in range(n):
            bleached = stay * bleached + gain * healthy
            z = alpha * (1 - bleached) - beta
            healthy = ((a + z) * healthy + 2 * gamma * bleached) / (a - z + 2 * alpha * healthy)
            bleached = stay * bleached + gain * healthy
        cover.append(healthy + bleached)
    return np.stack(cover, axis=-1)


def adaptive_trajectories(rates: np.ndarray, initial_cover: np.ndarray, years: int) -> np.ndarray:
    """Total cover by SciPy's adaptive solver: the reference for the fixed steps."""
    (alpha, beta, gamma, mu), start = _flatten(rates, initial_cover)

    def derivative(_time: float, state: np.ndarray) -> np.ndarray:
        healthy, bleached = state[0::2], state[1::2]
        growth = alpha * healthy * (1 - healthy - bleached)
        moved = beta * healthy - gamma * bleached
        return np.column_stack([growth - moved, moved - mu * bleached]).ravel()

    # A chain that has not converged can hold enormous rates, so allow for stiffness. With each
    # trajectory's two states side by side, the Jacobian is a narrow band.
    states = odeint(
        derivative,
        np.column_stack([start**2, start * (1 - start)]).ravel(),
        np.arange(years + 1),
        ml=1,
        mu=1,
        rtol=1e-9,
        atol=1e-12,
        mxstep=20_000,
        tfirst=True,
    )
    return (states[:, 0::2] + states[:, 1::2]).T.reshape(*np.shape(rates)[:-1], years + 1)
