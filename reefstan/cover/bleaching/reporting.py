"""Report sections that check one fit: calibration, identifiability, prior sensitivity, pooling."""

from collections.abc import Mapping

from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.identification import identifiability
from reefstan.cover.bleaching.plots import plot_loo_pit, plot_prior_posterior
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.bleaching.sensitivity import prior_sensitivity, sensitivity_statement
from reefstan.cover.bleaching.shrinkage import pooling_factors
from reefstan.cover.comparing.reporting import stacked
from reefstan.cover.comparing.verdict import is_clear
from reefstan.cover.pit import loo_pit
from reefstan.results.loo import rank
from reefstan.results.report import Report


def add_checks(report: Report, fits: Mapping[str, CoverFit]) -> None:
    """Append the calibration of every fit, and the other checks of the best one."""
    ranked = {name: fit for name, fit in fits.items() if not fit.loo_caveat}
    if not ranked:
        return
    best = _best_sampled(ranked)
    fit = ranked[best]
    report.heading(f"Checks of {best}")
    _calibration(report, ranked, best)
    if isinstance(fit, BleachingFit):
        _identifiability(report, fit)
        _sensitivity(report, fit)
        if "site_sd" in fit.parameters:
            _pooling(report, fit)


def _best_sampled(fits: Mapping[str, CoverFit]) -> str:
    """Of the fits that LOO cannot tell from the best, the one with the most effective draws."""
    # A fit whose surveys all weigh nothing has no difference to judge.
    table = rank({name: fit.loo() for name, fit in fits.items()}).dropna(subset="diff_se")
    tied = [row.model for row in table.itertuples() if not is_clear(row.elpd_diff, row.diff_se)]
    return max(tied, key=lambda name: fits[name].summary()["ess_bulk"].min())


def _calibration(report: Report, fits: Mapping[str, CoverFit], best: str) -> None:
    pits = {name: loo_pit(fit) for name, fit in fits.items()}
    fit, pit = fits[best], pits[best]
    report.heading("Are the intervals honest?", 3).text(pit.statement)
    report.figure(
        plot_loo_pit(fit, pit=pit),
        "LOO-PIT. A hump means that predictions are too wide, a U that they are too narrow, and "
        "a slope that they are biased. Grey bands show what chance allows. This concerns years "
        "among the surveys, and says nothing of forecasts.",
    )
    report.table("loo_pit", stacked({name: found.summary() for name, found in pits.items()}))


def _identifiability(report: Report, fit: BleachingFit) -> None:
    found = identifiability(fit)
    report.heading("What do the surveys identify?", 3).notice(found.statement)
    report.figure(
        plot_prior_posterior(fit),
        "Net growth is the yearly growth rate when cover is low. Equilibrium cover is where the "
        "model would settle with no further disturbance. Each reef is the mean of its sites.",
    )
    report.table("identifiability", found.summary(), decimals={"width_ratio": 2})
    report.table("reef_quantities", found.by_reef, "By reef: medians and 90% intervals.")


def _sensitivity(report: Report, fit: BleachingFit) -> None:
    table = prior_sensitivity(fit)
    report.heading("How much do the priors matter?", 3).text(sensitivity_statement(table))
    report.table(
        "prior_sensitivity",
        table,
        "Power-scaling: how far each posterior moves when the priors, or the likelihood, count a "
        "little more or less. From 0.05 it is sensitive. Rates are means over the reefs.",
    )


def _pooling(report: Report, fit: BleachingFit) -> None:
    report.heading("How much is pooled?", 3).table(
        "pooling_factors",
        pooling_factors(fit),
        "At 1, reefs take the population's rate or sites their reef's; at 0, each stands on its "
        "own surveys. SD is the spread at that level, per year.",
        decimals={"pooling_factor": 2},
    )
