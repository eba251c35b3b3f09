"""The compiled inner loop: a Metropolis move on every rung, then swaps between neighbours.

The loop draws no random numbers and tunes only step sizes, so it is small and quick to compile.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import NumbaExperimentalFeatureWarning
from numpy.typing import NDArray

from reefstan._util.jit import jit

Floats = NDArray[np.float64]
LogDensity = Callable[[Floats, Any], float]

# Acceptance rates that are best for normal targets (Roberts and Rosenthal 2001).
SINGLE_ACCEPTANCE = 0.44
JOINT_ACCEPTANCE = 0.234


class Rungs(NamedTuple):
    """One ladder's state, coldest rung first. The loop changes it in place."""

    theta: Floats  # rung, parameter
    log_likelihood: Floats
    log_prior: Floats
    beta: Floats
    prior_beta: Floats  # the power of the prior: beta, or 1 where only the likelihood is heated
    step: Floats  # rung, parameter; then a multiplier for each group's joint moves
    cholesky: Floats  # rung, parameter, parameter: the shape of joint moves
    heading: Floats  # +1 if a state touched the cold end last, -1 if the hot end, 0 if neither


class Noise(NamedTuple):
    """The random numbers for a block of iterations, indexed by iteration and rung."""

    moved: NDArray[np.int64]  # a column of `step`: one parameter, or a group of them
    normal: Floats  # iteration, rung, parameter; zero outside the group that moves
    stretch: Floats  # multiplies the step
    move_uniform: Floats
    swap_uniform: Floats


class Record(NamedTuple):
    """What a block of iterations did."""

    theta: Floats  # iteration, rung, parameter
    cold_density: Floats  # iteration, (log likelihood, log prior)
    accepted: Floats  # per rung
    swapped: Floats  # per pair of neighbours
    swaps_tried: Floats
    round_trips: Floats  # one number


@jit
def _propose(rungs: Rungs, noise: Noise, drift: Floats, i: int, rung: int, out: Floats) -> float:
    """Fill `out` with a proposal and return its log Hastings ratio."""
    size, moved = out.size, noise.moved[i, rung]
    step = rungs.step[rung, moved] * noise.stretch[i, rung]
    for j in range(size):
        out[j] = rungs.theta[rung, j]
    if moved < size:
        jump = drift[moved] + step * noise.normal[i, rung, 0]
        out[moved] += jump
        return -2.0 * jump * drift[moved] / (step * step)
    for k in range(size):
        if noise.normal[i, rung, k] != 0.0:
            for j in range(k, size):
                out[j] += step * rungs.cholesky[rung, j, k] * noise.normal[i, rung, k]
    return 0.0


@jit
def _swap(rungs: Rungs, noise: Noise, record: Record, i: int, parity: int) -> None:
    """Offer swaps to the even or the odd pairs.

    Alternating them carries a state along the ladder in one direction (Syed et al. 2022).
    """
    last = rungs.beta.size - 1
    for cold in range(parity, last, 2):
        hot = cold + 1
        gained = rungs.log_likelihood[hot] - rungs.log_likelihood[cold]
        log_ratio = (rungs.beta[cold] - rungs.beta[hot]) * gained
        gained = rungs.log_prior[hot] - rungs.log_prior[cold]
        log_ratio += (rungs.prior_beta[cold] - rungs.prior_beta[hot]) * gained
        record.swaps_tried[cold] += 1.0
        if noise.swap_uniform[i, cold] < math.exp(log_ratio):
            record.swapped[cold] += 1.0
            theta = rungs.theta
            for j in range(theta.shape[1]):
                theta[cold, j], theta[hot, j] = theta[hot, j], theta[cold, j]
            for values in (rungs.log_likelihood, rungs.log_prior, rungs.heading):
                values[cold], values[hot] = values[hot], values[cold]
    if rungs.heading[0] < 0.0:
        record.round_trips[0] += 1.0
    rungs.heading[0] = 1.0
    if last > 0 and rungs.heading[last] > 0.0:
        rungs.heading[last] = -1.0


@jit
def _iterate(
    log_likelihood: LogDensity,
    log_prior: LogDensity,
    data: Any,
    rungs: Rungs,
    noise: Noise,
    record: Record,
    drift: Floats,
    gain: float,
    first: int,
) -> None:
    count, size = rungs.theta.shape
    for i in range(record.theta.shape[0]):
        for rung in range(count):
            # The record's row is free until the swaps are done.
            proposal = record.theta[i, rung]
            log_ratio = _propose(rungs, noise, drift, i, rung, proposal)
            prior = log_prior(proposal, data)
            likelihood = log_likelihood(proposal, data) if math.isfinite(prior) else prior
            chance = 0.0
            if math.isfinite(likelihood):
                log_ratio += rungs.beta[rung] * (likelihood - rungs.log_likelihood[rung])
                log_ratio += rungs.prior_beta[rung] * (prior - rungs.log_prior[rung])
                chance = 1.0 if log_ratio >= 0.0 else math.exp(log_ratio)
            if noise.move_uniform[i, rung] < chance:
                for j in range(size):
                    rungs.theta[rung, j] = proposal[j]
                rungs.log_likelihood[rung], rungs.log_prior[rung] = likelihood, prior
                record.accepted[rung] += 1.0
            moved = noise.moved[i, rung]
            target = SINGLE_ACCEPTANCE if moved < size else JOINT_ACCEPTANCE
            rungs.step[rung, moved] *= math.exp(gain * (chance - target))
        _swap(rungs, noise, record, i, (first + i) % 2)
        for rung in range(count):
            for j in range(size):
                record.theta[i, rung, j] = rungs.theta[rung, j]
        record.cold_density[i, 0] = rungs.log_likelihood[0]
        record.cold_density[i, 1] = rungs.log_prior[0]


def compile_loop(
    log_likelihood: LogDensity, log_prior: LogDensity, data: Any
) -> Callable[[Rungs, Noise, Record, Floats, float, int], None]:
    """The loop for one model, as a function of (rungs, noise, record, drift, gain, first).

    The densities are typed by their signature, not their identity. Models with the same type of
    data then share one compiled loop, which can be cached on disk.
    """
    one, two, three = numba.float64[::1], numba.float64[:, ::1], numba.float64[:, :, ::1]
    data_type = numba.typeof(data)
    density = numba.types.FunctionType(numba.float64(one, data_type))
    blocks = (
        numba.types.NamedTuple((two, one, one, one, one, two, three, one), Rungs),
        numba.types.NamedTuple((numba.int64[:, ::1], three, two, two, two), Noise),
        numba.types.NamedTuple((three, two, one, one, one, one), Record),
    )
    loop: Any = _iterate
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaExperimentalFeatureWarning)
            signature = (density, density, data_type, *blocks, one, numba.float64, numba.int64)
            loop = loop.compile(signature)
    return lambda *state: loop(log_likelihood, log_prior, data, *state)
