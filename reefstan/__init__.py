"""Bayesian models of coral reef monitoring data, written in Stan."""

from typing import TYPE_CHECKING

from reefstan import cover
from reefstan._util import moved as _moved  # noqa: F401
from reefstan._util.lazy import exports
from reefstan.version import __version__ as __version__

if TYPE_CHECKING:
    # Editors and type checkers cannot follow the lazy exports below.
    from reefstan.cover.comparing.result import compare as compare
    from reefstan.cover.fitting import fit as fit
    from reefstan.errors import DataError as DataError
    from reefstan.results.loading import load as load
    from reefstan.surveys.read import read_surveys as read_surveys

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        # Cover is the main job, so its names stand at the top level too.
        **{name: ".cover" for name in cover.__all__ if name != "restore"},
        "DataError": ".errors",
        "DiagnosticWarning": ".errors",
        "EngineError": ".errors",
        "ReefstanWarning": ".errors",
        "JobsFailed": ".parallel",
        "cluster_executor": ".parallel",
        "cores_available": "._util.machine",
        "Surveys": ".surveys",
        "read_surveys": ".surveys",
        "load": ".results.loading",
        "analysis": ".analysis",
        "cores": ".cores",
        "cover": ".cover",
        "engines": ".engines",
        "points": ".points",
        "states": ".states",
        "surveys": ".surveys",
        "tables": ".tables",
        "tempering": ".tempering",
    },
)
