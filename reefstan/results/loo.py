"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, and model ranking."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from reefstan._util.inference_data import to_draws
from reefstan.errors import DataError

_FEWEST_DRAWS = 50


@dataclass(frozen=True, eq=False)
class Loo:
    """The expected log predictive density (ELPD) of left-out observations. Higher is better."""

    # One row per observation: its labels, then elpd and pareto_k.
    pointwise: pd.DataFrame
    # The effective number of parameters.
    p_loo: float
    # Above this Pareto k, an observation's estimate is unreliable.
    good_k: float

    @property
    def elpd(self) -> float:
        return float(self.pointwise["elpd"].sum())

    @property
    def se(self) -> float:
        return _se_of_sum(self.pointwise["elpd"].to_numpy())

    @property
    def looic(self) -> float:
        return -2 * self.elpd

    @property
    def pareto_k(self) -> np.ndarray:
        return self.pointwise["pareto_k"].to_numpy()

    @property
    def unreliable(self) -> pd.DataFrame:
        """The observations whose Pareto k is above `good_k`."""
        return self.pointwise[self.pareto_k > self.good_k]

    def __repr__(self) -> str:
        return (
            f"ELPD {self.elpd:.1f} (SE {self.se:.1f}), p_loo {self.p_loo:.1f}; Pareto k is above "
            f"{self.good_k:.2f} for {len(self.unreliable)} of {len(self.pointwise)} observations"
        )


def _se_of_sum(values: np.ndarray) -> float:
    return float(np.sqrt(len(values) * np.var(values)))


def psis_loo(log_lik: np.ndarray, labels: pd.DataFrame | None = None) -> Loo:
    """PSIS-LOO from pointwise log likelihoods of chains x draws x observations."""
    chains, draws, count = log_lik.shape
    if chains * draws < _FEWEST_DRAWS:
        raise DataError(
            f"LOO needs at least {_FEWEST_DRAWS} draws, and this fit has {chains * draws}. "
            f"Fit again with more draws."
        )
    # The relative efficiency only sets the tail's length, so a spread of observations will do.
    some = log_lik[:, :, :: max(1, count // 50)]
    likelihood = np.exp(some - some.max(axis=(0, 1)))
    ess = array_stats.ess(likelihood, chain_axis=0, draw_axis=1, method="mean")
    efficiency = float(np.clip(np.nanmean(ess) / (chains * draws), 0.01, 1))
    tree = xr.DataTree.from_dict({"log_likelihood": to_draws({"y": log_lik})})
    with warnings.catch_warnings():
        # High k values are part of the result, where they come with their labels.
        warnings.simplefilter("ignore")
        result = arviz_stats.loo(tree, pointwise=True, reff=efficiency)
    table = pd.DataFrame(index=range(count)) if labels is None else labels.reset_index(drop=True)
    table = table.assign(elpd=result.elpd_i.to_numpy(), pareto_k=result.pareto_k.to_numpy())
    return Loo(table, float(result.p), float(result.good_k))


def rank(results: Mapping[str, Loo]) -> pd.DataFrame:
    """Models of the same observations, best first, each with its paired difference to the best."""
    order = sorted(results, key=lambda name: -results[name].elpd)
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
                "diff_se": _se_of_sum(difference),
                "p_loo": loo.p_loo,
                "looic": loo.looic,
                "high_k": len(loo.unreliable),
            }
        )
    return pd.DataFrame(rows)
