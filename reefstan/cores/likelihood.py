"""The compiled likelihood and prior, in the form that the tempering sampler takes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reefstan._util.jit import jit
from reefstan.cores.forward import Forcing, grow
from reefstan.cores.populations import Floats


class Observed(NamedTuple):
    """Samples and dates, oldest first. Heights are metres above the reef's base."""

    by_depth: bool
    at: Floats  # heights, or for a time structure the layers themselves
    label: NDArray[np.int64]
    mislabelling: float
    date_height: Floats
    date_layer: Floats  # the measured age and its SD, counted in layers from the start
    date_sd: Floats
    enough: float  # reef above this height meets no observation


class Space(NamedTuple):
    """The free parameters. Each is uniform from `lower`, or from its predecessor, to `upper`."""

    fixed: Floats  # the whole parameter vector
    place: NDArray[np.int64]  # in that vector; this and the rest are by free parameter
    lower: Floats
    upper: Floats
    follows: NDArray[np.bool_]
    # A first threshold may fall this far below `lower`, which stands for x1 = x2 = 0. A point
    # of positive probability thus becomes a stretch that a random walk can enter and leave.
    underhang: Floats


class Problem(NamedTuple):
    """The `data` of the sampler."""

    forcing: Forcing
    observed: Observed
    space: Space


@jit
def locate(thickness: Floats, heights: Floats) -> Floats:
    """For ascending heights, the layer that contains each plus the fraction of it below.

    A height that the reef never reaches gets the number of layers.
    """
    found = np.empty(heights.size)
    layers, sample, below = thickness.shape[0], 0, 0.0
    for layer in range(layers):
        total = 0.0
        for material in range(thickness.shape[1]):
            total += thickness[layer, material]
        while sample < heights.size and heights[sample] < below + total:
            found[sample] = layer + min((heights[sample] - below) / total, 1.0 - 1e-9)
            sample += 1
        below += total
    for unreached in range(sample, heights.size):
        found[unreached] = layers
    return found


@jit
def class_shares(thickness: Floats, layers: Floats) -> Floats:
    """Each material's share of these layers. A last column marks those with no growth."""
    materials = thickness.shape[1]
    shares = np.zeros((layers.size, materials + 1))
    for sample in range(layers.size):
        layer, total = int(layers[sample]), 0.0
        if layer < thickness.shape[0]:
            for material in range(materials):
                total += thickness[layer, material]
        if total > 0.0:
            for material in range(materials):
                shares[sample, material] = thickness[layer, material] / total
        else:
            shares[sample, materials] = 1.0
    return shares


@jit
def pointwise(parameters: Floats, forcing: Forcing, observed: Observed) -> Floats:
    """Log likelihood of each label (Eq. 2 of Pall et al., with mislabelling), then of each date."""
    thickness = grow(parameters, forcing, observed.enough, np.zeros((0, 0)))
    layers = locate(thickness, observed.at) if observed.by_depth else observed.at
    shares = class_shares(thickness, layers)
    samples, wrong = layers.size, observed.mislabelling / (shares.shape[1] - 1)
    terms = np.empty(samples + observed.date_height.size)
    for sample in range(samples):
        share = shares[sample, observed.label[sample]]
        terms[sample] = math.log((1.0 - observed.mislabelling) * share + wrong * (1.0 - share))
    dated = locate(thickness, observed.date_height)
    for date in range(dated.size):
        sd = observed.date_sd[date]
        sd_years = sd * forcing.step_years * forcing.steps_per_layer
        misfit = (dated[date] - observed.date_layer[date]) / sd
        terms[samples + date] = -0.5 * misfit**2 - math.log(sd_years * math.sqrt(2 * math.pi))
    return terms


@jit
def expand(theta: Floats, space: Space) -> Floats:
    """The whole parameter vector at a point of the sampler's space."""
    parameters = space.fixed.copy()
    for j in range(theta.size):
        parameters[space.place[j]] = theta[j]
    for j in range(theta.size):
        if theta[j] < space.lower[j]:
            parameters[space.place[j]] = parameters[space.place[j] + 1] = 0.0
    return parameters


@jit
def log_likelihood(theta: Floats, problem: Problem) -> float:
    """The sum of `pointwise`."""
    total = 0.0
    for term in pointwise(expand(theta, problem.space), problem.forcing, problem.observed):
        total += term
    return total


@jit
def log_prior(theta: Floats, problem: Problem) -> float:
    """The sequential prior of Pall et al. (3.3.2). Its widths vary, so it enters every ratio."""
    space, total = problem.space, 0.0
    for j in range(theta.size):
        low = space.lower[j] - space.underhang[j]
        if space.follows[j]:
            low = max(low, theta[j - 1])
        if not low <= theta[j] < space.upper[j]:
            return -math.inf
        total -= math.log(space.upper[j] - low)
    return total
