"""Posterior trajectories of cover, and the outcomes that they lead to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.points.checks import as_numbers, state_index
from reefstan.points.data import FixedPoints, label_simulated
from reefstan.points.outcomes import find_outcomes
from reefstan.results.intervals import interval_columns


@dataclass(frozen=True, eq=False, kw_only=True)
class Projection:
    """Expected cover under each of a sample of posterior draws.

    Attributes:
        cover: Proportions as [draw, time, state].
        times: On the same scale as the data's dates, increasing.
        chain: The chain that each draw came from.
        data: What the model was fitted to.
    """

    cover: np.ndarray
    times: np.ndarray
    chain: np.ndarray
    data: FixedPoints

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """Median and central interval for each time and state."""
        index = pd.MultiIndex.from_product([self.times, self.data.states], names=["time", "state"])
        table = pd.DataFrame(interval_columns(self.cover, width), index)
        return label_simulated(table.reset_index(), self.data.simulated)

    def outcome_labels(
        self, *, state: str | None = None, thresholds: Sequence[float] | None = None
    ) -> np.ndarray:
        """Each draw's outcome at the last time, numbered from 1.

        By default draws are split wherever a deep valley separates them, and numbered by
        falling probability. Given `thresholds`, they are instead classed by the cover of
        `state` (by default empty space), and numbered from the lowest class.
        """
        final = self.cover[:, -1]
        if thresholds is None:
            if state is not None:
                raise DataError("state= says what thresholds= applies to. Give both, or neither.")
            return find_outcomes(final) + 1
        cuts = np.atleast_1d(as_numbers(thresholds, "thresholds"))
        if cuts.ndim > 1 or (cuts > 1).any() or (np.diff(cuts) <= 0).any():
            raise DataError("thresholds must be increasing proportions, such as [0.5, 0.75].")
        chosen = self.data.empty if state is None else state
        if chosen is None:
            raise DataError("Say with state= whose cover the thresholds apply to.")
        return np.digitize(final[:, state_index(chosen, self.data.states)], cuts) + 1

    def outcomes(
        self, *, state: str | None = None, thresholds: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """One row for each outcome of `outcome_labels`: its probability and mean final cover.

        `lowest_chain` and `highest_chain` are the probability in the chains that differ most.
        If they are far apart, the chains have not mixed between outcomes.
        """
        labels = self.outcome_labels(state=state, thresholds=thresholds)
        rows = []
        for outcome in np.unique(labels):
            inside = labels == outcome
            by_chain = pd.Series(inside).groupby(self.chain).mean()
            shares = [inside.mean(), by_chain.min(), by_chain.max()]
            rows.append([outcome, *shares, *self.cover[inside, -1].mean(axis=0)])
        fixed = ["outcome", "probability", "lowest_chain", "highest_chain"]
        taken = {*fixed, "simulated"}
        names = [f"{name} cover" if name in taken else name for name in self.data.states]
        return label_simulated(pd.DataFrame(rows, columns=fixed + names), self.data.simulated)

    def __repr__(self) -> str:
        return (
            f"<Projection{' (simulated data)' if self.data.simulated else ''}: {len(self.cover)} "
            f"trajectories from {self.times[0]:.1f} to {self.times[-1]:.1f}>"
        )
