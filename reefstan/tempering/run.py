"""One independent run: its state, and how a block of iterations advances it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reefstan.tempering.kernel import Floats, Noise, Record, Rungs
from reefstan.tempering.ladder import respace, starting_ladder
from reefstan.tempering.settings import Tempering

# Each block has its own random stream, so the iteration count is all the state a resume needs.
BLOCK = 100
# Tuning starts bold and ends gentle, whatever the length of warm-up.
FIRST_GAIN, LAST_GAIN = 0.5, 0.02
# Adaptive steps vary by this factor (as a log SD), to suit modes of different widths.
SINGLE_STRETCH, JOINT_STRETCH = 1.0, 0.5
QUICK_BLOCKS = 15


class Proposal(NamedTuple):
    """The caller's part of the proposal, by parameter. Groups are numbered from 0."""

    scale: Floats
    drift: Floats
    group: NDArray[np.int64]


@dataclass(frozen=True)
class Run:
    """A run between blocks. Advancing makes a new one, so Ctrl-C never leaves half a block."""

    iteration: int
    rungs: Rungs
    mean: Floats  # rung, parameter
    covariance: Floats  # rung, parameter, parameter
    accepted: Floats  # this and the counts below start after warm-up
    swapped: Floats
    swaps_tried: Floats
    round_trips: Floats


def start_run(theta: Floats, densities: Floats, proposal: Proposal, settings: Tempering) -> Run:
    """A run at iteration 0. `densities` holds each rung's log likelihood and log prior."""
    count, scale = len(theta), proposal.scale
    beta = starting_ladder(settings)
    joint_step = np.bincount(proposal.group) ** (-0.5 if settings.proposal == "adaptive" else 0.0)
    cholesky = np.tile(np.diag(scale), (count, 1, 1))
    rungs = Rungs(
        theta=theta.copy(),
        log_likelihood=densities[:, 0].copy(),
        log_prior=densities[:, 1].copy(),
        beta=beta,
        prior_beta=_prior_beta(beta, settings),
        step=np.tile(np.append(scale, joint_step), (count, 1)),
        cholesky=cholesky,
        heading=np.zeros(count),
    )
    return Run(0, rungs, theta.copy(), cholesky**2, *_zero_counts(count))


def advance(
    run: Run, loop: Callable[..., None], settings: Tempering, proposal: Proposal, index: int
) -> tuple[Run, Record]:
    """Take run number `index` to the end of its block, of warm-up or of sampling."""
    warming = run.iteration < settings.warmup
    block, offset = divmod(run.iteration, BLOCK)
    end = settings.warmup if warming else settings.iterations
    length = min(BLOCK - offset, end - run.iteration)
    count, size = run.rungs.theta.shape

    rng = np.random.default_rng([settings.seed or 0, index, block])
    noise = Noise._make(x[offset : offset + length] for x in _draw_noise(rng, proposal, settings))
    rungs = Rungs(*(array.copy() for array in run.rungs))
    record = Record(np.empty((length, count, size)), np.empty((length, 2)), *_zero_counts(count))
    gain = 0.0
    if warming:
        gain = FIRST_GAIN * (LAST_GAIN / FIRST_GAIN) ** (run.iteration / settings.warmup)
    step_gain = gain if settings.proposal == "adaptive" else 0.0
    loop(rungs, noise, record, proposal.drift, step_gain, run.iteration)

    run = replace(run, iteration=run.iteration + length, rungs=rungs)
    run = _tuned(run, record, proposal, settings, gain) if warming else _counted(run, record)
    return run, record


def _zero_counts(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    return np.zeros(count), np.zeros(count - 1), np.zeros(count - 1), np.zeros(1)


def _prior_beta(beta: Floats, settings: Tempering) -> Floats:
    return beta.copy() if settings.temper == "posterior" else np.ones_like(beta)


def _draw_noise(rng: np.random.Generator, proposal: Proposal, settings: Tempering) -> Noise:
    shape, size = (BLOCK, settings.rungs), proposal.group.size
    joint = rng.random(shape) < {"single": 0.0, "mixed": 0.5, "joint": 1.0}[settings.update]
    parameter = rng.integers(size, size=shape)
    group = proposal.group[parameter]
    normal = rng.standard_normal((*shape, size))
    normal[joint[..., None] & (proposal.group != group[..., None])] = 0.0
    stretch = np.where(joint, JOINT_STRETCH, SINGLE_STRETCH) * (settings.proposal == "adaptive")
    return Noise(
        moved=np.where(joint, size + group, parameter).astype(np.int64),
        normal=normal,
        stretch=rng.lognormal(0.0, stretch),
        move_uniform=rng.random(shape),
        swap_uniform=rng.random(shape),
    )


def _counted(run: Run, record: Record) -> Run:
    return replace(
        run,
        accepted=run.accepted + record.accepted,
        swapped=run.swapped + record.swapped,
        swaps_tried=run.swaps_tried + record.swaps_tried,
        round_trips=run.round_trips + record.round_trips,
    )


def _tuned(run: Run, record: Record, proposal: Proposal, settings: Tempering, gain: float) -> Run:
    if len(record.theta) < BLOCK:
        return run
    if settings.proposal == "adaptive" and settings.update != "single":
        run = _learn_covariance(run, record.theta, proposal.group)
    if settings.tune_ladder and settings.rungs > 1:
        swap_rate = record.swapped / record.swaps_tried
        beta = respace(run.rungs.beta, swap_rate, 2 * gain, fixed_end=settings.hottest is not None)
        rungs = run.rungs._replace(beta=beta, prior_beta=_prior_beta(beta, settings))
        run = replace(run, rungs=rungs)
    return run


def _learn_covariance(run: Run, theta: Floats, group: NDArray[np.int64]) -> Run:
    """Adaptive Metropolis (Haario et al. 2001), weighted to forget the walk in from the start."""
    blocks = run.iteration // BLOCK
    # The first blocks forget fastest, to be rid of a starting scale that was far too wide.
    weight = 0.5 if blocks <= QUICK_BLOCKS else 3 / (blocks - QUICK_BLOCKS + 6)
    block_mean = theta.mean(axis=0)
    centred = (theta - block_mean).transpose(1, 0, 2)
    within = centred.transpose(0, 2, 1) @ centred / len(theta)
    shift = block_mean - run.mean
    between = (1 - weight) * shift[:, :, None] * shift[:, None, :]
    covariance = (1 - weight) * run.covariance + weight * (within + between)
    covariance *= group[:, None] == group
    # A short history spans few directions; the ridge keeps the others open.
    ridge = max(0.01 * weight**2, 1e-9) * covariance * np.eye(theta.shape[2])
    rungs = run.rungs._replace(cholesky=np.linalg.cholesky(covariance + ridge))
    return replace(run, rungs=rungs, mean=run.mean + weight * shift, covariance=covariance)
