"""Refit at past origins, and score the forecasts against what was then surveyed."""

from reefstan._util.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "Backtest": ".result",
        "backtest": ".running",
        "plot_calibration": ".plots",
        "plot_fans": ".plots",
        "plot_skill": ".plots",
    },
)
