"""Transition probabilities over the intervals between surveys, as [interval, to, from].

For the Lotka-Volterra model they solve dP/dt = R(x(t)) P from the identity. Once cover is known
that equation is linear, so a step of Radau IIA (order 5, L-stable) is one linear system, and no
step depends on another. Steps are therefore solved side by side: the innermost loops run across
steps, which the compiler vectorises whatever the number of states.
"""

import math

import numpy as np

from reefstan._util.jit import jit
from reefstan.points.cover_solver import NODES, solve_cover

_POWERS = np.arange(1, 4)
# Inverse of the collocation matrix. Stage i solves sum_j W[i, j] (Y_j - I) = width R_i Y_i.
_W = NODES[:, None] ** (_POWERS - 1) @ np.linalg.inv(NODES[:, None] ** _POWERS / _POWERS)
_W_SUM = _W.sum(axis=1)
_BATCH = 128  # steps solved side by side; more would spill out of the processor's cache
_TAYLOR_TERMS = 14


@jit
def _write_stage(
    system: np.ndarray, corner: int, node: int, a: np.ndarray, exposure: np.ndarray
) -> None:
    """Write W[node, node] I - width R(x), with R of Eq. 2, on the diagonal of `system`."""
    s = len(a)
    for j in range(s):
        diagonal = system[corner + j, corner + j]
        for k in range(len(diagonal)):
            diagonal[k] = _W[node, node]
        for i in range(s):
            if i != j:
                entry, arriving, rate = system[corner + i, corner + j], exposure[node, i], a[i, j]
                for k in range(len(diagonal)):
                    entry[k] = -rate * arriving[k]
                    diagonal[k] += rate * arriving[k]


@jit
def _eliminate(system: np.ndarray, s: int) -> None:
    """Solve [row, column, step] in place for its last `s` unknowns. Pivots are never small."""
    rows, columns, steps = system.shape
    for p in range(rows):
        for k in range(steps):
            system[p, p, k] = 1 / system[p, p, k]
        for j in range(p + 1, columns):
            for k in range(steps):
                system[p, j, k] *= system[p, p, k]
        for i in range(min(p, rows - s), rows):
            if i != p:
                for j in range(p + 1, columns):
                    for k in range(steps):
                        system[i, j, k] -= system[i, p, k] * system[p, j, k]


@jit
def _step_matrices(a: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Each step's transition matrix, in rows s to 2s and columns 2s to 3s of the result."""
    s, steps = len(a), exposure.shape[2]
    first, rest = np.zeros((s, 2 * s, steps)), np.zeros((2 * s, 3 * s, steps))
    _write_stage(first, 0, 0, a, exposure)
    _write_stage(rest, 0, 1, a, exposure)
    _write_stage(rest, s, 2, a, exposure)
    for i in range(s):
        for k in range(steps):
            first[i, s + i, k] = 1.0
            rest[i, s + i, k], rest[i, 2 * s + i, k] = _W[1, 2], _W_SUM[1]
            rest[s + i, i, k], rest[s + i, 2 * s + i, k] = _W[2, 1], _W_SUM[2]
    _eliminate(first, s)
    # Substitute the first stage into the other two. The last stage is the step's result.
    for row in range(2):
        for column in range(3):
            weight = _W[row + 1, 0] * (_W[0, column + 1] if column < 2 else _W_SUM[0])
            for i in range(s):
                for j in range(s):
                    target, source = rest[row * s + i, column * s + j], first[i, s + j]
                    for k in range(steps):
                        target[k] -= weight * source[k]
    _eliminate(rest, s)
    return rest


@jit
def _multiply(left: np.ndarray, right: np.ndarray, scratch: np.ndarray) -> None:
    """right = left @ right, where the two may be the same array."""
    s = len(left)
    for i in range(s):
        for j in range(s):
            total = 0.0
            for k in range(s):
                total += left[i, k] * right[k, j]
            scratch[i, j] = total
    for i in range(s):
        for j in range(s):
            right[i, j] = scratch[i, j]


@jit
def _exposure(widths: np.ndarray, cover: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Width times the diagonal of X in Eq. 2, as [node, state, step]."""
    n = cover.shape[2]
    exposure = np.empty((3, n + 1, stop - start))
    for k in range(start, stop):
        for node in range(3):
            exposure[node, n, k - start] = widths[k]
            for i in range(n):
                exposure[node, i, k - start] = widths[k] * cover[k, node, i]
    return exposure


@jit
def lotka_volterra_transitions(
    a: np.ndarray, x0: np.ndarray, spans: np.ndarray, steps: int
) -> np.ndarray:
    """At least `steps` steps an interval. All NaN if cover oscillates too fast to follow."""
    s, intervals = len(a), len(spans)
    tolerance = 1.5e-4 * (4 / steps) ** 4
    widths, cover, ends = solve_cover(
        a, x0, spans, steps, tolerance, steps * (25 * intervals + 200)
    )
    total = ends[intervals - 1]
    result = np.zeros((intervals, s, s))
    for interval in range(intervals):
        for i in range(s):
            result[interval, i, i] = 1.0 if total >= 0 else np.nan
    one, scratch = np.empty((s, s)), np.empty((s, s))
    interval = 0
    for start in range(0, total, _BATCH):
        stop = min(start + _BATCH, total)
        solved = _step_matrices(a, _exposure(widths, cover, start, stop))
        for k in range(start, stop):
            while k >= ends[interval]:
                interval += 1
            for i in range(s):
                for j in range(s):
                    one[i, j] = solved[s + i, 2 * s + j, k - start]
            _multiply(one, result[interval], scratch)
    return result


@jit
def _uniformised_powers(q: np.ndarray) -> tuple[float, np.ndarray]:
    """A rate above every state's rate of leaving, and the powers of I + Q / rate."""
    s = len(q)
    jump, rate = np.zeros((s, s)), 1e-9
    for j in range(s):
        for i in range(s):
            jump[j, j] += q[i, j]
        rate = max(rate, jump[j, j])
    powers, scratch = np.zeros((_TAYLOR_TERMS, s, s)), np.empty((s, s))
    for j in range(s):
        powers[0, j, j] = 1.0
        for i in range(s):
            jump[i, j] = 1 - jump[j, j] / rate if i == j else q[i, j] / rate
    for term in range(1, _TAYLOR_TERMS):
        for i in range(s):
            for j in range(s):
                powers[term, i, j] = powers[term - 1, i, j]
        _multiply(jump, powers[term], scratch)
    return rate, powers


@jit
def linear_transitions(q: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """exp(Qt) of Eq. 7 from rates with a zero diagonal, summing no negative term."""
    s = len(q)
    rate, powers = _uniformised_powers(q)
    result, scratch = np.zeros((len(spans), s, s)), np.empty((s, s))
    for interval in range(len(spans)):
        jumps, squarings = rate * spans[interval], 0
        while jumps > 0.5 and squarings < 64:
            jumps, squarings = jumps / 2, squarings + 1
        weight = math.exp(-jumps) if squarings <= 32 else np.nan  # rounding would swamp it
        for term in range(_TAYLOR_TERMS):
            for i in range(s):
                for j in range(s):
                    result[interval, i, j] += weight * powers[term, i, j]
            weight *= jumps / (term + 1)
        for _ in range(squarings):
            _multiply(result[interval], result[interval], scratch)
    return result
