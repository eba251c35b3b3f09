"""Fit reef cores under several choices of data, free parameters and sampler.

Each [[fit]] table is one fit; docs/reef-cores.md lists its keys.
"""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import pandas as pd

from reefstan import cores
from reefstan._util.inference_data import build, groups
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.cores import fitting
from reefstan.cores.observations import MISLABELLING, describe_ungrowable, observed_of
from reefstan.cores.priors import free_names, space_of
from reefstan.cores.reporting import PARAMETER_DECIMALS, SCORE_DECIMALS
from reefstan.results.diagnostics import summarise
from reefstan.results.jobs import Job
from reefstan.results.report import Report

_FIGURES = ("core", "ages", "tolerances", "traces", "surface")


@dataclass(frozen=True)
class _Plan:
    """One [[fit]] table, read and checked."""

    core: cores.Core
    setup: cores.Setup
    options: dict[str, Any]
    held_out: dict[str, Any] | None
    truth: cores.Setup | None
    surface: list[str] | None
    kept_figures: list[str]


def run(analysis: Analysis) -> Report:
    """Run every fit, and its held-out folds if it asks for them."""
    plans: dict[str, _Plan] = {}
    for table in analysis.settings.tables("fit"):
        if (name := table.text("name")) in plans:
            raise table.error("name", f"repeats {name!r}. Give each fit its own name.")
        plans[name] = _read_plan(analysis, table)
    if not plans:
        raise analysis.settings.error("fit", "is missing. Add a table headed [[fit]].")
    jobs = {}
    for name, plan in plans.items():
        call = partial(cores.fit, plan.core, plan.setup, progress=False, **plan.options)
        jobs[f"fit {name}"] = Job(call)
        if plan.held_out is not None:
            options = call.keywords | plan.held_out
            folds = partial(cores.cross_validate, plan.core, plan.setup, **options)
            jobs[f"held-out {name}"] = Job(folds)
    done = analysis.compute(jobs)
    fits = {name: done[f"fit {name}"] for name in plans}

    report = Report(analysis.title)
    _add_tables(report, analysis, plans, done)
    for name, fit in fits.items():
        _add_figures(report, analysis, name, plans[name], fit)
    return report


def _read_plan(analysis: Analysis, table: Settings) -> _Plan:
    def file(key: str) -> Any:
        return (name := table.text(key, None)) and analysis.data_file(name)

    core = cores.read_core(
        analysis.data_file(table.text("core")),
        axis=table.text("axis", None),
        classes=_mapping(table, "classes", None),
        simulated=table.flag("simulated", False),
    )
    bundled = table.text("bundled_setup", None, choices=("synthetic", "oti5"))
    if (bundled is None) == ("setup" not in table):
        raise table.error("setup", "or 'bundled_setup' must be given, but not both.")
    path = file("setup") or analysis.bundled_file(f"cores/{bundled}.toml")
    setup = cores.read_setup(path, sea_level=file("sea_level"))
    setup = replace(setup, **_mapping(table, "changes", cores.Setup))

    priors = cores.Priors(**_mapping(table, "priors", cores.Priors))
    dates = (path := file("dates")) and cores.read_dates(path)
    mislabelling = table.number("mislabelling", MISLABELLING, minimum=1e-9, maximum=0.5)
    free = free_names(setup, table.texts("free", ["all"]))
    # Refuse a core or a prior that does not suit the set-up now, not after the other fits.
    observed_of(core, setup, dates, mislabelling)
    space_of(setup, free, priors)
    options = {"free": free, "dates": dates, "priors": priors, "mislabelling": mislabelling}
    options |= {"seed": analysis.settings.integer("seed", minimum=0), **_sampling(table)}

    held_out = None
    if "held_out" in table:
        folds = table.table("held_out")
        held_out = {"folds": folds.integer("folds", 4), "interval": folds.number("interval", None)}
        fitting.fold_of(core, **held_out)  # type: ignore[arg-type]
        held_out |= _sampling(folds)
    surface = table.texts("surface", None, choices=list(setup.parameters))
    if surface and len(set(surface)) != 2:
        raise table.error("surface", "must name two parameters.")
    truth = setup if table.flag("setup_is_truth", False) else None
    kept = table.texts("keep_figures", list[str](), choices=_FIGURES)
    return _Plan(core, setup, options, held_out, truth, surface, kept)


def _mapping(table: Settings, key: str, kind: Any) -> dict[str, Any]:
    """A table of free-form values, whose keys are fields of the dataclass `kind` if given."""
    inner = table.table(key)
    names = [field.name for field in fields(kind)] if kind else inner.keys()
    return {name: inner.value(name) for name in names if name in inner}


def _sampling(table: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {
        key: table.integer(key, None, minimum=1)
        for key in ("runs", "rungs", "warmup", "draws", "thin")
    }
    options["proposal"] = table.text("proposal", None, choices=("adaptive", "fixed"))
    return {key: value for key, value in options.items() if value is not None}


def _add_tables(
    report: Report, analysis: Analysis, plans: dict[str, _Plan], done: dict[str, Any]
) -> None:
    scores, runs, estimates = [], [], []
    for name, plan in plans.items():
        fit = done[f"fit {name}"]
        label = {"fit": name, "simulated": fit.simulated}
        scores.append(_labelled(fit.misclassification(), label | {"scored_on": "fitted"}))
        if plan.held_out is not None:
            held_out = done[f"held-out {name}"]
            scores.append(_labelled(held_out, label | {"scored_on": "held out"}))
        runs.append(label | _sampler_row(fit))
        summary = fit.summary(width=0.95).drop(columns="ess_tail")
        truth = summary["parameter"].map(plan.truth.parameters) if plan.truth else float("nan")
        estimates.append(_labelled(summary.assign(truth=truth), label))

    report.heading("Misclassification")
    table = analysis.keep_table("misclassification", pd.concat(scores, ignore_index=True))
    caption = "Percent of samples given the wrong class. R-hat is the largest of the folds' fits."
    report.table("misclassification", table, caption, decimals=SCORE_DECIMALS)
    report.heading("Sampling")
    table = analysis.keep_table("sampling", pd.DataFrame(runs))
    report.table("sampling", table, "Iterations are per run and rung; round trips are in all.")
    report.heading("Parameters")
    table = analysis.keep_table("parameters", pd.concat(estimates, ignore_index=True))
    decimals = PARAMETER_DECIMALS | {"truth": 5}
    report.table("parameters", table, "With 95% intervals.", decimals=decimals)


def _labelled(table: pd.DataFrame, labels: dict[str, Any]) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def _sampler_row(fit: cores.CoreFit) -> dict[str, Any]:
    summary, cold = fit.summary(), fit.ladder[fit.ladder["rung"] == 0]
    statistics = build({"posterior": groups(fit.idata)["sample_stats"]})
    likelihood = summarise(statistics, ["total_log_likelihood"]).iloc[0]
    by_run = fit.misclassification_by_run()
    return {
        "free": len(fit.free),
        "proposal": fit.sampling.proposal,
        "runs": fit.sampling.runs,
        "rungs": fit.sampling.rungs,
        "iterations": fit.sampling.iterations,
        "acceptance": cold["acceptance"].mean(),
        "round_trips": cold["round_trips"].sum(),
        "log_likelihood": likelihood["mean"],
        "log_likelihood_r_hat": likelihood["r_hat"],
        "median_r_hat": summary["r_hat"].median(),
        "largest_r_hat": summary["r_hat"].max(),
        "smallest_ess": round(summary["ess_bulk"].fillna(float("inf")).min(), 0),
        "best_run_misclassified": by_run.min(),
        "worst_run_misclassified": by_run.max(),
        "cpu_seconds": round(fit.cpu_seconds),
    }


def _add_figures(
    report: Report, analysis: Analysis, name: str, plan: _Plan, fit: cores.CoreFit
) -> None:
    report.heading(name + " (simulated data)" * fit.simulated)
    if len(impossible := cores.ungrowable(fit.core, fit.setup)):
        report.notice(describe_ungrowable(fit.core, impossible), "warning")
    for problem in fit.diagnose().problems:
        report.notice(problem, "warning")
    figures = {
        "core": cores.plot_core(fit),
        "ages": cores.plot_ages(fit, truth=plan.truth),
        "traces": cores.plot_traces(fit),
    }
    if any(name.startswith(("flow", "sediment")) for name in fit.free):
        figures["tolerances"] = cores.plot_tolerances(fit, truth=plan.truth)
    if plan.surface:
        shared = {key: plan.options[key] for key in ("dates", "priors", "mislabelling")}
        around = plan.truth or fit.best_setup()
        surface = cores.likelihood_surface(fit.core, around, plan.surface, **shared)
        figures["surface"] = cores.plot_surface(surface, truth=plan.truth)
    for kind, figure in figures.items():
        if kind in plan.kept_figures:
            analysis.keep_figure(f"{name} {kind}", figure)
        report.figure(figure, f"{name}: {kind}", folded=kind not in ("core", "surface"))
