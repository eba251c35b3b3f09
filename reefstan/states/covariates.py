"""Effects of measured covariates on transitions, with partially pooled regions, in Stan."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from reefstan import engines
from reefstan._util import inference_data
from reefstan.errors import DataError, ReefstanWarning, check_choice
from reefstan.results import diagnostics
from reefstan.results.fit import Fit
from reefstan.results.loo import Loo, psis_loo
from reefstan.results.storage import Stored, package_versions
from reefstan.states import markov
from reefstan.states.classification import STATES, Boundaries
from reefstan.states.design import CovariatePriors, Design, make_design, stan_data
from reefstan.states.dynamics import Dynamics, intervals
from reefstan.states.fitting import StatesFit, fit, unseen_notes, unvisited_notes
from reefstan.states.saving import pack
from reefstan.states.transitions import Transitions, as_transitions, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from reefstan.results.report import Report

PROGRAM = "states/covariates.stan"
DEFAULT_SAMPLING = engines.Sampling(draws=500, max_draws=4000, target_accept=0.9)

_WORKING = ("log_lik", "effect_z", "region_z")
_DIMS = {
    "baseline": ["from", "to"],
    "favour": ["covariate"],
    "effect_sd": ["covariate"],
    "effect": ["covariate", "to", "from"],
    "region_effect": ["region", "to", "from"],
    "log_lik": ["pair"],
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovariateFit(Fit):
    """The result of `fit_covariates`. `transitions` holds the pairs that it could use."""

    idata: inference_data.ArvizData
    transitions: Transitions
    design: Design
    priors: CovariatePriors
    sampling: engines.Sampling
    notes: tuple[str, ...]
    versions: dict[str, str] = field(default_factory=package_versions)

    _warns = False
    description = "covariate model of reef states"

    @property
    def seed(self) -> int:
        return self.sampling.seed

    @property
    def simulated(self) -> bool:
        return self.transitions.simulated

    @property
    def engine(self) -> str:
        return str(self.idata["sample_stats"].attrs["engine"])

    def summary(self, *, width: float | None = None) -> pd.DataFrame:
        """How far each covariate favours coral, and the spread of its effects and of regions.

        A `width` adds that interval to the 50% and 95% ones, as lower and upper.
        """
        terms = self.design.terms
        rows = [(name, t.name, t.unit) for name in ("favour", "effect_sd") for t in terms]
        names = ["favour", "effect_sd"] if terms else []
        if self.design.region is not None:
            rows.append(("region_sd", self.design.region, f"{len(self.design.regions)} groups"))
            names.append("region_sd")
        draws = np.column_stack([self._draws(name) for name in names])
        return pd.DataFrame(rows, columns=["parameter", "covariate", "unit"]).join(
            intervals(draws, width)
        )

    def effect_table(self) -> pd.DataFrame:
        """Each covariate's effect on the log odds of each move against staying."""
        names = [term.name for term in self.design.terms]
        if not names:
            raise DataError("This fit has regions but no covariates. See summary() and at().")
        moves = pd.MultiIndex.from_product(
            [names, STATES, STATES], names=["covariate", "from", "to"]
        )
        table = intervals(self._draws("effect").swapaxes(2, 3)).set_index(moves).reset_index()
        return table[table["from"] != table["to"]].reset_index(drop=True)

    def at(
        self, covariates: Mapping[str, Any] | None = None, *, region: str | None = None
    ) -> Dynamics:
        """The dynamics in one region with covariates held at given values, in their own units.

        Covariates left out are at their means, and no region means the typical one.
        """
        matrices = self._draws("baseline")
        shift = np.zeros_like(matrices)
        values = self.design.encode(covariates or {})
        if self.design.terms:
            shift += np.einsum("k,dkij->dij", values, self._draws("effect"))
        reefs = self.transitions
        if region is not None:
            if self.design.region is None:
                raise DataError("This fit has no regions. Omit region=.")
            check_choice("region", label(region), self.design.regions)
            shift += self._draws("region_effect")[:, self.design.regions.index(label(region))]
            reefs = reefs.subset(reefs.column(self.design.region).map(label) == label(region))
        initial = reefs.state_counts(reefs.latest_year)
        rng = np.random.default_rng(self.sampling.seed)
        return Dynamics(
            states=STATES,
            matrices=markov.shift_odds(matrices, shift),
            initial_shares=markov.draw_dirichlet(
                initial.to_numpy() + self.priors.concentration, len(matrices), rng
            ),
            initial_counts=initial,
            initial_year=reefs.latest_year,
            state_cover=self.transitions.state_cover,
            simulated=self.simulated,
        )

    def plain(self) -> StatesFit:
        """The model without covariates or regions, fitted to the same pairs."""
        return fit(self.transitions, prior=self.priors.concentration, seed=self.sampling.seed)

    def loo(self) -> Loo:
        """Leave-one-pair-out cross-validation, by Pareto-smoothed importance sampling."""
        return self._loo

    def plot(self) -> "Figure":
        """The effects, or without covariates the transitions of the typical region."""
        from reefstan.states.plots import plot_effects, plot_posterior

        return plot_effects(self) if self.design.terms else plot_posterior(self.at())

    def report(self, **options: Any) -> "Report":
        """`options` go to `reefstan.states.report`."""
        from reefstan.states.reporting import report

        return report(self, **options)

    def to_stored(self) -> Stored:
        groups, meta = pack(self.transitions)
        meta |= {name: asdict(getattr(self, name)) for name in ("design", "priors", "sampling")}
        groups = inference_data.groups(self.idata) | groups
        return Stored("states", "covariates", groups, meta | {"notes": self.notes}, self.versions)

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        return "On the log-odds scale", self.summary()

    @cached_property
    def _loo(self) -> Loo:
        return psis_loo(self.idata["log_likelihood"]["move"].to_numpy(), self.transitions.pairs)

    def _diagnosis(self) -> diagnostics.Diagnosis:
        return diagnostics.diagnose(self.idata)

    def _draws(self, name: str) -> np.ndarray:
        # One memory layout, so that a reloaded fit gives the same sums to the last bit.
        return np.ascontiguousarray(inference_data.draws_of(self.idata, name))

    def __repr__(self) -> str:
        mark = ", simulated data" if self.simulated else ""
        return (
            f"<CovariateFit: {len(self.transitions.starts):,} pairs, {len(self.design.terms)} "
            f"predictors, {len(self.design.regions)} regions{mark}>"
        )


def fit_covariates(
    surveys: Any,
    *,
    covariates: str | Sequence[str] = (),
    region: str | Literal[False] | None = None,
    covariate_year: str = "first",
    boundaries: Boundaries | None = None,
    priors: CovariatePriors | None = None,
    chains: int = 4,
    warmup: int = 1000,
    draws: int | None = None,
    max_draws: int | None = None,
    seed: int = 1,
    target_accept: float = 0.9,
    max_depth: int = 10,
    cores: int | None = None,
    engine: str | None = None,
    progress: bool = True,
) -> CovariateFit:
    """Fit a baseline-category logit model of the moves out of each state.

    Args:
        surveys: Surveys with macroalgal cover, or the result of `count_transitions`.
        covariates: Columns that the surveys carry, or "year". Text columns are categories.
        region: The column of groups to pool partially. By default "region", if the surveys
            have several; False pools them completely.
        covariate_year: Whether a pair takes its covariates from its "first" or "second" year.
        draws: For each chain. By default as many as the diagnostics need, up to `max_draws`.
    """
    lengths = {"draws": draws, "max_draws": max_draws}
    sampling = DEFAULT_SAMPLING.changed(
        chains=chains, warmup=warmup, seed=seed, target_accept=target_accept, max_depth=max_depth,
        cores=cores, **{name: value for name, value in lengths.items() if value is not None},
    )  # fmt: skip
    priors = CovariatePriors() if priors is None else priors
    if not isinstance(priors, CovariatePriors):
        raise DataError(f"priors must look like CovariatePriors(favour_sd=0.5), not {priors!r}.")
    every = as_transitions(surveys, boundaries)
    if every is None:
        raise DataError("Covariates need surveys, not counts. Pass the result of read_surveys.")
    names = [covariates] if isinstance(covariates, str) else covariates
    transitions, design = make_design(every, names, region, covariate_year)
    notes = [*transitions.notes, *unvisited_notes(transitions.counts), *unseen_notes(transitions)]
    if dropped := len(every.starts) - len(transitions.starts):
        notes.append(
            f"{dropped} of {len(every.starts)} pairs lack a covariate or region, and are left out."
        )
        warnings.warn(notes[-1], ReefstanWarning, stacklevel=2)
    idata = _sample(transitions, design, priors, sampling, engine, progress)
    result = CovariateFit(
        idata=idata,
        transitions=transitions,
        design=design,
        priors=priors,
        sampling=sampling.changed(draws=idata["posterior"].sizes["draw"]),
        notes=tuple(notes),
    )
    result.diagnose().warn()
    return result


def _sample(
    transitions: Transitions,
    design: Design,
    priors: CovariatePriors,
    sampling: engines.Sampling,
    engine: str | None,
    progress: bool,
) -> inference_data.ArvizData:
    data, order = stan_data(transitions, design, priors)
    coords = {"to": STATES, "from": STATES, "region": design.regions}
    coords["covariate"] = tuple(term.name for term in design.terms)
    raw = engines.sample(
        PROGRAM,
        data,
        sampling,
        engine=engine,
        dims=_DIMS,
        coords=coords,
        progress=progress,
        checked=lambda drawn: {name: x for name, x in drawn.items() if name not in _WORKING},
    )
    groups = inference_data.groups(raw)
    posterior = groups["posterior"].transpose("chain", "draw", ..., "to", "from")
    moves = posterior["log_lik"].isel(pair=np.argsort(order))
    groups["log_likelihood"] = moves.to_dataset(name="move")
    posterior = posterior.drop_vars(_WORKING, errors="ignore")
    groups["posterior"] = posterior.squeeze("region_sd_dim_0") if design.regions else posterior
    return inference_data.build(groups)
