"""What follows from draws of a transition matrix: projections, equilibrium and scenarios."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from reefstan._util.arguments import real_number, whole_number
from reefstan.errors import DataError, ReefstanWarning, check_choice
from reefstan.results.intervals import interval_columns
from reefstan.states import markov
from reefstan.states.classification import COVERS, STATES, scenario_effects
from reefstan.states.markov import Floats

_QUANTILES = {
    "lower_95": 0.025,
    "lower_50": 0.25,
    "median": 0.5,
    "upper_50": 0.75,
    "upper_95": 0.975,
}
_MOST_YEARS = 1000

NO_INITIAL = (
    "No initial state was given, so year 0 is all prior. To project from today, give the number "
    "of reefs now in each state (initial= in Python, --initial on the command line)."
)


def intervals(draws: Floats, width: float | None = None) -> pd.DataFrame:
    """Mean, median and equal-tailed 50% and 95% intervals: a row per value, in C order.

    A `width` adds that interval too, as lower and upper.
    """
    values = np.sort(draws.reshape(len(draws), -1).T, axis=1)
    quantiles = np.quantile(values, list(_QUANTILES.values()), axis=1)
    columns = {"mean": values.mean(axis=1)} | dict(zip(_QUANTILES, quantiles, strict=True))
    return pd.DataFrame(columns if width is None else columns | interval_columns(draws, width))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dynamics:
    """Posterior draws of a Markov chain of reef states.

    Methods named after a quantity return its draws, along the first axis. `summary` and the
    methods that end in `_table` give means with 50% and 95% intervals.
    """

    states: tuple[str, ...]
    # Draws x to x from.
    matrices: Floats
    # Draws x states: the share of reefs in each state in year 0.
    initial_shares: Floats
    # The reefs that those shares were estimated from, and their calendar year, where known.
    initial_counts: pd.Series | None = None
    initial_year: int | None = None
    # Mean coral and macroalgal cover in each state, taken as known.
    state_cover: pd.DataFrame | None = None
    simulated: bool = False

    def stationary(self) -> Floats:
        """The share of reefs in each state at equilibrium: draws x states."""
        return markov.stationary(self.matrices)

    def damping_ratio(self) -> Floats:
        """How fast equilibrium is approached: distance from it shrinks by this factor a year."""
        return markov.damping_ratio(self.matrices)

    def project(self, years: int = 10, *, start: str | None = None) -> Floats:
        """Shares of reefs in years 0 to `years`: draws x years x states.

        `start` names one state to start from, instead of the estimated initial shares.
        """
        years = whole_number("years", years, 0, _MOST_YEARS)
        initial = self.initial_shares
        if start is not None:
            check_choice("start", start, self.states)
            initial = np.eye(len(self.states))[self.states.index(start)]
        elif self.initial_counts is None:
            warnings.warn(NO_INITIAL, ReefstanWarning, stacklevel=2)
        return markov.project(self.matrices, initial, years)

    def cover(self, years: int | None = None, *, start: str | None = None) -> Floats:
        """Coral and macroalgal cover: draws x 2 at equilibrium, or draws x years x 2."""
        if self.state_cover is None:
            raise DataError(
                "Counts alone do not say how much cover a state has. Fit surveys instead, or "
                "give each state's mean coral and macroalgal cover with state_cover=."
            )
        shares = self.stationary() if years is None else self.project(years, start=start)
        return shares @ self.state_cover.to_numpy()

    def scenario(self, x: float, *, effects: Any = None) -> "Dynamics":
        """These dynamics under conditions `x`: 0 is today, and higher favours coral.

        The log odds of each move against staying change by `effects[to, from] * x`.
        The default is `scenario_effects()`, the paper's Table 2.
        """
        shift = real_number("x", x) * self._effects(effects)
        unchanged = Dynamics(**{name: getattr(self, name) for name in Dynamics.__annotations__})
        return replace(unchanged, matrices=markov.shift_odds(self.matrices, shift))

    def summary(self, *, width: float | None = None) -> pd.DataFrame:
        """The damping ratio, then each state's share and the two covers at equilibrium.

        A `width` adds that interval to the 50% and 95% ones, as lower and upper.
        """
        damping = intervals(self.damping_ratio(), width)
        damping.insert(0, "quantity", "damping ratio")
        return pd.concat([damping, self._quantities(self.stationary(), width)], ignore_index=True)

    def transition_table(self) -> pd.DataFrame:
        """One row per transition probability."""
        moves = pd.MultiIndex.from_product([self.states] * 2, names=["from", "to"])
        return intervals(self.matrices.transpose(0, 2, 1)).set_index(moves).reset_index()

    def projection_table(self, years: int = 10, *, start: str | None = None) -> pd.DataFrame:
        """Shares and covers by years ahead. The equilibrium is year infinity."""
        shares = self.project(years, start=start).transpose(1, 0, 2)
        ahead = [*range(years + 1), np.inf]
        return _stacked("year", ahead, list(map(self._quantities, [*shares, self.stationary()])))

    def scenario_table(self, x: Any = None, *, effects: Any = None) -> pd.DataFrame:
        """Shares and covers at equilibrium for each `x`; by default from -2 to 2."""
        values = np.arange(-8, 9) / 4 if x is None else np.atleast_1d(x)
        if not values.size:
            raise DataError("x needs at least one value, such as [-2, 0, 2].")
        shares = (self.scenario(value, effects=effects).stationary() for value in values.tolist())
        return _stacked("x", values.tolist(), list(map(self._quantities, shares)))

    def _quantities(self, shares: Floats, width: float | None = None) -> pd.DataFrame:
        names = [f"state {state}" for state in self.states]
        if self.state_cover is not None:
            names += COVERS
            shares = np.hstack([shares, shares @ self.state_cover.to_numpy()])
        table = intervals(shares, width)
        table.insert(0, "quantity", names)
        return table

    def _effects(self, effects: Any) -> Floats:
        if effects is None and self.states == STATES:
            return scenario_effects()
        size = len(self.states)
        try:
            if isinstance(effects, pd.DataFrame):
                effects = effects.loc[list(self.states), list(self.states)]
            matrix = np.asarray(effects, dtype=float)
        except (KeyError, TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.shape != (size, size) or not np.isfinite(matrix).all() or matrix.diagonal().any():
            raise DataError(
                f"effects must be a {size} x {size} matrix [to, from] of numbers, with zeros on "
                "its diagonal because staying is the reference. Only states A-F have a default."
            )
        return matrix

    def __repr__(self) -> str:
        mark = ", simulated data" if self.simulated else ""
        name = type(self).__name__
        return f"<{name}: {len(self.matrices):,} draws of {len(self.states)} states{mark}>"


def _stacked(name: str, values: Sequence[float], tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, name, np.repeat(values, len(tables[0])))
    return table
