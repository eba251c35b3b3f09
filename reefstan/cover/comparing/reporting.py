"""The sections of a comparison report. Mappings of fits have the best model first."""

from collections.abc import Mapping

import pandas as pd

from reefstan.cover import plots
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.priors import PRIOR_SETS
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.disturbance import DisturbanceFit
from reefstan.cover.disturbance.plots import plot_disturbances
from reefstan.cover.p_values import PValues
from reefstan.results.diagnostics import Diagnosis
from reefstan.results.loo import Loo
from reefstan.results.report import Report

_REEFS_PER_FIGURE = 15
_RATES_PER_FIGURE = 60
# Keeps a whole programme's report to a size that can be mailed.
_MOST_PANELS = 300

_HEADERS = {
    "elpd": "ELPD",
    "se": "SE",
    "elpd_diff": "difference to best",
    "diff_se": "SE of difference",
    "p_loo": "effective parameters",
    "looic": "LOOIC",
    "high_k": "high Pareto k",
    "pareto_k": "Pareto k",
    "max_depth_hits": "at depth limit",
    "rhat": "largest R-hat",
    "mean_rhat": "mean R-hat",
    "r_hat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "ebfmi": "E-BFMI",
    "ok": "passed",
    "mean_distance": "mean distance from 0.5",
    "extreme_percent": "% below 0.05 or above 0.95",
    "mean_p_value": "mean p-value",
}
_DECIMALS = {"ess_bulk": 0, "ess_tail": 0, "ebfmi": 2, "extreme_percent": 1}
_DECIMALS |= dict.fromkeys(["se", "elpd_diff", "diff_se", "p_loo"], 1)


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Tables one under another, with a first column that names the model."""
    return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)


def _table(report: Report, name: str, frame: pd.DataFrame, caption: str = "") -> None:
    report.table(name, frame, caption, headers=_HEADERS, decimals=_DECIMALS)


def _pages(reefs: list[str], size: int) -> list[list[str]]:
    return [reefs[start : start + size] for start in range(0, len(reefs), size)]


def _span(page: list[str], reefs: list[str]) -> str:
    return "" if len(page) == len(reefs) else f", {page[0]} to {page[-1]}"


def _specification(fit: CoverFit) -> str:
    if not isinstance(fit, BleachingFit):
        return fit.description
    priors = next((name for name, known in PRIOR_SETS.items() if known == fit.priors), "own")
    parts = [fit.description, f"{priors} priors"]
    if fit.options.observation_sd == "site":
        parts.append("an observation SD per site")
    if fit.options.forgetting < 1:
        parts.append(f"forgetting {fit.options.forgetting:g}")
    return ", ".join(parts)


def add_models(report: Report, fits: Mapping[str, CoverFit]) -> None:
    first = next(iter(fits.values()))
    grid = first.grid
    report.heading("Data and models").text(
        f"{len(first.surveys)} surveys of {len(grid.sites)} sites on {len(grid.reefs)} reefs, "
        f"{grid.years[0]} to {grid.years[-1]}, from {first.surveys.source}."
    )
    rows = [
        {
            "model": name,
            "specification": _specification(fit),
            "chains": fit.sampling.chains,
            "warmup": fit.sampling.warmup,
            "draws": fit.sampling.draws,
            "seed": fit.seed,
            "engine": f"{fit.engine} {fit.idata['sample_stats'].attrs['engine_version']}",
        }
        for name, fit in fits.items()
    ]
    _table(report, "models", pd.DataFrame(rows))


def add_ranking(report: Report, ranking: pd.DataFrame) -> None:
    report.heading("Which model predicts best?").text(
        "ELPD scores how well each survey is predicted from all the others; higher is better. "
        "Differences are paired survey by survey, and count as clear when they exceed both 4 and "
        "twice their SE. This tests filling in a gap. To test forecasts, use reefstan.backtest."
    )
    _table(report, "ranking", ranking)


def add_diagnostics(
    report: Report, diagnoses: Mapping[str, Diagnosis], table: pd.DataFrame
) -> None:
    report.heading("Did sampling work?")
    _table(report, "diagnostics", table.drop(columns=["chains", "rhat_parameter", "ess_parameter"]))
    for name, found in diagnoses.items():
        if found.problems:
            report.notice(f"“{name}”: {' '.join(found.problems)}", "warning")


def add_p_values(report: Report, results: Mapping[str, PValues], summaries: pd.DataFrame) -> None:
    report.heading("Do the models reproduce the surveys?").text(
        "Each posterior p-value is the share of replicated data sets whose statistic exceeds the "
        "real one. Values near 0 or 1 mark something that the model misses."
    )
    overall = stacked({name: found.overall.to_frame().T for name, found in results.items()})
    _table(report, "p_values", overall, "Over all surveys.")
    _table(report, "p_value_summary", summaries, "Summaries of the p-values.")
    by_reef = stacked({name: found.by_reef for name, found in results.items()})
    _table(report, "p_values_by_reef", by_reef, "p-values by reef")


def add_estimates(report: Report, fits: Mapping[str, CoverFit]) -> None:
    report.heading("Estimates")
    rated = {name: fit for name, fit in fits.items() if isinstance(fit, BleachingFit)}
    if rated:
        name, fit = next(iter(rated.items()))
        reefs = fit.grid.reefs
        for at, page in enumerate(_pages(reefs[:_MOST_PANELS], _RATES_PER_FIGURE)):
            caption = f"Rates under “{name}”, with 90% intervals{_span(page, reefs)}"
            report.figure(plots.plot_rates(fit, reefs=page), caption, folded=at > 0)
        for level in ("population", "reef", "site"):
            table = stacked({name: fit.rates(level) for name, fit in rated.items()})
            _table(report, f"{level}_rates", table, f"Rates by {level}, with 90% intervals")
    for name, other in fits.items():
        if isinstance(other, DisturbanceFit):
            report.figure(plot_disturbances(other), f"Past disturbances under “{name}”.")
    summaries = stacked({name: fit.summary() for name, fit in fits.items()})
    _table(report, "parameters", summaries, "Every parameter, with its 90% interval")


def add_trajectories(report: Report, fits: Mapping[str, CoverFit]) -> None:
    report.heading("Cover at each reef").text(
        "Points are surveys, lines the median of true cover, and bands where 90% of surveys "
        "should fall. Each colour is a site."
    )
    drawn, wanted = 0, 0
    for name, fit in fits.items():
        reefs = fit.grid.reefs
        wanted += len(reefs)
        pages = _pages(reefs[: _MOST_PANELS - drawn], _REEFS_PER_FIGURE)
        bands = fit.trajectories() if pages else None
        for page in pages:
            figure = plots.plot_trajectories(fit, reefs=page, bands=bands)
            report.figure(figure, f"Cover under “{name}”{_span(page, reefs)}", folded=drawn > 0)
            drawn += len(page)
    if wanted > drawn:
        report.text(
            f"The report stops at {drawn} of {wanted} panels. "
            f"reefstan.plots.plot_trajectories draws any of the others."
        )


def add_pointwise(report: Report, fits: Mapping[str, CoverFit], loo: Mapping[str, Loo]) -> None:
    report.heading("Survey by survey")
    report.figure(
        plots.plot_pareto_k(fits, loo=loo),
        "Above the dashed line, a survey sways the fit so much that its ELPD is unreliable.",
    )
    report.figure(
        plots.plot_pointwise_elpd(fits, loo=loo),
        "Low points are surveys that the model predicts badly. Orange marks a high Pareto k.",
    )
    columns = ["reef", "site", "year", "elpd", "pareto_k"]
    high = stacked({name: result.unreliable[columns] for name, result in loo.items()})
    if len(high):
        _table(report, "high_pareto_k", high, "Surveys with a high Pareto k")
    every = stacked({name: result.pointwise[columns] for name, result in loo.items()})
    _table(report, "pointwise", every, "ELPD and Pareto k of every survey")
