"""Can surveys like Heron Island's tell the models apart, and recover the trajectories?

The real counts are not public, so everything here is simulated from the published estimates.
"""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reefstan import points
from reefstan.analysis.folder import Analysis
from reefstan.errors import DiagnosticWarning
from reefstan.experiments import _point_fits as shared
from reefstan.points import FixedPoints, Projection, heron
from reefstan.points.models import Model
from reefstan.points.parameters import CONTINUOUS_MODELS
from reefstan.results.jobs import Job
from reefstan.results.report import Report


def run(analysis: Analysis) -> Report:
    levels = simulated_levels(analysis)
    years = analysis.settings.number("years", 15.0, minimum=0)
    table = analysis.settings.table("replicates")
    count, starts = table.integer("count", 10, minimum=1), table.integer("starts", 6, minimum=1)
    posteriors = shared.posterior_jobs(analysis, levels)
    results = analysis.compute(shared.estimate_jobs(analysis, levels) | posteriors)

    # Only the six-state Lotka-Volterra model is published. The other truths are fits to its data.
    truths = {
        (level, m): results[f"{level}: {m}"].model for level in levels for m in CONTINUOUS_MODELS
    }
    truths["six", "lotka_volterra"] = points.heron_model()
    first = shared.search_options(analysis)["seed"] + 1
    jobs = {
        f"{level}: {model}, seed {seed}": Job(partial(replicate, truth, seed=seed, starts=starts))
        for (level, model), truth in truths.items()
        for seed in range(first, first + count)
    }
    replicates = pd.concat(analysis.compute(jobs).values(), ignore_index=True)

    page = Report(analysis.title, simulated=True)
    page.heading("Is the true model chosen?")
    caption = "Errors are in the cover fitted by the true model, over all dates and states."
    page.table("choice", analysis.keep_table("choice", _choice_table(replicates)), caption)
    shared.describe_levels(analysis, page, levels, results)
    fits = {name: results[name] for name in posteriors}
    _describe_recovery(analysis, page, shared.describe_posteriors(analysis, page, fits, years))
    shared.keep_main_tables(analysis, page)
    return page


def simulated_levels(analysis: Analysis) -> dict[str, FixedPoints]:
    """One simulated survey, in six states and merged into three."""
    analysis.bundled_file("points/heron_lotka_volterra.csv")
    six = points.simulate_heron(seed=analysis.settings.integer("seed", minimum=0))
    return {"six": six, "three": six.aggregate(heron.THREE_STATES)}


def replicate(truth: Model, *, seed: int, starts: int) -> pd.DataFrame:
    """Simulate the design once from `truth`, fit all four models, and say how they fared."""
    drawn = points.simulate(truth, heron.DATES, points=heron.POINTS, seed=seed)
    data = FixedPoints(
        drawn.transitions, drawn.times, states=drawn.states, empty="free space", simulated=True
    )
    with warnings.catch_warnings():
        # A search that falls short counts against the method here, and needs no remedy.
        warnings.simplefilter("ignore", DiagnosticWarning)
        estimates = points.fit_models(data, starts=starts, seed=seed, progress=False)
    table = points.compare_models(estimates).set_index("model")
    error = np.abs(estimates[truth.name].trajectory() - truth.trajectory(data.elapsed))
    row = {
        "states": len(data.states),
        "truth": truth.name,
        "chosen": table.index[0],
        "aic_margin": table["aic"].drop(truth.name).min() - table["aic"][truth.name],
        "mean_error": error.mean(),
        "largest_error": error.max(),
    }
    return pd.DataFrame([row])


def _choice_table(replicates: pd.DataFrame) -> pd.DataFrame:
    right = replicates.assign(right=replicates["chosen"] == replicates["truth"])
    table = right.groupby(["states", "truth"], as_index=False).agg(
        replicates=("right", "size"),
        chosen=("right", "sum"),
        smallest_aic_margin=("aic_margin", "min"),
        mean_error=("mean_error", "mean"),
        largest_error=("largest_error", "max"),
    )
    return table.assign(simulated=True)


def _describe_recovery(
    analysis: Analysis, page: Report, projections: Mapping[str, Projection]
) -> None:
    if not projections:
        return
    truth, rows = points.heron_model(), []
    page.heading("Do the posteriors recover the true trajectories?")
    for name, projection in projections.items():
        rows += _recovery(name, projection, truth)
        if projection.data.states == truth.states:
            figure = points.plot_projection(projection, truth=truth)
            page.figure(analysis.keep_figure(f"{name}_recovery", figure))
    caption = "Error of the posterior median, and how often the 90% interval holds the truth."
    page.table("recovery", analysis.keep_table("recovery", pd.DataFrame(rows)), caption)


def _recovery(name: str, projection: Projection, truth: Model) -> list[dict[str, Any]]:
    data, times = projection.data, projection.times
    merge = np.array([[s in data.members[group] for group in data.states] for s in truth.states])
    true_cover = truth.trajectory(times - data.times[0]) @ merge
    lower, median, upper = np.quantile(projection.cover, [0.05, 0.5, 0.95], axis=0)
    error, inside = np.abs(median - true_cover), (lower <= true_cover) & (true_cover <= upper)
    periods = {"surveyed": times <= data.times[-1], "projected": times > data.times[-1]}
    return [
        {
            "fit": name,
            "period": period,
            "mean_error": error[within].mean(),
            "largest_error": error[within].max(),
            "inside_interval": inside[within].mean(),
            "simulated": True,
        }
        for period, within in periods.items()
        if within.any()
    ]
