"""What the fixed-point experiments share: fits at each level of aggregation, and their report."""

from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from reefstan import points
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.engines import Sampling
from reefstan.errors import DataError
from reefstan.points import FixedPoints, PointsFit, Projection, reporting
from reefstan.points.data import label_simulated
from reefstan.points.estimation import MODELS
from reefstan.points.parameters import CONTINUOUS_MODELS
from reefstan.points.samplers import stan_program
from reefstan.results.jobs import Job
from reefstan.results.report import Report
from reefstan.tempering import Tempering

_KEPT_TABLES = (
    "states",
    "models",
    "identifiability",
    "rates",
    "equilibrium",
    "posterior",
    "outcomes",
)


def estimate_jobs(analysis: Analysis, levels: Mapping[str, FixedPoints]) -> dict[str, Job]:
    """All four models at each level, by maximum likelihood."""
    search = partial(points.maximum_likelihood, progress=False, **search_options(analysis))
    return {
        f"{level}: {model}": Job(partial(search, data, model=model))
        for level, data in levels.items()
        for model in MODELS
    }


def search_options(analysis: Analysis) -> dict[str, Any]:
    """The top-level seed and number of starts."""
    settings = analysis.settings
    return {
        "seed": settings.integer("seed", minimum=0),
        "starts": settings.integer("starts", 40, minimum=1),
    }


def posterior_jobs(analysis: Analysis, levels: Mapping[str, FixedPoints]) -> dict[str, Job]:
    """One Bayesian fit for each [posteriors.NAME] table."""
    jobs, tables = {}, analysis.settings.table("posteriors")
    for name in tables.keys():  # noqa: SIM118 (not a dict)
        table = tables.table(name)
        data = levels[table.text("level", next(iter(levels)), choices=levels)]
        model = table.text("model", "lotka_volterra", choices=CONTINUOUS_MODELS)
        sampler = table.text("sampler", "tempering", choices=("tempering", "stan"))
        options = search_options(analysis) | _sampler_options(table, sampler)
        call = partial(
            points.fit,
            data,
            model=model,
            sampler=sampler,
            priors=_priors(table, data),
            progress=False,
            **options,
        )
        jobs[name] = Job(call, programs=[stan_program(model)] if sampler == "stan" else [])
    return jobs


def _sampler_options(table: Settings, sampler: str) -> dict[str, Any]:
    kind: Any = Sampling if sampler == "stan" else Tempering
    names = [field.name for field in fields(kind) if field.name not in ("seed", "cores")]
    options = {name: table.value(name) for name in names if name in table}
    try:
        (Sampling().changed if sampler == "stan" else Tempering)(**options)
    except DataError as error:
        raise table.error("sampler", f"cannot use these settings: {error}") from None
    if "steps" in table:
        options["steps"] = table.integer("steps", minimum=1)
    if sampler == "stan" and "engine" in table:
        options["engine"] = table.text("engine", choices=("cmdstan", "stanli"))
    return options


def _priors(parent: Settings, data: FixedPoints) -> points.Priors:
    table = parent.table("priors")
    given = {f.name: table.value(f.name) for f in fields(points.Priors) if f.name in table}
    try:
        priors = points.Priors(**given)
        priors.gamma_parameters(data.states)
    except DataError as error:
        raise parent.error("priors", f"cannot be used: {error}") from None
    return priors


def describe_levels(
    analysis: Analysis, page: Report, levels: Mapping[str, FixedPoints], results: Mapping[str, Any]
) -> None:
    """Each level's data and estimates, then the levels side by side."""
    for level, data in levels.items():
        estimates = {model: results[f"{level}: {model}"] for model in MODELS}
        page.heading(f"Level: {level}")
        reporting.describe_data(page, data, f"{level}_")
        reporting.describe_estimates(page, estimates, f"{level}_")
        analysis.keep_figure(f"{level}_fit", points.plot_estimates(estimates))
    if len(levels) > 1:
        page.heading("Levels of aggregation")
        named = {
            f"{level}: {m}": results[f"{level}: {m}"] for level in levels for m in CONTINUOUS_MODELS
        }
        try:
            table = points.compare_aggregations(named)
        except DataError as error:
            page.notice(str(error))
            return
        caption = "Each model as a description of the most detailed data."
        page.table("aggregation", analysis.keep_table("aggregation", table), caption)


def describe_posteriors(
    analysis: Analysis, page: Report, fits: Mapping[str, PointsFit], years: float
) -> dict[str, Projection]:
    """Each posterior, then how the samplers and the levels compare. Returns the projections."""
    projections = {name: fit.project(years) for name, fit in fits.items()}
    for name, fit in fits.items():
        page.heading(f"Posterior: {name}")
        reporting.describe_posterior(page, fit, projections[name], f"{name}_")
    if not fits:
        return projections
    simulated = next(iter(fits.values())).data.simulated
    page.heading("The posteriors side by side")
    for name, table in {
        "sampling": sampling_table(fits),
        "agreement": agreement_table(fits),
    }.items():
        if len(table):
            page.table(
                name, analysis.keep_table(name, label_simulated(table, simulated)), _CAPTIONS[name]
            )
    _describe_projected_levels(analysis, page, fits, projections)
    return projections


_CAPTIONS = {
    "sampling": "Convergence of each fit.",
    "agreement": "Stan against tempering: the largest difference between posterior means, in "
    "posterior SDs and in Monte Carlo standard errors, and the range of the ratio of SDs.",
}


def _describe_projected_levels(
    analysis: Analysis,
    page: Report,
    fits: Mapping[str, PointsFit],
    projections: Mapping[str, Projection],
) -> None:
    """Compare the first Lotka-Volterra posterior of each level."""
    first: dict[tuple[str, ...], str] = {}
    for name, fit in fits.items():
        if fit.model == "lotka_volterra":
            first.setdefault(fit.data.states, name)
    chosen = {name: projections[name] for name in first.values()}
    if len(chosen) < 2:
        return
    try:
        table = points.compare_projections(chosen)
    except DataError as error:
        page.notice(str(error))
        return
    caption = "Final cover of the coarsest states, with 90% intervals."
    page.table("projected_levels", analysis.keep_table("projected_levels", table), caption)
    page.figure(analysis.keep_figure("projected_levels", points.plot_aggregations(chosen)))


def sampling_table(fits: Mapping[str, PointsFit]) -> pd.DataFrame:
    """The worst diagnostics of each fit."""
    shown = ["chains", "draws", "rhat", "ess_bulk", "ess_tail", "divergences", "solver_error", "ok"]
    return pd.DataFrame(
        {"fit": name} | {key: getattr(fit.diagnose(), key) for key in shown}
        for name, fit in fits.items()
    )


def agreement_table(fits: Mapping[str, PointsFit]) -> pd.DataFrame:
    """How far apart the two samplers are, wherever both drew from the same posterior."""
    rows = []
    for (name, fit), (other_name, other) in combinations(fits.items(), 2):
        same = (fit.model, fit.priors, fit.data.members) == (
            other.model,
            other.priors,
            other.data.members,
        )
        if not same or fit.settings["sampler"] == other.settings["sampler"]:
            continue
        one, two = fit.summary(), other.summary()
        gap, ratio = (one["mean"] - two["mean"]).abs(), one["sd"] / two["sd"]
        error = np.sqrt(one["sd"] ** 2 / one["ess_bulk"] + two["sd"] ** 2 / two["ess_bulk"])
        rows.append(
            {
                "fit": name,
                "against": other_name,
                "gap_in_sds": (gap / one["sd"]).max(),
                "gap_in_errors": (gap / error).max(),
                "lowest_sd_ratio": ratio.min(),
                "highest_sd_ratio": ratio.max(),
            }
        )
    return pd.DataFrame(rows)


def keep_main_tables(analysis: Analysis, page: Report) -> None:
    """Have the report's main tables written to results/."""
    for name, table in page.tables.items():
        if name.endswith(_KEPT_TABLES) and not name.endswith(
            ("linear_rates", "linear_equilibrium")
        ):
            analysis.keep_table(name, label_simulated(table, page.simulated))
