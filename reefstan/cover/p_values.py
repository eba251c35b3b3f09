"""Posterior predictive p-values: how often replicated surveys exceed the real ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

STATISTICS = ("mean", "min", "max", "sd", "q25", "median", "q75")
# Replicates are stored in single precision, so equal covers can differ by this much.
_ROUNDING = 1e-7


def _statistics(cover: np.ndarray) -> np.ndarray:
    """STATISTICS x ..., over the last axis."""
    low, q25, median, q75, high = np.quantile(cover, [0, 0.25, 0.5, 0.75, 1], axis=-1)
    return np.stack([cover.mean(axis=-1), low, high, cover.std(axis=-1), q25, median, q75])


def p_values(observed: np.ndarray, replicated: np.ndarray) -> np.ndarray:
    """Pr(T(replicated) > T(observed)) for each of STATISTICS, with ties counted as half.

    `replicated` is draws x surveys. Ties arise from exact zeros, and in the SD of one survey.
    A replicate that is NaN makes the p-values NaN.
    """
    gap = _statistics(replicated.astype(float)) - _statistics(observed)[:, None]
    return np.heaviside(np.where(np.abs(gap) <= _ROUNDING, 0, gap), 0.5).mean(axis=1)


@dataclass(frozen=True, eq=False)
class PValues:
    """Values near 0 or 1 point to a feature of the data that the model does not reproduce."""

    # Over all surveys, indexed by statistic.
    overall: pd.Series
    # A column reef, then one per statistic.
    by_reef: pd.DataFrame

    @classmethod
    def from_draws(
        cls, observed: np.ndarray, replicated: np.ndarray, reef: Sequence[str]
    ) -> "PValues":
        positions, names = pd.factorize(np.asarray(reef, dtype=object))
        rows = [
            [name, *p_values(observed[positions == at], replicated[:, positions == at])]
            for at, name in enumerate(names)
        ]
        return cls(
            pd.Series(p_values(observed, replicated), index=STATISTICS, name="p_value"),
            pd.DataFrame(rows, columns=["reef", *STATISTICS]),
        )

    def summary(self) -> pd.DataFrame:
        """The three summaries of Gu (2025), Table 4.2, in the rows "overall" and "by_reef"."""
        rows = {}
        for scope, table in (("overall", self.overall), ("by_reef", self.by_reef[[*STATISTICS]])):
            values = table.to_numpy().ravel()
            extreme = np.where(np.isnan(values), np.nan, (values < 0.05) | (values > 0.95))
            rows[scope] = {
                "mean_distance": np.abs(values - 0.5).mean(),
                "extreme_percent": 100 * extreme.mean(),
                "mean_p_value": values.mean(),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scope")

    def __repr__(self) -> str:
        overall = self.overall.to_frame().T.round(3).to_string(index=False)
        return f"Over all surveys:\n{overall}\n\n{self.summary().round(3)}"
