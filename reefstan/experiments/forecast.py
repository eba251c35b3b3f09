"""Fit the selected years, and score forecasts of later ones (Gu 2025, section 4.1.4)."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.plotting import GREY, colour, mark_simulated, new_figure, plain
from reefstan.analysis.folder import Analysis
from reefstan.cover.backtesting.skill import FEWEST_REEFS, skill_of
from reefstan.cover.base import CoverFit
from reefstan.cover.scores import mean_scores
from reefstan.experiments._bleaching import (
    add_sampling,
    beside_published,
    fit_all,
    fitted_cover,
    read_models,
    show,
    study_surveys,
)
from reefstan.results.registry import MODELS
from reefstan.results.report import Report
from reefstan.surveys import Surveys

_PUBLISHED = ("mae", "rmse", "training_mae", "training_rmse")
_BASELINE = "persistence"


def run(analysis: Analysis) -> Report:
    training = study_surveys(analysis)
    models = read_models(analysis, "models", _PUBLISHED, allowed=MODELS)
    if _BASELINE in models:
        raise analysis.settings.error("models", f"has {_BASELINE!r}, the baseline. Rename it.")
    later = _later_surveys(analysis, training)
    fits = fit_all(analysis, {name: (model, training) for name, model in models.items()})

    errors = _errors(fits, later)
    scores = mean_scores(errors, ["model"]).join(_training_scores(fits)).reset_index()
    scores = beside_published(scores, [*(model.published for model in models.values()), {}])
    by_year = mean_scores(errors, ["model", "year"]).reset_index()
    report = Report(analysis.title, simulated=training.simulated)
    report.notice(*verdict(errors, [name for name, fit in fits.items() if fit.caveats]))
    show(analysis, report, "scores", scores, "Cover is a fraction. Lower errors are better.")
    figure = mark_simulated(_plot_scores(by_year), training.simulated)
    report.figure(analysis.keep_figure("scores", figure), "Errors by the year forecast.")
    show(analysis, report, "scores_by_year", by_year)
    table = _weights(fits)
    if len(table.columns) > 1:
        show(analysis, report, "weights", table, "Each year's weight under a forgetting factor.")
    add_sampling(analysis, report, fits)
    return report


def _later_surveys(analysis: Analysis, training: Surveys) -> Surveys:
    table = analysis.settings.table("forecast")
    years: tuple[int, int] = table.span("years")
    if years[0] <= training.years[-1]:
        raise table.error(
            "years",
            f"starts in {years[0]}, but the fit runs to {training.years[-1]}. "
            "End the years in [selection] before it.",
        )
    return analysis.surveys(selection=None).select(reefs=training.reefs, years=years)


def _errors(fits: Mapping[str, CoverFit], later: Surveys) -> pd.DataFrame:
    """Pointwise scores of each model, then of persistence, which is the same for them all."""
    found = {name: fit.forecast(later.years).errors(later) for name, fit in fits.items()}
    tables = [t[t["forecast"] == "model"].assign(model=name) for name, t in found.items()]
    first = next(iter(found.values()))
    return pd.concat([*tables, first[first["forecast"] == _BASELINE].assign(model=_BASELINE)])


def _training_scores(fits: Mapping[str, CoverFit]) -> pd.DataFrame:
    errors = pd.DataFrame({n: fitted_cover(f) - f.grid.survey_cover for n, f in fits.items()})
    rmse = np.sqrt((errors**2).mean())
    return pd.DataFrame({"training_mae": errors.abs().mean(), "training_rmse": rmse})


def _weights(fits: Mapping[str, CoverFit]) -> pd.DataFrame:
    table = next(iter(fits.values())).surveys.frame[["year"]]
    for fit in fits.values():
        if (forgetting := fit.settings.get("forgetting", 1)) < 1:
            table = table.assign(**{f"forgetting_{forgetting:g}": fit.weights})
    return table.drop_duplicates("year").sort_values("year", ascending=False)


def verdict(errors: pd.DataFrame, failed: Collection[str]) -> tuple[str, str]:
    """A notice and its level. `failed` names the models whose diagnostics did."""
    losses = {name: rows["error"].abs().to_numpy() for name, rows in errors.groupby("model")}
    baseline = losses.pop(_BASELINE)
    best = min(losses, key=lambda name: np.nan_to_num(losses[name].mean(), nan=np.inf))
    # The model is chosen on the years that score it, so the interval allows for all candidates.
    tail = 0.05 / len(losses)
    targets = errors[errors["model"] == best].assign(origin=0)
    skill = skill_of(targets, losses[best], baseline, [tail, 1 - tail])
    if np.isnan(skill["lower"]):
        finding = f"The difference was not tested: that takes scores on {FEWEST_REEFS} reefs."
    elif skill["lower"] > 0:
        finding = "The model is clearly better in these years."
    elif skill["upper"] < 0:
        finding = "The model is clearly worse in these years."
    else:
        finding = "These reefs cannot tell the two apart."
    if best in failed:
        finding += " Its fit failed the sampler's diagnostics, so this is provisional."
    return (
        f"The model with the smallest error, {best}, errs by {losses[best].mean():.3f} on average. "
        f"Persistence, which repeats each site's last survey, errs by {baseline.mean():.3f}. "
        f"{finding}",
        "good" if skill["lower"] > 0 and best not in failed else "warning",
    )


def _plot_scores(by_year: pd.DataFrame) -> Figure:
    figure, (axes,) = new_figure(1, 2, size=(10, 3.8))
    for ax, (score, label) in zip(axes, {"mae": "MAE", "crps": "CRPS"}.items(), strict=True):
        for at, (name, rows) in enumerate(by_year.groupby("model", sort=False)):
            style = (
                {"color": GREY, "linestyle": "--"} if name == _BASELINE else {"color": colour(at)}
            )
            rows = rows.sort_values("year")
            ax.plot(rows["year"], rows[score], marker="o", label=plain(name), **style)
        ax.set(ylabel=f"{label} (fraction of cover)", xticks=by_year["year"].unique(), ylim=0)
    axes[0].legend(frameon=False, fontsize=8)
    return figure
