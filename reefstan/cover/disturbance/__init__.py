"""A state-space model of cover that grows for years and is lost in one."""

from reefstan._util.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "DEFAULT_PRIORS": ".priors",
        "DEFAULT_SAMPLING": ".fitting",
        "DisturbanceFit": ".result",
        "fit": ".fitting",
        "plot_disturbances": ".plots",
        "restore": ".fitting",
    },
)
