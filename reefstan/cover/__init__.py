"""Models of coral cover by site, reef and year."""

from reefstan.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "BleachingFit": ".bleaching",
        "Comparison": ".comparison",
        "CoverFit": ".base",
        "Forecast": ".forecast",
        "PRIOR_SETS": ".priors",
        "Prior": ".priors",
        "Priors": ".priors",
        "RATES": ".priors",
        "compare": ".comparison",
        "example_surveys": ".simulation",
        "fit": ".fitting",
        "plots": ".plots",
        "prior_predictive": ".prior_prediction",
        "restore": ".fitting",
        "simulate": ".simulation",
    },
)
