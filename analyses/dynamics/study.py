"""Three dynamics on two records, by LOO and by backtest, and the effect of shelf on growth."""

import pandas as pd

import reefstan as rs
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.backtesting.reporting import scores_with_skill
from reefstan.experiments._bleaching import (
    add_sampling,
    fit_all,
    read_model,
    read_models,
    show,
    study_surveys,
)
from reefstan.results.loo import rank


def stacked(tables):
    return pd.concat(tables, names=["record"]).reset_index(level=0)


def run(analysis):
    long = analysis.surveys(data="long_data", selection="long_selection")
    records = {"thesis": study_surveys(analysis), "long": long}
    models, origins = read_models(analysis), analysis.settings.table("origins")
    options = {label: model.arguments for label, model in models.items()}
    plans = {
        name: make_plan(surveys, options, origins.integers(name), 3, 4, {})
        for name, surveys in records.items()
    }
    wanted = {f"{r}, {m}": (models[m], records[r]) for r in records for m in models}
    wanted["shelf"] = (
        read_model(analysis, analysis.settings.table("shelf_model")),
        analysis.surveys(data="shelf_data", selection="shelf_selection"),
    )
    fits = fit_all(analysis, wanted)
    tests = {name: rs.Backtest(plan, analysis.compute(plan.jobs())) for name, plan in plans.items()}

    report = rs.Report(analysis.title)
    loo = {r: rank({m: fits[f"{r}, {m}"].loo() for m in models}) for r in records}
    show(analysis, report, "loo", stacked(loo), "Leave-one-out cross-validation.")
    for name, make, caption in (
        ("backtest", scores_with_skill, "Forecasts of three years, with skill over persistence."),
        ("skill", lambda test: test.skill(against="bleaching"), "Skill over the bleaching model."),
        ("backtest_sampling", rs.Backtest.diagnostics, "The fits behind those forecasts."),
    ):
        show(analysis, report, name, stacked({r: make(t) for r, t in tests.items()}), caption)
    shelf = fits["shelf"]
    show(analysis, report, "effects", shelf.effects(), "Growth a year, against the inner shelf.")
    show(analysis, report, "variation_explained", shelf.variation_explained())
    report.figure(analysis.keep_figure("effects", shelf.plot_effects()), "Associations only.")
    add_sampling(analysis, report, fits)
    return report
