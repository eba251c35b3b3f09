"""A state-space model of cover that grows for years and is lost in one."""

from reefstan.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "DEFAULT_PRIORS": ".priors",
        "DEFAULT_SAMPLING": ".sampling",
        "DisturbanceFit": ".fitted",
        "fit": ".sampling",
        "plot_disturbances": ".plots",
        "restore": ".sampling",
    },
)
