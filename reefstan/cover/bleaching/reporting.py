"""The bleaching model's part of a comparison: what its poolings test, and its own checks."""

from dataclasses import asdict
from typing import Any

from reefstan.cover.bleaching.effects import effects_statement
from reefstan.cover.bleaching.identification import identifiability
from reefstan.cover.bleaching.plots import plot_prior_posterior
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.bleaching.sensitivity import prior_sensitivity, sensitivity_statement
from reefstan.cover.bleaching.shrinkage import pooling_factors
from reefstan.cover.comparing.result import Comparison
from reefstan.results.loo import is_clear, rank
from reefstan.results.report import Report

# Fits that differ in more than these differ in more than what their sites share.
_SHARING = ("pooling", "initial_cover", "solver", "refine_solver")


def interpret(name: str, comparison: Comparison) -> str:
    """What a fit with shared rates says about whether rates differ."""
    fits = {n: f for n in comparison.loo if isinstance(f := comparison.fits[n], BleachingFit)}
    alike = {n: fit for n, fit in fits.items() if _other_options(fit) == _other_options(fits[name])}
    varying = next((n for n, fit in alike.items() if fit.pooling != "complete"), None)
    if fits[name].pooling != "complete" or varying is None:
        return ""
    if not fits[name].options.shared_start:
        return (
            f"“{name}” shares one set of rates but gives each site its own starting cover, so its "
            f"gap to “{varying}” tests whether rates differ between reefs or sites. "
            f"{_whether_rates_differ(comparison, name, varying)}"
        )
    text = f"“{name}” shares the starting cover as well, so it cannot show whether rates differ."
    if any(fit.pooling == "complete" and not fit.options.shared_start for fit in alike.values()):
        return text
    return f'{text} To test that, add a fit with pooling="complete" and initial_cover="site".'


def _other_options(fit: BleachingFit) -> dict[str, Any]:
    return {key: x for key, x in asdict(fit.options).items() if not key.startswith(_SHARING)}


def _whether_rates_differ(comparison: Comparison, shared: str, varying: str) -> str:
    ahead, behind = rank({name: comparison.loo[name] for name in (shared, varying)}).itertuples()
    gap = f"ELPD difference {-behind.elpd_diff:z.1f}, SE {behind.diff_se:.1f}"
    if not is_clear(behind.elpd_diff, behind.diff_se):
        if any(comparison.fits[name].caveats for name in (shared, varying)):
            return f"The gap is not clear ({gap}), and sampling had trouble, so that stays open."
        return f"These surveys do not show that they do ({gap}), nor prove them equal."
    if not comparison.is_firm(ahead.model, behind.model):
        return f"“{ahead.model}” leads ({gap}), but a score is in doubt, so that stays open."
    if ahead.model == shared:
        return f"Shared rates predict better ({gap})."
    return (
        f"Separate rates predict better ({gap}). The model has no disturbances, so different "
        f"histories of storms or outbreaks would also show as different rates."
    )


def add_own_estimates(report: Report, fit: BleachingFit, name: str) -> None:
    """The effects of covariates, if it has any."""
    if not fit.options.effects:
        return
    effects, explained = fit.effects(), fit.variation_explained()
    report.heading(f"Why do reefs differ under “{name}”?", 3)
    report.notice(" ".join([effects_statement(effects, explained), *fit.caveats]))
    report.figure(
        fit.plot_effects(),
        "The rates on the left are pulled towards what the covariates predict, so judge by the "
        "effects on the right.",
    )
    caption = "The change in each rate, in the covariate's own units, with 90% intervals."
    report.table(f"effects_{name}", effects, caption, headers={"p_positive": "P(above zero)"})
    caption = "The share of the variance between reefs that the covariates explain."
    report.table(f"variation_explained_{name}", explained, caption)


def add_own_checks(report: Report, fit: BleachingFit) -> None:
    """Identifiability, prior sensitivity and pooling."""
    _identifiability(report, fit)
    _sensitivity(report, fit)
    if "site_sd" in fit.parameters:
        _pooling(report, fit)


def _identifiability(report: Report, fit: BleachingFit) -> None:
    found = identifiability(fit)
    report.heading("What do the surveys identify?", 3).text(
        "The prior is what the model assumed of a quantity, and the posterior what is known after "
        "the surveys. It is identified if they, and not the prior, pin it down."
    ).notice(found.statement)
    derived = (
        "Net growth is the yearly growth rate when cover is low. Equilibrium cover is where the "
        "model would settle with no further disturbance. "
    )
    caption = f"{derived * fit.options.is_bleaching}Each reef is the mean of its sites."
    report.figure(plot_prior_posterior(fit), caption)
    caption = "Medians over the reefs. The width ratio is the posterior's over the prior's."
    report.table("identifiability", found.summary(), caption, decimals={"width_ratio": 2})
    report.table("reef_quantities", found.by_reef, "By reef: medians and 90% intervals.")


def _sensitivity(report: Report, fit: BleachingFit) -> None:
    table = prior_sensitivity(fit)
    report.heading("How much do the priors matter?", 3)
    report.text(" ".join([sensitivity_statement(table), *fit.caveats]))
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
        "own surveys. SD is the spread at that level, on the scale on which rates are pooled.",
        decimals={"pooling_factor": 2},
    )
