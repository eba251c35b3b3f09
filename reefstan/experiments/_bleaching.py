"""Settings that the experiments on cover share."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.machine import cores_available
from reefstan._util.plotting import colour, panels, plain
from reefstan.analysis.folder import Analysis
from reefstan.analysis.models import fit_job, model_options
from reefstan.analysis.settings import Settings
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.plots import quantity_label
from reefstan.cover.design import choose_reefs
from reefstan.cover.fitting import SAMPLER_OPTIONS
from reefstan.engines import Sampling
from reefstan.errors import DataError
from reefstan.results.jobs import Job
from reefstan.results.registry import MODELS
from reefstan.results.report import Report
from reefstan.surveys import Surveys

_DIAGNOSTICS = (
    *("draws", "divergences", "max_depth_hits", "mean_rhat", "rhat"),
    *("ess_bulk", "ebfmi", "solver_error"),
)


@dataclass(frozen=True)
class Model:
    """A table such as [models.partial]."""

    # The keywords of `reefstan.fit` that the settings give, `model` and `seed` among them.
    arguments: dict[str, Any]
    # Published figures to show beside ours, by column name.
    published: dict[str, float]

    @property
    def options(self) -> Any:
        return MODELS[self.arguments["model"]].options(self.arguments, others=self.arguments)

    @property
    def seed(self) -> int:
        return int(self.arguments["seed"])

    @property
    def engine(self) -> str | None:
        return self.arguments.get("engine")

    @property
    def sampler(self) -> dict[str, Any]:
        return {key: self.arguments[key] for key in SAMPLER_OPTIONS if key in self.arguments}

    def job(self, surveys: Surveys, *, progress: bool = False) -> Job:
        return fit_job(surveys, progress=progress, **self.arguments)


def study_surveys(analysis: Analysis) -> Surveys:
    """[data] cut by [selection], where `choose` and `sites` apply the thesis's reef rule."""
    selection = analysis.settings.table("selection")
    count = selection.integer("choose", None, minimum=2)
    sites = selection.integer("sites", None, minimum=1)
    if sites is not None and count is None:
        raise selection.error("sites", "only applies with 'choose', the number of reefs. Add that.")
    surveys = analysis.surveys()
    if count is None:
        return surveys
    return surveys.select(reefs=choose_reefs(surveys, count, sites=sites))


def read_model(
    analysis: Analysis,
    table: Settings,
    published: Iterable[str] = (),
    *,
    allowed: Collection[str] = ("bleaching",),
) -> Model:
    """The options of `fit` in `table`. Its own sampler settings override [sampling]."""
    table.text("model", None, choices=allowed)
    arguments = analysis.sampling() | model_options(analysis, table, "bleaching")
    model = Model(arguments, read_published(table.table("published"), published))
    try:
        Sampling().changed(**model.sampler)
    except DataError as error:
        raise table.error(None, f"cannot be used. {error}") from None
    return model


def read_models(
    analysis: Analysis,
    key: str = "models",
    published: Iterable[str] = (),
    *,
    fewest: int = 1,
    allowed: Collection[str] = ("bleaching",),
) -> dict[str, Model]:
    """The tables [models.NAME], by name."""
    tables = analysis.settings.table(key)
    names = tables.keys()
    if len(names) < fewest:
        analysis.settings.value(key)  # names a mistyped heading, the likelier cause
        raise tables.error(None, f"needs at least {fewest} table(s), such as [{key}.partial].")
    return {
        name: read_model(analysis, tables.table(name), published, allowed=allowed) for name in names
    }


def fit_all(analysis: Analysis, wanted: Mapping[str, tuple[Model, Surveys]]) -> dict[str, Any]:
    """Fit, or reuse, each model on its surveys."""
    # Fits that run side by side would write over each other's progress bars.
    one_at_a_time = analysis.executor is None and (
        len(wanted) == 1 or (analysis.cores or cores_available()) == 1
    )
    progress = analysis.progress and one_at_a_time
    return analysis.compute(
        {name: model.job(surveys, progress=progress) for name, (model, surveys) in wanted.items()}
    )


def read_published(table: Settings, columns: Iterable[str]) -> dict[str, float]:
    figures = {name: table.number(name, None) for name in columns}
    return {name: value for name, value in figures.items() if value is not None}


def beside_published(table: pd.DataFrame, published: Sequence[Mapping[str, float]]) -> pd.DataFrame:
    """After each column that has published figures, one per row, a column published_NAME."""
    table, given = table.reset_index(drop=True), pd.DataFrame(published)
    for name in given.columns.intersection(table.columns):
        table.insert(list(table.columns).index(name) + 1, f"published_{name}", given[name])
    return table


def sampling_table(fits: Mapping[str, CoverFit]) -> pd.DataFrame:
    """One row of diagnostics per fit."""
    rows = []
    for name, fit in fits.items():
        found = fit.diagnose(warn=False)
        row: dict[str, Any] = {"model": name, "engine": fit.engine}
        for figure in _DIAGNOSTICS:
            row[figure] = getattr(found, figure)
        rows.append(row)
    return pd.DataFrame(rows)


def add_sampling(analysis: Analysis, report: Report, fits: Mapping[str, CoverFit]) -> None:
    """End a report with its fits' diagnostics, and their problems in plain words."""
    report.heading("Sampling")
    show(analysis, report, "sampling", sampling_table(fits), "R-hat and ESS are the worst ones.")
    for name, fit in fits.items():
        if problems := fit.diagnose(warn=False).problems:
            report.notice(f"{name}: {' '.join(problems)}", "warning")


def show(
    analysis: Analysis, report: Report, name: str, table: pd.DataFrame, caption: str = ""
) -> None:
    """Put a table in the report and in results/."""
    report.table(name, analysis.keep_table(name, table), caption)


def fitted_cover(fit: CoverFit) -> np.ndarray:
    """The posterior median of true cover at each survey."""
    grid = fit.grid
    return np.median(fit.cover_draws(grid.years)[:, grid.survey_year, grid.survey_site], axis=0)


def plot_intervals(table: pd.DataFrame, *, columns: int) -> Figure:
    """A panel per quantity, from the columns quantity, label, estimate, lower and upper."""
    groups = table.groupby("quantity", sort=False)
    figure, axes = panels(len(groups), columns=columns, size=(10, 4.2), sharey=True)
    for ax, (quantity, rows) in zip(axes, groups, strict=True):
        at = range(len(rows))
        colours = [colour(i) for i in at]
        ax.hlines(at, rows["lower"], rows["upper"], colors=colours)
        ax.scatter(rows["estimate"], at, c=colours, s=18)
        ax.set_xlabel(quantity_label(quantity), fontsize=9)
    ax.set_yticks(at, [plain(label) for label in rows["label"]])
    ax.set_ylim(len(at) - 0.5, -0.5)
    return figure
