from .fitting import DEFAULT_SAMPLING as DEFAULT_SAMPLING
from .fitting import fit as fit
from .fitting import restore as restore
from .plots import plot_disturbances as plot_disturbances
from .priors import DEFAULT_PRIORS as DEFAULT_PRIORS
from .reef_watch import read_reef_watch as read_reef_watch
from .result import DisturbanceFit as DisturbanceFit
