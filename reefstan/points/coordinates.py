"""The coordinates `z` in which both samplers move; stan/points/coordinates.stan is the same map.

Data pin down sums and differences of rates (Eq. 4), so the posterior's ridges are straight in
the rates and curved in their logs, while some rates press against zero. Parameters are therefore
built one after another, loosest first: each is its regression on the earlier ones plus a multiple
of its own `z`, and a rate is then bent smoothly away from zero. The map is one to one and its
Jacobian is counted, so it changes how fast the posterior is explored and nothing else.
"""

import math
from typing import NamedTuple

import numpy as np

from reefstan._util.jit import jit
from reefstan.points import likelihood
from reefstan.points.likelihood import Problem

_KNEE = 0.5  # where a rate bends, in its standard deviations given the earlier parameters


class Target(NamedTuple):
    """A problem and its coordinates. Values are the rates, then the log ratios of `theta`."""

    problem: Problem
    order: np.ndarray  # the position in theta of each coordinate
    centre: np.ndarray  # of the values, in that order
    cholesky: np.ndarray  # of their covariance
    logarithmic: bool  # z is theta itself, as in Clancy et al. (2010, section 2.6)


def build_target(
    problem: Problem, mode: np.ndarray, covariance: np.ndarray, *, logarithmic: bool = False
) -> Target:
    """Coordinates that are about standard normal near `mode`, given the covariance of theta."""
    order = np.argsort(-np.diag(covariance), kind="stable")
    is_rate = order < len(problem.prior_shape)
    centre = np.where(is_rate, np.exp(mode[order]), mode[order])
    cholesky = np.linalg.cholesky(covariance[np.ix_(order, order)])
    cholesky = np.ascontiguousarray(np.where(is_rate, centre, 1)[:, None] * cholesky)
    return Target(problem, order, centre, cholesky, logarithmic)


def from_theta(theta: np.ndarray, target: Target) -> np.ndarray:
    """The inverse of `to_theta`."""
    if target.logarithmic:
        return theta
    is_rate = target.order < len(target.problem.prior_shape)
    values = np.where(is_rate, np.exp(theta[target.order]), theta[target.order])
    z = np.linalg.solve(target.cholesky, values - target.centre)
    bent = values[is_rate] / (_KNEE * np.diag(target.cholesky)[is_rate])
    z[is_rate] += _KNEE * np.log(-np.expm1(-bent))
    return z


@jit
def to_theta(z: np.ndarray, target: Target) -> tuple[np.ndarray, float]:
    """`theta`, and the log Jacobian of the map up to a constant."""
    theta, surprise, log_jacobian = z.copy(), z.copy(), 0.0
    for i in range(0 if target.logarithmic else len(z)):
        expected, sd, k = target.centre[i], target.cholesky[i, i], target.order[i]
        for j in range(i):
            expected += target.cholesky[i, j] * surprise[j]
        theta[k] = expected + sd * z[i]
        if k < len(target.problem.prior_shape):
            u = theta[k] / (_KNEE * sd)
            softplus = max(u, 0.0) + math.log1p(math.exp(-abs(u)))
            surprise[i] = _KNEE * softplus - expected / sd
            theta[k] = np.log(_KNEE * sd * softplus)
            log_jacobian += u - softplus - theta[k]
    return theta, log_jacobian


@jit
def log_likelihood(z: np.ndarray, target: Target) -> float:
    return likelihood.log_likelihood(to_theta(z, target)[0], target.problem)


@jit
def log_prior(z: np.ndarray, target: Target) -> float:
    theta, log_jacobian = to_theta(z, target)
    return likelihood.log_prior(theta, target.problem) + log_jacobian
