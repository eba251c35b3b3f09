"""The model of Lowe et al. (2011): one transition matrix, with an exact Dirichlet posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reefstan._util.arguments import chosen_seed, real_number, whole_number
from reefstan._util.inference_data import build, to_draws
from reefstan.errors import DataError
from reefstan.results.diagnostics import Diagnosis, diagnose
from reefstan.results.fit import Fit
from reefstan.results.loo import Loo
from reefstan.results.storage import Stored, package_versions
from reefstan.states import markov
from reefstan.states.classification import Boundaries
from reefstan.states.counts import as_counts, as_initial, as_state_cover
from reefstan.states.dynamics import NO_INITIAL, Dynamics
from reefstan.states.saving import pack
from reefstan.states.transitions import Transitions, as_transitions

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from reefstan.results.report import Report

SMALLEST_PRIOR = 0.01

_MOST_DRAWS = 1_000_000
_MOST_LOG_LIKELIHOODS = 20_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StatesFit(Dynamics, Fit):
    """The result of `fit`: the dynamics, with the data and prior behind them."""

    counts: pd.DataFrame
    prior: float
    seed: int
    # None if the counts were given directly.
    transitions: Transitions | None
    notes: tuple[str, ...]
    versions: dict[str, str] = field(default_factory=package_versions)

    _warns = False
    description = "Markov model of reef states"

    @cached_property
    def idata(self) -> Any:
        """The draws as ArviZ data, with log likelihoods if there are at most 20 million."""
        groups = {"posterior": self._posterior()}
        if len(self.matrices) * self.counts.to_numpy().sum() <= _MOST_LOG_LIKELIHOODS:
            _, to, source = self._pairs()
            log_lik = np.log(self.matrices)[None, :, to, source]
            groups["log_likelihood"] = to_draws({"move": log_lik}, {"move": ["pair"]})
        return build(groups)

    def loo(self) -> Loo:
        """Leave-one-pair-out cross-validation. It is exact, so Pareto k is 0."""
        pairs, to, source = self._pairs()
        counts = self.counts.to_numpy()
        elpd = markov.leave_one_out(counts, self.prior)[to, source]
        in_sample = np.log((counts + self.prior) / (counts + self.prior).sum(axis=0))[to, source]
        pointwise = pairs.assign(elpd=elpd, pareto_k=0.0)
        return Loo(pointwise, p_loo=float((in_sample - elpd).sum()), good_k=0.7)

    def plot(self) -> Figure:
        """The posterior of each transition probability."""
        from reefstan.states.plots import plot_posterior

        return plot_posterior(self)

    def report(self, **options: Any) -> Report:
        """`options` go to `reefstan.states.report`."""
        from reefstan.states.reporting import report

        return report(self, **options)

    def to_stored(self) -> Stored:
        groups, meta = pack(self.transitions)
        meta |= {
            "states": self.states,
            "counts": self.counts.to_numpy(),
            "initial_counts": None if self.initial_counts is None else self.initial_counts.tolist(),
            "state_cover": None if self.state_cover is None else self.state_cover.to_numpy(),
        }
        for name in ("initial_year", "prior", "seed", "simulated", "notes"):
            meta[name] = getattr(self, name)
        groups["posterior"] = self._posterior()
        return Stored("states", "dirichlet", groups, meta, self.versions)

    def _diagnosis(self) -> Diagnosis:
        """The draws are independent, so only their number can fall short."""
        ess = dict.fromkeys(["ess_bulk", "ess_tail"], len(self.matrices))
        exact = pd.DataFrame(
            [{"parameter": "transition", "mean": self.matrices.mean(), "r_hat": 1.0, **ess}]
        )
        return diagnose(build({"posterior": self._posterior()}), summary=exact)

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        return "The damping ratio, and the equilibrium", self.summary()

    def _verdict(self) -> str:
        data = [self.transitions.summary()] if self.transitions else []
        return "\n".join([*data, *self.notes, super()._verdict()])

    def _posterior(self) -> xr.Dataset:
        return to_draws(
            {"transition": self.matrices[None], "initial_share": self.initial_shares[None]},
            {"transition": ["to", "from"], "initial_share": ["state"]},
            dict.fromkeys(["to", "from", "state"], self.states),
        )

    def _pairs(self) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """The observed moves, and the position of each one's destination and source."""
        if self.transitions is not None:
            pairs = self.transitions.pairs
        else:
            moves = self.counts.unstack()
            pairs = moves.index.repeat(moves).to_frame(index=False)
        to, source = (self.counts.index.get_indexer(pairs[end]) for end in ("to", "from"))
        return pairs, to, source


def fit(
    counts: Any,
    *,
    initial: Any = None,
    initial_year: int | None = None,
    state_cover: Any = None,
    boundaries: Boundaries | None = None,
    states: Sequence[str] | None = None,
    prior: float = 1.0,
    draws: int = 10_000,
    seed: int | None = 1,
    simulated: bool = False,
) -> StatesFit:
    """Draw the transition matrix and the initial state from their Dirichlet posteriors.

    Args:
        counts: A count matrix `[to, from]` (nested lists, an array, a DataFrame or a file), or
            surveys with macroalgal cover, or the result of `count_transitions`.
        initial: The number of reefs in each state in year 0. Surveys supply their own.
        initial_year: The calendar year of year 0. For surveys, `Transitions.latest_year`.
        state_cover: Each state's mean (coral, macroalgae). Surveys supply their own.
        boundaries: How surveys are classified; by default at 25% and 50%.
        states: Names for the states of a count matrix, if not A-F.
        prior: The Dirichlet parameter of every cell. The paper's 1 is uniform.
        simulated: Label the results as simulated. Simulated surveys say so themselves.
    """
    prior = real_number("prior", prior, SMALLEST_PRIOR)
    draws = whole_number("draws", draws, 1, _MOST_DRAWS)
    seed = chosen_seed(seed)
    rng = np.random.default_rng(seed)
    if initial_year is not None:
        initial_year = whole_number("initial_year", initial_year, 0)
    transitions = as_transitions(counts, boundaries)
    if transitions and states is not None:
        raise DataError("states= names the states of a count matrix. Surveys use A-F; omit it.")
    table = transitions.counts if transitions else as_counts(counts, states=states)
    names = tuple(table.index)
    notes = [*(transitions.notes if transitions else ()), *unvisited_notes(table)]
    if transitions and initial is None:
        initial_year = transitions.latest_year if initial_year is None else initial_year
        initial = transitions.state_counts(initial_year)
    if transitions and state_cover is None:
        state_cover = transitions.state_cover
        notes += unseen_notes(transitions)
    reefs = None if initial is None else as_initial(initial, names)
    at_start = np.zeros(len(names)) if reefs is None else reefs.to_numpy()
    return StatesFit(
        states=names,
        matrices=markov.draw_dirichlet(table.to_numpy() + prior, draws, rng),
        initial_shares=markov.draw_dirichlet(at_start + prior, draws, rng),
        initial_counts=reefs,
        initial_year=initial_year,
        state_cover=None if state_cover is None else as_state_cover(state_cover, names),
        simulated=bool(simulated or (transitions and transitions.simulated)),
        counts=table,
        prior=prior,
        seed=seed,
        transitions=transitions,
        notes=(*notes, *([NO_INITIAL] if reefs is None else [])),
    )


def unvisited_notes(counts: pd.DataFrame) -> list[str]:
    """A note for each state about whose future the data say nothing."""
    return [
        f"State {state} was never visited at the start of a pair, so its column is all prior."
        for state in counts.columns[counts.sum() == 0]
    ]


def unseen_notes(transitions: Transitions) -> list[str]:
    """A note for each state whose mean cover had to be assumed."""
    seen = set(transitions.reef_years["state"])
    return [
        f"No reef was seen in state {state}, so its cover is taken as the centre of its range "
        f"({coral:.0%} coral, {algae:.0%} macroalgae), and only the prior sends reefs there. "
        "Check how much that matters with a smaller prior, such as 0.1."
        for state, coral, algae in transitions.state_cover.itertuples()
        if state not in seen
    ]
