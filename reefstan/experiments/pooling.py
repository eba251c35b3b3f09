"""Compare pooling models on the same surveys (Gu 2025, section 4.1.2)."""

from collections.abc import Mapping

import pandas as pd

from reefstan.analysis.folder import Analysis
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.plots import plot_funnel
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.comparing.result import compare
from reefstan.cover.refits import refit_calls, with_refits
from reefstan.experiments._bleaching import (
    Model,
    beside_published,
    fit_all,
    read_models,
    sampling_table,
    show,
    study_surveys,
)
from reefstan.results.jobs import Job
from reefstan.results.loo import Loo, rank
from reefstan.results.registry import MODELS
from reefstan.results.report import Report

_PUBLISHED = (
    *("elpd", "se", "p_loo", "looic", "high_k"),
    *("mean_distance", "extreme_percent", "mean_p_value"),
    *("divergences", "mean_rhat"),
)
_FOUR_DECIMALS = dict.fromkeys(("mean_rhat", "published_mean_rhat"), 4)
_KEPT_CHECKS = (
    "pooling_factors",
    "loo_pit",
    "identifiability",
    "reef_quantities",
    "prior_sensitivity",
)


def run(analysis: Analysis) -> Report:
    surveys = study_surveys(analysis)
    with_loo = [name for name, model in MODELS.items() if not model.fit_class.loo_caveat]
    models = read_models(analysis, "models", _PUBLISHED, allowed=with_loo)
    variants = read_models(analysis, "variants", _PUBLISHED, fewest=0, allowed=with_loo)
    refits = analysis.settings.table("loo").integer("refits", 0, minimum=0)
    if shared := models.keys() & variants.keys():
        raise analysis.settings.error("variants", f"repeats the name {min(shared)!r}. Rename it.")
    fitted = fit_all(analysis, {n: (model, surveys) for n, model in (models | variants).items()})
    fits = {name: fitted[name] for name in models}
    comparison = compare(fits, loo=_loo_with_refits(analysis, fits, refits))

    report = Report(analysis.title).extend(comparison.report())
    for name, kept in report.tables.items():
        if name in _KEPT_CHECKS or name.startswith(("effects_", "variation_explained_")):
            analysis.keep_table(name, kept)
    _summary_tables(analysis, report, models, fits, comparison.loo)
    _funnel(analysis, report, fits)
    if variants:
        report.heading("Variants")
        table = _loo_table({name: fitted[name].loo() for name in variants}, variants)
        checks = sampling_table({name: fitted[name] for name in variants})
        table = table.drop(columns=["elpd_diff", "diff_se"])
        table = table.merge(checks[["model", "draws", "divergences", "rhat"]])
        show(analysis, report, "variants", table, "Scored by PSIS-LOO, outside the comparison.")
    return report


def _loo_with_refits(
    analysis: Analysis, fits: Mapping[str, CoverFit], limit: int
) -> dict[str, Loo]:
    loos = {name: fit.loo() for name, fit in fits.items()}
    for name, fit in fits.items():
        if isinstance(fit, BleachingFit) and (calls := refit_calls(fit, limit=limit)):
            jobs = {f"{name}, {n}": Job(call, [fit.options.program]) for n, call in calls.items()}
            loos[name] = with_refits(loos[name], list(analysis.compute(jobs).values()))
    return loos


def _loo_table(loos: Mapping[str, Loo], models: Mapping[str, Model]) -> pd.DataFrame:
    table = rank(loos)
    return beside_published(table, [models[name].published for name in table["model"]])


def _summary_tables(
    analysis: Analysis,
    report: Report,
    models: Mapping[str, Model],
    fits: Mapping[str, CoverFit],
    loos: Mapping[str, Loo],
) -> None:
    published = [model.published for model in models.values()]
    rows = [fit.p_values().summary().loc["overall"].rename(name) for name, fit in fits.items()]
    p_values = pd.DataFrame(rows).rename_axis("model").reset_index()
    tables = {
        "loo": (_loo_table(loos, models), "Leave-one-out cross-validation."),
        "p_values": (beside_published(p_values, published), "Seven p-values over all surveys."),
        "sampling": (beside_published(sampling_table(fits), published), "Sampler diagnostics."),
    }
    if any(published):
        report.heading("Beside the published figures")
    for name, (table, caption) in tables.items():
        analysis.keep_table(name, table)
        if any(published):
            report.table(f"published_{name}", table, caption, decimals=_FOUR_DECIMALS)


def _funnel(analysis: Analysis, report: Report, fits: Mapping[str, CoverFit]) -> None:
    hierarchical = {
        name: fit
        for name, fit in fits.items()
        if isinstance(fit, BleachingFit) and "site_sd" in fit.parameters
    }
    # The plot shows one rate, so its fits must have the same ones.
    if len({tuple(fit.options.rates) for fit in hierarchical.values()}) == 1:
        report.heading("The funnel").figure(
            analysis.keep_figure("funnel", plot_funnel(hierarchical)),
            "When the SD between sites is small, a site's rate is pinned to its reef's. A centred "
            "sampler cannot enter that neck, and diverges or sticks at its mouth. Measured in "
            "SDs, the deviation has no neck.",
        )
