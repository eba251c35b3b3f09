"""The status report's figures. They are narrow and their text is large, to be read on a phone."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from reefstan._util.plotting import (
    COLOURS,
    GREY,
    band,
    mark_simulated,
    new_figure,
    panels,
    shortened,
    wrapped,
)
from reefstan.cover.status.wording import SURE

_WIDTH = 5.9
_TEXT = 11
_MOST_NAMED_ON_MAP = 20
_PAST, _AHEAD = COLOURS[:2]


def plot_mean_cover(
    table: pd.DataFrame,
    *,
    ahead: pd.DataFrame | None = None,
    top: float | None = None,
    height: float = 3.5,
) -> Figure:
    """One unit's rows of `fit.mean_cover()`, and optionally rows for the years `ahead`.

    Open circles mark years without surveys. `top` is the cover at which the axis ends.
    """
    figure, ax = _single(height)
    _series(ax, table, 5)
    keys = [
        Line2D([], [], color=_PAST, marker="o", label="Mean cover"),
        Patch(color=_PAST, alpha=0.18, linewidth=0, label="90% range"),
    ]
    if not table["surveyed"].all():
        keys.append(Line2D([], [], color=_PAST, marker="o", mfc="white", ls=":", label="No survey"))
    if ahead is not None:
        joined = pd.concat([table.tail(1), ahead])
        band(ax, joined["year"], joined["lower"], joined["upper"], _AHEAD)
        keys += ax.plot(joined["year"], joined["median"], "--", color=_AHEAD, label="Outlook")
    _cover_axes(ax, top, 6)
    ax.set_ylabel("Coral cover", fontsize=_TEXT)
    _legend(figure, keys)
    return mark_simulated(figure, "simulated" in table)


def plot_reefs(table: pd.DataFrame, surveys: pd.DataFrame, top: float) -> Figure:
    """A panel for each reef in rows of `fit.mean_cover("reef")`, with its sites' surveys."""
    reefs = table.groupby("reef", sort=False)
    titles = [wrapped(reef, 30) for reef in table["reef"].unique()]
    further_lines = max(title.count("\n") for title in titles)
    size = (_WIDTH, 0.4 + (1.35 + 0.17 * further_lines) * -(-len(reefs) // 2))
    figure, axes = panels(len(reefs), columns=2, size=size, sharex=True, sharey=True)
    for (reef, rows), title, ax in zip(reefs, titles, axes, strict=True):
        seen = surveys[surveys["reef"] == reef]
        ax.plot(seen["year"], seen["cover"], ".", color=GREY, ms=4, mew=0)
        _series(ax, rows, 0)
        ax.set_title(title, fontsize=10)
        ax.tick_params(labelsize=10)
    _cover_axes(figure.axes[0], top, 4)
    return mark_simulated(figure, "simulated" in table)


def plot_map(reefs: pd.DataFrame) -> Figure:
    """Rows of `standing` with latitude and longitude: colour for cover, shape for its change."""
    latitude, longitude = reefs["latitude"], unwrapped(reefs["longitude"])
    squeeze = np.cos(np.radians(min(abs(latitude.mean()), 80)))
    tall = (np.ptp(latitude) + 0.01) / (squeeze * np.ptp(longitude) + 0.01)
    figure, ax = _single(float(np.clip(1.2 + 4 * tall, 3.6, 6)))
    p = reefs["previous_p_decline"]
    fell, rose = p >= SURE, p <= 1 - SURE
    colours, keys = Normalize(0, max(reefs["median"].max(), 0.01)), []
    shapes = {"Fell": (fell, "v"), "No sure change": (~fell & ~rose, "o"), "Rose": (rose, "^")}
    for label, (chosen, marker) in shapes.items():
        dots = ax.scatter(
            longitude[chosen],
            latitude[chosen],
            s=60 if len(reefs) < 150 else 30,
            c=reefs["median"][chosen],
            marker=marker,
            norm=colours,
            cmap="YlGnBu",
            edgecolors="#333333",
            linewidths=0.5,
        )
        keys.append(Line2D([], [], color="#333333", marker=marker, mfc="white", ls="", label=label))
    bar = figure.colorbar(dots, ax=ax, format=FuncFormatter(_percent), shrink=0.8)
    bar.set_label("Cover when last surveyed", fontsize=_TEXT)
    ax.set_aspect(1 / squeeze, adjustable="datalim")
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))
    _legend(figure, keys)
    mark_simulated(figure, "simulated" in reefs)
    if len(reefs) <= _MOST_NAMED_ON_MAP:
        _name_places(figure, ax, reefs["reef"], np.column_stack([longitude, latitude]))
    return figure


def plot_effort(table: pd.DataFrame) -> Figure:
    """The reefs surveyed in each year of `fit.mean_cover()`."""
    figure, ax = _single(2.2)
    ax.bar(table["year"], table["reefs_surveyed"], color=GREY)
    ax.set_ylabel("Reefs surveyed", fontsize=_TEXT)
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    _year_axis(ax, 6)
    return mark_simulated(figure, "simulated" in table)


def unwrapped(longitude: pd.Series) -> pd.Series:
    """From 0 to 360 where that keeps reefs on both sides of the date line together."""
    return longitude % 360 if longitude.max() - longitude.min() > 180 else longitude


def _name_places(figure: Figure, ax: Axes, names: pd.Series, places: np.ndarray) -> None:
    """Beside its marker, if there is a side where a name covers nothing and stays on the map."""
    ax.margins(0.1)
    figure.draw_without_rendering()
    taken = [Bbox([dot - 5, dot + 5]) for dot in ax.transData.transform(places)]
    for name, place in zip(names, places, strict=True):
        for side, gap in (("left", 7), ("right", -7)):
            label = ax.annotate(shortened(name, 20), place, (gap, 0), textcoords="offset points")
            label.set(fontsize=9, ha=side, va="center")
            box = label.get_window_extent()
            if (
                ax.bbox.containsx(box.x0)
                and ax.bbox.containsx(box.x1)
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                break
            label.remove()


def _single(height: float) -> tuple[Figure, Axes]:
    figure, axes = new_figure(size=(_WIDTH, height))
    axes[0, 0].tick_params(labelsize=_TEXT)
    return figure, axes[0, 0]


def _series(ax: Axes, rows: pd.DataFrame, marker_size: float) -> None:
    """The line is dotted, and markers are open, where there was no survey."""
    year, median, surveyed = rows["year"], rows["median"], rows["surveyed"]
    if len(rows) == 1:
        ax.vlines(year, rows["lower"], rows["upper"], color=_PAST, alpha=0.18, linewidth=20)
        ax.set_xlim(year.item() - 1, year.item() + 1)
    band(ax, year, rows["lower"], rows["upper"], _PAST)
    ax.plot(year, median, ":", color=_PAST, linewidth=1.2)
    ax.plot(year, median.where(surveyed), "o-", color=_PAST, ms=max(marker_size, 2))
    ax.plot(year, median.mask(surveyed), "o", color=_PAST, mfc="white", ms=marker_size)


def _cover_axes(ax: Axes, top: float | None, year_ticks: int) -> None:
    ax.set_ylim(0, min(1, 1.05 * (top or ax.dataLim.y1) + 1e-3))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(_percent)
    _year_axis(ax, year_ticks)


def _year_axis(ax: Axes, ticks: int) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")


def _legend(figure: Figure, keys: list) -> None:
    figure.legend(
        handles=keys,
        loc="outside lower center",
        ncols=len(keys),
        frameon=False,
        fontsize=_TEXT,
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.4,
    )


def _percent(cover: float, _position: float) -> str:
    return f"{100 * cover:.3g}%"


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):.6g}°{sides[int(value < 0)]}"
