"""Reef history from fossil cores (Pall, Chandra et al. 2020). See docs/reef-cores.md."""

from typing import TYPE_CHECKING

from reefstan._util.lazy import exports

if TYPE_CHECKING:
    from reefstan.cores.examples import example as example
    from reefstan.cores.fitting import cross_validate as cross_validate
    from reefstan.cores.fitting import fit as fit
    from reefstan.cores.observations import ungrowable as ungrowable
    from reefstan.cores.plots import plot_ages as plot_ages
    from reefstan.cores.plots import plot_core as plot_core
    from reefstan.cores.plots import plot_simulation as plot_simulation
    from reefstan.cores.plots import plot_surface as plot_surface
    from reefstan.cores.plots import plot_tolerances as plot_tolerances
    from reefstan.cores.plots import plot_traces as plot_traces
    from reefstan.cores.priors import Priors as Priors
    from reefstan.cores.reading import read_core as read_core
    from reefstan.cores.reading import read_dates as read_dates
    from reefstan.cores.records import Core as Core
    from reefstan.cores.records import Dates as Dates
    from reefstan.cores.reporting import report as report
    from reefstan.cores.result import CoreFit as CoreFit
    from reefstan.cores.result import restore as restore
    from reefstan.cores.setup_files import read_setup as read_setup
    from reefstan.cores.setups import Setup as Setup
    from reefstan.cores.simulation import Simulation as Simulation
    from reefstan.cores.simulation import simulate as simulate
    from reefstan.cores.surfaces import likelihood_surface as likelihood_surface
    from reefstan.cores.surfaces import log_likelihood as log_likelihood

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "Core": ".records",
        "CoreFit": ".result",
        "Dates": ".records",
        "Priors": ".priors",
        "Setup": ".setups",
        "Simulation": ".simulation",
        "cross_validate": ".fitting",
        "example": ".examples",
        "fit": ".fitting",
        "likelihood_surface": ".surfaces",
        "log_likelihood": ".surfaces",
        "plot_ages": ".plots",
        "plot_core": ".plots",
        "plot_simulation": ".plots",
        "plot_surface": ".plots",
        "plot_tolerances": ".plots",
        "plot_traces": ".plots",
        "read_core": ".reading",
        "read_dates": ".reading",
        "read_setup": ".setup_files",
        "report": ".reporting",
        "restore": ".result",
        "simulate": ".simulation",
        "ungrowable": ".observations",
    },
)
