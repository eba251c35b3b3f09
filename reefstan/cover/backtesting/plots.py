"""Pictures of a backtest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from reefstan._util.plotting import (
    GREY,
    band,
    colour,
    mark_simulated,
    new_figure,
    panels,
    plain,
    wrapped,
)
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.forecast import Forecast
from reefstan.errors import DataError

_FAN_REEFS = 12
_FAN_PROBABILITIES = [0.05, 0.25, 0.5, 0.75, 0.95]


def plot_calibration(result: Backtest) -> Figure:
    """How often surveys fell inside central intervals, and below quantiles. Diagonal is honest."""
    figure, axes = new_figure(1, 2, size=(9, 4.4))
    inside, below = axes[0]
    nominal = np.linspace(0.02, 0.98, 49)
    for index, (name, errors) in enumerate(result.errors().groupby("forecast", sort=False)):
        pit = errors["pit"].to_numpy()[:, None]
        weights = 1 / errors.groupby("origin")["pit"].transform("size")
        style = {"color": colour(index), "linestyle": "-" if name in result.models else "--"}
        covered = np.average(np.abs(pit - 0.5) <= nominal / 2, axis=0, weights=weights)
        inside.plot(nominal, covered, label=plain(name), **style)
        below.plot(nominal, np.average(pit <= nominal, axis=0, weights=weights), **style)
    inside.set(xlabel="Central interval", ylabel="Surveys inside it")
    below.set(xlabel="Forecast quantile", ylabel="Surveys below it")
    for ax in axes.flat:
        ax.plot([0, 1], [0, 1], color="black", linewidth=0.7, zorder=1)
        ax.set(xlim=(0, 1), ylim=(0, 1))
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    inside.legend(frameon=False, fontsize=9)
    return mark_simulated(figure, result.surveys.simulated)


def plot_skill(result: Backtest) -> Figure:
    """CRPS skill against persistence by origin and by lead, with 90% intervals."""
    figure, axes = new_figure(1, 2, size=(9, 3.8), sharey=True)
    labels = {
        "origin": "Origin (the last year fitted)",
        "lead": "Years since the site's last survey",
    }
    for ax, (by, label) in zip(axes[0], labels.items(), strict=True):
        table = result.skill(by=by, against="persistence")
        for index, model in enumerate(result.models):
            rows = table[table["forecast"] == model]
            x = np.arange(len(rows)) + 0.12 * (index - (len(result.models) - 1) / 2)
            ax.vlines(x, rows["lower"], rows["upper"], color=colour(index))
            ax.plot(x, rows["skill"], "o", color=colour(index), label=plain(model))
        ax.set_xticks(range(table[by].nunique()), table[by].unique())
        ax.axhline(0, color="black", linewidth=0.7)
        ax.set(xlabel=label, xlim=(-0.5, table[by].nunique() - 0.5))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[0, 0].set_ylabel("CRPS below persistence's")
    if result.models:
        entries = axes[0, 0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return mark_simulated(figure, result.surveys.simulated)


def plot_fans(
    result: Backtest, *, model: str | None = None, reefs: Sequence[str] | None = None
) -> Figure:
    """Each origin's median and 50% and 90% bands of a reef's mean cover, over the surveys.

    By default, the first model on twelve reefs evenly spaced from its best skill to its worst.
    """
    if not result.models:
        raise DataError("This backtest has only baselines, so there are no fans to draw.")
    model = result.models[0] if model is None else model
    forecasts = [result.forecast(model, origin) for origin in result.origins]
    chosen = (
        _best_to_worst(result, model) if reefs is None else result.surveys.select(reefs=reefs).reefs
    )
    figure, axes = panels(len(chosen), sharex=True)
    frame = result.surveys.frame
    for reef, ax in zip(chosen, axes, strict=True):
        surveys = frame[frame["reef"] == reef]
        for forecast in forecasts:
            _draw_fan(ax, forecast, surveys, colour(result.models.index(model)))
        ax.plot(surveys["year"], surveys["cover"], ".", color=GREY, markersize=3)
        ax.plot(surveys.groupby("year")["cover"].mean(), ".-", color="black", linewidth=0.7)
        ax.set_title(wrapped(reef), fontsize=9)
        ax.set_ylim(bottom=0)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_formatter(lambda cover, _: f"{100 * cover:.3g}%")
    figure.supylabel("Cover", fontsize=10)
    figure.suptitle(f"Forecasts by “{plain(model)}”")
    return mark_simulated(figure, result.surveys.simulated)


def _best_to_worst(result: Backtest, model: str) -> list[str]:
    table = result.skill(by="reef", against="persistence")
    table = table[table["forecast"] == model]
    ranked = table.sort_values("skill", ascending=False)["reef"].to_numpy()
    return list(ranked[np.unique(np.linspace(0, len(ranked) - 1, _FAN_REEFS).round().astype(int))])


def _draw_fan(ax: Axes, forecast: Forecast, surveys: pd.DataFrame, shade: str) -> None:
    cells = forecast.cells[forecast.cells["reef"] == surveys["reef"].iloc[0]]
    if cells.empty:
        return
    fan = {}
    for year, of_year in cells.groupby("year"):
        # The mean of the sites that were surveyed, so that it is comparable with theirs.
        surveyed = of_year["site"].isin(surveys.loc[surveys["year"] == year, "site"])
        columns = of_year.index[surveyed] if surveyed.any() else of_year.index
        fan[year] = np.quantile(forecast.draws[:, columns].mean(axis=1), _FAN_PROBABILITIES)
    years = list(fan)
    x = [years[0] - 0.4, *years, years[-1] + 0.4]
    lowest, low, median, high, highest = np.array([fan[y] for y in (years[0], *years, years[-1])]).T
    band(ax, x, lowest, highest, shade)
    band(ax, x, low, high, shade, alpha=0.3)
    ax.plot(x, median, color=shade, linewidth=1.2)
