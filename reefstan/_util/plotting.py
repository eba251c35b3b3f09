"""The look that all plots share. Figures are made without pyplot, so none needs closing."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D31")
GREY = "#777777"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows in a notebook even when pyplot was never imported."""
        return to_png(self)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """Users' text as a label: matplotlib reads $...$ as mathematics and hides a leading _."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its rows x columns array of axes. `options` go to `Figure.subplots`."""
    size = size or (max(6.4, min(11, 3.2 * columns)), 1.2 + 2.4 * rows)
    figure = _Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#E8E8E8", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=8)
    return figure, axes


def panels(count: int, *, columns: int = 3, **options: Any) -> tuple[Figure, Iterator[Axes]]:
    """A figure of exactly `count` panels, in rows of at most `columns`."""
    columns = min(columns, count)
    figure, axes = new_figure(math.ceil(count / columns), columns, **options)
    for spare in range(count, axes.size):
        axes.flat[spare].set_visible(False)
        axes.flat[spare - columns].tick_params(labelbottom=True)
    return figure, iter(axes.flat[:count])


def band(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, alpha: float = 0.18
) -> None:
    """Shade an interval."""
    ax.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0)


def mark_simulated(figure: Figure, simulated: bool = True) -> Figure:
    """Say in the figure's title that it shows simulated data. Call it after `suptitle`."""
    if simulated:
        title = figure.get_suptitle()
        figure.suptitle(f"{title} (simulated data)" if title else "Simulated data")
    return figure


def to_png(figure: Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()
