"""Rows of any shape to samples: one cover for each photo, quadrat, transect or visit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.codes import (
    Floats,
    Integers,
    Mask,
    combine,
    count_of,
    shared,
    spread,
    varying,
)
from reefstan.surveys.counts import own_totals
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import Groups, amounts_in, find_groups, spellings, totals_of
from reefstan.surveys.kinds import Rows
from reefstan.surveys.layouts import Layout
from reefstan.surveys.names import plain
from reefstan.surveys.questions import Arguments
from reefstan.surveys.rivals import all_the_coral
from reefstan.surveys.sampling_unit import doubt_pooled_points, find_samples, repeated_totals
from reefstan.surveys.units import fractions, shares
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing, row_list


@dataclass(frozen=True)
class Samples:
    """A table whose rows are sorted into samples.

    Arrays of samples have a row for each, and a column for each year if years are columns.
    `values` are the table's numbers as fractions, and `out_of` is what they were divided by.
    """

    table: Table
    layout: Layout
    sample: Integers
    survey: Integers
    groups: Groups
    values: Floats
    out_of: Floats

    @cached_property
    def first_rows(self) -> Integers:
        """The position in the table of each sample's first row."""
        return np.unique(self.sample, return_index=True)[1]

    @property
    def filled(self) -> Floats:
        """The share of the whole that the groups of each sample make up."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.groups.sums.reshape(self.out_of.shape) / self.out_of

    def within(self) -> list[str]:
        """Return the columns that differ within a sample, such as the species."""
        picked = spread(self.sample)
        return varying(self.table.take(picked), self.sample[picked])

    def lines(self, marked: Mask) -> Integers:
        """Return the file's rows that belong to the marked samples."""
        return self.table.lines[np.isin(self.sample, np.nonzero(marked)[0])]

    def parts(self, members: tuple[str, ...]) -> dict[str, tuple[Mask, Floats]]:
        """Return the rows and the values of each of these labels or columns."""
        layout, every = self.layout, np.ones(len(self.table), dtype=bool)
        if layout.group:
            labels = {name_key(label): label for label in members}.values()
            return {name: (rows_of(self.table, layout, (name,)), self.values) for name in labels}
        if layout.year_columns:
            return {"cover": (every, self.values)}
        return {name: (every, self.values[:, [layout.values.index(name)]]) for name in members}


def rows_of(table: Table, layout: Layout, labels: tuple[str, ...]) -> Mask:
    """Mark the rows that have one of these labels; in a wide table, all."""
    if not layout.group:
        return np.ones(len(table), dtype=bool)
    codes, values = table.distinct(layout.group)
    keys = set(map(name_key, labels))
    return np.array([name_key(value) in keys for value in values], dtype=bool)[codes]


def to_samples(
    table: Table,
    layout: Layout,
    survey: Integers,
    given: Arguments,
    findings: Findings,
) -> Samples:
    """Find the samples of each survey, their groups and their units."""
    if not (chosen := rows_of(table, layout, layout.cover)).any():
        raise DataError(f"{table.source}: no row of {layout.cover[0]!r} is left. Widen where=.")
    rows = _rows(table, layout, survey)
    sample, found = find_samples(rows, chosen, layout, given)
    is_told = given["transect"] is not None or table.find(*words.TRANSECT) or layout.name
    if layout.points and not is_told:
        doubt_pooled_points(rows, chosen, layout, findings)
    groups = find_groups(table, layout, sample)
    stated = any(name_key(name) != name_key(layout.value) for name in names(given["cover"]))
    layout = all_the_coral(layout, groups, table.source, stated, findings)
    wanted = rows_of(table, layout, (*layout.cover, *layout.macroalgae))
    shape = (int(sample.max()) + 1, len(layout.year_columns) or 1)
    values = np.full((len(table), len(layout.values)), np.nan)
    if layout.own_total:
        out_of = own_totals(table, layout, groups).reshape(shape)
        values[wanted] = shares(table.take(wanted), layout, out_of[sample[wanted]], findings)
    elif (totals := totals_of(table, layout)) is not None:
        values[wanted] = shares(table.take(wanted), layout, totals[wanted, None], findings)
        out_of = np.broadcast_to(totals[np.unique(sample, return_index=True)[1], None], shape)
    else:
        values[wanted], whole = fractions(
            table.take(wanted), layout, given["units"], groups, findings
        )
        out_of = np.full(shape, whole)
    samples = Samples(table, layout, sample, survey, groups, values, out_of)
    findings.notes.append(_describe(samples, [*layout.marks, *found]))
    return samples


def dead_apart(table: Table, layout: Layout, findings: Findings) -> Table:
    """Give another label to rows of coral that a second column marks as dead."""
    if not layout.group or not all(map(words.is_hard_coral, layout.cover)):
        return table
    coral = table.take(at := np.flatnonzero(rows_of(table, layout, layout.cover)))
    for column in layout.free(table):
        codes, cells = coral.distinct(column)
        if 1 < len(cells) <= 20 and (dead := np.isin([*map(name_key, cells)], words.DEAD)).any():
            findings.doubts.append(
                f"{row_list(coral.lines[dead[codes]])}: {column!r} says that this coral is dead, "
                "so it is part of the seabed but not of the cover."
            )
            relabelled = table.cells.copy()
            relabelled[at[dead[codes]], table.columns.index(layout.group)] = "Dead coral"
            table = replace(table, cells=relabelled)
    return table


def without_repeated_totals(
    table: Table, layout: Layout, findings: Findings
) -> tuple[Table, Layout]:
    """Keep one row of a sample whose cover is written on every row."""
    if layout.group or layout.year_columns:
        return table, layout
    if shared(visits := layout.visits(table)).mean() < 0.5:
        return table, layout
    again, columns = repeated_totals(_rows(table, layout, visits), layout)
    findings.leave_out(table.lines[again], "repeats its sample's cover")
    return table.take(~again), replace(layout, replicates=(*layout.replicates, *columns))


def _rows(table: Table, layout: Layout, survey: Integers) -> Rows:
    marks = [
        pd.factorize(np.array(list(map(plain, cells)), dtype=object))[0][codes]
        for codes, cells in map(table.distinct, layout.marks)
    ]
    visit = combine(survey, *marks)
    columns = layout.values if layout.group or layout.year_columns else layout.cover
    numbers = pd.DataFrame({column: amounts_in(table, column) for column in columns})
    amount = (numbers.mean(axis=1) if layout.year_columns else numbers.sum(axis=1)).to_numpy()
    if (totals := totals_of(table, layout)) is not None:
        amount = amount / np.where(totals > 0, totals, np.nan)
    label = np.zeros(len(table), dtype=np.int64)
    if layout.group:
        label, labels = spellings(table, layout.group)
        amount = amount * ~np.array(list(map(words.is_no_group, labels)))[label]
    return Rows(table, table.distinct(layout.reef or "")[0], visit, label, np.nan_to_num(amount))


def _describe(samples: Samples, columns: list[str]) -> str:
    picked = spread(samples.survey)
    differing = varying(samples.table.take(picked), samples.survey[picked])
    columns = [column for column in dict.fromkeys(columns) if column in differing]
    size = len(samples.first_rows)
    if size == count_of(samples.survey):
        unit = "each site in each year"
    elif columns and (size < len(samples.table) or samples.layout.group):
        unit = f"each {' and '.join(map(repr, columns))} of a survey"
    else:
        unit = "each row" + f" (by {listing(map(repr, columns))})" * bool(columns)
    filled = samples.filled[samples.filled > 0]
    if len(samples.groups.members) < 2 or not len(filled):
        sums = "No other group is known, so their sum cannot be checked"
    elif samples.layout.own_total:
        points = samples.out_of[samples.out_of > 0]
        sums = f"The groups of one add up to {_span(points, '{:g}')} points"
    else:
        known = len(samples.groups.members)
        sums = f"The {known} groups that are known add up to {_span(filled, '{:.0%}')}"
    # With years as columns, a row holds a sample of each year.
    count = "" if samples.layout.year_columns else f"; {size:,} in all"
    return f"Sampling unit: {unit}{count}. {sums}."


def _span(numbers: Floats, form: str) -> str:
    low, middle, high = map(form.format, np.quantile(numbers, [0, 0.5, 1]))
    return middle if low == high else f"{middle} (from {low} to {high})"
