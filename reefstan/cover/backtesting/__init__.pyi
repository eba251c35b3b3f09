from .plots import plot_calibration as plot_calibration
from .plots import plot_fans as plot_fans
from .plots import plot_skill as plot_skill
from .result import Backtest as Backtest
from .running import backtest as backtest
