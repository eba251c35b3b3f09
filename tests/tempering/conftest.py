"""One normal-mixture target serves every test, so that the sampler compiles once."""

import math
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from reefstan.tempering import Tempering, sample


@numba.njit(nogil=True)
def log_likelihood(theta, data):
    weights, centres, precisions, _ = data
    total = -math.inf
    for mode in range(weights.size):
        term = math.log(weights[mode])
        for i in range(theta.size):
            for j in range(theta.size):
                offsets = (theta[i] - centres[mode, i]) * (theta[j] - centres[mode, j])
                term -= 0.5 * precisions[mode, i, j] * offsets
        total = max(total, term) + math.log1p(math.exp(-abs(total - term)))
    return total


@numba.njit(nogil=True)
def log_prior(theta, data):
    """Normal with the given SD, cut off below -20."""
    total = 0.0
    for i in range(theta.size):
        total -= 0.5 * (theta[i] / data[3]) ** 2 if theta[i] > -20 else math.inf
    return total


def mixture(weights, centres, covariances, prior_sd=1e3):
    covariances = np.array(covariances, dtype=float)
    heights = np.array(weights) / np.sqrt(np.linalg.det(covariances))
    return heights, np.array(centres, dtype=float), np.linalg.inv(covariances), float(prior_sd)


def run(data, start, *, options=None, **settings):
    settings = Tempering(**{"seed": 1, "runs": 2, "cores": 1, **settings})
    options = {"progress": False, **(options or {})}
    return sample(log_likelihood, log_prior, data, start, settings, **options)


@pytest.fixture(scope="session")
def target():
    return SimpleNamespace(
        log_likelihood=log_likelihood,
        log_prior=log_prior,
        mixture=mixture,
        run=run,
        two_modes=mixture([0.25, 0.75], [[-5, -5], [5, 5]], [0.09 * np.eye(2), 0.36 * np.eye(2)]),
    )
