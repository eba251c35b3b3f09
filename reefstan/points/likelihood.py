"""The compiled likelihood and prior of the two continuous-time models.

`theta` holds the logs of the off-diagonal rates, row by row, then the log of each living state's
initial cover relative to the last state's.
"""

import math
from typing import NamedTuple

import numpy as np

from reefstan._util.jit import jit
from reefstan.points.transition_solver import linear_transitions, lotka_volterra_transitions


class Problem(NamedTuple):
    """Data and priors with empty space as the last state."""

    transitions: np.ndarray
    initial: np.ndarray
    spans: np.ndarray
    density_dependent: bool
    steps: int
    prior_shape: np.ndarray
    prior_rate: np.ndarray
    prior_initial: np.ndarray


@jit
def _initial_cover(theta: np.ndarray, s: int) -> np.ndarray:
    x0, total = np.empty(s), 0.0
    for i in range(s):
        x0[i] = math.exp(theta[s * (s - 1) + i]) if i < s - 1 else 1.0
        total += x0[i]
    for i in range(s):
        x0[i] /= total
    return x0


@jit
def probabilities(theta: np.ndarray, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Initial cover and the transition probabilities [interval, to, from]."""
    s = len(problem.initial)
    rates, x0 = np.zeros((s, s)), _initial_cover(theta, s)
    for i in range(s):
        for j in range(s - 1):
            rates[i, j + (j >= i)] = math.exp(theta[i * (s - 1) + j])
    if problem.density_dependent:
        return x0, lotka_volterra_transitions(rates, x0, problem.spans, problem.steps)
    return x0, linear_transitions(rates, problem.spans)


@jit
def log_likelihood(theta: np.ndarray, problem: Problem) -> float:
    """Eq. 10 of Spencer and Tanner (2008); minus infinity where the solver gives up."""
    x0, p = probabilities(theta, problem)
    total = 0.0
    for j in range(len(x0)):
        if problem.initial[j] > 0:
            total += problem.initial[j] * np.log(x0[j])
    for interval in range(len(p)):
        for i in range(len(x0)):
            for j in range(len(x0)):
                if problem.transitions[interval, i, j] > 0:
                    total += problem.transitions[interval, i, j] * np.log(p[interval, i, j])
    return total if total < np.inf else -np.inf


@jit
def log_prior(theta: np.ndarray, problem: Problem) -> float:
    """Gamma rates and Dirichlet initial cover, as a density of `theta` up to a constant."""
    total = 0.0
    for k in range(len(problem.prior_shape)):
        total += problem.prior_shape[k] * theta[k] - problem.prior_rate[k] * math.exp(theta[k])
    x0 = _initial_cover(theta, len(problem.initial))
    for i in range(len(x0)):
        total += problem.prior_initial[i] * np.log(x0[i])
    return total
