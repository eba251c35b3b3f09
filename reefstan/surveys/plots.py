"""The surveys as they stand, before any model."""

from typing import TYPE_CHECKING

import pandas as pd

from reefstan.surveys.summary import count
from reefstan.surveys.surveys import Surveys

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24
_MAX_LEGEND = 4


def plot_series(surveys: Surveys) -> "Figure":
    """Plot cover through time, with dotted lines across years that were not surveyed.

    Up to 24 reefs get a panel each, with a line for each site. Beyond that each reef is one
    line, the mean of its sites, with a panel for each region if the file names regions.
    """
    from matplotlib.ticker import MaxNLocator

    from reefstan._util.plotting import mark_simulated, panels, plain

    table = surveys.table
    if len(surveys.reefs) <= MAX_PANELS:
        series, title = table.assign(panel=table["reef"], line=table["site"]), "each site"
    else:
        series, title = _reef_means(table), "mean of each reef's sites"
    groups = series.groupby("panel")
    columns = 2 if len(groups) == 4 else 3 if len(groups) <= 9 else 4
    figure, axes = panels(len(groups), columns=columns, sharex=True, sharey=True)
    for ax, (name, rows) in zip(axes, groups, strict=True):
        _draw_lines(ax, rows, named=len(surveys.reefs) <= MAX_PANELS)
        ax.set_title(plain(name), fontsize=9, wrap=True)
        ax.set_xlim(table["year"].min() - 0.7, table["year"].max() + 0.7)
        ax.set_ylim(0, max(105 * series["cover"].max(), 1))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False)
    figure.suptitle(f"Cover in {plain(surveys.source)}: {title}", wrap=True)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel("Cover (%)", fontsize=10)
    return mark_simulated(figure, surveys.simulated)


def _reef_means(table: pd.DataFrame) -> pd.DataFrame:
    by_region = "region" in table and table["region"].nunique(dropna=False) <= MAX_PANELS
    region = table["region"].fillna("No region").astype(str) if by_region else "All"
    table = table.assign(panel=region, line=table["reef"])
    means = table.groupby(["panel", "line", "year"], as_index=False)["cover"].mean()
    reefs = means.groupby("panel")["line"].transform("nunique")
    return means.assign(panel=means["panel"] + ": " + reefs.map(lambda n: count(n, "reef")))


def _draw_lines(ax: "Axes", rows: pd.DataFrame, *, named: bool) -> None:
    from reefstan._util.plotting import colour, plain

    lines = rows.groupby("line")
    few = named and len(lines) <= _MAX_LEGEND
    for index, (name, line) in enumerate(lines):
        percent = 100 * line.set_index("year")["cover"]
        every_year = percent.reindex(range(percent.index.min(), percent.index.max() + 1))
        shade, alpha, width = colour(index), 1 if few else 0.6, 1.2 if few else 0.8
        ax.plot(percent, ":", color=shade, alpha=alpha, linewidth=0.7)
        ax.plot(
            every_year,
            "o-",
            color=shade,
            alpha=alpha,
            linewidth=width,
            markersize=2.4 * width,
            label=plain(name),
            clip_on=False,
        )
    if few and len(lines) > 1:
        ax.legend(fontsize=7, frameon=False, ncols=2, handlelength=1.2, columnspacing=0.8)
