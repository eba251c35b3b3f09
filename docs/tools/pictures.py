"""Draw every picture of the manual, and refresh the tutorial's spreadsheet and printed output.

`make pictures` draws them all. To draw some: python docs/tools/pictures.py dynamics reef_states
"""

import contextlib
import io
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import tutorial_page
from matplotlib.ticker import PercentFormatter
from PIL import Image

import reefstan as rs
from reefstan._util.plotting import COLOURS, GREY, band, mark_simulated, new_figure, to_png
from reefstan.cover.backtesting import plot_fans
from reefstan.cover.disturbance import plot_disturbances

PICTURES = Path(__file__).parents[1] / "pictures"
MOST_PIXELS_ACROSS = 900


def keep(name, png):
    """With a palette of 128 colours, a plot looks the same and its file is far smaller."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((MOST_PIXELS_ACROSS, image.height), Image.Resampling.LANCZOS)
    image = image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    image.save(PICTURES / f"{name}.png", optimize=True)


def cover_axis(ax):
    ax.set_ylabel("Coral cover")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def tutorial():
    """The figures that its code saves, and those of other pages that can use its fits."""
    tutorial_page.SPREADSHEET.write_text(tutorial_page.spreadsheet(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(tutorial_page.SPREADSHEET, folder)
        text, names = tutorial_page.run()
        for file in Path().glob("*.png"):
            keep(file.stem, file.read_bytes())
    tutorial_page.PAGE.write_text(text, encoding="utf-8")
    yield "trend", plot_regions(names["trend"])
    yield "disturbance", plot_disturbances(names["ensemble"].members["disturbance"])


def plot_regions(fit):
    regions = fit.mean_cover("region").groupby("region")
    plain = fit.surveys.table.groupby(["region", "year"])["cover"].mean()
    figure, axes = new_figure(1, len(regions), size=(8.2, 2.9), sharey=True)
    for region, ax in zip(fit.surveys.table["region"].unique(), axes.flat, strict=True):
        rows = regions.get_group(region)
        band(ax, rows["year"], rows["lower"], rows["upper"], COLOURS[0])
        ax.plot(rows["year"], rows["median"], color=COLOURS[0], label="Mean cover, with 90% band")
        ax.plot(plain[region], "o", color=GREY, ms=3, label="Average of that year's surveys")
        ax.set_title(region, fontsize=10)
        ax.locator_params(axis="x", nbins=4, integer=True)
    cover_axis(axes[0, 0])
    figure.legend(handles=ax.lines, loc="outside lower center", ncols=2, frameon=False)
    return mark_simulated(figure)


def bleaching():
    surveys = rs.example_surveys()
    yield "bleaching", rs.fit(surveys.select(reefs=surveys.reefs[:3])).plot()


def dynamics():
    years, start, capacity = np.linspace(0, 20, 100), 0.03, 0.5
    logistic = capacity / (1 + (capacity / start - 1) * np.exp(-0.5 * years))
    gompertz = capacity * (start / capacity) ** np.exp(-0.25 * years)
    figure, axes = new_figure(size=(6, 2.6))
    ax = axes[0, 0]
    ax.plot(years, logistic, color=COLOURS[0], label="Logistic, growth 0.5")
    ax.plot(years, gompertz, "--", color=COLOURS[1], label="Gompertz, growth 0.25")
    ax.axhline(capacity, color=GREY, linestyle=":", label="Capacity")
    ax.set(xlabel="Years", xticks=range(0, 21, 5))
    ax.legend(frameon=False)
    cover_axis(ax)
    yield "dynamics", figure


def backtest():
    surveys = rs.example_programme()
    result = rs.backtest(surveys, model="disturbance", origins=[2015, 2018, 2021])
    yield "backtest", plot_fans(result, reefs=surveys.reefs[2::4])


def reef_states():
    fit = rs.states.fit(rs.states.published_counts("caribbean"))
    yield "reef-states", rs.states.plot_projection(fit, start="F")


def fixed_points():
    data = rs.points.simulate_heron(states=3, seed=1)
    yield "fixed-points", rs.points.plot_estimates(rs.points.fit_models(data))


def reef_cores():
    _, setup, _ = rs.cores.example()
    yield "reef-cores", rs.cores.plot_simulation(rs.cores.simulate(setup))


MAKERS = [tutorial, bleaching, dynamics, backtest, reef_states, fixed_points, reef_cores]

if __name__ == "__main__":
    makers = {maker.__name__: maker for maker in MAKERS}
    for chosen in sys.argv[1:] or makers:
        print(f"Drawing: {chosen}", flush=True)
        for name, figure in makers[chosen]():
            keep(name, to_png(figure))
