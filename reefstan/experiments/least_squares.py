"""Least squares per reef, beside the posterior and published rates (Gu 2025, section 4.1.5)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.plotting import colour, mark_simulated, plain
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.cover.bleaching import least_squares, ode
from reefstan.cover.bleaching.least_squares import LeastSquares, curve_for_rates, fit_least_squares
from reefstan.cover.bleaching.plots import plot_least_squares
from reefstan.cover.bleaching.priors import RATES
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.experiments._bleaching import (
    add_sampling,
    fit_all,
    plot_intervals,
    read_model,
    show,
    study_surveys,
)
from reefstan.results.jobs import Job
from reefstan.results.report import Report
from reefstan.surveys import Surveys
from reefstan.tables import read_table

_GREEK = dict(zip(RATES, ("alpha", "beta", "gamma", "mu"), strict=True))
_ENDS = {"estimate": "", "lower": "_lo", "upper": "_hi"}
_WIDTH = 0.95


def run(analysis: Analysis) -> Report:
    surveys = study_surveys(analysis)
    model = read_model(analysis, analysis.settings.table("model"))
    if not model.options.is_bleaching:
        raise analysis.settings.table("model").error("dynamics", 'must be "bleaching" here.')
    settings = analysis.settings.table("least_squares")
    reef = surveys.select(reefs=settings.text("reef", surveys.reefs[0])).reefs[0]
    options = {
        "starts": settings.integer("starts", 10, minimum=1),
        "max_rate": settings.number("max_rate", 10.0, minimum=0.1, maximum=20),
        "seed": model.seed,
    }
    published = _read_published(analysis, analysis.settings.table("published"))

    own = _fit_reefs(analysis, surveys, options, "selected years")
    fit = fit_all(analysis, {"posterior": (model, surveys)})["posterior"]
    report = Report(analysis.title, simulated=surveys.simulated)
    report.heading(f"Least squares beside the posterior: {reef}")
    rates = _rates_side_by_side(reef, fit, own, published[0] if published else None)
    figure = mark_simulated(_plot_rates(rates, reef), surveys.simulated)
    report.figure(analysis.keep_figure("rates", figure), "Estimates and 95% intervals.")
    show(analysis, report, "rates", rates)
    report.heading("Least squares for each reef").figure(plot_least_squares(own))
    show(analysis, report, "reefs", own.reefs)
    show(
        analysis, report, "estimates", own.estimates, "Linearised 95% intervals, cut to the bounds."
    )
    if published:
        again = _fit_reefs(analysis, published[1], options, "published years")
        _add_published(analysis, report, published[0], again)
    add_sampling(analysis, report, {"posterior": fit})
    return report


def _one_reef(surveys: Surveys, **options: Any) -> dict[str, np.ndarray]:
    result = fit_least_squares(surveys, width=_WIDTH, progress=False, **options)
    tables = {"estimates": result.estimates, "reefs": result.reefs}
    return {f"{t}.{c}": table[c].to_numpy() for t, table in tables.items() for c in table}


def _fit_reefs(
    analysis: Analysis, surveys: Surveys, options: dict[str, Any], label: str
) -> LeastSquares:
    calls = {r: partial(_one_reef, surveys.select(reefs=r), **options) for r in surveys.reefs}
    jobs = {f"{reef}, {label}": Job(call, [least_squares, ode]) for reef, call in calls.items()}
    results = analysis.compute(jobs).values()

    def joined(prefix: str) -> pd.DataFrame:
        own = (
            {k.removeprefix(prefix): v for k, v in r.items() if k.startswith(prefix)}
            for r in results
        )
        return pd.concat(map(pd.DataFrame, own), ignore_index=True)

    return LeastSquares(joined("estimates."), joined("reefs."), surveys)


def _read_published(analysis: Analysis, settings: Settings) -> tuple[pd.DataFrame, Surveys] | None:
    """Published rates by reef and rate, and the surveys of the years that they were fitted to."""
    file = settings.text("file", None)
    if file is None:
        return None
    table, everything = read_table(analysis.data_file(file)), analysis.surveys(selection=None)
    renamed = settings.table("rename")
    names = [renamed.text(name, name) for name in table.text("Reef")]
    years = np.column_stack([table.numbers("YearStart"), table.numbers("YearEnd")]).astype(int)
    parts = [everything.select(reefs=n, years=y) for n, y in zip(names, years, strict=True)]
    reefs = [part.reefs[0] for part in parts]
    if len(set(reefs)) < len(reefs):
        raise settings.error("file", "lists a reef twice. Keep one row for each.")
    rates = pd.concat(
        pd.DataFrame(
            {"reef": reefs, "rate": rate, "years": [f"{first}-{last}" for first, last in years]}
            | {end: table.numbers(greek + suffix) for end, suffix in _ENDS.items()}
        )
        for rate, greek in _GREEK.items()
    )
    frames = pd.concat(part.frame for part in parts)
    return rates, Surveys(frames, source=everything.source, simulated=everything.simulated)


def _rates_side_by_side(
    reef: str, fit: BleachingFit, own: LeastSquares, published: pd.DataFrame | None
) -> pd.DataFrame:
    years = own.surveys.select(reefs=reef).years
    span = f"{years[0]}-{years[-1]}"
    estimates = own.estimates.rename(columns={"parameter": "rate"})
    posterior = fit.rates("reef", width=_WIDTH).rename(columns={"median": "estimate"})
    tables = [
        posterior.assign(method="posterior", years=span),
        estimates.assign(method="least squares", years=span),
    ]
    if published is not None:
        tables.append(published.assign(method="published least squares"))
    table = pd.concat(tables)
    table = table[(table["reef"] == reef) & table["rate"].isin(RATES)]
    return table[["reef", "method", "years", "rate", *_ENDS]].reset_index(drop=True)


def _plot_rates(rates: pd.DataFrame, reef: str) -> Figure:
    table = rates.assign(quantity=rates["rate"], label=rates["method"] + ", " + rates["years"])
    figure = plot_intervals(table, columns=2)
    figure.suptitle(plain(reef))
    return figure


def _add_published(
    analysis: Analysis, report: Report, published: pd.DataFrame, ours: LeastSquares
) -> None:
    figure, curves, rows = plot_least_squares(ours), ours.curves(), []
    for ax, reef in zip(figure.axes, ours.reefs["reef"], strict=False):
        surveys = ours.surveys.select(reefs=reef)
        theirs = curve_for_rates(published["estimate"][published["reef"] == reef], surveys)
        ax.plot(theirs["year"], theirs["cover"], "--", color=colour(1), label="Published rates")
        misfit = surveys.frame.merge(theirs, on="year").eval("cover_x - cover_y")
        gap = np.abs(curves["cover"][curves["reef"] == reef].to_numpy() - theirs["cover"])
        rows.append((np.sqrt(np.mean(misfit**2)), np.sqrt(np.mean(gap**2)), gap.max()))
    figure.axes[0].legend(frameon=False, fontsize=8)
    gaps = pd.DataFrame(rows, columns=["published_rmse", "curve_gap_rms", "curve_gap_max"])
    report.heading("Beside the published curves").figure(
        analysis.keep_figure("curves", figure),
        "Both are for the published years. The published rates come without an initial cover, "
        "so each takes the one that fits these surveys best.",
    )
    show(analysis, report, "curves", ours.reefs.drop(columns="starts_at_best").join(gaps))
    theirs = published.drop(columns="years").rename(columns={e: f"published_{e}" for e in _ENDS})
    table = ours.estimates.rename(columns={"parameter": "rate"})[["reef", "rate", *_ENDS]]
    show(analysis, report, "published_rates", table.merge(theirs), "Rates for the published years.")
