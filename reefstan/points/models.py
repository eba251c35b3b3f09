"""The four models of Spencer and Tanner (2008) at given parameter values.

Matrices are [to, from], rates are per year, and time 0 is when cover is `x0`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy

from reefstan._util.arguments import whole_number
from reefstan.errors import DataError, EngineError
from reefstan.points import checks
from reefstan.points.checks import (
    as_numbers,
    increasing_times,
    state_index,
    state_names,
    time_list,
)
from reefstan.points.data import FixedPoints
from reefstan.points.equilibrium import (
    SETTLING_TIMES,
    Equilibrium,
    linear_equilibrium,
    lotka_volterra_equilibrium,
)

ACCURATE_STEPS = 32  # solver steps an interval wherever speed does not matter


class Model(ABC):
    """What the four models share: initial cover, transition probabilities and a likelihood."""

    name: ClassVar[str]

    def __init__(self, size: int, x0: ArrayLike, states: Sequence[str] | None) -> None:
        self.states = state_names(states, size)
        self._named = states is not None
        cover = as_numbers(x0, "x0")
        # Published proportions are rounded, so their sum is only close to 1.
        if cover.shape != (size,) or abs(cover.sum() - 1) > 0.011:
            raise DataError(f"x0 must be {size} proportions that sum to 1, not {cover.tolist()}.")
        self.x0 = cover / cover.sum()

    @abstractmethod
    def transition_probabilities(self, times: ArrayLike) -> np.ndarray:
        """Probabilities between consecutive times, as [interval, to, from]."""

    def trajectory(self, times: ArrayLike) -> np.ndarray:
        """Expected cover as [time, state], one step from each time to the next."""
        cover = [self.x0]
        for matrix in self.transition_probabilities(times):
            cover.append(matrix @ cover[-1])
        return np.array(cover)

    def log_likelihood(self, data: FixedPoints) -> float:
        """The product-multinomial log likelihood of Eq. 10, with time 0 at the first survey."""
        names = self.states if self._named else data.states
        if len(data.states) != len(self.states) or set(names) != set(data.states):
            raise DataError(
                f"The model's states are {list(self.states)} but the data's are "
                f"{list(data.states)}. They must be the same."
            )
        order = [data.states.index(name) for name in names]
        counts = data.transitions[:, order][:, :, order]
        initial = xlogy(data.occupied[0, order], self.x0).sum()
        return float(initial + xlogy(counts, self.transition_probabilities(data.elapsed)).sum())

    def _table(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(
            matrix, pd.Index(self.states, name="to"), pd.Index(self.states, name="from")
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self.states)}>"


class LotkaVolterra(Model):
    """A state takes over points at a rate proportional to its own cover (Eqs. 1 and 2).

    Args:
        a: Interaction coefficients as [to, from], with a zero diagonal.
        x0: Cover at time 0.
        empty: Name or position of empty space, which is gained at constant rates.
        states: State names.
    """

    name = "lotka_volterra"

    def __init__(
        self, a: ArrayLike, x0: ArrayLike, empty: int | str, *, states: Sequence[str] | None = None
    ) -> None:
        self.a = checks.rate_matrix(a, "a")
        super().__init__(len(self.a), x0, states)
        self.empty = state_index(empty, self.states)
        self._order = empty_last(len(self.a), self.empty)
        self._living = self._order[:-1]

    def rate_matrix(self, cover: ArrayLike) -> np.ndarray:
        """R(x) of Eq. 2."""
        x = as_numbers(cover, "cover")
        if x.shape != self.x0.shape:
            raise DataError(f"cover must have one proportion for each of {len(self.x0)} states.")
        x[self.empty] = 1.0
        rates = x[:, None] * self.a
        return rates - np.diag(rates.sum(axis=0))

    def trajectory(self, times: ArrayLike) -> np.ndarray:
        """Cover as [time, state]."""
        return self._cover(time_list(times), tolerance=1e-9)

    def transition_probabilities(
        self, times: ArrayLike, *, steps: int = ACCURATE_STEPS
    ) -> np.ndarray:
        """Probabilities as [interval, to, from], with at least `steps` solver steps in each."""
        from reefstan.points.transition_solver import lotka_volterra_transitions

        dates = increasing_times(times)
        spans, steps = np.diff(dates, prepend=0.0), whole_number("steps", steps, 1)
        solved = lotka_volterra_transitions(*self._solver_arguments(), spans, steps)[1:]
        if np.isnan(solved).any():
            raise EngineError(
                f"Cover changes too fast to follow (the largest rate is {self.a.max():.3g} a "
                "year). Give more times in between, or more steps."
            )
        back = np.argsort(self._order)
        return np.clip(solved[:, back][:, :, back], 0, 1)

    @property
    def r(self) -> np.ndarray:
        """Each living state's growth per year when it is rare in empty space (Eq. 4)."""
        return self.a[self._living, self.empty] - self.a[self.empty, self._living]

    @property
    def K(self) -> np.ndarray:
        """Each living state's cover alone: negative if it dies out, NaN if it cannot spread."""
        return self.r / self._colonisation()

    @property
    def alpha(self) -> np.ndarray:
        """The effect of each column's living state on each row's, relative to its own."""
        return -self._interaction() / self._colonisation()[:, None]

    def competition(self) -> pd.DataFrame:
        """`r`, `K` and `alpha` as one labelled table."""
        names, alpha = [self.states[i] for i in self._living], self.alpha
        rows = [("r", name, "", value) for name, value in zip(names, self.r, strict=True)]
        rows += [("K", name, "", value) for name, value in zip(names, self.K, strict=True)]
        rows += [
            ("alpha", names[i], names[k], alpha[i, k]) for i, k in np.ndindex(alpha.shape) if i != k
        ]
        return pd.DataFrame(rows, columns=["quantity", "state", "rival", "value"])

    def equilibrium(self) -> Equilibrium:
        """The equilibrium among the states that persist from `x0`."""
        late = self._cover(SETTLING_TIMES, tolerance=1e-6)[:, self._living]
        return lotka_volterra_equilibrium(self.r, self._interaction(), late, self.empty)

    def to_frame(self) -> pd.DataFrame:
        """The interaction coefficients, labelled."""
        return self._table(self.a)

    def _cover(self, times: np.ndarray, tolerance: float) -> np.ndarray:
        from reefstan.points.cover_solver import solve_cover

        ordered, position = np.unique(times, return_inverse=True)
        spans = np.diff(ordered, prepend=0.0)
        for limit in (20_000, 2_000_000):
            _, nodes, ends = solve_cover(
                *self._solver_arguments(), spans, 1, tolerance, limit + len(spans)
            )
            if ends[-1] >= 0:
                living = np.vstack([self.x0[self._living], nodes[: ends[-1], -1]])[ends]
                empty = np.maximum(1 - living.sum(axis=1), 0.0)
                return np.insert(living, self.empty, empty, axis=1)[position]
        raise EngineError(
            f"Cover changes too fast to follow for {ordered[-1]:g} years (the largest rate is "
            f"{self.a.max():.3g} a year). Ask for a shorter time."
        )

    def _solver_arguments(self) -> tuple[np.ndarray, np.ndarray]:
        return self.a[np.ix_(self._order, self._order)], self.x0[self._order]

    def _interaction(self) -> np.ndarray:
        among = self.a[np.ix_(self._living, self._living)]
        return among - among.T - self.a[self._living, self.empty][:, None]

    def _colonisation(self) -> np.ndarray:
        rates = self.a[self._living, self.empty]
        return np.where(rates > 0, rates, np.nan)


class Linear(Model):
    """Constant transition rates in continuous time (Eq. 5).

    Args:
        q: Rates as [to, from]. The diagonal is zero, or minus the rest of its column.
        x0: Cover at time 0.
        states: State names.
    """

    name = "linear"

    def __init__(self, q: ArrayLike, x0: ArrayLike, *, states: Sequence[str] | None = None) -> None:
        self._rates = checks.rate_matrix(checks.without_generator_diagonal(q), "q")
        self.q = self._rates - np.diag(self._rates.sum(axis=0))
        super().__init__(len(self.q), x0, states)

    def trajectory(self, times: ArrayLike) -> np.ndarray:
        """Cover as [time, state]."""
        return self._exponentials(time_list(times)) @ self.x0

    def transition_probabilities(self, times: ArrayLike) -> np.ndarray:
        """Probabilities between consecutive times, as [interval, to, from] (Eq. 7)."""
        return self._exponentials(np.diff(increasing_times(times)))

    def equilibrium(self) -> Equilibrium:
        """The stationary distribution that is reached from `x0`."""
        return linear_equilibrium(self.q, self.x0)

    def to_frame(self) -> pd.DataFrame:
        """The generator, labelled."""
        return self._table(self.q)

    def _exponentials(self, spans: np.ndarray) -> np.ndarray:
        from reefstan.points.transition_solver import linear_transitions

        matrices = linear_transitions(self._rates, spans)
        if np.isnan(matrices).any():
            raise EngineError("Rates times years exceed a billion. Use equilibrium() instead.")
        return matrices / matrices.sum(axis=1, keepdims=True)


class TimeAveraged(Model):
    """One matrix `p` [to, from] for every interval, whatever its length (Eq. 6)."""

    name = "time_averaged"

    def __init__(self, p: ArrayLike, x0: ArrayLike, *, states: Sequence[str] | None = None) -> None:
        self.p = checks.probability_matrices(p, dimensions=2)
        super().__init__(len(self.p), x0, states)

    def transition_probabilities(self, times: ArrayLike) -> np.ndarray:
        """`p`, once for each interval."""
        return np.repeat(self.p[None], len(increasing_times(times)) - 1, axis=0)

    def to_frame(self) -> pd.DataFrame:
        """The transition probabilities, labelled."""
        return self._table(self.p)


class Saturated(Model):
    """A matrix of its own for each interval: `p` is [interval, to, from]."""

    name = "saturated"

    def __init__(self, p: ArrayLike, x0: ArrayLike, *, states: Sequence[str] | None = None) -> None:
        self.p = checks.probability_matrices(p, dimensions=3)
        super().__init__(self.p.shape[-1], x0, states)

    def transition_probabilities(self, times: ArrayLike) -> np.ndarray:
        """`p`, which holds for the surveyed intervals only."""
        if len(increasing_times(times)) != len(self.p) + 1:
            raise DataError(
                f"A saturated model describes its own {len(self.p) + 1} dates and no others."
            )
        return self.p.copy()


def empty_last(size: int, empty: int | None) -> np.ndarray:
    """The order of states that the solvers and the Stan programs expect."""
    return np.array(sorted(range(size), key=lambda state: state == empty))
