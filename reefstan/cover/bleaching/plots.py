"""Plots of the model checks. Each returns a matplotlib figure."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from reefstan._util.inference_data import draws_of
from reefstan._util.plotting import (
    COLOURS,
    GREY,
    colour,
    mark_simulated,
    panels,
    plain,
    shortened,
    uniform_histogram,
    wrapped,
)
from reefstan.cover.bleaching.calibration import Calibration
from reefstan.cover.bleaching.identification import (
    COVERS,
    check_bleaching,
    quantities,
    reef_posterior,
    reef_prior,
)
from reefstan.cover.bleaching.least_squares import LeastSquares
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.plots import plot_loo_pit as plot_loo_pit
from reefstan.errors import DataError, check_choice

_MOST_NAMED_REEFS = 40


def quantity_label(name: str) -> str:
    return f"{name.replace('_', ' ').capitalize()} ({'fraction' if name in COVERS else 'per year'})"


def plot_prior_posterior(fit: BleachingFit) -> Figure:
    """Each reef's median and 90% interval, against the prior's, for rates and derived values."""
    check_bleaching(fit)
    reefs, names = fit.grid.reefs, quantities(fit)
    posterior, prior = (
        np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        for draws in (reef_posterior(fit), reef_prior(fit))
    )
    height = -(-len(names) // 3) * (1.1 + 0.17 * min(len(reefs), _MOST_NAMED_REEFS))
    figure, axes = panels(len(names), size=(11, 0.6 * (len(names) < 4) + height), sharey=True)
    at = np.arange(len(reefs))
    for k, ax in enumerate(axes):
        low, median, high = prior[..., k]
        ax.barh(at, high - low, 1, left=low, color=GREY, alpha=0.2, linewidth=0, label="Prior")
        ax.vlines(median, at - 0.5, at + 0.5, color=GREY, linewidth=0.8)
        low, median, high = posterior[..., k]
        ax.hlines(at, low, high, color=COLOURS[0], label="Posterior")
        ax.plot(median, at, "o", color=COLOURS[0], markersize=3)
        ax.use_sticky_edges = False
        ax.set_xlabel(quantity_label(names[k]), fontsize=9)
    named = at if len(reefs) <= _MOST_NAMED_REEFS else at[:0]
    ax.set_yticks(named, [shortened(reefs[i]) for i in named])
    ax.set_ylim(len(reefs) - 0.5, -0.5)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.suptitle("Prior beside posterior, by reef: medians and 90% intervals")
    return mark_simulated(figure, fit.simulated)


def narrowest_rate(fit: BleachingFit) -> str:
    """The rate whose SD between sites is lowest at the divergences, relative to all draws."""
    log_sd = np.log(draws_of(fit.idata, "site_sd"))
    diverging = draws_of(fit.idata, "diverging", "sample_stats")
    if not diverging.any():
        return fit.options.rates[log_sd.mean(axis=0).argmin()]
    return fit.options.rates[(log_sd[diverging].mean(axis=0) - log_sd.mean(axis=0)).argmin()]


def plot_funnel(fits: Mapping[str, BleachingFit], *, rate: str | None = None) -> Figure:
    """The SD between sites against one site's deviation, with divergences (Gu 2025, Figure 4.8).

    A centred fit is drawn on the deviation, and the others on the deviation over the SD.
    The default `rate` is where the fit with most divergences has its narrowest funnel.
    """
    if not fits or any("site_sd" not in fit.parameters for fit in fits.values()):
        raise DataError("The funnel plot needs partial-pooling fits, as {name: fit}.")
    diverging = {name: draws_of(f.idata, "diverging", "sample_stats") for name, f in fits.items()}
    rate = rate or narrowest_rate(fits[max(fits, key=lambda name: diverging[name].sum())])
    for fit in fits.values():
        check_choice("rate", rate, fit.options.rates)
    lowest = np.inf
    figure, axes = panels(len(fits), size=(min(11, 4.6 * len(fits)), 4), sharey=True)
    for ax, (name, fit) in zip(axes, fits.items(), strict=True):
        k = fit.options.rates.index(rate)
        site, reef = (draws_of(fit.idata, f"{level}_latent")[:, 0, k] for level in ("site", "reef"))
        sd, bad = draws_of(fit.idata, "site_sd")[:, k], diverging[name]
        is_centred = fit.pooling == "partial_centered"
        x = site - reef if is_centred else (site - reef) / sd
        ax.scatter(x[~bad], sd[~bad], s=4, color=COLOURS[0], alpha=0.3, linewidths=0)
        ax.scatter(x[bad], sd[bad], s=9, color=COLOURS[1], linewidths=0, label="Divergent")
        ax.set_xlabel("First site's deviation from its reef" + ("" if is_centred else ", in SDs"))
        ax.set_title(f"{plain(name)}: {bad.sum()} divergences", fontsize=10)
        ax.set_yscale("log")
        # A few draws of an SD near zero would otherwise take most of the axis.
        lowest = min(lowest, np.quantile(sd, 0.003), sd[bad].min(initial=np.inf))
    ax.set_ylim(bottom=lowest / 2)
    figure.axes[0].set_ylabel(f"SD of {rate} between sites")
    figure.axes[0].legend(frameon=False, loc="lower left")
    return mark_simulated(figure, any(fit.simulated for fit in fits.values()))


def plot_ranks(calibration: Calibration) -> Figure:
    """A histogram of ranks for each quantity, with the band that holds 99% of uniform counts."""
    groups = calibration.ranks.groupby("quantity", sort=False)["rank"]
    rows = -(-len(groups) // 4)
    figure, axes = panels(
        len(groups), columns=4, size=(10, 1 + 1.5 * rows), sharex=True, sharey=True
    )
    for ax, (name, ranks) in zip(axes, groups, strict=True):
        uniform_histogram(ax, ranks.to_numpy(), int(np.clip(len(ranks) // 10, 2, 20)))
        ax.set_title(str(name), fontsize=9)
    figure.supxlabel("Rank of the true value among the posterior draws", fontsize=10)
    figure.supylabel("Data sets", fontsize=10)
    figure.suptitle("Simulation-based calibration")
    return mark_simulated(figure)


def plot_least_squares(result: LeastSquares) -> Figure:
    """Each reef's surveys and its least-squares curve, in the order of `result.reefs`."""
    frame, curves = result.surveys.frame, result.curves()
    figure, axes = panels(len(result.reefs), sharey=True)
    for ax, reef in zip(axes, result.reefs["reef"], strict=True):
        seen, curve = frame[frame["reef"] == reef], curves[curves["reef"] == reef]
        ax.plot(seen["year"], seen["cover"], "o", color=GREY, markersize=3, label="Surveys")
        ax.plot(curve["year"], curve["cover"], color=colour(0), label="Least squares")
        ax.set_title(wrapped(reef), fontsize=9)
        ax.locator_params(axis="x", integer=True, nbins=5)
    figure.supylabel("Cover (fraction)", fontsize=10)
    return mark_simulated(figure, result.surveys.simulated)
