"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, and model ranking."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import log_softmax, logsumexp

from reefstan.errors import DataError

_FEWEST_DRAWS = 50
# Importance ratios within 1% of each other have no tail to smooth.
_NEGLIGIBLE_LOG_RATIO = 0.01
_ENOUGH_EFFECTIVE_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Loo:
    """The expected log predictive density (ELPD) of left-out observations. Higher is better."""

    # One row per observation: its labels, then elpd and pareto_k, which is 0 for an exact value.
    pointwise: pd.DataFrame
    # The effective number of parameters.
    p_loo: float
    # Above this Pareto k, an observation's estimate is unreliable.
    good_k: float

    @property
    def elpd(self) -> float:
        return float(self.pointwise["elpd"].sum(skipna=False))

    @property
    def se(self) -> float:
        return se_of_sum(self.pointwise["elpd"].to_numpy())

    @property
    def looic(self) -> float:
        return -2 * self.elpd

    @property
    def pareto_k(self) -> np.ndarray:
        return self.pointwise["pareto_k"].to_numpy()

    @property
    def reliable(self) -> np.ndarray:
        """Whether each observation has a finite ELPD, and a Pareto k of at most `good_k`."""
        return (self.pareto_k <= self.good_k) & np.isfinite(self.pointwise["elpd"].to_numpy())

    @property
    def unreliable(self) -> pd.DataFrame:
        """The observations whose Pareto k is above `good_k` or unknown, or that have no ELPD."""
        return self.pointwise[~self.reliable]

    def __repr__(self) -> str:
        if unscored := (~np.isfinite(self.pointwise["elpd"])).sum():
            return f"No ELPD: {unscored} of {len(self.pointwise)} observations could not be scored"
        return (
            f"ELPD {self.elpd:.1f} (SE {self.se:.1f}), p_loo {self.p_loo:.1f}; Pareto k is above "
            f"{self.good_k:.2f} for {len(self.unreliable)} of {len(self.pointwise)} observations"
        )


def se_of_sum(values: np.ndarray) -> float:
    """NaN for a single value, which says nothing of the spread."""
    known = len(values) > 1 and np.isfinite(values).all()
    return float(np.sqrt(len(values) * np.var(values))) if known else np.nan


def leave_each_out(
    log_lik: np.ndarray, weights: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, float]]:
    """For each observation, the log weights that take it out of the draws, and their Pareto k.

    `log_lik` is unweighted, as chains x draws x observations. The fit held `weights` times each
    term, so that much is removed: nothing, for an observation of weight zero.
    """
    chains, draws, count = log_lik.shape
    if chains * draws < _FEWEST_DRAWS:
        raise DataError(
            f"LOO needs at least {_FEWEST_DRAWS} draws, and this fit has {chains * draws}. "
            f"Fit again with more draws."
        )
    efficiency = _relative_efficiency(log_lik)
    for at, weight in enumerate(np.ones(count) if weights is None else weights):
        held = weight * log_lik[:, :, at].astype(float) if weight else np.zeros((chains, draws))
        yield _smoothed(held.ravel(), efficiency)


def _relative_efficiency(log_lik: np.ndarray) -> float:
    # It only sets the tail's length, so a spread of observations will do.
    some = log_lik[:, :, :: max(1, log_lik.shape[2] // 50)].astype(float)
    with np.errstate(all="ignore"):
        likelihood = np.exp(some - some.max(axis=(0, 1)))
        ess = array_stats.ess(likelihood, chain_axis=0, draw_axis=1, method="mean")
    known = ess[np.isfinite(ess)] / some[..., 0].size
    return float(np.clip(known.mean(), 0.01, 1)) if known.size else 1.0


def _smoothed(held: np.ndarray, efficiency: float) -> tuple[np.ndarray, float]:
    """Normalised log weights that remove the log likelihood `held`, and their Pareto k."""
    if not np.isfinite(held).all():
        return np.full(len(held), np.nan), np.nan
    raw = log_softmax(-held)
    if np.ptp(held) < _NEGLIGIBLE_LOG_RATIO:
        return raw, 0.0
    # On a tail of tied values, ArviZ raises or finds no k.
    with suppress(ValueError), np.errstate(all="ignore"):
        smooth, k = array_stats.psislw(held, r_eff=efficiency)
        if np.isfinite(k) and np.isfinite(smooth).all():
            return smooth, float(k)
    # Ties are harmless as long as the weight is spread over many draws.
    effective = 1 / np.exp(2 * raw).sum()
    return raw, 0.0 if effective >= min(_ENOUGH_EFFECTIVE_DRAWS, len(held) / 5) else np.inf


def psis_loo(
    log_lik: np.ndarray, labels: pd.DataFrame | None = None, weights: np.ndarray | None = None
) -> Loo:
    """PSIS-LOO from unweighted log likelihoods of chains x draws x observations.

    `weights` are those that the fit gave the observations. Each is scored in full regardless.
    """
    draws, rows = log_lik.shape[0] * log_lik.shape[1], []
    for at, (log_weights, k) in enumerate(leave_each_out(log_lik, weights)):
        density = log_lik[:, :, at].astype(float).ravel()
        rows.append((logsumexp(density + log_weights), k, logsumexp(density) - np.log(draws)))
    elpd, pareto_k, in_sample = np.transpose(rows)
    table = pd.DataFrame(index=range(len(rows))) if labels is None else labels
    table = table.reset_index(drop=True).assign(elpd=elpd, pareto_k=pareto_k)
    # The limit on k is that of Vehtari et al. (2024), which is stricter for short runs.
    good_k = min(1 - 1 / np.log10(draws), 0.7)
    return Loo(table, float(in_sample.sum()) - float(elpd.sum()), float(good_k))


def is_clear(difference: float, se: float) -> bool:
    """Whether a difference in ELPD exceeds both 4, the usual rule of thumb, and twice its SE."""
    return abs(difference) > 4 and abs(difference) > 2 * se


def rank(results: Mapping[str, Loo]) -> pd.DataFrame:
    """Models of the same observations, best first, each with its paired difference to the best.

    A model without an ELPD comes last, and its difference is NaN.
    """
    totals = pd.Series({name: loo.elpd for name, loo in results.items()})
    order = totals.sort_values(ascending=False, kind="stable").index
    best = results[order[0]].pointwise["elpd"].to_numpy()
    rows = []
    for name in order:
        loo = results[name]
        difference = loo.pointwise["elpd"].to_numpy() - best
        rows.append(
            {
                "model": name,
                "elpd": loo.elpd,
                "se": loo.se,
                "elpd_diff": float(difference.sum()),
                "diff_se": se_of_sum(difference),
                "p_loo": loo.p_loo,
                "looic": loo.looic,
                "high_k": len(loo.unreliable),
            }
        )
    return pd.DataFrame(rows)
