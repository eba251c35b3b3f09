"""Figures of a core fit, a likelihood surface and a simulation."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reefstan._util import inference_data
from reefstan._util.plotting import GREY, band, colour, mark_simulated, new_figure, panels, plain
from reefstan.cores.forward import flow_at, sediment_at
from reefstan.cores.observations import ungrowable
from reefstan.cores.populations import Floats
from reefstan.cores.result import CoreFit
from reefstan.cores.setups import THRESHOLD_KEYS, Setup
from reefstan.cores.simulation import Simulation, forcing_of, simulate
from reefstan.errors import check_choice

_AXIS_LABELS = {"depth": "Depth below sea level (m)", "age": "Age (years before present)"}
_VARIABLE_LABELS = {"flow": "Flow (m/s)", "sediment": "Sediment input (m/yr)"}
_SAND, _NO_GROWTH = "#E3D5B0", "#D0D0D0"
_TRUTH = {"color": "black", "linestyle": "--", "linewidth": 1, "label": "true value"}


def plot_core(fit: CoreFit) -> Figure:
    """The observed core beside the most probable class and the posterior class probabilities."""
    table, classes, axis = fit.class_probabilities(), fit.setup.classes, fit.core.axis
    at, probabilities = table.iloc[:, 0].to_numpy(), table.iloc[:, 2:].to_numpy()
    one_hot = np.eye(len(classes))
    columns = {
        "Observed": one_hot[[classes.index(name) for name in table.iloc[:, 1]]],
        "Most probable": one_hot[probabilities.argmax(axis=1)],
        "Posterior probability": probabilities,
    }
    figure, axes = new_figure(1, 3, size=(8, 6), sharey=True, width_ratios=[1, 1, 3])
    for ax, (title, shares) in zip(axes.flat, columns.items(), strict=True):
        _stack(ax, *_sample_edges(at), shares, _colours(fit.setup))
        ax.set_title(title, fontsize=10)
        ax.set_xticks([0, 0.5, 1] if shares is probabilities else [])
    handles: list = _class_legend(fit.setup, np.vstack([*columns.values()]).max(axis=0) > 0.01)
    if len(impossible := ungrowable(fit.core, fit.setup)[axis]):
        middle = np.full(len(impossible), 0.5)
        handles += axes[0, 0].plot(middle, impossible, "kx", markersize=4, label="cannot be grown")
    axes[0, 0].set_ylabel(_AXIS_LABELS[axis])
    axes[0, 0].invert_yaxis()
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=8)
    return _titled(figure, fit.core.name, fit.setup.sea_level_approximate, fit.simulated)


def plot_ages(fit: CoreFit, *, width: float = 0.9, truth: Setup | None = None) -> Figure:
    """Age against depth, with the dates and the sea-level curve. `truth` adds a known history."""
    ages = fit.ages(width=width).query("reached >= 0.5")
    figure, axes = new_figure(size=(7, 5))
    ax = axes[0, 0]
    ax.fill_betweenx(ages["depth"], ages["lower"], ages["upper"], color=colour(0), alpha=0.25, lw=0)
    ax.plot(ages["median"], ages["depth"], color=colour(0), label=f"reef: median, {width:.0%} band")
    if truth is not None:
        ax.plot(simulate(truth).ages(ages["depth"]), ages["depth"], **_TRUTH)
    if fit.dates is not None:
        depth, age, sd = fit.dates.frame.to_numpy().T
        ax.errorbar(age, depth, xerr=2 * sd, fmt="o", ms=4, color=colour(1), label="date ± 2 SD")
    _draw_sea_level(ax, fit.setup)
    ax.set_ylabel(_AXIS_LABELS["depth"])
    ax.invert_yaxis()
    ax.legend(frameon=False, fontsize=8, loc="lower right")
    return _titled(figure, "Age against depth", fit.setup.sea_level_approximate, fit.simulated)


def plot_tolerances(fit: CoreFit, *, width: float = 0.9, truth: Setup | None = None) -> Figure:
    """Flow and sediment tolerances with bands. Grey marks conditions that the reef never meets."""
    curves, names = fit.tolerances(width=width, points=601), fit.setup.assemblages
    size = (8, 1.3 + 1.2 * len(names))
    figure, axes = new_figure(len(names), 2, size=size, sharex="col", sharey=True)
    for column, (variable, label) in enumerate(_VARIABLE_LABELS.items()):
        least, most = _conditions_met(fit.setup, variable)
        margin = 0.25 * (most - least) or 0.25 * most or 0.001
        low, high = max(least - margin, 0), most + margin
        for k, name in enumerate(names):
            ax = axes[k, column]
            curve = curves[(curves["variable"] == variable) & (curves["assemblage"] == name)]
            for start, end in ((low, least), (most, high)):
                ax.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
            band(ax, curve["value"], curve["lower"], curve["upper"], colour(k), alpha=0.3)
            ax.plot(curve["value"], curve["median"], color=colour(k))
            if truth is not None and (rows := getattr(truth, THRESHOLD_KEYS[variable])):
                ax.plot(rows[k], [0, 1, 1, 0], **_TRUTH)
            ax.set_xlim(low, high)
            axes[k, 0].set_title(_readable(name), fontsize=9, loc="left")
        axes[-1, column].set_xlabel(label)
        axes[-1, column].locator_params(axis="x", nbins=5)
    figure.supylabel(f"Tolerance: median, {width:.0%} band", fontsize=10)
    return _titled(figure, "Tolerances", fit.setup.sea_level_approximate, fit.simulated)


def plot_traces(fit: CoreFit, parameters: Sequence[str] | None = None) -> Figure:
    """Each run's log likelihood and parameters; by default the five with the largest R-hat."""
    if parameters is None:
        parameters = list(fit.summary().sort_values("r_hat", ascending=False)["parameter"][:5])
    groups = inference_data.groups(fit.idata)
    series = {"log likelihood": groups["sample_stats"]["total_log_likelihood"]}
    for name in parameters:
        check_choice("parameters", name, fit.free)
        series[name] = groups["posterior"][name]
    figure, axes = panels(len(series), sharex=True)
    for ax, (name, values) in zip(axes, series.items(), strict=True):
        for run, trace in enumerate(values.to_numpy()):
            ax.plot(trace, color=colour(run), linewidth=0.5, alpha=0.8)
        ax.set_title(plain(name), fontsize=9)
    figure.supxlabel("Retained draw", fontsize=10)
    return _titled(figure, "Independent runs", fit.setup.sea_level_approximate, fit.simulated)


def plot_surface(surface: xr.DataArray, *, truth: Setup | None = None) -> Figure:
    """A surface from `likelihood_surface`, coloured down to 50 below its peak."""
    first, second = map(str, surface.dims)
    figure, axes = new_figure(size=(6, 4.6))
    ax, peak = axes[0, 0], float(surface.max())
    mesh = ax.pcolormesh(surface[first], surface[second], surface.T, vmin=peak - 50, vmax=peak)
    figure.colorbar(mesh, ax=ax, label="Log likelihood", extend="min")
    if truth is not None:
        ax.plot(*(truth.parameters[name] for name in (first, second)), "r+", label="true value")
        ax.legend(fontsize=8, loc="lower left")
    ax.set(xlabel=plain(first), ylabel=plain(second))
    about = surface.attrs
    title = "Depth likelihood" if about["axis"] == "depth" else "Time likelihood"
    return _titled(figure, title, bool(about["sea_level_approximate"]), bool(about["simulated"]))


def plot_simulation(reef: Simulation) -> Figure:
    """A simulated core's make-up, beside the growth of the reef and of its populations."""
    setup, totals = reef.setup, reef.thickness.sum(axis=1)
    tops, grown = setup.base_depth_m - totals.cumsum(), totals > 0
    figure, axes = new_figure(1, 3, size=(11, 4.5), width_ratios=[1, 2, 2])
    core, growth, populations = axes.flat
    shares = reef.thickness[grown] / totals[grown, None]
    _stack(core, tops[grown], (tops + totals)[grown], shares, _colours(setup))
    core.set(xlabel="Share of layer", ylabel=_AXIS_LABELS["depth"])
    growth.sharey(core)
    ages = setup.t_end_yr - setup.layer_yr * np.arange(len(tops) + 1)
    growth.plot(ages, [setup.base_depth_m, *tops], color="black", label="reef top")
    _draw_sea_level(growth, setup)
    growth.legend(frameon=False, fontsize=8, loc="lower right")
    core.invert_yaxis()
    for k, sizes in enumerate(reef.population.T):
        populations.plot(setup.t_end_yr - setup.step_yr * np.arange(sizes.size), sizes, colour(k))
    populations.set(xlabel=_AXIS_LABELS["age"], ylabel="Population", xlim=(setup.t_end_yr, 0))
    handles = _class_legend(setup, np.append(reef.thickness.any(axis=0), False))
    figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize=8)
    return _titled(figure, setup.name or "Reef", setup.sea_level_approximate, True)


def _titled(figure: Figure, title: str, approximate: bool, simulated: bool) -> Figure:
    figure.suptitle(plain(title) + ", approximate sea level" * approximate)
    return mark_simulated(figure, simulated)


def _readable(name: str) -> str:
    return plain(name.replace("_", " "))


def _colours(setup: Setup) -> list[str]:
    return [*map(colour, range(len(setup.assemblages))), _SAND, _NO_GROWTH]


def _class_legend(setup: Setup, present: np.ndarray) -> list[Patch]:
    entries = zip(setup.classes, _colours(setup), present, strict=True)
    return [Patch(color=shade, label=_readable(name)) for name, shade, shown in entries if shown]


def _sample_edges(at: Floats) -> tuple[Floats, Floats]:
    """Bars meet their neighbours, but stop short at a gap of over 2.5 usual spacings."""
    apart = -np.diff(at)
    usual = float(np.median(apart)) if apart.size else 0.2
    reach = np.where(apart > 2.5 * usual, usual, apart) / 2
    return at - np.append(reach, usual / 2), at + np.append(usual / 2, reach)


def _stack(ax: Axes, tops: Floats, bottoms: Floats, shares: Floats, colours: list[str]) -> None:
    """One horizontal bar per row of `shares`, with nothing drawn between bars."""
    edges = np.column_stack([bottoms, bottoms, tops, tops]).ravel()
    ends = np.column_stack([np.zeros(len(shares)), shares.cumsum(axis=1)])
    drawn = np.repeat(ends, 4, axis=0) * np.tile([0, 1, 1, 0], len(shares))[:, None]
    for k in range(shares.shape[1]):
        ax.fill_betweenx(edges, drawn[:, k], drawn[:, k + 1], color=colours[k], linewidth=0)
    ax.grid(False)
    ax.set_xlim(0, 1)


def _draw_sea_level(ax: Axes, setup: Setup) -> None:
    ages = setup.t_end_yr - setup.step_yr * np.arange(setup._levels.size)
    ax.plot(ages, setup._levels[-1] - setup._levels, color=GREY, linewidth=1, label="sea level")
    ax.set(xlabel=_AXIS_LABELS["age"], xlim=(setup.t_end_yr, 0))


def _conditions_met(setup: Setup, variable: str) -> tuple[float, float]:
    """The least and most flow or sediment in any water that the set-up can hold."""
    forcing = forcing_of(setup)
    waters = np.linspace(0, forcing.initial_water_depth + forcing.sea_rise.cumsum().max(), 200)
    if variable == "flow":
        met = [flow_at(water, forcing.flow_curve) for water in waters]
    else:
        met = [sediment_at(water, forcing.sediment_curve) for water in waters]
    return min(met), max(met)
