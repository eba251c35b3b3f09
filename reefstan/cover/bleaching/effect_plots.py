"""The picture of a fit's effects."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reefstan._util.plotting import COLOURS, GREY, mark_simulated, new_figure, plain, wrapped
from reefstan.cover.bleaching.covariates import site_values
from reefstan.cover.bleaching.plots import quantity_label
from reefstan.cover.grid import reef_means


def plot_effects(fit: Any) -> Figure:
    """A row for each covariate of each rate, since each has units of its own."""
    groups = fit.effects().groupby(["rate", "covariate"], sort=False)
    figure, axes = new_figure(len(groups), 2, size=(7.5, 0.4 + 2.5 * len(groups)))
    for (left, right), ((rate, name), effects) in zip(axes, groups, strict=True):
        _rates_against(left, fit, rate, site_values(fit.surveys, fit.grid, name))
        at = np.arange(len(effects))
        right.axvline(0, color=GREY, linewidth=0.8)
        right.hlines(at, effects["lower"], effects["upper"], color=COLOURS[1])
        right.plot(effects["median"], at, "o", color=COLOURS[1])
        labels = [
            wrapped(f"{level} against {other}" if level else f"one unit of {name}", 16)
            for level, other in zip(effects["level"], effects["against"], strict=True)
        ]
        right.set_yticks(at, labels)
        right.set(ylim=(len(at) - 0.5, -0.5), xlabel=f"Change in {rate.replace('_', ' ')}")
        right.locator_params(axis="x", nbins=4)
    figure.suptitle("Rates and their covariates: medians and 90% intervals")
    return mark_simulated(figure, fit.simulated)


def _rates_against(ax: Axes, fit: Any, rate: str, values: pd.Series) -> None:
    """Of reefs, unless the covariate differs between a reef's sites."""
    x, reef = values.to_numpy(), fit.grid.site_reef
    if is_category := not pd.api.types.is_numeric_dtype(values):
        x, names = pd.factorize(values, sort=True)
        ax.set_xticks(range(len(names)), [wrapped(name, 12) for name in names])
    level = "reef" if np.allclose(x, reef_means(x, reef)[reef]) else "site"
    x = reef_means(x, reef) if level == "reef" else x
    if is_category:
        x = x + np.linspace(-0.25, 0.25, len(x))
    rows = fit.rates(level).query("rate == @rate")
    ax.vlines(x, rows["lower"], rows["upper"], color=COLOURS[0], alpha=0.4)
    ax.plot(x, rows["median"], "o", color=COLOURS[0], markersize=4)
    ax.set(xlabel=plain(f"{values.name}, by {level}"), ylabel=quantity_label(rate))
