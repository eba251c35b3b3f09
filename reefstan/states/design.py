"""Transitions, covariates and regions as the data of stan/states/covariates.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from reefstan._util.arguments import real_number
from reefstan.errors import DataError, check_choice, suggest
from reefstan.states.classification import STATES, scenario_effects
from reefstan.states.fitting import SMALLEST_PRIOR
from reefstan.states.transitions import Transitions, label
from reefstan.tables.table import listing

_MOST_LEVELS = 20


@dataclass(frozen=True, kw_only=True)
class CovariatePriors:
    """Priors of the covariate model. The SDs are of normal priors on the log-odds scale."""

    # The Dirichlet parameter of the baseline matrix, like `prior` in the plain model.
    concentration: float = 1.0
    # How far a covariate favours coral, in the pattern of the paper's Table 2.
    favour_sd: float = 1.0
    # Half-normal: how far a covariate's effects on single moves depart from that pattern.
    effect_sd: float = 0.5
    # Half-normal: how far regions differ.
    region_sd: float = 0.5

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            least = SMALLEST_PRIOR if name == "concentration" else 1e-6
            object.__setattr__(self, name, real_number(name, value, least))


@dataclass(frozen=True)
class Term:
    """One predictor: a standardised number, or a centred 0/1 for one level of a category."""

    column: str
    centre: float
    scale: float
    level: str | None = None
    reference: str | None = None

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column}: {self.level}"

    @property
    def unit(self) -> str:
        return (
            f"per {self.scale:.3g} (one SD)" if self.level is None else f"against {self.reference}"
        )

    def encode(self, values: Any) -> np.ndarray:
        raw = np.asarray(values) if self.level is None else np.asarray(values) == self.level
        return (raw.astype(float) - self.centre) / self.scale


@dataclass(frozen=True)
class Design:
    """Which columns predict a move, and how they are coded."""

    terms: tuple[Term, ...]
    region: str | None
    regions: tuple[str, ...]
    # 0 takes covariates from a pair's first year, and 1 from its second.
    offset: int

    def predictors(self, transitions: Transitions) -> np.ndarray:
        """Pairs x (regions, then terms)."""
        starts = transitions.starts
        columns = []
        if self.region is not None:
            names = transitions.column(self.region).iloc[starts].map(label).to_numpy()
            columns += [names == region for region in self.regions]
        for term in self.terms:
            columns.append(term.encode(transitions.column(term.column).iloc[starts + self.offset]))
        return np.column_stack(columns).astype(float)

    def encode(self, values: Mapping[str, Any]) -> np.ndarray:
        """The terms at these covariate values; a covariate left out is held at its mean."""
        columns = list(dict.fromkeys(term.column for term in self.terms))
        for name, value in values.items():
            terms = [term for term in self.terms if term.column == name]
            if not terms:
                raise DataError(
                    f"The fit has no covariate {name!r}.{suggest(name, columns)} "
                    f"It has {listing(map(repr, columns), 20) or 'none'}."
                )
            if terms[0].reference is None:
                real_number(name, value)
            else:
                levels = [terms[0].reference, *(str(term.level) for term in terms)]
                check_choice(name, str(value), levels)
        given = {name: str(v) if isinstance(v, bool) else v for name, v in values.items()}
        return np.array([t.encode(given[t.column]) if t.column in given else 0 for t in self.terms])


def make_design(
    transitions: Transitions, covariates: Sequence[str], region: str | bool | None, timing: str
) -> tuple[Transitions, Design]:
    """The pairs that have every covariate and a region, and how to code them."""
    check_choice("covariate_year", timing, ("first", "second"))
    offset = int(timing == "second")
    columns = list(dict.fromkeys(str(transitions.column(name).name) for name in covariates))
    grouping = _region_column(transitions, region, columns)
    if not columns and grouping is None:
        raise DataError(
            "There are no covariates and no regions to model. Name some with covariates= or "
            "region=, or use the plain model, reefstan.states.fit."
        )
    known = [transitions.column(name).shift(-offset).notna() for name in columns]
    known += [transitions.column(grouping).notna()] if grouping else []
    usable = np.all(known, axis=0) | (transitions.reef_years["years_to_next"] != 1).to_numpy()
    transitions = transitions.subset(usable)
    starts = transitions.starts
    if not len(starts):
        raise DataError(
            f"No pair of years has all of {listing(map(repr, columns or [str(grouping)]))}."
        )
    terms = [t for name in columns for t in _terms(transitions.column(name).iloc[starts + offset])]
    regions = sorted(set(transitions.column(grouping).iloc[starts].map(label))) if grouping else []
    if len(regions) == 1:
        raise DataError(f"Every pair's {grouping!r} is {regions[0]!r}. Pass region=False.")
    return transitions, Design(tuple(terms), grouping, tuple(regions), offset)


def stan_data(
    transitions: Transitions, design: Design, priors: CovariatePriors
) -> tuple[dict[str, Any], np.ndarray]:
    """The program's data, and the order in which it holds the pairs."""
    source, to = (transitions.pairs[end].map(STATES.index).to_numpy(int) for end in ("from", "to"))
    order = np.argsort(source, kind="stable")
    data = {
        "S": len(STATES),
        "R": len(design.regions),
        "K": len(design.terms),
        "N": len(order),
        "first": np.searchsorted(source[order], np.arange(len(STATES) + 1)) + 1,
        "destination": to[order] + 1,
        "predictors": design.predictors(transitions)[order],
        "direction": scenario_effects(),
    }
    return data | {f"prior_{name}": value for name, value in asdict(priors).items()}, order


def _region_column(transitions: Transitions, region: Any, covariates: list[str]) -> str | None:
    if region is None:
        found = transitions.covariates.get("region")
        several = found is not None and found.iloc[transitions.starts].nunique() > 1
        return "region" if several and "region" not in covariates else None
    if region is False:
        return None
    return str(transitions.column("region" if region is True else region).name)


def _terms(values: pd.Series) -> list[Term]:
    name = str(values.name)
    if values.nunique() < 2:
        raise DataError(f"The covariate {name!r} is the same for every pair. Leave it out.")
    if values.dtype.kind in "iuf":
        if not np.isfinite(values).all():
            raise DataError(f"The covariate {name!r} has an infinite value. Correct it.")
        return [Term(name, float(values.mean()), float(values.std()))]
    shares = values.value_counts(normalize=True).sort_index()
    if len(shares) > _MOST_LEVELS:
        raise DataError(
            f"The covariate {name!r} has {len(shares)} categories, above the limit of "
            f"{_MOST_LEVELS}. Merge some, or pool them partially with region={name!r}."
        )
    reference = shares.idxmax()
    return [
        Term(name, float(share), 1.0, str(level), reference)
        for level, share in shares.drop(reference).items()
    ]
