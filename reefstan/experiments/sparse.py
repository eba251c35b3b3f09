"""Thin the surveys, fit what is left, and score what was removed (Gu 2025, section 4.1.3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.plotting import GREY, colour, mark_simulated, panels, plain
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.design import removed_surveys, thin_sites, thin_surveys
from reefstan.cover.scores import mean_scores, pointwise_scores
from reefstan.errors import DataError
from reefstan.experiments._bleaching import (
    add_sampling,
    beside_published,
    fit_all,
    read_models,
    read_published,
    show,
    study_surveys,
)
from reefstan.results.loo import rank
from reefstan.results.report import Report
from reefstan.surveys import Surveys

_PUBLISHED = ("elpd", "se", "p_loo", "looic", "divergences", "mean_rhat")


@dataclass(frozen=True)
class _Design:
    kept: Surveys
    removed: Surveys
    whole_sites: bool
    published: dict[str, dict[str, float]]


def run(analysis: Analysis) -> Report:
    surveys, models = study_surveys(analysis), read_models(analysis)
    seed, tables = analysis.sampling()["seed"], analysis.settings.table("designs")
    names = tables.keys()
    designs = {name: _read_design(tables.table(name), surveys, [*models], seed) for name in names}
    if not designs:
        analysis.check()
        raise analysis.settings.error("designs", "is missing. Add a table such as [designs.fewer].")
    pairs = [(design, model) for design in designs for model in models]
    fits = fit_all(analysis, {f"{d}: {m}": (models[m], designs[d].kept) for d, m in pairs})

    loo, scores = {}, {}
    for name, design in designs.items():
        own = {model: fits[f"{name}: {model}"] for model in models}
        loo[name], scores[name] = _loo_table(own, design), _score_table(own, design)
    report = Report(analysis.title, simulated=surveys.simulated).heading("The surveys kept")
    show(analysis, report, "loo", _stacked(loo), "Differences are paired, within each design.")
    report.heading("The surveys removed")
    figure = mark_simulated(_plot_scores(scores, [*models]), surveys.simulated)
    report.figure(analysis.keep_figure("removed", figure), "Grey bars need no model.")
    caption = (
        "Interpolation joins a site's nearest surveys by a line. A removed site is predicted as a "
        "new site of its reef (which needs pooling), or by the mean of the reef's other sites."
    )
    show(analysis, report, "removed", _stacked(scores), caption)
    add_sampling(analysis, report, fits)
    return report


def _read_design(table: Settings, surveys: Surveys, models: list[str], seed: int) -> _Design:
    fraction = table.number("remove", None, minimum=0, maximum=1)
    sites, reefs = (table.integers(key, None, minimum=1) for key in ("sites", "reefs"))
    published = {m: read_published(table.table("published").table(m), _PUBLISHED) for m in models}
    table.check()
    try:
        if fraction is not None and sites is None and reefs is None:
            kept = thin_surveys(surveys, fraction, seed=seed)
        elif fraction is None and sites and reefs and len(set(sites)) == len(sites) == len(reefs):
            kept = thin_sites(surveys, dict(zip(sites, reefs, strict=True)), seed=seed)
        else:
            raise DataError(
                "Give either remove = 0.2, or sites = [3, 2, 1] with reefs = [5, 5, 5]."
            )
        if len(kept) == len(surveys):
            raise DataError("It removes nothing. Thin the surveys more.")
    except DataError as error:
        raise table.error(None, f"cannot be used. {error}") from None
    return _Design(kept, removed_surveys(surveys, kept), fraction is None, published)


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["design"]).reset_index(0).reset_index(drop=True)


def _loo_table(fits: Mapping[str, BleachingFit], design: _Design) -> pd.DataFrame:
    table = rank({name: fit.loo() for name, fit in fits.items()})
    found = [fits[name].diagnose(warn=False) for name in table["model"]]
    table = table.assign(
        divergences=[d.divergences for d in found], mean_rhat=[d.mean_rhat for d in found]
    )
    table.insert(1, "surveys", len(design.kept))
    return beside_published(table, [design.published[name] for name in table["model"]])


def _score_table(fits: Mapping[str, BleachingFit], design: _Design) -> pd.DataFrame:
    kept, removed = design.kept.frame, design.removed.frame
    if design.whole_sites:
        able = {name: fit for name, fit in fits.items() if fit.pooling != "none"}
        scores = {name: _new_site_scores(fit, removed) for name, fit in able.items()}
        means = kept.groupby(["reef", "year"])["cover"].mean().rename("guess")
        baseline, guess = "other sites", removed.join(means, on=["reef", "year"])["guess"]
    else:
        scores = {name: _gap_scores(fit, design.removed) for name, fit in fits.items()}
        baseline, guess = "interpolation", _interpolated(kept, removed)
    tables = [table.assign(model=name) for name, table in scores.items()]
    point = pd.DataFrame({"model": baseline, "error": guess - removed["cover"]}).dropna()
    columns = ["model", "error", "crps", "coverage_50", "coverage_90"]
    pointwise = pd.concat([*tables, point]).reindex(columns=columns)
    return mean_scores(pointwise.astype(dict.fromkeys(columns[1:], float)), ["model"]).reset_index()


def _gap_scores(fit: BleachingFit, removed: Surveys) -> pd.DataFrame:
    errors = fit.forecast(removed.years).errors(removed)
    return errors[errors["forecast"] == "model"]


def _new_site_scores(fit: BleachingFit, removed: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for (reef, _), rows in removed.groupby(["reef", "site"]):
        draws = fit.predict_new(rows["year"], reef=reef).draws
        tables.append(pointwise_scores(draws, rows["cover"].to_numpy()))
    return pd.concat(tables)


def _interpolated(kept: pd.DataFrame, removed: pd.DataFrame) -> np.ndarray:
    series = dict(iter(kept.groupby(["reef", "site"])))
    return np.array(
        [
            np.interp(year, series[reef, site]["year"], series[reef, site]["cover"])
            for reef, site, year, _ in removed.itertuples(index=False)
        ]
    )


def _plot_scores(scores: Mapping[str, pd.DataFrame], models: list[str]) -> Figure:
    figure, axes = panels(len(scores), sharey=True)
    for ax, (design, table) in zip(axes, scores.items(), strict=True):
        colours = [colour(models.index(m)) if m in models else GREY for m in table["model"]]
        bars = ax.bar([plain(name) for name in table["model"]], table["mae"], color=colours)
        ax.bar_label(bars, fmt="%.3f", fontsize=8)
        ax.set_title(plain(design), fontsize=10)
    figure.supylabel("MAE of removed cover (fraction)", fontsize=10)
    return figure
