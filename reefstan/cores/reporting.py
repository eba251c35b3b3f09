"""The HTML report of a core fit."""

from collections.abc import Sequence

import pandas as pd

from reefstan.cores import plots
from reefstan.cores.observations import describe_ungrowable, ungrowable
from reefstan.cores.result import CoreFit
from reefstan.cores.surfaces import likelihood_surface
from reefstan.results.report import RHAT_AND_ESS, Report

# Sediment thresholds are thousandths.
PARAMETER_DECIMALS = dict.fromkeys(("mean", "sd", "median", "lower", "upper"), 5)
SCORE_DECIMALS = {"percent": 1, "sd": 1, "r_hat": 2}


def report(
    fit: CoreFit, *, held_out: pd.DataFrame | None = None, surface: Sequence[str] | None = None
) -> Report:
    """A page about one fit; write it with `to_html`, and its tables with `to_csv`.

    Args:
        held_out: A table from `cross_validate`, to show beside the fitted scores.
        surface: Two parameters whose likelihood surface is drawn; by default the first two free.
    """
    page = Report(f"Reef history of {fit.core.name}", simulated=fit.simulated)
    _describe(page, fit)
    page.heading("The core")
    page.figure(
        plots.plot_core(fit), "The core as it was logged, beside what the fitted model grows."
    )
    caption = "Samples given the wrong class, among those fitted. The SD is across draws."
    page.table("misclassification", fit.misclassification(), caption, decimals=SCORE_DECIMALS)
    if held_out is not None:
        caption = "The same on intervals that were left out of the fit."
        page.table("held_out", held_out, caption, decimals=SCORE_DECIMALS)
    page.table("class_probabilities", fit.class_probabilities(), "Class probabilities by sample.")

    page.heading("Age against depth")
    page.figure(plots.plot_ages(fit), "The band covers the free parameters, not the set-up.")
    page.table("ages", fit.ages(), "Years before present, with 90% intervals.")

    page.heading("Parameters").text(
        "A tolerance is how well an assemblage grows in given conditions, from 0 to 1. epsilon is "
        "the assemblages' growth rate; alpha_m is the competition within one, and alpha_s "
        "that between neighbours."
    )
    caption = "In the grey ranges, which the reef never meets, the core says little."
    page.figure(plots.plot_tolerances(fit), caption)
    page.table("parameters", fit.summary(), "With 90% intervals.", decimals=PARAMETER_DECIMALS)
    if len(pair := surface or fit.free[:2]) > 1 or surface:
        grid = likelihood_surface(
            fit.core,
            fit.best_setup(),
            pair,
            dates=fit.dates,
            mislabelling=fit.mislabelling,
            priors=fit.priors,
        )
        page.figure(plots.plot_surface(grid), "Other parameters are held at the likeliest draw.")

    page.heading("Sampling").text(
        "Each run has a ladder of chains. Those on the hotter rungs roam widely and pass what they "
        f"find to the cold one, whose draws are kept. {RHAT_AND_ESS}"
    )
    page.figure(plots.plot_traces(fit), "The cold chain of each run, for the largest R-hats.")
    caption = "Swap rates are with the next hotter rung. Round trips are per run."
    return page.table("ladder", fit.ladder, caption)


def _describe(page: Report, fit: CoreFit) -> None:
    settings, diagnosis = fit.sampling, fit.diagnose()
    dated = "" if fit.dates is None else f" and {len(fit.dates)} dates"
    page.text(
        f"{len(fit.free)} of {len(fit.setup.parameters)} parameters were fitted to "
        f"{len(fit.core)} samples by {fit.core.axis}{dated}, allowing each label a "
        f"{100 * fit.mislabelling:g}% chance of being wrong. Sampling took {settings.runs} "
        f"independent runs of {settings.iterations:,} iterations on {settings.rungs} rungs, with "
        f"seed {settings.seed}."
    )
    if fit.setup.sea_level_approximate:
        page.notice("The sea-level curve is approximate, and so are the ages.", "warning")
    if len(impossible := ungrowable(fit.core, fit.setup)):
        page.notice(describe_ungrowable(fit.core, impossible), "warning")
    for problem in diagnosis.problems:
        page.notice(problem, "warning")
    if settings.runs == 1:
        page.notice(
            "A single run cannot show whether another would find a different history. Fit again "
            "with several runs.",
            "warning",
        )
    elif diagnosis.ok:
        page.notice(f"The runs agree: the largest R-hat is {diagnosis.rhat:.3f}.", "good")
