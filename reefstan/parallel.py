"""Many independent jobs, on the local cores or on any `concurrent.futures.Executor`."""

from __future__ import annotations

import signal
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from reefstan._util.machine import cores_available, share_of_cores
from reefstan._util.progress import progress_bar
from reefstan.errors import DataError, EngineError

__all__ = ["JobsFailed", "cluster_executor", "run_jobs"]

T = TypeVar("T")
Jobs = Mapping[str, Callable[[], T]]

_ONE_THREAD_EACH = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class JobsFailed(EngineError):
    """Some jobs raised. `failures` holds their errors, and `results` all that did finish."""

    def __init__(self, failures: dict[str, Exception], results: dict[str, Any]) -> None:
        super().__init__(failures, results)
        self.failures = failures
        self.results = results

    def __str__(self) -> str:
        total = len(self.failures) + len(self.results)
        causes = [f"  {name}: {type(e).__name__}: {e}" for name, e in self.failures.items()]
        return "\n".join([f"{len(self.failures)} of {total} jobs failed:", *causes])


class _JobsRefused(JobsFailed, DataError):
    """Every failure was bad input, so callers that catch DataError should see one."""


def run_jobs(
    jobs: Jobs[T],
    *,
    executor: Executor | None = None,
    cores: int | None = None,
    on_result: Callable[[str, T], object] | None = None,
    progress: bool = True,
    label: str = "Fits",
) -> dict[str, T]:
    """Run named jobs and return their results by name, in the order given.

    A job is a picklable callable without arguments, such as a `functools.partial`, and
    carries its own seed. `on_result(name, result)` is called here as each one finishes,
    so that finished work can be saved. A job that raises does not stop the others:
    `JobsFailed` is raised at the end. Ctrl-C cancels what is left.

    Without an `executor`, the jobs share `cores` local cores (default: all available) in
    worker processes, or run in this process if there is one core or one job. On an
    `executor`, which stays open, each job uses one core.
    """
    if cores is not None and cores < 1:
        raise DataError(f"cores is {cores}; it must be at least 1.")
    results: dict[str, T] = {}
    failures: dict[str, Exception] = {}
    outcomes = (
        _on_local_cores(jobs, cores or cores_available())
        if executor is None
        else _on_executor({n: partial(_with_cores, job, 1) for n, job in jobs.items()}, executor)
    )
    with closing(outcomes), progress_bar(len(jobs), label, progress) as bar:
        for name, outcome in outcomes:
            try:
                results[name] = outcome()
            except Exception as error:
                failures[name] = error
            else:
                if on_result is not None:
                    on_result(name, results[name])
            bar.update(1)
    finished = {name: results[name] for name in jobs if name in results}
    if failures:
        failures = {name: failures[name] for name in jobs if name in failures}
        refused = all(isinstance(error, DataError) for error in failures.values())
        kind = _JobsRefused if refused else JobsFailed
        raise kind(failures, finished) from next(iter(failures.values()))
    return finished


@contextmanager
def cluster_executor(address: str | None, *, timeout: float = 30) -> Iterator[Executor | None]:
    """Yield an executor on the Dask scheduler at `address`, and disconnect afterwards.

    With no address it yields None, which every `executor=` takes to mean the local cores.
    """
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise EngineError("A scheduler address needs Dask: pip install 'reefstan[dask]'") from error
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EngineError(
            f"No Dask scheduler answered at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        yield client.get_executor(pure=False)


def _on_local_cores(jobs: Jobs[T], cores: int) -> Generator[tuple[str, Callable[[], T]]]:
    workers = min(cores, len(jobs))
    if workers <= 1:
        for name, job in jobs.items():
            yield name, partial(_with_cores, job, cores)
        return
    # Unlike multiprocessing, loky does not import the user's script again in each worker.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_leave_ctrl_c_to_parent, env=_ONE_THREAD_EACH)
    recorded = {n: partial(_recording_warnings, job, cores // workers) for n, job in jobs.items()}
    try:
        for name, outcome in _on_executor(recorded, pool, cancel=False):
            yield name, partial(_repeating_warnings, outcome)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _on_executor(
    jobs: Jobs[T], executor: Executor, *, cancel: bool = True
) -> Generator[tuple[str, Callable[[], T]]]:
    names: dict[Future[T], str] = {}
    try:
        for name, job in jobs.items():
            names[executor.submit(job)] = name
        for future in as_completed(names):
            yield names[future], future.result
    finally:
        if cancel:
            for future in names:
                future.cancel()


def _with_cores(job: Callable[[], T], cores: int) -> T:
    with share_of_cores(cores):
        return job()


def _recording_warnings(job: Callable[[], T], cores: int) -> tuple[T, list[Warning | str]]:
    with warnings.catch_warnings(record=True) as caught:
        result = _with_cores(job, cores)
    return result, [warning.message for warning in caught]


def _repeating_warnings(outcome: Callable[[], tuple[T, list[Warning | str]]]) -> T:
    """Issue a worker's warnings here, where the caller's filters and notebook can see them."""
    result, messages = outcome()
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return result


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
