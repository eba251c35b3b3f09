"""Lotka-Volterra and Markov models for the states of fixed points through time.

After Spencer and Tanner (2008) and Clancy et al. (2010). See docs/fixed-points.md.
"""

from typing import TYPE_CHECKING

from reefstan._util.lazy import exports

if TYPE_CHECKING:
    from reefstan.points.aggregation import compare_aggregations as compare_aggregations
    from reefstan.points.aggregation import compare_projections as compare_projections
    from reefstan.points.data import FixedPoints as FixedPoints
    from reefstan.points.equilibrium import Equilibrium as Equilibrium
    from reefstan.points.estimation import Estimate as Estimate
    from reefstan.points.estimation import fit_models as fit_models
    from reefstan.points.estimation import maximum_likelihood as maximum_likelihood
    from reefstan.points.fitting import fit as fit
    from reefstan.points.heron import heron_model as heron_model
    from reefstan.points.heron import simulate_heron as simulate_heron
    from reefstan.points.identifiability import Identifiability as Identifiability
    from reefstan.points.models import Linear as Linear
    from reefstan.points.models import LotkaVolterra as LotkaVolterra
    from reefstan.points.models import Saturated as Saturated
    from reefstan.points.models import TimeAveraged as TimeAveraged
    from reefstan.points.plots import plot_aggregations as plot_aggregations
    from reefstan.points.plots import plot_estimates as plot_estimates
    from reefstan.points.plots import plot_posterior as plot_posterior
    from reefstan.points.plots import plot_projection as plot_projection
    from reefstan.points.posterior import PointsFit as PointsFit
    from reefstan.points.priors import Priors as Priors
    from reefstan.points.projection import Projection as Projection
    from reefstan.points.reading import read_points as read_points
    from reefstan.points.reporting import report as report
    from reefstan.points.restoring import restore as restore
    from reefstan.points.selection import compare_models as compare_models
    from reefstan.points.simulation import simulate as simulate
    from reefstan.points.simulation import simulate_records as simulate_records

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "FixedPoints": ".data",
        "read_points": ".reading",
        "Linear": ".models",
        "LotkaVolterra": ".models",
        "Saturated": ".models",
        "TimeAveraged": ".models",
        "Equilibrium": ".equilibrium",
        "simulate": ".simulation",
        "simulate_records": ".simulation",
        "heron_model": ".heron",
        "simulate_heron": ".heron",
        "Estimate": ".estimation",
        "fit_models": ".estimation",
        "maximum_likelihood": ".estimation",
        "Identifiability": ".identifiability",
        "compare_models": ".selection",
        "Priors": ".priors",
        "fit": ".fitting",
        "PointsFit": ".posterior",
        "Projection": ".projection",
        "compare_aggregations": ".aggregation",
        "compare_projections": ".aggregation",
        "plot_aggregations": ".plots",
        "plot_estimates": ".plots",
        "plot_posterior": ".plots",
        "plot_projection": ".plots",
        "report": ".reporting",
        "restore": ".restoring",
    },
)
