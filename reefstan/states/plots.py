"""The figure types of Lowe et al. (2011), and the covariate model's effects."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import stats

from reefstan._util.plotting import COLOURS, GREY, band, mark_simulated, new_figure, panels, plain
from reefstan.errors import DataError
from reefstan.states.classification import COVERS, Boundaries, centres
from reefstan.states.covariates import CovariateFit
from reefstan.states.dynamics import Dynamics
from reefstan.states.fitting import StatesFit
from reefstan.states.transitions import as_transitions

_KEY = "Mean with 50% and 95% intervals"


def plot_plane(data: Any) -> Figure:
    """Each yearly move in the plane of the two covers, from surveys, transitions or their fit."""
    transitions = as_transitions(getattr(data, "transitions", data), None)
    if transitions is None:
        raise DataError("The state plane needs surveys; a count matrix has no covers to draw.")
    figure, axes = new_figure(size=(6.4, 6.4))
    ax = axes[0, 0]
    covers = transitions.reef_years[list(COVERS)].to_numpy()
    first, second = covers[transitions.starts], covers[transitions.starts + 1]
    ax.quiver(
        *first.T, *(second - first).T, angles="xy", scale_units="xy", scale=1,
        color=GREY, alpha=0.35, width=0.002, headwidth=5,
    )  # fmt: skip
    ax.scatter(*first.T, s=18, facecolors="none", edgecolors=COLOURS[0], lw=0.6, label="Year t")
    ax.scatter(*second.T, s=4, color=COLOURS[1], label="Year t + 1")
    _draw_states(ax, transitions.boundaries)
    ax.set(xlim=(-0.01, 1), ylim=(-0.01, 1), xlabel="Coral cover", ylabel="Macroalgal cover")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.grid(False)
    ax.legend(frameon=False, loc="upper right")
    figure.suptitle(f"{len(first):,} yearly moves between reef states")
    return mark_simulated(figure, getattr(data, "simulated", False) or transitions.simulated)


def plot_posterior(fit: Dynamics) -> Figure:
    """The posterior of each transition probability, laid out as the matrix is."""
    size = len(_checked(fit).states)
    figure, axes = new_figure(size, size, size=(1.5 + 1.4 * size, 1.5 + 1.1 * size), sharex=True)
    for (to, source), ax in np.ndenumerate(axes):
        if isinstance(fit, StatesFit):
            _draw_beta(ax, fit, to, source)
        else:
            ax.hist(fit.matrices[:, to, source], bins=40, density=True, color=COLOURS[0])
        ax.set(xlim=(-0.02, 1.02), xticks=[0, 0.5, 1], xticklabels=["0", "0.5", "1"], yticks=[])
        ax.spines["left"].set_visible(False)
    for position, state in enumerate(fit.states):
        axes[0, position].set_title(plain(f"From {state}"), fontsize=10)
        axes[position, 0].set_ylabel(plain(f"To {state}"))
    key = ": posterior (solid) and prior (dashed)" if isinstance(fit, StatesFit) else ""
    figure.suptitle("Yearly transition probabilities")
    figure.supxlabel(f"Probability{key}", fontsize=10)
    return mark_simulated(figure, fit.simulated)


def plot_projection(fit: Dynamics, *, years: int = 10, start: str | None = None) -> Figure:
    """State shares, and covers where known, year by year and at equilibrium."""
    table = _checked(fit).projection_table(years, start=start)
    figure, axes = _quantity_panels(fit)
    far = years + max(1.5, 0.15 * years)
    ticks = MaxNLocator(5, integer=True).tick_values(0, max(years, 1))
    ticks = [int(tick) for tick in ticks if 0 <= tick <= years]
    for ax, (_, rows) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        _draw_bands(ax, rows["year"][:-1], rows[:-1])
        _draw_bands(ax, far + max(years, 10) * np.array([-0.03, 0.03]), rows.iloc[[-1, -1]])
        ax.set_xticks([*ticks, far], [*map(str, ticks), "∞"])
        ax.set_ylim(bottom=0)
    origin = f"state {start}" if start else fit.initial_year or "the initial state"
    figure.suptitle("Projection if conditions stay as they were")
    figure.supxlabel(plain(f"Years from {origin}. {_KEY}"), fontsize=10)
    return mark_simulated(figure, fit.simulated)


def plot_scenarios(fit: Dynamics, *, x: Any = None, effects: Any = None) -> Figure:
    """State shares, and covers where known, at equilibrium as conditions change."""
    table = _checked(fit).scenario_table(x, effects=effects)
    figure, axes = _quantity_panels(fit)
    for ax, (_, rows) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        rows = rows.sort_values("x")
        _draw_bands(ax, rows["x"], rows)
        ax.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
        ax.set_ylim(bottom=0)
    figure.suptitle("Equilibrium under environmental scenarios")
    figure.supxlabel(f"Conditions x (0 is today; higher favours coral). {_KEY}", fontsize=10)
    return mark_simulated(figure, fit.simulated)


def plot_effects(fit: CovariateFit) -> Figure:
    """How far each covariate favours coral."""
    if not isinstance(fit, CovariateFit) or not fit.design.terms:
        raise DataError("Only a fit by fit_covariates, with covariates=, has effects to plot.")
    table = fit.summary().query("parameter == 'favour'")
    figure, axes = new_figure(size=(7.5, 1.6 + 0.5 * len(table)))
    ax, rows = axes[0, 0], -np.arange(len(table))
    for width, weight in ((95, 1.2), (50, 4)):
        ax.hlines(rows, table[f"lower_{width}"], table[f"upper_{width}"], COLOURS[0], lw=weight)
    ax.plot(table["mean"], rows, "o", color="black", markersize=4)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(rows, [plain(name) for name in table["covariate"] + "\n" + table["unit"]])
    ax.set(ylim=(rows[-1] - 0.6, 0.6), xlabel=f"Log odds. {_KEY}")
    figure.suptitle("How far each covariate favours coral")
    return mark_simulated(figure, fit.simulated)


def _checked(fit: Any) -> Dynamics:
    if not isinstance(fit, Dynamics):
        raise DataError("Plot the result of reefstan.states.fit, or of at() on a covariate fit.")
    return fit


def _draw_states(ax: Axes, boundaries: Boundaries) -> None:
    (coral_low, coral_high), (algae_low, algae_high) = boundaries.coral, boundaries.macroalgae
    corner = max(coral_high, algae_high)
    lines = [
        [(coral_low, 0), (coral_low, algae_high)],
        [(0, algae_low), (coral_high, algae_low)],
        [(coral_high, 0), (coral_high, algae_high), (0, algae_high)],
        # Between C and F, where both covers are high and the larger decides.
        [(coral_high, algae_high), (corner, corner), (1, 1)],
    ]
    for line in lines:
        ax.plot(*np.transpose(line), color="black", linewidth=0.9)
    ax.fill([0, 1, 1], [1, 1, 0], color="#F2F2F2", zorder=3)
    for state, coral, algae in centres(boundaries).itertuples():
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
        ax.text(coral, algae, state, ha="center", va="center", weight="bold", bbox=box, zorder=4)


def _draw_beta(ax: Axes, fit: StatesFit, to: int, source: int) -> None:
    """A Dirichlet's margins are beta distributions, so the curves are exact."""
    column = fit.counts.to_numpy()[:, source]
    a, b = column[to] + fit.prior, column.sum() - column[to] + (len(column) - 1) * fit.prior
    # Quantiles put points where a narrow posterior is.
    p = np.union1d(np.linspace(0, 1, 101), stats.beta.ppf(np.linspace(0, 1, 41), a, b))
    p = p.clip(5e-4, 1 - 5e-4)
    density = stats.beta.pdf(p, a, b)
    ax.plot(p, density, color=COLOURS[0])
    prior = stats.beta.pdf(p, fit.prior, (len(column) - 1) * fit.prior)
    ax.plot(p, prior, color=GREY, linestyle="--", linewidth=1)
    ax.set_ylim(0, 1.3 * max(density.max(), 3))
    ax.text(
        0.97,
        0.97,
        f"{column[to]} of {column.sum()}",
        transform=ax.transAxes,
        ha="right",
        va="top",
        size=7,
    )


def _quantity_panels(fit: Dynamics) -> tuple[Figure, list[Axes]]:
    titles = [f"Reefs in state {state}" for state in fit.states]
    titles += [] if fit.state_cover is None else ["Coral cover", "Macroalgal cover"]
    figure, found = panels(len(titles))
    axes = list(found)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(plain(title), fontsize=10)
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    return figure, axes


def _draw_bands(ax: Axes, x: Any, rows: pd.DataFrame) -> None:
    band(ax, x, rows["lower_95"], rows["upper_95"], COLOURS[0])
    band(ax, x, rows["lower_50"], rows["upper_50"], COLOURS[0], alpha=0.35)
    ax.plot(x, rows["mean"], color="black", linewidth=1.2)
