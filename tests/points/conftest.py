import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from reefstan import points
from reefstan.errors import DiagnosticWarning


def _rate_matrix(a, x, empty):
    rates = np.where(np.arange(len(x)) == empty, 1, x)[:, None] * a
    return rates - np.diag(rates.sum(axis=0))


def _reference(a, x0, empty, times):
    """Transition matrices by SciPy, straight from Eq. 2. With no empty state, Eq. 7."""
    size, x, matrices = len(x0), np.asarray(x0), []
    for span in np.diff(times):
        if empty is None:
            matrices.append(expm((a - np.diag(a.sum(axis=0))) * span))
            continue

        def slope(_, flat, start=x):
            p = flat.reshape(size, size)
            return (_rate_matrix(a, p @ start, empty) @ p).ravel()

        solved = solve_ivp(slope, (0, span), np.eye(size).ravel(), "LSODA", rtol=1e-10, atol=1e-13)
        matrices.append(solved.y[:, -1].reshape(size, size))
        x = matrices[-1] @ x
    return np.array(matrices)


@pytest.fixture(scope="session")
def reference():
    return _reference


@pytest.fixture(scope="session")
def truth():
    """Empty space comes first, so that every reordering for the solvers is exercised."""
    a = [[0, 0.3, 1.5], [1.2, 0, 0.9], [3.0, 0.6, 0]]
    return points.LotkaVolterra(a, [0.85, 0.05, 0.1], "rock", states=["rock", "coral", "algae"])


@pytest.fixture(scope="session")
def data(truth):
    return points.simulate(truth, [2000, 2000.5, 2002, 2003, 2005.5, 2007], points=1500, seed=3)


@pytest.fixture(scope="session")
def estimates(data):
    return points.fit_models(data, starts=3, progress=False)


@pytest.fixture(scope="session")
def quick_fit():
    """`fit` without the warning that such short runs earn."""

    def run(data, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DiagnosticWarning)
            return points.fit(data, **{"starts": 2, "cores": 1, "progress": False} | options)

    return run


@pytest.fixture(scope="session")
def posterior(data, quick_fit):
    return quick_fit(data, runs=2, rungs=2, warmup=2000, draws=600, thin=15)
