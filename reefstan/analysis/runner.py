"""Running an analysis folder."""

from __future__ import annotations

import os
import pkgutil
import sys
from concurrent.futures import Executor
from importlib import import_module
from types import ModuleType

from reefstan import experiments
from reefstan._util.files import checksum
from reefstan._util.outputs import guarding
from reefstan.analysis.folder import Analysis
from reefstan.analysis.results import Results, write_results
from reefstan.errors import DataError
from reefstan.results.report import Report


def experiment_names() -> list[str]:
    """The values that `experiment` can take in an analysis.toml."""
    modules = pkgutil.iter_modules(experiments.__path__)
    return sorted(m.name.replace("_", "-") for m in modules if not m.name.startswith("_"))


def run(
    folder: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Results:
    """Run the analysis in `folder`, and rebuild its results/ and HTML report.

    Data files are looked for beside analysis.toml, then under `data` (default: the
    REEFSTAN_DATA environment variable). Independent fits run on `executor`, or else on
    `cores` local cores (default: all). Finished fits are reused.
    """
    analysis = Analysis(folder, data=data, executor=executor, cores=cores, progress=progress)
    with guarding([analysis.settings_file]):
        name = analysis.settings.text("experiment")
        report = _experiment(analysis, name).run(analysis)
        if not isinstance(report, Report):
            raise DataError(f"{name}: run(analysis) must return a reefstan.Report, not {report!r}.")
        analysis.check()
        return write_results(analysis, name, report)


def _experiment(analysis: Analysis, name: str) -> ModuleType:
    if name.endswith(".py"):
        return _own_experiment(analysis, name)
    if name.replace("_", "-") not in experiment_names():
        analysis.settings.text("experiment", choices=[*experiment_names(), "./study.py"])
    return import_module(f"{experiments.__name__}.{name.replace('-', '_')}")


def _own_experiment(analysis: Analysis, name: str) -> ModuleType:
    path = analysis.data_file(name)
    # Jobs are keyed on their function's full name, so an edit repeats this file's own jobs.
    module = ModuleType(f"study_{checksum(path)[:12]}")
    module.__file__ = str(path)
    # Dataclasses look their module up. Once it is gone again, workers get its code by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    finally:
        del sys.modules[module.__name__]
    if not callable(getattr(module, "run", None)):
        raise DataError(f"{path} has no function run(analysis). See docs/experiments.md.")
    return module
