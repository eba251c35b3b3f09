"""Starting points, found by simulated annealing.

Most prior draws grow no coral, and the likelihood is flat among those. The search therefore
ignores the prior's density and keeps proposing tolerances that bracket the reef's conditions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reefstan._util.jit import jit
from reefstan.cores.forward import RATES, flow_at, sediment_at
from reefstan.cores.likelihood import Problem, Space, log_likelihood, log_prior
from reefstan.cores.populations import Floats
from reefstan.cores.priors import draw_prior

SEARCHES = 3
STAGE = 500
HOT, COLD = 4.0, 0.5
POOL = 300


def groups_of(space: Space) -> NDArray[np.int64]:
    """A number for each free parameter: 0 for the rates, then one for each tolerance."""
    return np.where(space.place < RATES, 0, 1 + (space.place - RATES) // 4)


def starting_points(
    problem: Problem, stages: int, rng: np.random.Generator, advance: Callable[[int], Any]
) -> Floats:
    """The ends of several independent searches, best first. `advance(1)` follows each stage."""
    groups, ends = groups_of(problem.space), []
    for _ in range(SEARCHES):
        pool = _hopeful_points(problem, rng)
        scale = np.ptp(pool, axis=0)
        theta = pool[0].copy()
        for temperature in np.geomspace(HOT, COLD, stages):
            uniform, normal = rng.random((STAGE, 3, 5)), rng.standard_normal((STAGE, 3))
            score = _anneal(theta, problem, pool, scale, groups, temperature, uniform, normal)
            advance(1)
        ends.append((score, theta))
    return np.array([theta for _, theta in sorted(ends, key=lambda end: -end[0])])


@jit
def _anneal(
    theta: Floats,
    problem: Problem,
    pool: Floats,
    scale: Floats,
    groups: NDArray[np.int64],
    temperature: float,
    uniform: Floats,
    normal: Floats,
) -> float:
    """Move `theta` in place, up to three changes at a time, and return its log likelihood."""
    score, trial, size = log_likelihood(theta, problem), theta.copy(), theta.size
    for i in range(uniform.shape[0]):
        for j in range(size):
            trial[j] = theta[j]
        for change in range(1 + int(3 * uniform[i, 0, 0])):
            j, kind = int(size * uniform[i, change, 1]), uniform[i, change, 2]
            step = normal[i, change] * 10.0 ** (-2.5 * uniform[i, change, 3])
            for k in range(size):
                if groups[k] != groups[j]:
                    continue
                if kind < 0.1:
                    trial[k] = pool[int(pool.shape[0] * uniform[i, change, 3]), k]
                elif kind < 0.5 and groups[j] == 0:
                    trial[k] *= math.exp(step)  # keeps the carrying capacity
                elif k == j or (kind < 0.5 and k == j + 1):
                    trial[k] += step * scale[j]
        if math.isfinite(log_prior(trial, problem)):
            tried = log_likelihood(trial, problem)
            if tried - score > temperature * math.log(uniform[i, 0, 4]):
                score = tried
                for j in range(size):
                    theta[j] = trial[j]
    return score


def _hopeful_points(problem: Problem, rng: np.random.Generator) -> Floats:
    """Points of positive prior density, with values that grow coral wherever the bounds allow."""
    space = problem.space
    drawn, hopeful = draw_prior(space, POOL, rng), _hopeful_parameters(problem, rng)[:, space.place]
    allowed = (hopeful >= space.lower - space.underhang) & (hopeful < space.upper)
    groups = groups_of(space)
    for group in np.unique(groups):
        members = groups == group
        rows = np.flatnonzero(allowed[:, members].all(axis=1))
        if rows.size >= POOL / 20:
            drawn[:, members] = hopeful[rng.choice(rows, POOL)][:, members]
    return drawn


def _hopeful_parameters(problem: Problem, rng: np.random.Generator) -> Floats:
    """Whole parameter vectors under which coral grows.

    Populations level off near the size at which accretion saturates, and each tolerance is
    spread over the conditions found at its assemblage's depths.
    """
    forcing = problem.forcing
    epsilon = 10 ** rng.uniform(-2.3, -0.8, (POOL, 1))
    alpha_m = -epsilon / (forcing.saturation * 10 ** rng.uniform(-0.3, 0.3, (POOL, 1)))
    parts = [epsilon, alpha_m, alpha_m * rng.uniform(0, 4, (POOL, 1))]
    deepest = forcing.initial_water_depth + forcing.sea_rise.cumsum().max()
    conditions: list[Callable[[float], float]] = [
        lambda water: flow_at(water, forcing.flow_curve),
        lambda water: sediment_at(water, forcing.sediment_curve),
    ]
    for condition in conditions:
        for depths in forcing.depth_thresholds.reshape(-1, 4):
            waters = np.linspace(depths[0], np.clip(deepest, depths[1], depths[3]), 50)
            met = np.array([condition(water) for water in waters])
            margin = 0.5 * np.ptp(met) + 0.01 * met.max() + 1e-9
            spread = rng.uniform(met.min() - margin, met.max() + margin, (POOL, 4))
            spread[:, 1:] = np.abs(spread[:, 1:])
            # A first threshold just below zero stands for no lower limit.
            parts.append(np.maximum(np.sort(spread), -1e-9))
    return np.hstack(parts)
