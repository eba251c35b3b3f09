"""Transects and repeat visits to one value for each site and year."""

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.samples import combine, varying_columns
from reefstan.surveys.summary import count
from reefstan.tables import Table
from reefstan.tables.table import listing, row_list


def average(
    samples: pd.DataFrame, table: Table, layout: Layout, expected: set[str], findings: Findings
) -> pd.DataFrame:
    """Weight samples equally. `expected` are the columns that the user says may differ."""
    survey = combine(samples["site"].to_numpy(), samples["year"].to_numpy())
    sizes = np.bincount(survey)
    if sizes.max() == 1:
        return samples.reset_index(drop=True)
    repeated = sizes[survey] > 1
    rows = samples["row"].to_numpy()[repeated]
    measured = {layout.value, layout.group, layout.total, *layout.cover, *layout.year_columns}
    differing = {
        column: values
        for column, values in varying_columns(table, rows, survey[repeated]).items()
        if column not in measured and not words.is_benthic(column)
    }
    findings.notes.append(
        f"Averaged: {len(rows):,} transects or visits into "
        f"{count(int((sizes > 1).sum()), 'survey')}, at most {sizes.max()} in one"
        + (f"; they differ in {listing(map(repr, differing))}." if differing else ".")
    )
    if places := _possible_places(differing, layout, expected):
        findings.doubts.append(
            f"{row_list(table.lines[rows])}: rows that differ in {places[0]!r} were averaged into "
            f"one site. If they are separate places, name that column in reef= or site=; "
            f"if not, pass transect={places[0]!r}."
        )
    # The mean of 179.9 and -179.9 degrees is on the other side of the world.
    first = {"row", "latitude", "longitude"}
    how = {
        name: "mean" if samples[name].dtype.kind in "fM" and name not in first else "first"
        for name in samples.columns
    }
    surveys = samples.groupby(survey).agg(how).reset_index(drop=True)
    dated = surveys.select_dtypes("datetime")
    return surveys.assign(**{name: dated[name].dt.floor("D") for name in dated})


def _possible_places(
    differing: dict[str, list[str]], layout: Layout, expected: set[str]
) -> list[str]:
    """Pick columns named like places and, if nothing marks replicates, any column of words."""
    marked = bool({layout.date, *layout.replicates} & set(differing))
    return [
        column
        for column, values in differing.items()
        if column not in {*expected, layout.reef, layout.site}
        and (words.is_place(column) or not (marked or any(map(_has_digit, values))))
    ]


def _has_digit(cell: str) -> bool:
    return any(map(str.isdecimal, cell))
