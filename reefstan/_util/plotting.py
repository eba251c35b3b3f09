"""The look that all plots share. Figures are made without pyplot, so none needs closing."""

import io
import math
import textwrap
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font_names
from matplotlib.text import Text
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D31")
GREY = "#777777"
# Matplotlib's own font lacks Chinese, Japanese, Korean and Thai. Systems come with some of these.
_WIDER_FONTS = (
    *("Arial Unicode MS", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI"),
    *("Noto Sans CJK JP", "Noto Sans Thai", "WenQuanYi Micro Hei"),
)


@cache
def _fallback_fonts() -> list[str]:
    installed = get_font_names()
    return [name for name in _WIDER_FONTS if name in installed]


class _Figure(Figure):
    def draw(self, renderer: RendererBase) -> None:
        """With further fonts for the letters of names that the first one lacks."""
        if fallbacks := _fallback_fonts():
            for text in self.findobj(Text):
                if not text.get_text().isascii():
                    text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), *fallbacks])])
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Shows in a notebook even when pyplot was never imported."""
        return to_png(self)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: object) -> str:
    """Users' text as a label: matplotlib reads $...$ as mathematics and hides a leading _."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def wrapped(text: object, width: int = 32) -> str:
    """Users' text as a label of short lines."""
    return plain(textwrap.fill(str(text), width))


def shortened(text: str, width: int = 32) -> str:
    """Users' text as a label of one line. Both ends stay, since names often differ at the last."""
    half = width // 2
    return plain(text if len(text) <= width else f"{text[:half]}…{text[1 - half :]}")


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its rows x columns array of axes. `options` go to `Figure.subplots`."""
    figure = _blank(rows, columns, size)
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        _style(ax)
    return figure, axes


def panels(
    count: int,
    *,
    columns: int = 3,
    size: tuple[float, float] | None = None,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, Iterator[Axes]]:
    """A figure of `count` panels, at most `columns` a row. Those of shorter rows are wider."""
    lengths = [len(row) for row in np.array_split(range(count), math.ceil(count / columns))]
    figure, cells = _blank(len(lengths), lengths[0], size), math.lcm(*lengths)
    grid = figure.add_gridspec(len(lengths), cells)
    for row, (length, below) in enumerate(zip(lengths, [*lengths[1:], 0], strict=True)):
        for start in range(0, cells, cells // length):
            first = figure.axes[0] if figure.axes else None
            ax = figure.add_subplot(
                grid[row, start : start + cells // length],
                sharex=first if sharex else None,
                sharey=first if sharey else None,
            )
            _style(ax)
            ax.tick_params(labelbottom=not sharex or below != length)
            ax.tick_params(labelleft=not sharey or start == 0)
    return figure, iter(figure.axes)


def _blank(rows: int, columns: int, size: tuple[float, float] | None) -> Figure:
    size = size or (max(6.4, min(11, 3.2 * columns)), 1.2 + 2.4 * rows)
    return _Figure(figsize=size, layout="constrained")


def _style(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E8E8E8", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=8)


def band(
    ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, alpha: float = 0.18
) -> None:
    """Shade an interval."""
    ax.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0)


def uniform_histogram(ax: Axes, values: np.ndarray, bins: int) -> None:
    """A histogram on (0, 1), with the band that holds 99% of the counts of uniform values."""
    from scipy import stats

    low, high = stats.binom.interval(0.99, len(values), 1 / bins)
    ax.hist(
        values, bins=bins, range=(0, 1), color=COLOURS[0], edgecolor="white", alpha=0.7, zorder=2
    )
    band(ax, [0, 1], [low] * 2, [high] * 2, GREY)
    ax.axhline(len(values) / bins, color=GREY, linewidth=0.8, zorder=3)


def mark_simulated(figure: Figure, simulated: bool = True) -> Figure:
    """Say in the figure's title that it shows simulated data. Call it after `suptitle`."""
    if simulated:
        title = figure.get_suptitle()
        figure.suptitle(f"{title} (simulated data)" if title else "Simulated data")
    return figure


def to_png(figure: Figure, dpi: int = 110) -> bytes:
    buffer = io.BytesIO()
    # The picture grows to hold a label that is longer than the figure.
    figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight", metadata={"Software": None})
    return buffer.getvalue()
