"""Simulate reefs with correlated errors, fit both kinds of error, and count the truths held."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import reefstan as rs
from reefstan.analysis import Job

QUANTITIES = [*rs.RATES, "net growth", "equilibrium cover"]
# `simulate` draws initial cover uniformly, so the fits must expect that.
PRIORS = rs.Priors(initial_cover=(1, 1))


def draw_from_prior(design, rng):
    """Choosing on the surveys alone, here that none was cut at 0 or 1, biases no posterior."""
    while True:
        simulation = rs.simulate(
            rates=[float(prior.quantile(rng.uniform())) for prior in PRIORS.rates],
            reef_sd=PRIORS.reef_sd.quantile(rng.uniform(size=4)),
            site_sd=PRIORS.site_sd.quantile(rng.uniform(size=4)),
            initial_cover=(0.01, 0.99),
            seed=int(rng.integers(2**31)),
            **design,
        )
        if simulation.surveys.frame["cover"].between(0, 1, inclusive="neither").all():
            return simulation


def quantities(rates):
    derived = np.stack([rs.net_growth(rates), rs.equilibrium_cover(rates)], axis=-1)
    return np.concatenate([rates, derived], axis=-1)


def replicate(number, errors, design, **sampling):
    simulation = draw_from_prior(design, np.random.default_rng([sampling["seed"], number]))
    with warnings.catch_warnings(action="ignore", category=rs.ReefstanWarning):
        fit = rs.fit(
            simulation.surveys,
            errors=errors,
            priors=PRIORS,
            refine_solver=False,
            progress=False,
            warn=False,
            **sampling,
        )
    true = quantities(simulation.truth[list(rs.RATES)].to_numpy())
    lower, upper = np.quantile(quantities(fit.rate_draws("site")), [0.05, 0.95], axis=0)
    held = ((lower <= true) & (true <= upper)).mean(axis=0)
    width = (upper - lower).mean(axis=0)
    return pd.DataFrame({"errors": errors, "quantity": QUANTITIES, "held": held, "width": width})


def run(analysis):
    table, sampling = analysis.settings.table("design"), analysis.sampling()
    design = {key: table.integer(key, minimum=1) for key in ("reefs", "sites")}
    design |= {key: table.number(key) for key in ("rho", "kappa", "observation_sd")}
    design["years"] = (2001, 2000 + table.integer("years", minimum=2))
    jobs = {
        f"{errors} {number}": Job(partial(replicate, number, errors, design, **sampling))
        for errors in ("correlated", "independent")
        for number in range(analysis.settings.integer("replicates", minimum=2))
    }
    found = pd.concat(analysis.compute(jobs).values()).groupby(["errors", "quantity"], sort=False)
    coverage = found.agg(coverage=("held", "mean"), se=("held", "sem"), width=("width", "mean"))
    kept = analysis.keep_table("coverage", coverage.reset_index().assign(simulated=True))
    report = rs.Report(analysis.title, simulated=True)
    return report.table("coverage", kept, "How often a site's 90% interval held its true value.")
