"""From surveys to the state of each reef in each year, and the moves between years."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from reefstan._util.arguments import real_number
from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.states.classification import (
    COVERS,
    STATES,
    TOLERANCE,
    Boundaries,
    centres,
    checked_boundaries,
    classify,
)
from reefstan.states.counts import names_years
from reefstan.surveys import Surveys, read_surveys
from reefstan.tables import name_key
from reefstan.tables.table import listing


@dataclass(frozen=True, eq=False, repr=False)
class Transitions:
    """Reef states by year, made by `count_transitions`.

    `reef_years` has the columns reef, year, coral, macroalgae, state and years_to_next (0 where
    no pair starts). `covariates` has the same rows, with what the surveys carried along.
    """

    reef_years: pd.DataFrame
    covariates: pd.DataFrame
    boundaries: Boundaries
    source: str
    simulated: bool
    notes: tuple[str, ...]

    @property
    def starts(self) -> np.ndarray:
        """The rows of `reef_years` at which a pair starts; it ends in the next row."""
        return np.flatnonzero(self.reef_years["years_to_next"] == 1)

    @property
    def pairs(self) -> pd.DataFrame:
        """One row per pair of consecutive years: reef, its first year, from and to."""
        pairs = self.reef_years.iloc[self.starts][["reef", "year", "state"]]
        following = self.reef_years["state"].to_numpy()[self.starts + 1]
        return pairs.rename(columns={"state": "from"}).assign(to=following).reset_index(drop=True)

    @property
    def counts(self) -> pd.DataFrame:
        """Numbers of moves, with destinations as rows and sources as columns."""
        pairs = self.pairs
        table = pd.crosstab(pairs["to"], pairs["from"])
        return table.reindex(index=STATES, columns=STATES, fill_value=0).astype("int64")

    @property
    def lost_to_gaps(self) -> int:
        """Pairs of successive surveys of a reef that are more than a year apart."""
        return int((self.reef_years["years_to_next"] > 1).sum())

    @property
    def state_cover(self) -> pd.DataFrame:
        """Mean coral and macroalgal cover in each state; one never seen gets its centroid."""
        means = self.reef_years.groupby("state")[list(COVERS)].mean().reindex(STATES)
        return means.fillna(centres(self.boundaries)) if means.isna().any(axis=None) else means

    @property
    def latest_year(self) -> int:
        """The last year with at least half as many reefs as the best surveyed year."""
        reefs = self.reef_years["year"].value_counts()
        return int(reefs.index[2 * reefs >= reefs.max()].max())

    def state_counts(self, year: int) -> pd.Series:
        """The number of reefs in each state in one year."""
        years = self.reef_years["year"]
        if not (years == year).any():
            raise DataError(
                f"{self.source} has no surveys in {year!r}. "
                f"Choose a surveyed year from {years.min()} to {years.max()}."
            )
        found = self.reef_years["state"][years == year].value_counts()
        return found.reindex(STATES, fill_value=0).rename("reefs")

    def column(self, name: str) -> pd.Series:
        """Reef, year or a covariate, for each row of `reef_years`."""
        table = self.covariates.assign(reef=self.reef_years["reef"], year=self.reef_years["year"])
        for found in sorted(table.columns, key=lambda column: column != name):
            if name_key(str(found)) == name_key(str(name)):
                return table[found]
        raise DataError(
            f"The surveys of {self.source} carry no column {name!r}.{suggest(name, table.columns)} "
            f"They have {listing(map(repr, table.columns), 20)}. "
            f"To carry another along, read them with covariates=[{name!r}]."
        )

    def subset(self, mask: Any) -> "Transitions":
        """Keep the rows of `reef_years` that `mask` marks, and the pairs that start there."""
        chosen = np.asarray(mask)
        if chosen.dtype != bool or chosen.shape != (len(self.reef_years),):
            raise DataError("The mask must hold one True or False for each row of reef_years.")
        steps = self.reef_years["years_to_next"].where(chosen, 0)
        keep = chosen | (steps.shift() == 1).to_numpy()
        return replace(
            self,
            reef_years=self.reef_years.assign(years_to_next=steps)[keep].reset_index(drop=True),
            covariates=self.covariates[keep].reset_index(drop=True),
        )

    def split(
        self, by: str, *, at: float | Sequence[float] | None = None
    ) -> dict[str, "Transitions"]:
        """Divide the pairs by a column's value in their first year.

        `at` cuts a numeric column: `split("year", at=2001)` starts a second period in 2001.
        """
        values = self.column(by)
        if unknown := int(values.iloc[self.starts].isna().sum()):
            warnings.warn(
                f"{unknown} of {len(self.starts)} pairs are left out because their {by!r} is "
                "missing or differs between a reef's sites.",
                ReefstanWarning,
                stacklevel=2,
            )
        if at is None:
            masks = {label(value): values == value for value in sorted(values.dropna().unique())}
        else:
            masks = _intervals(values, by, at)
        groups = {name: self.subset(mask.to_numpy(bool)) for name, mask in masks.items()}
        return {name: group for name, group in groups.items() if len(group.starts)}

    def summary(self) -> str:
        """Say how many pairs there are, and how many the gaps cost."""
        table, steps = self.reef_years, self.reef_years["years_to_next"]
        text = (
            f"{len(self.starts):,} pairs of consecutive years on {self.pairs['reef'].nunique():,} "
            f"reefs, {table['year'].min()}-{table['year'].max()}, from {self.source}"
            f"{' (simulated data)' if self.simulated else ''}. "
        )
        if not self.lost_to_gaps:
            return text + "No pairs are lost to gaps."
        return text + (
            f"Gaps cost {self.lost_to_gaps:,} of the {(steps > 0).sum():,} pairs of successive "
            f"surveys; yearly surveys through them would have added {steps[steps > 1].sum():,}."
        )

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *self.notes, self.counts.to_string()])


def label(value: Any) -> str:
    """A group's name: 1.0 reads as "1"."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def count_transitions(
    surveys: Surveys | pd.DataFrame | str | os.PathLike[str],
    *,
    boundaries: Boundaries | None = None,
) -> Transitions:
    """Average each reef's sites within a year, classify the means, and pair consecutive years."""
    surveys = surveys if isinstance(surveys, Surveys) else read_surveys(surveys)
    boundaries = checked_boundaries(boundaries)
    sites = _sites_with_both_covers(surveys)
    groups = sites.groupby(["reef", "year"])
    table = groups[["cover", "macroalgae"]].mean().reset_index().rename(columns={"cover": "coral"})
    table["state"] = classify(table["coral"], table["macroalgae"], boundaries=boundaries)
    steps = table.groupby("reef")["year"].shift(-1) - table["year"]
    table["years_to_next"] = steps.fillna(0).astype("int64")
    if not (steps == 1).any():
        raise DataError(
            f"{surveys.source} has no reef surveyed in two consecutive years, so there are no "
            f"yearly transitions to count ({(steps > 1).sum()} pairs are lost to gaps). "
            "Widen the selection, or check the year column."
        )
    covariates = pd.DataFrame(index=table.index)
    for name in sites.columns.drop(["reef", "site", "year", "cover", "macroalgae"]):
        if sites[name].dtype.kind in "iuf":
            covariates[name] = groups[name].mean().to_numpy(dtype=float, na_value=np.nan)
        else:
            agreed = groups[name].first().where(groups[name].nunique() == 1)
            covariates[name] = agreed.map(str, na_action="ignore").to_numpy(dtype=object)
    notes = [note for note in surveys.notes if note.startswith("Check ")]
    notes += _notes(
        table, groups["site"].agg(frozenset).to_numpy(), len(surveys) - len(sites), boundaries
    )
    return Transitions(table, covariates, boundaries, surveys.source, surveys.simulated, (*notes,))


def as_transitions(data: Any, boundaries: Boundaries | None) -> Transitions | None:
    """Transitions from anything that holds surveys; None for what may be a count matrix."""
    if isinstance(data, Surveys) or (isinstance(data, pd.DataFrame) and names_years(data.columns)):
        return count_transitions(data, boundaries=boundaries)
    if boundaries is not None:
        raise DataError(
            "boundaries= applies to surveys, but these are already classified. Omit it."
        )
    return data if isinstance(data, Transitions) else None


def _sites_with_both_covers(surveys: Surveys) -> pd.DataFrame:
    table = surveys.table
    if "macroalgae" not in table or table["macroalgae"].isna().all():
        raise DataError(
            f"{surveys.source} has no macroalgal cover, which reef states need. Name its column "
            "or label with macroalgae=. AIMS's 'Algae' includes turf, so it is not macroalgae."
        )
    table = table[table["macroalgae"].notna()]
    algae = pd.to_numeric(table["macroalgae"], errors="coerce").astype(float)
    for bad, problem in (
        (~algae.between(0, 1), "macroalgal cover is not a fraction from 0 to 1"),
        (table["cover"] + algae > 1 + TOLERANCE, "coral and macroalgae sum to over 100%"),
    ):
        if bad.any():
            row = table[bad].iloc[0]
            others = f", as in {bad.sum() - 1} more surveys" if bad.sum() > 1 else ""
            raise DataError(
                f"{surveys.source}, reef {row['reef']!r}, site {row['site']!r}, {row['year']}: "
                f"{problem} ({row['cover']:.1%} and {algae[bad].iloc[0]:.1%}){others}. "
                "Check the columns and their units, or correct the survey."
            )
    return table.assign(macroalgae=algae)


def _notes(
    table: pd.DataFrame, sites: np.ndarray, dropped: int, boundaries: Boundaries
) -> list[str]:
    starts = np.flatnonzero(table["years_to_next"] == 1)
    high = [table[name] > getattr(boundaries, name)[1] + TOLERANCE for name in COVERS]
    found = {
        "Site surveys left out for lack of macroalgal cover": dropped,
        "Pairs whose two years average different sites, which can look like a move": (
            sites[starts] != sites[starts + 1]
        ).sum(),
        "Reef-years above both upper boundaries, classed as C or F by the larger cover": (
            high[0] & high[1]
        ).sum(),
    }
    return [f"{what}: {number:,}." for what, number in found.items() if number]


def _intervals(values: pd.Series, by: str, at: Any) -> dict[str, pd.Series]:
    if values.dtype.kind not in "iuf":
        raise DataError(f"at= cuts a column of numbers, but {by!r} holds text. Omit it.")
    cuts = sorted({real_number("at", cut) for cut in np.atleast_1d(at).tolist()})
    masks = {}
    for low, high in pairwise([-np.inf, *cuts, np.inf]):
        ends = [f"from {label(low)}"] * (low > -np.inf) + [f"below {label(high)}"] * (high < np.inf)
        name = ", ".join(ends).replace("below", "before" if values.name == "year" else "below")
        masks[name] = (values >= low) & (values < high)
    return masks
