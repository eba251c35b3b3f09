"""Simulation-based calibration of a partial-pooling program on a small design."""

from dataclasses import asdict
from typing import Any

from reefstan.analysis.folder import Analysis
from reefstan.cover.bleaching.calibration import HIERARCHICAL, Calibration, calibration_calls
from reefstan.cover.bleaching.fitting import default_sampling
from reefstan.cover.bleaching.plots import plot_ranks
from reefstan.cover.bleaching.simulation import simulate
from reefstan.experiments._bleaching import read_model, show
from reefstan.results.jobs import Job
from reefstan.results.report import Report

_FIRST_YEAR = 2001
_OPTIONS = ("pooling", "priors", "solver_steps")


def run(analysis: Analysis) -> Report:
    settings = analysis.settings.table("design")
    reefs, sites = settings.integer("reefs", minimum=1), settings.integer("sites", minimum=1)
    years = settings.integer("years", minimum=2)
    replicates = settings.integer("replicates", minimum=2)
    table = analysis.settings.table("model")
    table.text("pooling", None, choices=HIERARCHICAL)
    model = read_model(analysis, table)
    for key in model.arguments.keys() - {*_OPTIONS, *model.sampler, "model", "engine"}:
        raise table.error(key, f"is not calibrated. The options are {', '.join(_OPTIONS)}.")
    analysis.check()

    design = simulate(reefs=reefs, sites=sites, years=(_FIRST_YEAR, _FIRST_YEAR + years - 1))
    options = model.options
    sampling = default_sampling(options.pooling, len(design.surveys)).changed(**model.sampler)
    sampler: dict[str, Any] = asdict(sampling) | {"engine": model.engine}
    del sampler["cores"], sampler["max_draws"]
    calls = calibration_calls(
        design.surveys,
        replicates,
        pooling=options.pooling,
        priors=options.priors,
        solver_steps=options.steps,
        **sampler,
    )
    ranks = analysis.compute({name: Job(call, [options.program]) for name, call in calls.items()})
    result = Calibration.from_replicates(list(ranks.values()))

    summary = result.summary()
    report = Report(analysis.title, simulated=True)
    report.notice(result.statement, "good" if summary["uniform"].all() else "warning")
    report.figure(
        analysis.keep_figure("ranks", plot_ranks(result)),
        f"Each data set has {reefs} reefs of {sites} sites over {years} years. A U means "
        "intervals that are too narrow, a hump too wide, and a slope a bias. The grey band holds "
        "99% of the counts of uniform ranks.",
    )
    show(analysis, report, "ranks", summary, "The p-value is a Kolmogorov-Smirnov test.")
    fits = result.ranks.drop_duplicates("replicate")
    analysis.keep_table("sampling", fits[["replicate", "divergences", "r_hat"]])
    return report
