"""What the surveys say about the paths that trend.stan integrates out, given its parameters.

Estimates are pooled up the tree of the design, as in trend.stan, and then handed down again.
Levels are draws x years x sites, less the prior mean of the programme's start.
"""

from dataclasses import dataclass

import numpy as np

from reefstan.cover.trend.design import Design, Group
from reefstan.cover.trend.parameters import Parameters


@dataclass(frozen=True, eq=False)
class _Estimate:
    """What the surveys below a group's units say about their paths, in the group's years."""

    group: Group
    # Draws x years x units.
    mean: np.ndarray
    # Draws x years x years: the covariance of `mean` about a unit's own path, and the inverse of
    # its covariance about the parent's path.
    error: np.ndarray
    precision: np.ndarray
    children: list["_Estimate"]

    def pull(self, parent: np.ndarray) -> np.ndarray:
        """Precision x residual, given draws x this group's years x the parents' mean paths."""
        return np.asarray(self.precision @ (self.mean - self.of_parents(parent)))

    def of_parents(self, values: np.ndarray) -> np.ndarray:
        """Each parent's column, once for each of its units."""
        return np.repeat(values, len(self.group.units) // values.shape[2], axis=2)


def mean_levels(design: Design, p: Parameters, levels: np.ndarray, years: int) -> np.ndarray:
    """Each site's posterior mean path, for so many `years` from the first."""
    every = np.arange(years)
    means = np.empty((len(p), years, levels.shape[2]))

    def hand_down(estimate: _Estimate, parent: np.ndarray) -> None:
        group = estimate.group
        own = p.covariance(group, every) @ estimate.pull(parent[:, group.years])
        path = estimate.of_parents(parent) + own
        if not estimate.children:
            means[:, :, group.units] = path
        for child in estimate.children:
            hand_down(child, path)

    hand_down(_pool(design.programme, p, levels), np.zeros((len(p), years, 1)))
    return means


def left_out(design: Design, p: Parameters, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and SD of each survey's level given all the others, as draws x surveys.

    Both follow from the inverse of the surveys' joint covariance (Sundararajan and Keerthi 2001).
    """
    mean, sd = np.empty((2, len(p), *levels.shape[1:]))

    def hand_down(estimate: _Estimate, parent: np.ndarray, doubt: np.ndarray) -> None:
        """`parent` and `doubt` are the posterior mean and covariance of the parent's path."""
        group, error, precision = estimate.group, estimate.error, estimate.precision
        pull = estimate.pull(parent)
        inverse = precision - precision @ doubt @ precision
        if not estimate.children:
            variance = 1 / np.diagonal(inverse, axis1=1, axis2=2)[..., None]
            cells = np.s_[:, group.years[:, None], group.units]
            mean[cells], sd[cells] = estimate.mean - variance * pull, np.sqrt(variance)
            return
        path, doubt = estimate.mean - error @ pull, error - error @ inverse @ error
        for child in estimate.children:
            at = np.searchsorted(group.years, child.group.years)
            hand_down(child, path[:, at], doubt[:, at[:, None], at])

    top = _pool(design.programme, p, levels)
    hand_down(top, np.zeros_like(top.mean), np.zeros_like(top.error))
    surveys = np.s_[:, design.grid.survey_year, design.grid.survey_site]
    return mean[surveys], sd[surveys]


def _pool(group: Group, p: Parameters, levels: np.ndarray) -> _Estimate:
    children = [_pool(child, p, levels) for child in group.children]
    if children:
        mean, error = _combine(group, children, p)
    else:
        mean = levels[:, group.years[:, None], group.units]
        error = p.region_noise_sd[:, group.region, None, None] ** 2 * np.eye(len(group.years))
    precision = np.linalg.inv(error + p.covariance(group, group.years))
    return _Estimate(group, mean, error, precision, children)


def _combine(
    group: Group, children: list[_Estimate], p: Parameters
) -> tuple[np.ndarray, np.ndarray]:
    """The precision-weighted mean of each unit's children, and its covariance."""
    years, units = len(group.years), len(group.units)
    precision, weighted = np.zeros((len(p), years, years)), np.zeros((len(p), years, units))
    for child in children:
        by_parent = child.mean.reshape(*child.mean.shape[:2], units, -1)
        count = by_parent.shape[3]
        if len(children) == 1:
            # No inverse is needed, and most cohorts are like this.
            return by_parent.mean(axis=3), (
                child.error + p.covariance(child.group, group.years)
            ) / count
        at = np.searchsorted(group.years, child.group.years)
        precision[:, at[:, None], at] += count * child.precision
        weighted[:, at] += child.precision @ by_parent.sum(axis=3)
    error = np.linalg.inv(precision)
    return error @ weighted, error
