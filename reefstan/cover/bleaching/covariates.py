"""Columns of the surveys that describe reefs or sites, as the design of effects on the rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.grid import Grid, reef_means
from reefstan.errors import DataError, suggest
from reefstan.surveys import Surveys
from reefstan.tables.table import listing

# A covariate is collinear if the others leave less than this share of its variance.
_LEAST_OWN_VARIANCE = 0.01
_TERMS = ["rate", "covariate", "level", "against"]


@dataclass(frozen=True, eq=False)
class Design:
    """One effect for each numeric covariate of a rate, and for each category but the first."""

    # The columns rate, covariate, level and against. The last two are "" for a number.
    terms: pd.DataFrame
    # Sites x effects, in the covariates' own units and centred on the mean over reefs.
    values: np.ndarray
    # Turns effects that are independent under one prior into those units.
    scaling: np.ndarray
    # Effects x rates: 1 where the effect acts.
    acts_on: np.ndarray
    site_reef: np.ndarray

    @classmethod
    def of(cls, surveys: Surveys, options: BleachingOptions) -> "Design":
        grid, rates = Grid.from_surveys(surveys), options.rates
        if not options.effects:
            return cls.without_effects(grid, len(rates))
        terms, blocks = [], []
        values = np.empty((len(grid.sites), 0))
        for rate, names in options.effects.items():
            coded = {name: _coded(site_values(surveys, grid, name)) for name in names}
            _check_separable(rate, {name: x for name, (_, x, _) in coded.items()}, grid)
            for name, (labels, columns, scaling) in coded.items():
                terms += [(rate, name, *label) for label in labels]
                values = np.hstack([values, columns])
                blocks.append(scaling)
        table = pd.DataFrame(terms, columns=_TERMS)
        return cls(
            table,
            values - reef_means(values.T, grid.site_reef).mean(axis=1),
            linalg.block_diag(*blocks),
            (table["rate"].to_numpy(dtype=str)[:, None] == np.array(rates)).astype(float),
            grid.site_reef,
        )

    @classmethod
    def without_effects(cls, grid: Grid, rates: int) -> "Design":
        values, acts_on = np.empty((len(grid.sites), 0)), np.empty((0, rates))
        return cls(pd.DataFrame(columns=_TERMS), values, np.empty((0, 0)), acts_on, grid.site_reef)

    @property
    def labels(self) -> list[str]:
        return [
            f"{rate}: {name}" + (f" {level} against {other}" if level else "")
            for rate, name, level, other in self.terms.itertuples(index=False)
        ]

    @property
    def by_reef(self) -> np.ndarray:
        """Reefs x effects: each reef's mean over its sites."""
        return reef_means(self.values.T, self.site_reef).T

    @property
    def within_reef(self) -> np.ndarray:
        """Sites x effects: each site's difference from that."""
        return self.values - self.by_reef[self.site_reef]

    def shifts(self, effect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draws x reefs x rates, and draws x sites x rates: what the effects add at each level."""
        by_rate = effect[:, :, None] * self.acts_on
        return self.by_reef @ by_rate, self.within_reef @ by_rate


def site_values(surveys: Surveys, grid: Grid, name: str) -> pd.Series:
    """A covariate's one value at each site: numbers, or the names of categories."""
    table = surveys.table
    alike = [column for column in table if str(column).casefold() == name.casefold()]
    if name not in table and len(alike) != 1:
        raise DataError(
            f"{surveys.source} carries no column {name!r}.{suggest(name, table.columns)} Read it "
            f"with read_surveys(..., covariates=[{name!r}]), or --covariates."
        )
    column = table[name if name in table else alike[0]]
    is_number = pd.api.types.is_numeric_dtype(column.infer_objects()) and column.dtype != bool
    sites = np.array(grid.site_labels)[grid.survey_site]

    def refuse(bad: np.ndarray, problem: str, remedy: str) -> None:
        if bad.any():
            raise DataError(
                f"{surveys.source}, column {name!r}: {problem} at "
                f"{listing(pd.unique(sites[bad]))}. {remedy}"
            )

    missing = column.isna() | column.isin(["", np.inf, -np.inf])
    refuse(missing.to_numpy(), "values are missing", "Fill them in, or leave those sites out.")
    values = column.to_numpy(dtype=float if is_number else str)
    first = values[grid.survey_age == 0]
    same: Any = np.isclose if is_number else np.char.equal
    refuse(
        ~same(values, first[grid.survey_site]),
        "the value changes between surveys",
        "A site has one set of rates, so give it one value, such as its mean.",
    )
    if same(first, first[0]).all():
        raise DataError(
            f"{surveys.source}, column {name!r}: every site has the value {first[0]}, so it can "
            f"have no effect. Remove it from effects."
        )
    return pd.Series(first, name=name)


def _coded(values: pd.Series) -> tuple[list[tuple[str, str]], np.ndarray, np.ndarray]:
    """Each effect's level and the one it is against, its column, and their `scaling`."""
    if pd.api.types.is_numeric_dtype(values):
        return [("", "")], values.to_numpy()[:, None], np.array([[1 / values.std(ddof=0)]])
    first, *others = sorted(set(values))
    # Every pair of categories differs by the same prior, whichever comes first.
    scaling = np.linalg.cholesky((np.eye(len(others)) + 1) / 2)
    columns = values.to_numpy(dtype=str)[:, None] == np.array(others)
    return [(level, first) for level in others], columns.astype(float), scaling


def _check_separable(rate: str, covariates: Mapping[str, np.ndarray], grid: Grid) -> None:
    """That the surveys could tell each effect from the others, and from chance between reefs."""
    known = np.empty((len(grid.sites), 0))
    owners: list[str] = []
    between_reefs = 0
    for name, columns in covariates.items():
        for column in columns.T:
            scaled = (column - column.mean()) / column.std()
            weights = np.linalg.lstsq(known, scaled)[0]
            if np.var(scaled - known @ weights) < _LEAST_OWN_VARIANCE:
                others = dict.fromkeys(compress(owners, weights**2 > _LEAST_OWN_VARIANCE))
                raise DataError(
                    f"{name!r} is collinear with {listing(repr(x) for x in others if x != name)}: "
                    f"they say the same about these sites, so their effects on {rate} cannot be "
                    f"told apart. Remove one from effects."
                )
            known, owners = np.column_stack([known, scaled]), [*owners, name]
            between_reefs += np.allclose(scaled, reef_means(scaled, grid.site_reef)[grid.site_reef])
    if between_reefs >= max(len(grid.reefs) - 1, 1):
        raise DataError(
            f"With {listing(map(repr, covariates))}, {rate} has {between_reefs} effect(s) for "
            f"{len(grid.reefs)} reefs, which would explain any differences between them. Use "
            f"fewer covariates or categories, or more reefs."
        )
