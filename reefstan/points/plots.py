"""Figures of fixed-point fits, after those of the two papers."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from reefstan._util.inference_data import draws_of
from reefstan._util.plotting import GREY, band, colour, mark_simulated, new_figure, panels, plain
from reefstan.points.aggregation import at_coarsest_level
from reefstan.points.data import FixedPoints
from reefstan.points.estimation import Estimate
from reefstan.points.models import Linear, LotkaVolterra, Model
from reefstan.points.parameters import to_matrices
from reefstan.points.posterior import PointsFit
from reefstan.points.projection import Projection

MODEL_LABELS = {
    "lotka_volterra": "Lotka-Volterra",
    "linear": "linear",
    "time_averaged": "time-averaged",
    "saturated": "saturated",
}
_MOST_LINES = 300


def plot_estimates(estimates: Mapping[str, Estimate] | Estimate) -> Figure:
    """Observed cover and each model's fit (Spencer and Tanner 2008, Figure 1)."""
    named = {estimates.model.name: estimates} if isinstance(estimates, Estimate) else estimates
    data = next(iter(named.values())).data
    figure, axes = _state_panels(data)
    smooth = np.linspace(data.times[0], data.times[-1], 300)
    shown = {name: each for name, each in named.items() if each.model.name != "saturated"}
    for number, (name, estimate) in enumerate(shown.items()):
        times, style = data.times, "x"
        if isinstance(estimate.model, LotkaVolterra | Linear):
            times, style = smooth, "--" if isinstance(estimate.model, Linear) else "-"
        cover, label = estimate.model.trajectory(times - times[0]), MODEL_LABELS.get(name, name)
        for ax, line in zip(axes, cover.T, strict=True):
            ax.plot(times, line, style, color=colour(number), markersize=4, label=plain(label))
    return _finish(figure, axes, "Observed and fitted cover", data)


def plot_posterior(fit: PointsFit) -> Figure:
    """Rates off the diagonal and initial cover on it (Clancy et al. 2010, Figure 2).

    Rows are destinations and columns sources. Ticks at the top mark the starting modes.
    """
    states, size = fit.data.states, len(fit.data.states)
    draws, modes = fit.rates(), to_matrices(fit.modes["rate"].to_numpy(), size)
    draws[:, range(size), range(size)] = draws_of(fit.idata, "x0")
    modes[:, range(size), range(size)] = fit.modes["x0"].to_numpy()
    figure, axes = new_figure(size, size, size=(max(7, 1.9 * size), max(5.5, 1.45 * size)))
    for (i, j), ax in np.ndenumerate(axes):
        limits = np.quantile(draws[:, i, j], [0.001, 0.999])
        ax.hist(draws[:, i, j], bins=35, range=tuple(limits), color=GREY if i == j else colour(0))
        ax.set_xlim(ax.get_xlim())
        ax.vlines(modes[:, i, j], 0.9, 1, color=colour(1), transform=ax.get_xaxis_transform())
        ax.set_yticks([])
        ax.xaxis.set_major_locator(MaxNLocator(3))
        if i == 0:
            ax.set_title(f"from\n{plain(states[j])}", fontsize=9)
        if j == 0:
            ax.set_ylabel(f"to\n{plain(states[i])}", fontsize=9)
    figure.suptitle("Posterior rates per year (blue) and initial cover (grey)")
    return mark_simulated(figure, fit.data.simulated)


def plot_projection(
    projection: Projection,
    *,
    state: str | None = None,
    thresholds: Sequence[float] | None = None,
    truth: Model | None = None,
) -> Figure:
    """Trajectories coloured by outcome, beside their final cover (Clancy et al. 2010, Figure 5).

    `state` and `thresholds` are those of `Projection.outcomes`. `truth` adds the trajectory of
    the model that simulated data came from.
    """
    data, times = projection.data, projection.times
    labels = projection.outcome_labels(state=state, thresholds=thresholds)
    outcomes, counts = np.unique(labels, return_counts=True)
    shown = np.unique(np.linspace(0, len(labels) - 1, _MOST_LINES).astype(int))
    figure, axes = _state_panels(data)
    for k, ax in enumerate(axes):
        lines = [np.column_stack([times, line]) for line in projection.cover[shown, :, k]]
        colours = [colour(label - 1) for label in labels[shown]]
        ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.5, alpha=0.15))
        ax.axvline(data.times[-1], color=GREY, linewidth=0.8, linestyle=":")
        if truth is not None:
            true_cover = truth.trajectory(times - data.times[0])[:, k]
            ax.plot(times, true_cover, "k--", linewidth=1, label="truth")
        ax.autoscale_view()
        finals = [projection.cover[labels == outcome, -1, k] for outcome in outcomes]
        _margin(ax, finals, [colour(outcome - 1) for outcome in outcomes])
    keys = [
        Line2D([], [], color=colour(outcome - 1), label=f"outcome {outcome}: {n / len(labels):.0%}")
        for outcome, n in zip(outcomes, counts, strict=True)
    ]
    return _finish(
        figure, axes, f"Posterior trajectories, and cover in {times[-1]:.0f}", data, keys
    )


def plot_aggregations(projections: Mapping[str, Projection]) -> Figure:
    """Median and 90% interval of the coarsest level's states, as each level projects them."""
    merged = at_coarsest_level(projections)
    data = next(iter(merged.values())).data
    figure, axes = _state_panels(data)
    for number, (name, projection) in enumerate(merged.items()):
        lower, median, upper = np.quantile(projection.cover, [0.05, 0.5, 0.95], axis=0)
        for k, ax in enumerate(axes):
            band(ax, projection.times, lower[:, k], upper[:, k], colour(number))
            ax.plot(projection.times, median[:, k], color=colour(number), label=plain(name))
    return _finish(figure, axes, "Cover by level of aggregation: median and 90% interval", data)


def _state_panels(data: FixedPoints) -> tuple[Figure, list[Axes]]:
    figure, each = panels(len(data.states), sharex=True)
    axes = list(each)
    for ax, state, observed in zip(axes, data.states, data.cover.T, strict=True):
        ax.plot(data.times, observed, "ko", mfc="white", markersize=3.5, zorder=5, label="observed")
        ax.set_title(plain(state), fontsize=10)
        ax.yaxis.set_major_formatter(lambda cover, _: f"{100 * cover:.4g}%")
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return figure, axes


def _margin(ax: Axes, finals: Sequence[np.ndarray], colours: Sequence[str]) -> None:
    """A histogram of final cover along the panel's right edge."""
    side = ax.inset_axes((1.01, 0, 0.14, 1), sharey=ax)
    span = (0, ax.get_ylim()[1])
    side.hist(finals, bins=40, range=span, orientation="horizontal", stacked=True, color=colours)
    side.set_axis_off()


def _finish(
    figure: Figure, axes: Sequence[Axes], title: str, data: FixedPoints, keys: Sequence[Line2D] = ()
) -> Figure:
    for ax in axes:
        ax.set_ylim(0, min(ax.get_ylim()[1], 1))
    handles = [*axes[0].get_legend_handles_labels()[0], *keys]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    figure.supylabel("Cover", fontsize=10)
    figure.suptitle(title)
    return mark_simulated(figure, data.simulated)
