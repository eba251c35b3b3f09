"""What each set of priors predicts, and how far it moves the posterior (Gu 2025, section 4.1.1)."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.inference_data import draws_of
from reefstan._util.plotting import GREY, colour, mark_simulated, new_figure, plain
from reefstan.analysis.folder import Analysis
from reefstan.cover.bleaching.identification import quantities
from reefstan.cover.bleaching.prior_prediction import prior_predictive
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.bleaching.sensitivity import headline_draws
from reefstan.experiments._bleaching import (
    Model,
    add_sampling,
    fit_all,
    fitted_cover,
    plot_intervals,
    read_models,
    show,
    study_surveys,
)
from reefstan.results.jobs import Job
from reefstan.results.loo import rank
from reefstan.results.report import Report
from reefstan.surveys import Surveys

Cover = Mapping[str, np.ndarray]


def run(analysis: Analysis) -> Report:
    surveys, models = study_surveys(analysis), read_models(analysis)
    draws = analysis.settings.table("prior_predictive").integer("draws", 1000, minimum=4)
    for name, model in models.items():
        table, first = analysis.settings.table("models").table(name), next(iter(models.values()))
        if (model.options.rates, model.options.effects) != (
            first.options.rates,
            first.options.effects,
        ):
            raise table.error(None, "needs the first model's rates and effects, to compare priors.")
        if not model.options.pooling.startswith("partial"):
            raise table.error("pooling", "must be a partial pooling, as prior prediction is.")
    drawn = analysis.compute(
        {f"{name}, prior": _prior_job(model, surveys, draws) for name, model in models.items()}
    )
    predicted = dict(zip(models, drawn.values(), strict=True))
    fits = fit_all(analysis, {name: (model, surveys) for name, model in models.items()})
    reference = next(iter(models))

    report = Report(analysis.title, simulated=surveys.simulated).heading("Before the surveys")
    report.figure(
        analysis.keep_figure("prior_predictive", _plot_predicted(predicted, surveys)),
        f"{draws} simulations from each set of priors, at every surveyed site and year. On the "
        "right, observation error is added, and values beyond the axis are not shown.",
    )
    caption = "Shares of simulated cover: below 0.05, above 0.95, and impossible once surveyed."
    show(analysis, report, "prior_predictive", _predicted_table(predicted), caption)
    report.heading("After the surveys")
    shifts = _shift_table(fits, reference)
    report.figure(
        analysis.keep_figure("posterior", _plot_shifts(shifts, fits[reference])),
        "Means over the reefs under each set of priors: medians and 90% intervals.",
    )
    caption = f"Root mean square and largest change in fitted cover, from that of {reference}."
    show(analysis, report, "fit", _fit_table(fits, reference), caption)
    caption = f"Shift is the change in the median, in posterior SDs of {reference}."
    show(analysis, report, "posterior", shifts, caption)
    add_sampling(analysis, report, fits)
    return report


def _prior_job(model: Model, surveys: Surveys, draws: int) -> Job:
    chosen = model.options
    options = {name: getattr(chosen, name) for name in ("priors", "dynamics", "effects", "errors")}
    call = partial(
        _prior_cover, surveys, draws=draws, seed=model.seed, engine=model.engine, **options
    )
    return Job(call, programs=[chosen.program_called("prior_predictive")])


def _prior_cover(surveys: Surveys, **options: Any) -> Cover:
    drawn = prior_predictive(surveys, progress=False, **options)
    return {
        "true": draws_of(drawn, "true_cover", "prior").astype(np.float32),
        "surveyed": draws_of(drawn, "cover", "prior_predictive").astype(np.float32),
    }


def _predicted_table(predicted: Mapping[str, Cover]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": name,
            "median_cover": float(np.median(cover["true"])),
            "near_zero": np.mean(cover["true"] < 0.05),
            "near_full": np.mean(cover["true"] > 0.95),
            "surveys_outside_0_1": np.mean(np.abs(cover["surveyed"] - 0.5) > 0.5),
        }
        for name, cover in predicted.items()
    )


def _plot_predicted(predicted: Mapping[str, Cover], surveys: Surveys) -> Figure:
    figure, (axes,) = new_figure(1, 2, size=(10, 3.8))
    sides = {"true": ("True cover", 0, 1), "surveyed": ("Surveyed cover", -0.5, 1.5)}
    seen = "Simulated surveys" if surveys.simulated else "Real surveys"
    for ax, (kind, (label, low, high)) in zip(axes, sides.items(), strict=True):
        edges = np.linspace(low, high, 41)
        ax.hist(surveys.frame["cover"], edges, density=True, color=GREY, alpha=0.25, label=seen)
        for at, (name, cover) in enumerate(predicted.items()):
            values = cover[kind].clip(0, 1) if kind == "true" else cover[kind]
            density = np.histogram(values, edges)[0] / values.size / (edges[1] - edges[0])
            ax.stairs(density, edges, color=colour(at), linewidth=1.5, label=plain(name))
        ax.set(xlabel=f"{label} (fraction)", ylabel="Density")
    axes[0].legend(frameon=False)
    figure.suptitle("Cover simulated from the priors")
    return figure


def _shift_table(fits: Mapping[str, BleachingFit], reference: str) -> pd.DataFrame:
    draws = {name: headline_draws(fit) for name, fit in fits.items()}
    rows = []
    for quantity, base in draws[reference].items():
        for name in fits:
            median, lower, upper = np.quantile(draws[name][quantity], [0.5, 0.05, 0.95])
            shift = (median - np.median(base)) / base.std()
            rows.append((quantity, name, median, lower, upper, shift))
    return pd.DataFrame(rows, columns=["quantity", "model", "median", "lower", "upper", "shift"])


def _fit_table(fits: Mapping[str, BleachingFit], reference: str) -> pd.DataFrame:
    cover = {name: fitted_cover(fit) for name, fit in fits.items()}
    table = rank({name: fit.loo() for name, fit in fits.items()}).drop(columns="looic")
    gaps = np.array([cover[name] - cover[reference] for name in table["model"]])
    return table.assign(
        cover_change_rms=np.sqrt(np.mean(gaps**2, axis=1)),
        cover_change_max=np.abs(gaps).max(axis=1),
    )


def _plot_shifts(shifts: pd.DataFrame, reference: BleachingFit) -> Figure:
    table = shifts[shifts["quantity"].isin(quantities(reference))]
    table = table.rename(columns={"model": "label", "median": "estimate"})
    return mark_simulated(plot_intervals(table, columns=3), reference.simulated)
