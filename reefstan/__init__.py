"""Bayesian models of coral reef monitoring data, written in Stan."""

from reefstan.lazy import exports
from reefstan.version import __version__ as __version__

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "DataError": ".errors",
        "DiagnosticWarning": ".errors",
        "EngineError": ".errors",
        "ReefstanWarning": ".errors",
        "Surveys": ".surveys",
        "read_surveys": ".surveys",
        "load": ".loading",
        "BleachingFit": ".cover",
        "Comparison": ".cover",
        "Forecast": ".cover",
        "Prior": ".cover",
        "Priors": ".cover",
        "compare": ".cover",
        "example_surveys": ".cover",
        "fit": ".cover",
        "plots": ".cover",
        "prior_predictive": ".cover",
        "simulate": ".cover",
        "analysis": ".analysis",
        "cores": ".cores",
        "cover": ".cover",
        "points": ".points",
        "states": ".states",
        "tempering": ".tempering",
    },
)
