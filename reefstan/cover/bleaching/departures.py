"""Correlated errors on plain arrays. stan/functions/correlated_errors.stan states them.

Everything here is for one reef, and in units of a departure's long-run SD. Arrays have draws on
their first axis, and `rho` and `kappa` are draws x 1. Surveys are ordered by site, then year.
"""

from itertools import product
from typing import Any, NamedTuple, cast

import numpy as np


def _carried(site: np.ndarray, year: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The share of the departure before that each survey keeps."""
    follows = np.diff(site, prepend=-1) == 0
    return follows * rho ** (follows * np.diff(year, prepend=0))


def _before(values: np.ndarray) -> np.ndarray:
    # What wraps round meets a first survey, which carries nothing.
    return np.roll(values, 1, axis=1)


def _after(values: np.ndarray) -> np.ndarray:
    return np.roll(values, -1, axis=1)


class Density(NamedTuple):
    # Of all the departures together.
    log_density: np.ndarray
    # Of each departure, given all the others.
    mean: np.ndarray
    sd: np.ndarray


def density(
    x: np.ndarray, site: np.ndarray, year: np.ndarray, rho: np.ndarray, kappa: np.ndarray
) -> Density:
    """With Q the precision matrix, x_i given the rest has variance 1 / Q_ii, and mean
    x_i - (Q x)_i / Q_ii (Buerkner, Gabry and Vehtari 2021). A survey enters only its own
    innovation and its site's next one, so Q is never formed.
    """
    carried = _carried(site, year, rho)
    scale = np.sqrt(1 - carried**2)
    z = (x - carried * _before(x)) / scale
    _, visit, size = np.unique(year, return_inverse=True, return_counts=True)
    inflation = 1 + (size - 1) * kappa
    share = (kappa / inflation)[:, visit]
    visit_sum = z @ np.eye(len(size))[visit]
    pull = (z - share * visit_sum[:, visit]) / (1 - kappa)
    sharpness = (1 - share) / (1 - kappa) / scale**2
    q_x = pull / scale - _after(carried * pull / scale)
    q_ii = sharpness + _after(carried**2 * sharpness)
    log_det = (np.log(inflation) + (size - 1) * np.log1p(-kappa)).sum(axis=1)
    total = -0.5 * (log_det + (z * pull + np.log(2 * np.pi * scale**2)).sum(axis=1))
    return Density(total, x - q_x / q_ii, q_ii**-0.5)


def noise_share(rho: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """The most of a departure's variance that can be survey noise, unshared and short-lived.

    It is the floor of the spectrum of a site's own part. The rest is a departure of true cover.
    """
    return (1 - kappa) * (1 - rho) / (1 + rho)


def simulate(
    rng: np.random.Generator, years: int, sites: int, rho: np.ndarray, kappa: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Departures of true cover, and survey noise, each as draws x years x sites.

    Their sum carries over by rho, and is shared by kappa. More years leave the first as they were.
    """
    shocks = rng.normal(size=(years + 1, len(rho), 1 + 2 * sites))
    lasting, noise = shocks[..., : 1 + sites], shocks[1:, :, 1 + sites :]
    for year in range(1, years + 1):
        lasting[year] = rho * lasting[year - 1] + np.sqrt(1 - rho**2) * lasting[year]
    # An AR(1) less its floor of noise is the scaled sum of two successive years of another.
    own = np.sqrt(rho) / (1 + rho) * (lasting[1:, :, 1:] + lasting[:-1, :, 1:])
    true = np.sqrt(kappa) * lasting[1:, :, :1] + np.sqrt(1 - kappa) * own
    return true.swapaxes(0, 1), (np.sqrt(noise_share(rho, kappa)) * noise).swapaxes(0, 1)


def simulate_given(
    rng: np.random.Generator,
    x: np.ndarray,
    site: np.ndarray,
    year: np.ndarray,
    wanted: np.ndarray,
    sites: int,
    rho: np.ndarray,
    kappa: np.ndarray,
) -> np.ndarray:
    """Departures of true cover in the `wanted` years, given those seen, `x`. Years count from 0.

    A free draw is moved by the regression on how far it missed each survey (Matheron's rule).
    """
    last = max(wanted.max(), year.max(initial=0))
    true, noise = simulate(rng, last + 1, sites, rho, kappa)
    if not len(year):
        return true[:, wanted]
    missed = x - true[:, year, site] - noise[:, year, site]
    visits, visit = np.unique(year, return_inverse=True)
    weight = np.zeros((len(x), len(visits), sites))
    weight[:, visit, site] = _solve(missed, site, year, rho, kappa)
    rho, kappa = rho[..., None], kappa[..., None]
    spread = kappa * weight.sum(axis=2, keepdims=True) + (1 - kappa) * weight
    lag = np.abs(wanted[:, None] - visits)
    of_noise = noise_share(rho, kappa) * ((lag == 0) @ weight)
    return true[:, wanted] + rho**lag @ spread - of_noise


def _solve(
    x: np.ndarray, site: np.ndarray, year: np.ndarray, rho: np.ndarray, kappa: np.ndarray
) -> np.ndarray:
    """The inverse covariance of the surveys times x, by way of the part that the sites share.

    Given that part the sites are independent, so the cost is linear in their number.
    """
    visits, visit = np.unique(year, return_inverse=True)
    carried = _carried(site, year, rho)

    def own_precision_times(values: np.ndarray) -> np.ndarray:
        new = (values - carried * _before(values)) / (1 - carried**2)
        return (new - _after(carried * new)) / (1 - kappa)

    reef = _chain_precision(_carried(0 * visits, visits, rho), np.arange(len(visits)))
    precision = reef / kappa[..., None] + _chain_precision(carried, visit) / (1 - kappa[..., None])
    evidence = own_precision_times(x) @ np.eye(len(visits))[visit]
    shared = np.linalg.solve(precision, evidence[..., None])[..., 0]
    return own_precision_times(x - shared[:, visit])


def _chain_precision(carried: np.ndarray, visit: np.ndarray) -> np.ndarray:
    """The precision of successive departures, summed by visit: draws x visits x visits."""
    precision = np.zeros((len(carried), visit.max() + 1, visit.max() + 1))
    terms = [(visit, np.ones_like(carried)), (np.roll(visit, 1), -carried)]
    for (row, left), (column, right) in product(terms, terms):
        np.add.at(precision, cast(Any, np.s_[:, row, column]), left * right / (1 - carried**2))
    return precision
