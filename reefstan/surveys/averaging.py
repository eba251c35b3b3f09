"""Transects and repeat visits to one value for each site and year."""

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import Integers, combine, count_of, spread, varying
from reefstan.surveys.findings import Findings
from reefstan.surveys.kinds import is_wordy
from reefstan.surveys.layouts import Layout
from reefstan.surveys.samples import Samples
from reefstan.surveys.summary import count
from reefstan.tables import Table
from reefstan.tables.table import listing, row_list


def average(
    covers: pd.DataFrame, samples: Samples, expected: set[str], findings: Findings
) -> pd.DataFrame:
    """Weight samples equally. `expected` are the columns that the user says may differ."""
    table, layout = samples.table, samples.layout
    survey = combine(covers["site"].to_numpy(), covers["year"].to_numpy())
    sizes = np.bincount(survey)
    if sizes.max() == 1:
        return covers.reset_index(drop=True)
    repeated = sizes[survey] > 1
    rows, sets = covers["row"].to_numpy()[repeated], survey[repeated]
    some, sets = table.take(rows[spread(sets)]), sets[spread(sets)]
    measured = {layout.group, layout.total, *layout.values, *samples.within()}
    differing = [c for c in varying(some, sets) if c not in measured and not words.is_benthic(c)]
    findings.notes.append(
        f"Averaged: {len(rows):,} transects or visits into "
        f"{count(int((sizes > 1).sum()), 'survey')}, at most {sizes.max()} in one"
        + (f"; they differ in {listing(map(repr, differing))}." if differing else ".")
    )
    unexpected = [
        c for c in differing if c not in {*expected, layout.reef, layout.site, *layout.parts}
    ]
    if column := _possible_place(some, sets, unexpected, layout):
        findings.doubts.append(
            f"{row_list(table.lines[rows])}: rows that differ in {column!r} were averaged into "
            "one site. If they are separate places, name that column in reef= or site=; to keep "
            "only some, in where=; if it says what each row measures, in group=; if they are "
            f"replicates, pass transect={column!r}."
        )
    # The mean of 179.9 and -179.9 degrees is on the other side of the world.
    first = {"row", "latitude", "longitude"}
    how = {
        name: "mean" if covers[name].dtype.kind in "fM" and name not in first else "first"
        for name in covers.columns
    }
    surveys = covers.groupby(survey).agg(how).reset_index(drop=True)
    dated = surveys.select_dtypes("datetime")
    return surveys.assign(**{name: dated[name].dt.floor("D") for name in dated})


def _possible_place(table: Table, survey: Integers, columns: list[str], layout: Layout) -> str:
    """Pick a column named like a place, or one of words that parts otherwise like replicates."""
    replicate = combine(survey, *(table.distinct(column)[0] for column in layout.replicates))
    for column in columns:
        parts = count_of(replicate, table.distinct(column)[0]) > count_of(replicate)
        if words.is_place(column) or (
            parts and is_wordy(table, column) and not words.is_remark(column)
        ):
            return column
    return ""
