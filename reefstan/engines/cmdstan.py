"""The CmdStan engine, through cmdstanpy."""

import logging
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np
import psutil

from reefstan._util.files import PathLike
from reefstan.engines.cmdstan_build import executable, installation
from reefstan.engines.settings import Chains, Sampling, StanValues, Tuning
from reefstan.errors import EngineError

_ITERATION = re.compile(r"Iteration: +(\d+) /")


def version() -> str:
    return installation()[1]


@contextmanager
def _model(program: PathLike) -> Iterator[cmdstanpy.CmdStanModel]:
    """cmdstanpy logs each chain's start and every rejected proposal; failures raise anyway."""
    # A filter of its own for each use, so that fits in several threads leave the logger as it was.
    logger, mute = logging.getLogger("cmdstanpy"), lambda _record: False
    logger.addFilter(mute)
    try:
        yield cmdstanpy.CmdStanModel(exe_file=executable(program))
    finally:
        logger.removeFilter(mute)


def sample(
    program: PathLike,
    data: StanValues,
    sampling: Sampling,
    inits: Sequence[StanValues] | None,
    report: Callable[[int, int], None] | None,
    tuning: Tuning | None = None,
) -> Chains:
    with _model(program) as model, tempfile.TemporaryDirectory(prefix="reefstan-run-") as name:
        scratch = Path(name)
        cmdstanpy.write_stan_json(str(scratch / "data.json"), data)

        def run(chain: int) -> Chains:
            start = None if inits is None else inits[chain]
            return _run_chain(model, program, sampling, chain, start, scratch, tuning)

        # One call per chain: after Ctrl-C, cmdstanpy would go on to start its queued chains.
        with ThreadPoolExecutor(sampling.parallel_chains) as pool:
            futures = [pool.submit(run, chain) for chain in range(sampling.chains)]
            try:
                _watch(futures, scratch, report)
            finally:
                _stop(futures, scratch)
    chains = [future.result() for future in futures]
    return Chains(
        {name: np.stack([c.variables[name] for c in chains]) for name in chains[0].variables},
        {name: np.stack([c.statistics[name] for c in chains]) for name in chains[0].statistics},
        np.array([c.step_size for c in chains]),
        np.array([c.inverse_metric for c in chains]),
    )


def _run_chain(
    model: cmdstanpy.CmdStanModel,
    program: PathLike,
    sampling: Sampling,
    chain: int,
    start: StanValues | None,
    scratch: Path,
    tuning: Tuning | None,
) -> Chains:
    warmup: dict[str, Any] = {"iter_warmup": sampling.warmup, "adapt_delta": sampling.target_accept}
    if tuning is not None:
        warmup = {"iter_warmup": 0, "adapt_engaged": False, "step_size": tuning.step_size}
        warmup["inv_metric"] = tuning.inverse_metric
    try:
        fit = model.sample(
            data=str(scratch / "data.json"),
            chains=1,
            chain_ids=[chain + 1],
            seed=sampling.seed,
            inits=start,
            iter_sampling=sampling.draws,
            max_treedepth=sampling.max_depth,
            metric=f"{sampling.metric}_e",
            output_dir=scratch / str(chain),
            sig_figs=12,
            refresh=1,
            show_progress=False,
            **warmup,
        )
    except (RuntimeError, ValueError) as error:
        said = [line for line in _console(scratch, chain).splitlines() if line.strip()]
        message = "\n".join(line for line in said[-12:] if " = " not in line or ":" in line)
        raise EngineError(
            f"Chain {chain + 1} of {program} failed. Stan says:\n{message or error}"
        ) from error
    adapted = (fit.step_size, fit.inv_metric) if sampling.max_draws else ()
    return Chains(
        {name: values for name, values in fit.stan_variables().items() if values.size},
        {name: values[:, 0] for name, values in fit.method_variables().items()},
        *(np.asarray(tuned)[0] for tuned in adapted),
    )


def _console(scratch: Path, chain: int) -> str:
    files = (scratch / str(chain)).glob("*stdout*")
    return "".join(file.read_text(errors="replace") for file in files)


def _watch(
    futures: list[Future[Chains]], scratch: Path, report: Callable[[int, int], None] | None
) -> None:
    """Report progress until every chain is done, and raise as soon as one fails."""
    running = True
    while running:
        done, waiting = wait(futures, timeout=0.5, return_when=FIRST_EXCEPTION)
        running = bool(waiting)
        for future in done:
            future.result()
        if report is not None:
            for chain in range(len(futures)):
                if reached := _ITERATION.findall(_console(scratch, chain)[-2000:]):
                    report(chain, int(reached[-1]))


def _stop(futures: list[Future[Chains]], scratch: Path) -> None:
    """End this run's unfinished chains. cmdstanpy keeps no handle on their processes."""
    running = [future for future in futures if not future.cancel()]
    while not all(future.done() for future in running):
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if any(scratch.name in word for word in child.cmdline()):
                    child.kill()
        wait(running, timeout=0.1)


def log_density(
    program: PathLike, data: StanValues, values: StanValues
) -> tuple[float, np.ndarray]:
    with _model(program) as model:
        try:
            row = model.log_prob(dict(values), data, sig_figs=18).to_numpy()[0]
        except (RuntimeError, ValueError) as error:
            raise EngineError(f"{program} has no density there. Stan says: {error}") from error
    return float(row[0]), row[1:]
