"""The embedded engine, stanli: Stan's compiler, maths library and NUTS with no C++ toolchain."""

import functools
import io
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib import metadata
from typing import Any

import numpy as np
import stanli

from reefstan._util.files import PathLike
from reefstan.engines.programs import program_source
from reefstan.engines.settings import Chains, Sampling, StanValues, Tuning
from reefstan.errors import EngineError

_ITERATION = re.compile(r"Chain \[(\d+)\] Iteration: +(\d+)")
_NO_VALUE = re.compile(r"no starting value for parameter (\w+)")
_stdout_lock = threading.Lock()
_compiler_lock = threading.Lock()


def version() -> str:
    return metadata.version("stanli")


@functools.lru_cache(maxsize=32)
def _compiled(source: str) -> str:
    with _compiler_lock:
        return stanli.stan_to_mir(source)


def model(program: PathLike, data: StanValues) -> stanli.Model:
    """The program bound to its data."""
    source = program_source(program)
    try:
        return stanli.Model(mir=_compiled(source), data=dict(data))
    except RuntimeError as error:
        raise EngineError(f"stanli could not prepare {program}. Stan says: {error}") from error


class _ProgressReader(io.TextIOBase):
    """Turns the lines that stanli prints into calls; other threads print as before."""

    def __init__(self, report: Callable[[int, int], None]) -> None:
        self._report = report
        self._stdout = sys.stdout
        self._thread = threading.get_ident()

    def write(self, text: str) -> int:
        if match := _ITERATION.match(text):
            self._report(int(match[1]) - 1, int(match[2]))
        elif threading.get_ident() != self._thread:
            self._stdout.write(text)
        return len(text)


@contextmanager
def _reporting(report: Callable[[int, int], None] | None) -> Iterator[int]:
    """Yield stanli's `refresh`. Standard output is global, so one fit at a time may borrow it."""
    if report is None or not _stdout_lock.acquire(blocking=False):
        yield 0
        return
    try:
        with redirect_stdout(_ProgressReader(report)):  # type: ignore[type-var]
            yield 5
    finally:
        _stdout_lock.release()


def sample(
    program: PathLike,
    data: StanValues,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    report: Callable[[int, int], None] | None,
    tuning: Tuning | None = None,
) -> Chains:
    bound = model(program, data)
    warmup: dict[str, Any] = {"warmup": sampling.warmup}
    if tuning is not None:
        warmup = {"warmup": 0, "adapt_engaged": False, "step_size": tuning.step_size}
        warmup["inv_metric"] = tuning.inverse_metric
    try:
        with _reporting(report) as refresh:
            fit = bound.sample(
                chains=sampling.chains,
                seed=sampling.seed,
                samples=sampling.draws,
                delta=sampling.target_accept,
                max_depth=sampling.max_depth,
                metric=f"{sampling.metric}_e",
                inits=None if inits is None else np.array([unconstrained(bound, i) for i in inits]),
                parallel_chains=sampling.parallel_chains,
                refresh=refresh,
                **warmup,
            )
    except (RuntimeError, ValueError) as error:
        raise EngineError(f"Sampling {program} failed. Stan says: {error}") from error
    return Chains(
        variables={name: fit.draws(name) for name in fit.variables},
        statistics={
            name: fit.sampler_stats[..., column]
            for column, name in enumerate(stanli.SAMPLER_COLUMNS)
        },
        step_size=fit.step_size,
        inverse_metric=np.array(fit.inv_metric),
    )


def unconstrained(bound: stanli.Model, values: StanValues) -> np.ndarray:
    """Unconstrained parameters. As in CmdStan, other variables among `values` are ignored."""
    declared = {re.split(r"[.\[]", column)[0] for column in bound.constrained_names}
    known = {name: value for name, value in values.items() if name in declared}
    while True:
        try:
            return bound.unconstrain(known)
        except ValueError as error:
            # A parameter of size zero has no column, so only this message gives its name.
            wanted = _NO_VALUE.search(str(error))
            if wanted is None or wanted[1] in declared | known.keys():
                raise
            known[wanted[1]] = []


def log_density(
    program: PathLike, data: StanValues, values: StanValues
) -> tuple[float, np.ndarray]:
    bound = model(program, data)
    try:
        return bound.log_prob_grad(unconstrained(bound, values))
    except (RuntimeError, ValueError) as error:
        raise EngineError(f"{program} has no density there. Stan says: {error}") from error
