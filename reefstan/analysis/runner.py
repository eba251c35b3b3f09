"""Running an analysis folder."""

from __future__ import annotations

import os
import pkgutil
from concurrent.futures import Executor
from importlib import import_module

from reefstan import experiments
from reefstan.analysis.folder import Analysis
from reefstan.analysis.results import Results, write_results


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
    name = analysis.settings.text("experiment")
    if name.replace("_", "-") not in experiment_names():
        analysis.settings.text("experiment", choices=experiment_names())
    report = import_module(f"{experiments.__name__}.{name.replace('-', '_')}").run(analysis)
    analysis.check()
    return write_results(analysis, name, report)
