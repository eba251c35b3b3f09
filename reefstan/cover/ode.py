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


def step_schedule(years: int, steps: int = 1) -> list[int]:
    """Each year's steps: double in the first, when the state is far from balance."""
    return [2 * steps, *[steps] * years][:years]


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
            _by_splitting(flat[:, batch], start[batch], step_schedule(years, steps * refinement))
            for refinement in (2, 3)
        )
        cover[batch] = fine + 0.8 * (fine - coarse)
    return cover.reshape(*np.shape(rates)[:-1], years + 1)


def _by_splitting(rates: np.ndarray, start: np.ndarray, schedule: list[int]) -> np.ndarray:
    def resistance(rate: np.ndarray, h: float) -> np.ndarray:
        return 1 / h + rate * (h / 12 * rate - 0.5)

    alpha, beta, gamma, mu = rates
    healthy, bleached = start**2, start * (1 - start)
    cover = [start]
    for count in schedule:
        half = resistance(-(gamma + mu), 0.5 / count)
        stay, gain = 1 - (gamma + mu) / half, beta / half
        for _ in range(count):
            bleached = stay * bleached + gain * healthy
            net = alpha * (1 - bleached) - beta
            whole = resistance(net, 1 / count)
            healthy = ((whole + net) * healthy + gamma * bleached) / (whole + alpha * healthy)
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
