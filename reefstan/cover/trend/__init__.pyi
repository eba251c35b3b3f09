from .prior_prediction import prior_predictive as prior_predictive
from .priors import DEFAULT_PRIORS as DEFAULT_PRIORS
from .result import TrendFit as TrendFit
