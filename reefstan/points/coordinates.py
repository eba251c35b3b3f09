"""The coordinates in which the tempering sampler moves.

Data pin down sums and differences of rates (Eq. 4), so the posterior's ridges are straight in
the rates and curved in their logs. Each rate is therefore `knee * softplus(u)`: linear above the
knee, logarithmic below it. `u` is in turn `centre + basis @ z`, which makes the best mode round.
"""

import math
from typing import NamedTuple

import numpy as np

from reefstan.jit import jit
from reefstan.points import likelihood
from reefstan.points.likelihood import Problem

_KNEE_IN_SDS = 0.25
_ALWAYS_LOGARITHMIC = 1e15


class Target(NamedTuple):
    """A problem and the coordinates `z` to sample it in."""

    problem: Problem
    knee: np.ndarray
    centre: np.ndarray
    basis: np.ndarray


def rounded_target(problem: Problem, mode: np.ndarray, spread: np.ndarray) -> Target:
    """Coordinates that are about standard normal near `mode`, of covariance `spread spread'`."""
    count = len(problem.prior_shape)
    bend = _KNEE_IN_SDS * np.linalg.norm(spread[:count], axis=1)
    knee = bend * np.exp(mode[:count])
    stretch = np.ones(len(mode))
    stretch[:count] = 1 / (bend * -np.expm1(-1 / bend))  # du / dtheta
    return Target(problem, knee, _unbent(mode, knee), stretch[:, None] * spread)


def logarithmic_target(problem: Problem, mode: np.ndarray) -> Target:
    """Each coordinate is one log rate or log ratio, as in Clancy et al. (2010, section 2.6)."""
    knee = np.full(len(problem.prior_shape), _ALWAYS_LOGARITHMIC)
    return Target(problem, knee, _unbent(mode, knee), np.eye(len(mode)))


def from_theta(theta: np.ndarray, target: Target) -> np.ndarray:
    """The coordinates of one `theta`."""
    return np.linalg.solve(target.basis, _unbent(theta, target.knee) - target.centre)


def _unbent(theta: np.ndarray, knee: np.ndarray) -> np.ndarray:
    softplus = np.exp(theta[: len(knee)]) / knee
    return np.concatenate([softplus + np.log(-np.expm1(-softplus)), theta[len(knee) :]])


@jit
def to_theta(z: np.ndarray, target: Target) -> tuple[np.ndarray, float]:
    """`theta`, and the log Jacobian of the change up to a constant."""
    theta, log_jacobian = np.empty(len(z)), 0.0
    for i in range(len(z)):
        u = target.centre[i]
        for j in range(len(z)):
            u += target.basis[i, j] * z[j]
        theta[i] = u
        if i < len(target.knee):
            softplus = max(u, 0.0) + math.log1p(math.exp(-abs(u)))
            theta[i] = np.log(target.knee[i] * softplus)
            log_jacobian += u - softplus - theta[i]
    return theta, log_jacobian


@jit
def log_likelihood(z: np.ndarray, target: Target) -> float:
    return likelihood.log_likelihood(to_theta(z, target)[0], target.problem)


@jit
def log_prior(z: np.ndarray, target: Target) -> float:
    theta, log_jacobian = to_theta(z, target)
    return likelihood.log_prior(theta, target.problem) + log_jacobian
