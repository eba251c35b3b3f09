"""The sections of a comparison report. Mappings of fits have the best model first."""

from collections.abc import Mapping

import pandas as pd

from reefstan.cover import plots
from reefstan.cover.base import CoverFit
from reefstan.cover.p_values import PValues
from reefstan.cover.pit import loo_pit
from reefstan.results.diagnostics import MIN_EBFMI, Diagnosis
from reefstan.results.loo import Loo
from reefstan.results.report import RHAT_AND_ESS, Report

_REEFS_PER_FIGURE = 12
_RATES_PER_FIGURE = 60
# Keeps a whole programme's report to a size that can be mailed.
_MOST_PANELS = 300

DIFFERENCES = (
    "Each model's score minus the highest, with two SEs either way. Orange marks a gap that is "
    "larger than that, and larger than 4."
)

_HEADERS = {
    "pareto_k": "Pareto k",
    "max_depth_hits": "at depth limit",
    "rhat": "largest R-hat",
    "mean_rhat": "mean R-hat",
    "q25": "lower quartile",
    "q75": "upper quartile",
    "ebfmi": "E-BFMI",
    "ok": "passed",
    "mean_distance": "mean distance from 0.5",
    "extreme_percent": "% below 0.05 or above 0.95",
    "mean_p_value": "mean p-value",
    "coverage_50": "share in 50% interval",
    "coverage_90": "share in 90% interval",
    "mean_pit": "mean PIT",
    "p_value": "uniformity p",
}
_DECIMALS = {"ess_bulk": 0, "ess_tail": 0, "ebfmi": 2, "extreme_percent": 1}
_DECIMALS |= dict.fromkeys(["se", "elpd_diff", "diff_se", "p_loo"], 1)


def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Tables one under another, with a first column that names the model."""
    return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)


def _table(
    report: Report, name: str, frame: pd.DataFrame, caption: str = "", folded: bool | None = None
) -> None:
    report.table(name, frame, caption, headers=_HEADERS, decimals=_DECIMALS, folded=folded)


def _pages(reefs: list[str], size: int) -> list[list[str]]:
    return [reefs[start : start + size] for start in range(0, len(reefs), size)]


def _span(page: list[str], reefs: list[str]) -> str:
    return "" if len(page) == len(reefs) else f", {page[0]} to {page[-1]}"


def who_is_who(fits: Mapping[str, CoverFit]) -> str:
    """What the names in the verdict stand for."""
    if len(fits) == 1:
        return f"This is the {next(iter(fits.values())).specification}."
    return " ".join(f"“{name}” is the {fit.specification}." for name, fit in fits.items())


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
            "specification": fit.specification,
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
    heading = "Which model predicts best?" if len(ranking) > 1 else "How well does it predict?"
    report.heading(heading).text(
        "Each survey in turn is left out and predicted from all the others. ELPD, the expected "
        "log predictive density, adds up how probable the model found them: higher is better, and "
        "only differences mean anything. LOOIC is −2 times ELPD. Differences are paired survey by "
        "survey, and count as clear when they exceed both 4 and twice their standard error (SE). "
        "The effective parameters say how flexible a model is, and a high Pareto k marks a survey "
        "whose score is unreliable. This tests filling in a gap. To test forecasts, use "
        "reefstan.backtest."
    )
    _table(report, "ranking", ranking)


def add_diagnostics(
    report: Report, diagnoses: Mapping[str, Diagnosis], table: pd.DataFrame
) -> None:
    report.heading("Did sampling work?").text(
        "A model is fitted by sampling: drawing many sets of parameters that suit the surveys. "
        f"{RHAT_AND_ESS} A divergence (a step that went astray), or an E-BFMI (how freely the "
        f"sampler moves) under {MIN_EBFMI}, means that it may have missed some values."
    )
    _table(report, "diagnostics", table.drop(columns=["chains", "rhat_parameter", "ess_parameter"]))
    for name, found in diagnoses.items():
        if found.problems:
            report.notice("\n".join([f"“{name}”:", *found.problems]), "warning")


def add_p_values(report: Report, results: Mapping[str, PValues], summaries: pd.DataFrame) -> None:
    report.heading("Do the models reproduce the surveys?").text(
        "Each model makes up many sets of surveys. A p-value is the share of them whose statistic, "
        "such as the mean or the lowest cover, exceeds the real one. Values near 0 or 1 mark "
        "something that the model misses."
    )
    overall = stacked({name: found.overall.to_frame().T for name, found in results.items()})
    _table(report, "p_values", overall, "The p-value of each statistic, over all surveys.")
    _table(report, "p_value_summary", summaries, "Summaries of the p-values", folded=True)
    by_reef = stacked({name: found.by_reef for name, found in results.items()})
    _table(report, "p_values_by_reef", by_reef, "p-values by reef", folded=True)


def add_estimates(report: Report, fits: Mapping[str, CoverFit]) -> None:
    report.heading("Estimates")
    rated = {name: fit for name, fit in fits.items() if hasattr(fit, "rates")}
    if rated:
        report.text(
            "Rates come from equations that have no storms, heat or outbreaks in them. Where the "
            "surveys span a crash, they describe the whole record, and growth can lie far below "
            "the pace of recovery. To measure that, fit the years between crashes."
        )
        name, fit = next(iter(rated.items()))
        reefs = fit.grid.reefs
        for at, page in enumerate(_pages(reefs[:_MOST_PANELS], _RATES_PER_FIGURE)):
            caption = f"Rates under “{name}”, with 90% intervals{_span(page, reefs)}"
            report.figure(plots.plot_rates(fit, reefs=page), caption, folded=at > 0)
        for level in ("population", "reef", "site"):
            table = stacked({name: fit.rates(level) for name, fit in rated.items()})
            caption = f"Rates by {level}, with 90% intervals"
            _table(report, f"{level}_rates", table, caption, folded=level != "population")
    for name, other in fits.items():
        other.add_estimates(report, name)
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
        "Pareto k measures how much a survey sways the fit. Above the dashed line, its ELPD is "
        "unreliable.",
    )
    report.figure(
        plots.plot_pointwise_elpd(fits, loo=loo),
        "Low points are surveys that the model predicts badly. Orange marks a high Pareto k.",
    )
    columns = ["reef", "site", "year", "elpd", "pareto_k"]
    high = stacked({name: result.unreliable[columns] for name, result in loo.items()})
    if len(high):
        _table(report, "high_pareto_k", high, "Surveys with a high Pareto k", folded=True)
    every = stacked({name: result.pointwise[columns] for name, result in loo.items()})
    _table(report, "pointwise", every, "ELPD and Pareto k of every survey")


def add_checks(report: Report, fits: Mapping[str, CoverFit], chosen: str) -> None:
    """The calibration of every fit, and all the checks of the chosen one."""
    pits = {name: loo_pit(fit) for name, fit in fits.items()}
    report.heading(f"Checks of “{chosen}”")
    report.heading("Are the intervals honest?", 3).text(pits[chosen].statement)
    report.figure(
        plots.plot_loo_pit(fits[chosen], pit=pits[chosen]),
        "LOO-PIT is where a left-out survey falls in its prediction, from 0 to 1. A hump means "
        "that predictions are too wide, a U that they are too narrow, and a slope that they are "
        "biased. Grey bands show what chance allows. This says nothing of forecasts.",
    )
    _table(report, "loo_pit", stacked({name: found.summary() for name, found in pits.items()}))
    fits[chosen].add_checks(report, chosen)
