"""Drive several tempered runs, with progress, checkpoints and a clean stop on Ctrl-C."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from reefstan._util.arguments import chosen_seed
from reefstan._util.machine import cores_available
from reefstan._util.progress import progress_bar
from reefstan.errors import DataError
from reefstan.tempering.checkpoint import (
    START_AFRESH,
    Checkpoint,
    fingerprint,
    read_checkpoint,
    resume,
    write_checkpoint,
)
from reefstan.tempering.kernel import Floats, LogDensity, compile_loop
from reefstan.tempering.result import TemperedDraws
from reefstan.tempering.run import Proposal, Run, advance, start_run
from reefstan.tempering.settings import Tempering

# Workers report back this often, which bounds the wait after Ctrl-C. Draws do not depend on it.
TURN_SECONDS = 0.2


def sample(
    log_likelihood: LogDensity,
    log_prior: LogDensity,
    data: Any,
    start: ArrayLike,
    settings: Tempering | None = None,
    *,
    scale: ArrayLike = 0.1,
    drift: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_seconds: float = 60.0,
    progress: bool = True,
    label: str = "Tempering",
) -> TemperedDraws:
    """Sample a posterior by Metropolis-coupled MCMC.

    Args:
        log_likelihood: A numba-compiled function of (theta, data). It is called only where the
            prior is finite, and a result that is not finite rejects the move.
        log_prior: Likewise, including the Jacobian of any transformation.
        data: A tuple or named tuple of arrays and numbers. Runs share it, so never write to it.
        start: One point; or one row per rung, coldest first and recycled if there are too few;
            or such rows for each run.
        settings: Run length, ladder and proposals.
        scale: Proposal SD, one or per parameter. Adaptive proposals start from it.
        drift: Mean of each parameter's one-at-a-time proposal (Clancy et al. 2010, 2.6).
        groups: A label for each parameter. A joint move then shifts one group, not all.
        checkpoint: A file to resume from if it exists, and to save to every
            `checkpoint_seconds`, on Ctrl-C and at the end.
        progress: Show a progress bar, titled `label`.
    """
    settings = seeded(settings or Tempering(), checkpoint)
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    theta = _starting_points(start, settings)
    proposal = _proposal(scale, drift, groups, theta.shape[2], settings)
    evaluate = _evaluator(log_likelihood, log_prior, data)

    runs = [start_run(rows, _start_densities(evaluate, rows), proposal, settings) for rows in theta]
    kept = np.zeros((settings.runs, settings.draws, theta.shape[2] + 2))
    inputs = fingerprint((data, theta, proposal)) if path else ""
    state = Checkpoint(settings, inputs, runs, kept)
    if path and path.exists():
        state = resume(path, read_checkpoint(path), state)
        _check_same_model(path, state.runs, evaluate)

    loop = compile_loop(log_likelihood, log_prior, data)
    turn = partial(_take_turn, state, loop, proposal)
    _drive(state, turn, path, checkpoint_seconds, progress, label)
    return _collect(state)


def seeded(
    settings: Tempering, checkpoint: str | os.PathLike[str] | None, default: int | None = None
) -> Tempering:
    """The settings with a seed: their own, else the checkpoint's, `default` or a new one."""
    if settings.seed is not None:
        return settings
    if checkpoint is not None and (path := Path(checkpoint).expanduser()).exists():
        return replace(settings, seed=read_checkpoint(path).settings.seed)
    return replace(settings, seed=chosen_seed(default))


def _starting_points(start: ArrayLike, settings: Tempering) -> Floats:
    points = np.array(start, dtype=float, ndmin=3)
    if points.ndim > 3 or points.size == 0 or len(points) not in (1, settings.runs):
        raise DataError(
            f"start has shape {np.shape(start)}. Give one point, one row per rung, or such rows "
            f"for each of the {settings.runs} runs."
        )
    runs = np.arange(settings.runs) % points.shape[0]
    rungs = np.arange(settings.rungs) % points.shape[1]
    return np.ascontiguousarray(points[runs][:, rungs])


def _proposal(
    scale: ArrayLike,
    drift: ArrayLike | None,
    groups: ArrayLike | None,
    size: int,
    settings: Tempering,
) -> Proposal:
    sds = np.asarray(scale, dtype=float)
    means = np.asarray(0.0 if drift is None else drift, dtype=float)
    if sds.shape not in ((), (size,)) or not (np.isfinite(sds) & (sds > 0)).all():
        raise DataError(f"scale must be one positive number, or {size} of them; got {scale!r}.")
    if means.shape not in ((), (size,)) or not np.isfinite(means).all():
        raise DataError(f"drift must be one number, or {size} of them; got {drift!r}.")
    if means.any() and (settings.update, settings.proposal) != ("single", "fixed"):
        raise DataError('drift needs update="single" and proposal="fixed".')
    if groups is not None and np.shape(groups) != (size,):
        raise DataError(f"groups must have one label for each of the {size} parameters.")
    group = np.unique(np.zeros(size) if groups is None else groups, return_inverse=True)[1]
    return Proposal(np.full(size, sds), np.full(size, means), group.astype(np.int64))


def _evaluator(
    log_likelihood: LogDensity, log_prior: LogDensity, data: Any
) -> Callable[[Floats], tuple[float, float]]:
    for name, function in {"log_likelihood": log_likelihood, "log_prior": log_prior}.items():
        if not (is_jitted(function) or numba.config.DISABLE_JIT):  # type: ignore[attr-defined]
            raise DataError(f"{name} must be compiled: decorate it with numba.njit.")

    def evaluate(theta: Floats) -> tuple[float, float]:
        prior = log_prior(theta, data)
        return (log_likelihood(theta, data) if np.isfinite(prior) else np.nan), prior

    return evaluate


def _start_densities(evaluate: Callable[[Floats], tuple[float, float]], rows: Floats) -> Floats:
    densities = np.array([evaluate(row) for row in rows], dtype=float)
    for rung, (likelihood, prior) in enumerate(densities):
        if not np.isfinite(likelihood):
            cause = f"likelihood is {likelihood}" if np.isfinite(prior) else f"prior is {prior}"
            raise DataError(
                f"The log {cause} at the starting point of rung {rung}, {rows[rung]}. "
                "Start where the posterior density is positive."
            )
    return densities


def _check_same_model(
    path: Path, runs: list[Run], evaluate: Callable[[Floats], tuple[float, float]]
) -> None:
    for rungs in (run.rungs for run in runs):
        stored = np.column_stack([rungs.log_likelihood, rungs.log_prior])
        if not np.allclose([evaluate(row) for row in rungs.theta], stored, rtol=1e-9):
            raise DataError(
                f"The checkpoint {path} was made with another likelihood or prior. {START_AFRESH}"
            )


def _take_turn(
    state: Checkpoint, loop: Callable[..., None], proposal: Proposal, index: int
) -> None:
    """Advance one run for a moment, storing its draws before the state that vouches for them."""
    settings, deadline = state.settings, time.monotonic() + TURN_SECONDS
    while state.runs[index].iteration < settings.iterations:
        run, record = advance(state.runs[index], loop, settings, proposal, index)
        sampled = np.arange(state.runs[index].iteration, run.iteration) + 1 - settings.warmup
        keep = (sampled > 0) & (sampled % settings.thin == 0)
        cold = np.column_stack([record.theta[keep, 0], record.cold_density[keep]])
        state.kept[index, sampled[keep] // settings.thin - 1] = cold
        state.runs[index] = run
        if time.monotonic() >= deadline:
            return


def _drive(
    state: Checkpoint,
    turn: Callable[[int], None],
    path: Path | None,
    checkpoint_seconds: float,
    progress: bool,
    label: str,
) -> None:
    settings = state.settings
    total, shown = settings.runs * settings.iterations, 0
    saved_at = time.monotonic()
    if path:
        write_checkpoint(path, state)  # a path that cannot be written should fail now, not later
    # Compiled code runs only in workers, so Ctrl-C reaches this thread as a plain interrupt.
    pool = ThreadPoolExecutor(min(settings.runs, settings.cores or cores_available()))
    try:
        with progress_bar(total, label, progress) as bar:
            while shown < total:
                for _ in pool.map(turn, range(settings.runs)):
                    done = sum(run.iteration for run in state.runs)
                    bar.update(done - shown)
                    shown = done
                if path and time.monotonic() - saved_at >= checkpoint_seconds:
                    write_checkpoint(path, state)
                    saved_at = time.monotonic()
    except KeyboardInterrupt as interrupt:
        if path:
            interrupt.add_note(f"Progress is saved in {path}. Run the same call again to resume.")
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        if path:
            write_checkpoint(path, state)


def _collect(state: Checkpoint) -> TemperedDraws:
    settings, runs = state.settings, state.runs
    tried = np.array([run.swaps_tried for run in runs])
    return TemperedDraws(
        draws=state.kept[..., :-2].copy(),
        log_likelihood=state.kept[..., -2].copy(),
        log_prior=state.kept[..., -1].copy(),
        betas=np.array([run.rungs.beta for run in runs]),
        acceptance=np.array([run.accepted for run in runs]) / (settings.draws * settings.thin),
        swap_rate=np.array([run.swapped for run in runs]) / np.where(tried > 0, tried, np.nan),
        round_trips=np.array([run.round_trips[0] for run in runs], dtype=np.int64),
        settings=settings,
    )
