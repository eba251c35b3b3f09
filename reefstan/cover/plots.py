"""Plots of cover fits. Each returns a matplotlib figure."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from reefstan._util.plotting import (
    COLOURS,
    GREY,
    band,
    colour,
    mark_simulated,
    new_figure,
    panels,
    plain,
    shortened,
    uniform_histogram,
    wrapped,
)
from reefstan.cover.base import CoverFit
from reefstan.cover.pit import LooPit, loo_pit
from reefstan.cover.uniformity import ecdf_band
from reefstan.results.loo import Loo
from reefstan.surveys import Surveys

_MOST_NAMED_REEFS = 30


def plot_trajectories(
    fit: CoverFit,
    *,
    reefs: str | Iterable[str] | None = None,
    through: int | None = None,
    held_out: Surveys | None = None,
    bands: pd.DataFrame | None = None,
) -> Figure:
    """A panel per reef: each site's surveys, median cover, and 90% band for a survey.

    `through` extends the curves to a later year. Surveys in `held_out` that were not fitted are
    drawn as open triangles. `bands` is a table from `fit.trajectories`, if you have one.
    """
    bands = fit.trajectories(through=through) if bands is None else bands
    seen = fit.surveys.select(reefs=reefs).frame
    unseen = seen[:0] if held_out is None else held_out.frame
    unseen = pd.concat([unseen, seen, seen]).drop_duplicates(["reef", "site", "year"], keep=False)
    unseen = unseen[unseen["year"].between(bands["year"].min(), bands["year"].max())]
    names, sites = seen["reef"].unique(), sorted(seen["site"].unique())
    # Where reefs share their site names, a name keeps one colour and a legend makes sense.
    shared = {site: colour(at) for at, site in enumerate(sites)} if len(sites) <= 8 else {}
    figure, axes = panels(len(names), sharex=True, sharey=True)
    for reef, ax in zip(names, axes, strict=True):
        for at, (site, curve) in enumerate(bands[bands["reef"] == reef].groupby("site")):
            tone = shared.get(site, colour(at))
            band(ax, curve["year"], curve["survey_lower"], curve["survey_upper"], tone, 0.13)
            ax.plot(curve["year"], curve["median"], color=tone, linewidth=1.3)
            for table, marker, face in ((seen, "o", tone), (unseen, "^", "white")):
                points = table[(table["reef"] == reef) & (table["site"] == site)]
                ax.plot(points["year"], points["cover"], marker, color=tone, mfc=face, ms=3.5)
        if bands["year"].max() > fit.grid.years[-1]:
            ax.axvline(fit.grid.years[-1] + 0.5, color=GREY, linestyle=":", linewidth=1)
        ax.set_title(wrapped(reef), fontsize=9)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.axes[0].set_ylim(bottom=0)
    figure.supylabel("Coral cover", fontsize=10)
    if len(shared) > 1:
        keys = [
            Line2D([], [], color=c, marker="o", label=wrapped(f"Site {s}"))
            for s, c in shared.items()
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    figure.suptitle(plain(fit.description[0].upper() + fit.description[1:]))
    return mark_simulated(figure, fit.simulated)


def plot_rates(fit: CoverFit, *, reefs: str | Iterable[str] | None = None) -> Figure:
    """Each reef's rates: median and 90% interval."""
    if not hasattr(fit, "rates"):
        raise fit.lacks("rates to plot", "fit.summary() lists its parameters.")
    names = fit.surveys.select(reefs=reefs).reefs
    table = fit.rates("reef").set_index(["rate", "reef"])
    rates = table.index.unique("rate")
    figure, axes = new_figure(1, len(rates), size=(11, 1.5 + 0.2 * len(names)), sharey=True)
    for rate, ax in zip(rates, axes.flat, strict=True):
        rows, position = table.loc[rate].loc[names], np.arange(len(names))
        ax.hlines(position, rows["lower"], rows["upper"], color=COLOURS[0])
        ax.plot(rows["median"], position, "o", color=COLOURS[0], markersize=4)
        ax.set_xlim(left=0)
        ax.set_title(rate.capitalize(), fontsize=10)
    axes[0, 0].set_yticks(range(len(names)), [shortened(name) for name in names])
    axes[0, 0].set_ylim(len(names) - 0.5, -0.5)
    figure.supxlabel(
        "Rates per year; capacity as a fraction" if "capacity" in rates else "Rate per year",
        fontsize=10,
    )
    return mark_simulated(figure, fit.simulated)


Fits = CoverFit | Mapping[str, CoverFit]


def plot_pareto_k(fits: Fits, *, loo: Mapping[str, Loo] | None = None) -> Figure:
    """Each survey's Pareto k. Above the dashed line, its LOO estimate is unreliable."""
    return _pointwise(fits, loo, "pareto_k", "Pareto k")


def plot_pointwise_elpd(fits: Fits, *, loo: Mapping[str, Loo] | None = None) -> Figure:
    """How well each survey is predicted from all the others. Higher is better."""
    return _pointwise(fits, loo, "elpd", "Pointwise ELPD")


def _pointwise(fits: Fits, loo: Mapping[str, Loo] | None, column: str, label: str) -> Figure:
    named = {fits.description: fits} if isinstance(fits, CoverFit) else fits
    longest = max(len(shortened(reef)) for fit in named.values() for reef in fit.grid.reefs)
    size = (7.5, 1.7 + 0.055 * longest + 1.3 * len(named))
    figure, axes = panels(len(named), columns=1, size=size, sharex=True, sharey=True)
    for (name, fit), ax in zip(named.items(), axes, strict=True):
        result = (loo or {}).get(name) or fit.loo()
        values, high = result.pointwise[column].to_numpy(), ~result.reliable
        if column == "pareto_k":
            # A k that could not be found is drawn among the highest, and not left out.
            known = np.isfinite(values)
            values = np.where(known, values, values[known].max(initial=1))
        dot = 3 if len(values) < 1000 else 1.5
        for chosen, tone in ((~high, COLOURS[0]), (high, COLOURS[1])):
            ax.plot(np.flatnonzero(chosen), values[chosen], "o", color=tone, ms=dot, mew=0)
        if column == "pareto_k":
            ax.axhline(result.good_k, color=COLOURS[1], linestyle="--", linewidth=1)
        ax.set_title(
            wrapped(f"{name}: {high.sum()} with k above {result.good_k:.2g}", 45), fontsize=10
        )
        _name_reefs(ax, result.pointwise["reef"])
    figure.supylabel(label, fontsize=10)
    figure.supxlabel("Surveys, in order of reef, site and year", fontsize=10)
    return mark_simulated(figure, any(fit.simulated for fit in named.values()))


def _name_reefs(ax: Axes, reef: pd.Series) -> None:
    starts = reef.drop_duplicates()
    if len(starts) <= _MOST_NAMED_REEFS:
        edges = np.append(starts.index, len(reef)) - 0.5
        labels = [shortened(name) for name in starts]
        ax.set_xticks((edges[1:] + edges[:-1]) / 2, labels, rotation=90, fontsize=7)
        ax.grid(False, axis="x")
        for edge in edges[1:-1]:
            ax.axvline(edge, color="#E8E8E8", linewidth=0.6, zorder=0)


def plot_loo_pit(fit: CoverFit, *, pit: LooPit | None = None) -> Figure:
    """LOO-PIT values as a histogram, and their ECDF's distance from uniform with a 95% band."""
    values = np.sort((pit or loo_pit(fit)).pointwise["pit"].to_numpy())
    figure, ((left, right),) = new_figure(1, 2, size=(9, 3.2))
    uniform_histogram(left, values, 10)
    left.set(xlabel="LOO-PIT", ylabel="Surveys")
    reach, grid = ecdf_band(len(values)), np.linspace(0, 1, 401)
    band(right, [0, 1], [-reach] * 2, [reach] * 2, GREY)
    right.plot(grid, np.searchsorted(values, grid, "right") / len(values) - grid, color=COLOURS[0])
    right.set(xlabel="LOO-PIT", ylabel="Share below it, minus expected")
    figure.suptitle("Calibration of left-out predictions")
    return mark_simulated(figure, fit.simulated)
