"""Lotka-Volterra competition over one time step: dN/dt = N (r + A N), with A tridiagonal.

An assemblage with no living neighbour follows the logistic curve exactly. Competing ones are
integrated in log N, where being crushed by a neighbour is a straight line, not a stiff decay.
"""

import math

import numpy as np
from numpy.typing import NDArray

from reefstan._util.jit import jit

Floats = NDArray[np.float64]

# An out-competed population must not underflow to zero, which would let it recolonise.
SMALLEST_POPULATION = 1e-300
# Growth with no crowding must not overflow; it is cut to the ceiling after the step anyway.
LARGEST_LOG = 300.0
TOLERANCE = 1e-6
# Rows of working space: seven slopes, log N, a trial log N and its exponential.
WORK_ROWS = 10
_LOG, _TRIAL, _SIZE = 7, 8, 9

# The Dormand-Prince 5(4) pair. The last stage is the fifth-order solution.
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


@jit
def logistic(size: float, rate: float, alpha_m: float, years: float) -> float:
    """The size of a lone population after `years`."""
    decay = math.exp(-rate * years)
    crowded_years = (1.0 - decay) / rate if rate * years > 1e-7 else years
    return max(size / (decay - alpha_m * size * crowded_years), SMALLEST_POPULATION)


@jit
def compete(
    population: Floats,
    rate: Floats,
    first: int,
    end: int,
    alpha: tuple[float, float],
    years: float,
    work: Floats,
) -> None:
    """Advance the living neighbours first..end-1 in place. `alpha` is (alpha_m, alpha_s)."""
    for k in range(first, end):
        work[_LOG, k], work[_SIZE, k] = math.log(population[k]), population[k]
    left, step, known = years, years / 2, 0
    while left > 0.0:
        step = min(step, left)
        for stage in range(known, 7):
            for k in range(first, end if stage > 0 else first):
                slope = 0.0
                for earlier in range(stage):
                    slope += _STAGES[stage, earlier] * work[earlier, k]
                work[_TRIAL, k] = work[_LOG, k] + step * slope
                work[_SIZE, k] = math.exp(min(work[_TRIAL, k], LARGEST_LOG))
            for k in range(first, end):
                below = work[_SIZE, k - 1] if k > first else 0.0
                above = work[_SIZE, k + 1] if k + 1 < end else 0.0
                work[stage, k] = rate[k] + alpha[0] * work[_SIZE, k] + alpha[1] * (below + above)
        known, error = 1, 1e-10
        for k in range(first, end):
            slope = 0.0
            for stage in range(7):
                slope += _ERROR[stage] * work[stage, k]
            error += abs(step * slope) / (TOLERANCE * (1.0 + 0.01 * abs(work[_LOG, k])))
        if error <= 1.0:
            left -= step
            for k in range(first, end):
                work[_LOG, k], work[0, k] = work[_TRIAL, k], work[6, k]
                population[k] = max(work[_SIZE, k], SMALLEST_POPULATION)
        if left > 0.0:
            step *= min(0.85 * error**-0.2, 5.0) if error < 1e3 else 0.2
