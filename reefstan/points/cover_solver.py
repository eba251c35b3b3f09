"""Cover through time under the Lotka-Volterra model (Spencer and Tanner 2008, Eq. 4).

The unknown is log cover, so a rare state keeps its relative accuracy and never turns negative.
The method is the adaptive, L-stable Rosenbrock scheme RODAS (Hairer and Wanner 1996, Solving
Ordinary Differential Equations II, section VI.4), whose cost does not grow with stiffness.

Compiled code here and in its neighbours takes empty space as the last state, and is written as
plain loops because array expressions multiply numba's compile time.
"""

import math

import numpy as np

from reefstan._util.jit import jit

# Where in a step the transition solver needs cover: the nodes of three-stage Radau IIA.
NODES = np.array([(4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1.0])

_GAMMA = 0.25
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895]
_ARGUMENT = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [*_LAST, 0],
        [*_LAST, 1],
    ]
)
_COUPLING = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616, 0],
        [
            8.083246795921522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ]
)
_SOLUTION = np.array([*_LAST, 1, 1])
_QUADRATIC = np.array(
    [
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
        0,
    ]
)
_CUBIC = np.array(
    [
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
        0,
    ]
)
# Weights of the six stages that give the change in log cover up to each node.
_DENSE = np.array([c * (_SOLUTION + (1 - c) * (_QUADRATIC + c * _CUBIC)) for c in NODES])


@jit
def _growth_terms(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 4 per unit of cover: d log(x) / dt = growth + interaction @ x."""
    n = len(a) - 1
    growth, interaction = np.empty(n), np.empty((n, n))
    for i in range(n):
        growth[i] = a[i, n] - a[n, i]
        for k in range(n):
            interaction[i, k] = a[i, k] - a[k, i] - a[i, n]
    return growth, interaction


@jit
def _invert_step_matrix(
    interaction: np.ndarray, x: np.ndarray, width: float, inverse: np.ndarray
) -> None:
    """Invert I / (gamma width) - Jacobian. A bad pivot only makes the step fail and shrink."""
    n = len(inverse)
    for i in range(n):
        for k in range(n):
            inverse[i, k] = -interaction[i, k] * x[k]
        inverse[i, i] += 1 / (_GAMMA * width)
    for p in range(n):
        scale = 1 / inverse[p, p]
        inverse[p, p] = 1.0
        for k in range(n):
            inverse[p, k] *= scale
        for i in range(n):
            if i != p:
                factor = inverse[i, p]
                inverse[i, p] = 0.0
                for k in range(n):
                    inverse[i, k] -= factor * inverse[p, k]


@jit
def _try_step(
    growth: np.ndarray,
    interaction: np.ndarray,
    log_x: np.ndarray,
    x: np.ndarray,
    width: float,
    inverse: np.ndarray,
    stages: np.ndarray,
) -> float:
    """Fill rows 0-5 of `stages` (6 and 7 are scratch), and return the estimated error."""
    n = len(growth)
    for stage in range(6):
        for i in range(n):
            moved, coupled = log_x[i], 0.0
            for before in range(stage):
                moved += _ARGUMENT[stage, before] * stages[before, i]
                coupled += _COUPLING[stage, before] * stages[before, i]
            stages[6, i] = math.exp(moved) if stage else x[i]
            stages[7, i] = growth[i] + coupled / width
        for i in range(n):
            total = stages[7, i]
            for k in range(n):
                total += interaction[i, k] * stages[6, k]
            stages[7, i] = total
        for i in range(n):
            total = 0.0
            for k in range(n):
                total += inverse[i, k] * stages[7, k]
            stages[stage, i] = total
    error = 0.0
    for i in range(n):
        error += stages[5, i] * stages[5, i]
    return math.sqrt(error / n)


@jit
def _accept_step(stages: np.ndarray, log_x: np.ndarray, x: np.ndarray, cover: np.ndarray) -> None:
    for i in range(len(x)):
        moved = 0.0
        for node in range(3):
            moved = log_x[i]
            for stage in range(6):
                moved += _DENSE[node, stage] * stages[stage, i]
            cover[node, i] = math.exp(moved)
        log_x[i], x[i] = moved, cover[2, i]


@jit
def solve_cover(
    a: np.ndarray, x0: np.ndarray, spans: np.ndarray, steps: int, tolerance: float, limit: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cross consecutive intervals of the given lengths, in at least `steps` steps each.

    Returns each step's width, the living states' cover [step, node, state], and the number of
    steps taken by the end of each interval: -1 for those not reached in `limit` attempts.
    """
    n = len(a) - 1
    growth, interaction = _growth_terms(a)
    widths, cover = np.empty(limit), np.empty((limit, 3, n))
    ends = np.empty(len(spans), np.int64)
    log_x, x, inverse, stages = np.empty(n), np.empty(n), np.empty((n, n)), np.empty((8, n))
    for i in range(n):
        log_x[i], x[i] = np.log(x0[i]), x0[i]
    taken, attempts, wanted = 0, 0, 0.1
    for interval in range(len(spans)):
        left = spans[interval]
        while left > 0 and attempts < limit:
            attempts += 1
            width = left / np.ceil(left / min(wanted, spans[interval] / steps) * (1 - 1e-9))
            _invert_step_matrix(interaction, x, width, inverse)
            error = _try_step(growth, interaction, log_x, x, width, inverse, stages) / tolerance
            change = 0.9 / math.sqrt(math.sqrt(error))
            wanted = width * (min(change, 6.0) if change > 0.2 else 0.2)
            if error <= 1:
                _accept_step(stages, log_x, x, cover[taken])
                widths[taken] = width
                left -= width
                taken += 1
        ends[interval] = -1 if left > 0 else taken
    return widths, cover, ends
