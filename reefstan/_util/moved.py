"""Released import paths, which lead to the modules' present homes."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "cover.calibration": "cover.bleaching.calibration",
    "cover.check_plots": "cover.bleaching.plots",
    "cover.check_report": "cover.bleaching.reporting",
    "cover.comparison": "cover.comparing.result",
    "cover.comparison_report": "cover.comparing.reporting",
    "cover.disturbance.fitted": "cover.disturbance.result",
    "cover.disturbance.sampling": "cover.disturbance.fitting",
    "cover.identification": "cover.bleaching.identification",
    "cover.inits": "cover.bleaching.inits",
    "cover.least_squares": "cover.bleaching.least_squares",
    "cover.ode": "cover.bleaching.ode",
    "cover.prior_prediction": "cover.bleaching.prior_prediction",
    "cover.priors": "cover.bleaching.priors",
    "cover.sampling": "cover.bleaching.fitting",
    "cover.sensitivity": "cover.bleaching.sensitivity",
    "cover.shrinkage": "cover.bleaching.shrinkage",
    "cover.simulation": "cover.bleaching.simulation",
    "cover.stan_data": "cover.bleaching.stan_data",
    "cover.verdict": "cover.comparing.verdict",
    "diagnostics": "results.diagnostics",
    "files": "_util.files",
    "fingerprint": "results.fingerprint",
    "inference_data": "_util.inference_data",
    "jit": "_util.jit",
    "jobs": "results.jobs",
    "loading": "results.loading",
    "loo": "results.loo",
    "machine": "_util.machine",
    "plotting": "_util.plotting",
    "progress": "_util.progress",
    "report": "results.report",
    "resources": "_util.resources",
    "states.reports": "states.reporting",
    "storage": "results.storage",
}


class MovedModules:
    """An import hook. Python asks it last, so only about modules that have no file."""

    def find_spec(self, name: str, *_where: object) -> ModuleSpec | None:
        moved = name.startswith("reefstan.") and name.removeprefix("reefstan.") in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = MOVED[module.__name__.removeprefix("reefstan.")]
        sys.modules[module.__name__] = importlib.import_module(f"reefstan.{home}")


sys.meta_path.append(MovedModules())
