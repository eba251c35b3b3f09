"""Independent fits that are kept on disk, and reused while nothing they depend on changes."""

from __future__ import annotations

import inspect
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

import reefstan
from reefstan._util.files import atomic_path
from reefstan.errors import ReefstanWarning
from reefstan.parallel import run_jobs
from reefstan.results.fingerprint import fingerprint
from reefstan.results.sources import code_behind

# Arguments that change how a job runs, and not what it returns.
_NOT_IN_KEY = frozenset({"cores", "progress", "executor"})
_FIT, _TABLE, _ARRAYS = _SUFFIXES = (".nc", ".table.npz", ".arrays.npz")


@dataclass(frozen=True)
class Job:
    """One reusable piece of work.

    `call` is a `functools.partial` of a module-level function, with its seed among the
    arguments. It returns something with a `save` method that `reefstan.load` can read, a
    DataFrame (its index is dropped), or a dict of arrays.

    A change to that function's file, or to the Python of reefstan that it may call, forces a
    refit. `programs` names other such code: Stan programs by their path under stan/, and
    Python modules from outside reefstan.
    """

    call: partial[Any]
    programs: Sequence[str | ModuleType] = ()

    def key(self) -> str:
        """A name that changes with the arguments, the code, the engine and the release."""
        bound = inspect.signature(self.call.func).bind(*self.call.args, **self.call.keywords)
        bound.apply_defaults()
        arguments: dict[str, Any] = {}
        for name, value in bound.arguments.items():
            is_rest = bound.signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            arguments.update(value if is_rest else {name: value})
        engine = arguments.get("engine")
        programs = [_stan_program(p, engine) if isinstance(p, str) else p for p in self.programs]
        kept = {name: arguments[name] for name in sorted(arguments.keys() - _NOT_IN_KEY)}
        code = [self.call.func, code_behind(self.call.func), programs, reefstan.__version__]
        return fingerprint([code, kept])[:20]


def _stan_program(program: str, engine: str | None) -> tuple[str, str]:
    from reefstan.engines import choose_engine, program_digest

    return program_digest(program), choose_engine(engine)


@dataclass
class Store:
    """A folder of finished jobs, one file each, named by key."""

    folder: Path
    reused: list[str] = field(default_factory=list)
    computed: list[str] = field(default_factory=list)

    def compute(
        self,
        jobs: Mapping[str, Job],
        *,
        executor: Executor | None = None,
        cores: int | None = None,
        progress: bool = True,
    ) -> dict[str, Any]:
        """Results by name. Jobs without a file are run, and each is written as it finishes."""
        keys = {name: job.key() for name, job in jobs.items()}
        found = {key: self._read(key) for key in set(keys.values())}
        first_name = {key: name for name, key in reversed(keys.items())}
        to_run = [
            name for name, key in keys.items() if found[key] is None and first_name[key] == name
        ]
        self.reused += [name for name in jobs if name not in to_run]
        if to_run:
            self._make_folder()
            run_jobs(
                {name: partial(_run_and_pack, jobs[name].call) for name in to_run},
                executor=executor,
                cores=cores,
                on_result=lambda name, packed: self._write(name, keys[name], *packed),
                progress=progress,
            )
        # Fresh results are read back too, so a first run and a resumed one see the same objects.
        for name in to_run:
            found[keys[name]] = _unpack(self._paths(keys[name])[0])
        return {name: found[key] for name, key in keys.items()}

    def _make_folder(self) -> None:
        if not self.folder.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / ".gitignore").write_text("*\n", encoding="utf-8")

    def _paths(self, key: str) -> list[Path]:
        return [path for suffix in _SUFFIXES if (path := self.folder / (key + suffix)).is_file()]

    def _write(self, name: str, key: str, suffix: str, content: bytes) -> None:
        with atomic_path(self.folder / (key + suffix)) as path:
            path.write_bytes(content)
        self.computed.append(name)

    def _read(self, key: str) -> Any:
        for path in self._paths(key):
            try:
                return _unpack(path)
            except Exception as error:  # NetCDF and zip readers fail in many ways
                warnings.warn(
                    f"{path} cannot be read ({error}), so it is fitted again.",
                    ReefstanWarning,
                    stacklevel=2,
                )
        return None


def _run_and_pack(call: Callable[[], Any]) -> tuple[str, bytes]:
    """Run a job and return its file's contents: a worker need not share the caller's disk."""
    result = call()
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(result, pd.DataFrame):
            path = Path(folder, "job" + _TABLE)
            np.savez_compressed(
                path, *map(_plain, (result[c] for c in result)), columns=_plain(result.columns)
            )
        elif isinstance(result, Mapping):
            path = Path(folder, "job" + _ARRAYS)
            np.savez_compressed(path, *map(_plain, result.values()), columns=_plain(list(result)))
        else:
            path = Path(folder, "job" + _FIT)
            result.save(path)
        return path.name.removeprefix("job"), path.read_bytes()


def _plain(values: Any) -> np.ndarray:
    """An array that NumPy stores without pickling, so reading a shared folder runs no code."""
    array = np.asarray(values)
    if array.dtype != object:
        return array
    if not all(isinstance(item, str) for item in array.flat):
        raise TypeError("A job's columns and arrays must each hold only numbers or only text.")
    return array.astype(str)


def _unpack(path: Path) -> Any:
    if path.name.endswith(_FIT):
        return reefstan.load(path)
    with path.open("rb") as file, np.load(file) as archive:
        arrays = {str(name): archive[f"arr_{i}"] for i, name in enumerate(archive["columns"])}
    return pd.DataFrame(arrays) if path.name.endswith(_TABLE) else arrays
