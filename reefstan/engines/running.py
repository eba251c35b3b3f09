"""Choose an engine and run a program on it."""

import importlib
import os
import time
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from reefstan._util import inference_data
from reefstan._util.files import PathLike
from reefstan.engines import cmdstan_build, rounds
from reefstan.engines.programs import program_digest
from reefstan.engines.settings import Sampling, StanValues
from reefstan.errors import DataError, EngineError, ReefstanWarning, check_choice

_MODULES = {"cmdstan": "reefstan.engines.cmdstan", "stanli": "reefstan.engines.embedded"}

# Stan's name, ArviZ's name and the type of each sampler statistic.
_STATISTICS = [
    ("lp__", "lp", float),
    ("accept_stat__", "acceptance_rate", float),
    ("stepsize__", "step_size", float),
    ("treedepth__", "tree_depth", int),
    ("n_leapfrog__", "n_steps", int),
    ("divergent__", "diverging", bool),
    ("energy__", "energy", float),
]


def available_engines() -> list[str]:
    """The engines that can run here, the default first."""
    try:
        cmdstan_build.installation()
    except EngineError:
        return ["stanli"]
    return ["cmdstan", "stanli"]


def choose_engine(engine: str | None = None) -> str:
    """The engine to use: the argument, then REEFSTAN_ENGINE, then CmdStan if it is installed."""
    if (asked := _asked_for(engine)) is not None:
        asked = str(asked).strip().lower()
        check_choice("engine" if engine is not None else "REEFSTAN_ENGINE", asked, _MODULES)
        if asked == "cmdstan":
            cmdstan_build.installation()
        return asked
    if not cmdstan_build.looks_installed():
        return "stanli"
    try:
        cmdstan_build.installation()
        cmdstan_build.check_make()
    except EngineError as error:
        return _fall_back(error)
    return "cmdstan"


def _asked_for(engine: str | None) -> str | None:
    return engine if engine is not None else os.environ.get("REEFSTAN_ENGINE") or None


def _fall_back(error: EngineError) -> str:
    warnings.warn(f"Using the embedded engine. {error}", ReefstanWarning, stacklevel=3)
    return "stanli"


def _ready_engine(program: PathLike, engine: str | None, announce: bool) -> str:
    """The engine to use, with the program compiled. Only a CmdStan that was asked for may fail."""
    chosen = choose_engine(engine)
    if chosen == "cmdstan":
        try:
            cmdstan_build.executable(program, announce=announce)
        except EngineError as error:
            if _asked_for(engine) is not None:
                raise
            return _fall_back(error)
    return chosen


def _module(engine: str) -> ModuleType:
    return importlib.import_module(_MODULES[engine])


def sample(
    program: PathLike,
    data: StanValues,
    sampling: Sampling | None = None,
    *,
    engine: str | None = None,
    inits: Sequence[StanValues] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
    progress: bool = True,
    label: str = "Sampling",
    checked: rounds.Checked = dict,
) -> inference_data.ArvizData:
    """Run NUTS, and return the groups "posterior" and "sample_stats".

    `program` is a name under stan/ or an absolute path. `inits` holds, for each chain, a value
    for every parameter. `dims` names each variable's own dimensions and `coords` labels them.
    Variables of size zero are left out. The attributes of "sample_stats" record the engine,
    its version, the program's digest, the tree depth limit and the seconds taken.

    Under `sampling.max_draws`, drawing stops once `checked(variables)` has converged. It takes
    and gives arrays of chains x draws x ..., and by default keeps them all.
    """
    sampling = sampling or Sampling()
    if inits is not None and len(inits) != sampling.chains:
        raise DataError(f"inits has {len(inits)} entries; give one per chain ({sampling.chains}).")
    engine = _ready_engine(program, engine, progress)
    started = time.perf_counter()
    run = partial(_module(engine).sample, program, data)
    chains = rounds.draw(run, sampling, inits, checked, label if progress else None)
    # With no parameters there is no NUTS, and CmdStan leaves out its statistics.
    statistics = inference_data.to_draws(
        {
            name: chains.statistics[column].astype(kind)
            for column, name, kind in _STATISTICS
            if column in chains.statistics
        }
    )
    statistics.attrs = {
        "engine": engine,
        "engine_version": _module(engine).version(),
        "program_digest": program_digest(program),
        "max_depth": sampling.max_depth,
        "seconds": time.perf_counter() - started,
    }
    posterior = inference_data.to_draws(chains.variables, dims, coords)
    return inference_data.build({"posterior": posterior, "sample_stats": statistics})


def log_density(
    program: PathLike, data: StanValues, values: StanValues, *, engine: str | None = None
) -> tuple[float, np.ndarray]:
    """The log density at constrained `values`, and its gradient on the unconstrained scale.

    As in sampling, the Jacobian is included and `~` statements drop their constants.
    """
    return _module(_ready_engine(program, engine, False)).log_density(program, data, values)
