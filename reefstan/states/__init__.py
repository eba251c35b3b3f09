"""Markov models of moves between reef states, after Lowe et al. (2011).

Matrices are indexed `[to, from]`, and covers and shares are fractions from 0 to 1.
"""

from reefstan._util.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "STATES": ".classification",
        "Boundaries": ".classification",
        "classify": ".classification",
        "scenario_effects": ".classification",
        "published_counts": ".counts",
        "read_counts": ".counts",
        "Transitions": ".transitions",
        "count_transitions": ".transitions",
        "HomogeneityTest": ".homogeneity",
        "homogeneity_test": ".homogeneity",
        "Dynamics": ".dynamics",
        "StatesFit": ".fitting",
        "fit": ".fitting",
        "CovariatePriors": ".design",
        "CovariateFit": ".covariates",
        "fit_covariates": ".covariates",
        "compare": ".comparison",
        "restore": ".restoring",
        "plot_effects": ".plots",
        "plot_plane": ".plots",
        "plot_posterior": ".plots",
        "plot_projection": ".plots",
        "plot_scenarios": ".plots",
        "report": ".reporting",
    },
)
