"""One independent run: its state, and how a block of iterations advances it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reefstan.tempering.kernel import Floats, Noise, Record, Rungs
from reefstan.tempering.ladder import respace, starting_ladder
from reefstan.tempering.settings import Tempering

# Each block has its own random stream, so the iteration count is all the state a resume needs.
BLOCK = 100
# Tuning starts bold and ends gentle, whatever the length of warm-up.
FIRST_GAIN, LAST_GAIN = 0.5, 0.02
# Adaptive steps vary by this factor (as a log SD), to suit modes of different widths.
STRETCH = 0.5
QUICK_BLOCKS = 15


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


def start_run(theta: Floats, densities: Floats, scale: Floats, settings: Tempering) -> Run:
    """A run at iteration 0. `densities` holds each rung's log likelihood and log prior."""
    count, size = theta.shape
    beta = starting_ladder(settings)
    joint_step = 1 / np.sqrt(size) if settings.proposal == "adaptive" else 1.0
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
    run: Run, loop: Callable[..., None], settings: Tempering, drift: Floats, index: int
) -> tuple[Run, Record]:
    """Take run number `index` to the end of its block, of warm-up or of sampling."""
    warming = run.iteration < settings.warmup
    block, offset = divmod(run.iteration, BLOCK)
    end = settings.warmup if warming else settings.iterations
    length = min(BLOCK - offset, end - run.iteration)
    count, size = run.rungs.theta.shape

    rng = np.random.default_rng([settings.seed or 0, index, block])
    noise = Noise(*(x[offset : offset + length] for x in _draw_noise(rng, count, size, settings)))
    rungs = Rungs(*(array.copy() for array in run.rungs))
    record = Record(np.empty((length, count, size)), np.empty((length, 2)), *_zero_counts(count))
    gain = 0.0
    if warming:
        gain = FIRST_GAIN * (LAST_GAIN / FIRST_GAIN) ** (run.iteration / settings.warmup)
    step_gain = gain if settings.proposal == "adaptive" else 0.0
    loop(rungs, noise, record, drift, step_gain, run.iteration)

    run = replace(run, iteration=run.iteration + length, rungs=rungs)
    return (_tuned(run, record, settings, gain) if warming else _counted(run, record)), record


def _zero_counts(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    return np.zeros(count), np.zeros(count - 1), np.zeros(count - 1), np.zeros(1)


def _prior_beta(beta: Floats, settings: Tempering) -> Floats:
    return beta.copy() if settings.temper == "posterior" else np.ones_like(beta)


def _draw_noise(rng: np.random.Generator, count: int, size: int, settings: Tempering) -> Noise:
    shape = (BLOCK, count)
    joint_share = {"single": 0.0, "mixed": 0.5, "joint": 1.0}[settings.update]
    moved = np.where(rng.random(shape) < joint_share, size, rng.integers(size, size=shape))
    return Noise(
        moved=moved.astype(np.int64),
        normal=rng.standard_normal((*shape, size)),
        stretch=rng.lognormal(0.0, STRETCH if settings.proposal == "adaptive" else 0.0, shape),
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


def _tuned(run: Run, record: Record, settings: Tempering, gain: float) -> Run:
    if len(record.theta) < BLOCK:
        return run
    if settings.proposal == "adaptive" and settings.update != "single":
        run = _learn_covariance(run, record.theta)
    if settings.tune_ladder and settings.rungs > 1:
        swap_rate = record.swapped / record.swaps_tried
        beta = respace(run.rungs.beta, swap_rate, 2 * gain, fixed_end=settings.hottest is not None)
        rungs = run.rungs._replace(beta=beta, prior_beta=_prior_beta(beta, settings))
        run = replace(run, rungs=rungs)
    return run


def _learn_covariance(run: Run, theta: Floats) -> Run:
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
    # A short history spans few directions; the ridge keeps the others open.
    ridge = max(0.01 * weight**2, 1e-9) * covariance * np.eye(theta.shape[2])
    rungs = run.rungs._replace(cholesky=np.linalg.cholesky(covariance + ridge))
    return replace(run, rungs=rungs, mean=run.mean + weight * shift, covariance=covariance)
