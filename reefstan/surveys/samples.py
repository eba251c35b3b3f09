"""Rows of any shape to samples: one cover for each transect or visit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.summary import count
from reefstan.surveys.units import EVIDENCE_ROWS, Context, fractions, loose_numbers, wide_context
from reefstan.tables import Table, name_key
from reefstan.tables.cells import MISSING, to_number
from reefstan.tables.table import listing, row_list

Integers = NDArray[np.int64]

# Percentages rounded to whole numbers can add up to a little over 100.
_ROUNDING = 0.02


@dataclass(frozen=True)
class Rules:
    """The user's word on units, on repeated rows and on labels that a sample lacks."""

    units: str | None
    repeats: str | None
    absent: str


def combine(*codes: np.ndarray) -> Integers:
    """Number the distinct combinations of some non-negative integer codes, from 0."""
    combined = np.zeros(len(codes[0]), dtype=np.int64)
    for code in codes:
        combined = pd.factorize(combined * (int(code.max()) + 1) + code)[0]
    return combined


def to_samples(
    table: Table, layout: Layout, sites: Integers, years: Integers, rules: Rules, findings: Findings
) -> pd.DataFrame:
    """Return row (a position in the table), site, year, cover and perhaps macroalgae."""
    replicates = [table.distinct(c)[0] for c in (layout.date, *layout.replicates) if c]
    sample = combine(sites, years, *replicates)
    columns = list(layout.year_columns) or ([layout.value] if layout.value else [])
    if layout.group:
        labels, chosen = _labels(table, layout)
        slot = combine(sample, labels) if rules.repeats != "sum" else np.arange(len(table))
        _check_repeats(table, layout, slot, chosen, rules)
        sample = combine(sample, pd.Series(slot).groupby(slot).cumcount().to_numpy())
        parts = _long(table, layout, columns, sample, labels, chosen, rules, findings)
    else:
        _check_repeats(table, layout, sample, np.ones(len(table), dtype=bool), rules)
        sample = sample if rules.repeats == "sum" else np.arange(len(table))
        parts = _wide(table, layout, columns, sample, rules, findings)
    rows = np.unique(sample, return_index=True)[1]
    width = len(layout.year_columns) or 1
    frame = pd.DataFrame({"row": rows.repeat(width), "site": sites[rows].repeat(width)})
    frame["year"] = (
        np.tile([*layout.year_columns.values()], len(rows)) if layout.year_columns else years[rows]
    )
    for name, values in parts.items():
        if (over := values.ravel() > 1 + _ROUNDING).any():
            raise DataError(
                f"{table.source}, {row_list(table.lines[frame['row'][over]])}: the parts of {name} "
                f"add up to {values.ravel()[over][0]:.0%}. Leave out any that is a subtotal."
            )
        frame[name] = np.minimum(values.ravel(), 1.0) + 0.0  # adding 0 turns -0.0 into 0.0
    return _surveyed(frame, table, layout, findings)


def _summed(values: np.ndarray, sample: Integers, size: int) -> np.ndarray:
    """Add up rows by sample. A missing part makes the sum missing."""
    sums = np.zeros((size, values.shape[1]))
    np.add.at(sums, sample, values)
    return sums


def _wide(
    table: Table,
    layout: Layout,
    columns: list[str],
    sample: Integers,
    rules: Rules,
    findings: Findings,
) -> dict[str, np.ndarray]:
    measured = columns or list(dict.fromkeys((*layout.cover, *layout.macroalgae)))
    values = fractions(table, measured, layout, rules.units, wide_context(table, layout), findings)
    values = _summed(values, sample, sample.max() + 1)
    if columns:
        return {"cover": values}
    return {
        name: values[:, [measured.index(column) for column in parts]].sum(axis=1)
        for name, parts in (("cover", layout.cover), ("macroalgae", layout.macroalgae))
        if parts
    }


def _labels(table: Table, layout: Layout) -> tuple[Integers, NDArray[np.bool_]]:
    """Return each row's label as a code that ignores spelling, and mark the rows wanted."""
    assert layout.group
    codes, values = table.distinct(layout.group)
    labels, keys = pd.factorize(np.array([name_key(value) for value in values], dtype=object))
    wanted = set(map(name_key, (*layout.cover, *layout.macroalgae)))
    return labels[codes], np.array([key in wanted for key in keys])[labels][codes]


def _long(
    table: Table,
    layout: Layout,
    columns: list[str],
    sample: Integers,
    labels: Integers,
    chosen: NDArray[np.bool_],
    rules: Rules,
    findings: Findings,
) -> dict[str, np.ndarray]:
    assert layout.group
    size = sample.max() + 1
    picked = sample % max(size // EVIDENCE_ROWS, 1) == 0
    some = np.nan_to_num(np.column_stack([loose_numbers(table.take(picked), c) for c in columns]))
    sums = _summed(some, sample[picked], size).ravel() if labels.max() else np.empty(0)
    context = Context(some[~chosen[picked]].ravel(), sums)
    wanted = table.take(chosen)
    values = fractions(wanted, columns, layout, rules.units, context, findings)
    codes, spellings = wanted.distinct(layout.group)
    keys = np.array([name_key(spelling) for spelling in spellings], dtype=object)
    parts: dict[str, np.ndarray] = {}
    for name, members in (("cover", layout.cover), ("macroalgae", layout.macroalgae)):
        for key, label in {name_key(label): label for label in members}.items():
            rows = (keys == key)[codes]
            part = _summed(values[rows], sample[chosen][rows], size)
            absent = np.bincount(sample[chosen][rows], minlength=size) == 0
            if absent.any() and rules.absent != "zero":
                part[absent] = np.nan
                (findings.doubts if name == "cover" else findings.notes).append(
                    f"{row_list(table.lines[absent[sample]])}: no row for {label!r} in "
                    f"{count(int(absent.sum()), 'sample')}, whose {name} is therefore missing. "
                    "If the file leaves out zeros, pass absent='zero'."
                )
            parts[name] = parts.get(name, 0) + part
    return parts


def varying_columns(table: Table, rows: Integers, groups: Integers) -> dict[str, list[str]]:
    """Return the columns that vary within a spread of these groups of rows, with their cells."""
    numbers = pd.unique(groups)
    picked = np.isin(groups, numbers[:: max(len(numbers) // EVIDENCE_ROWS, 1)])
    sample, group = table.take(rows[picked]), combine(groups[picked])
    cells = {column: sample.distinct(position) for position, column in enumerate(table.columns)}
    return {
        column: values
        for column, (codes, values) in cells.items()
        if combine(group, codes).max() > group.max()
    }


def _check_repeats(
    table: Table, layout: Layout, slot: Integers, chosen: NDArray[np.bool_], rules: Rules
) -> None:
    """Refuse to average rows that look like different organisms rather than replicates."""
    rows = np.flatnonzero(chosen & (np.bincount(slot)[slot] > 1))
    if rules.repeats or not len(rows):
        return
    for column, values in varying_columns(table, rows, slot[rows]).items():
        is_text = any(v.casefold() not in MISSING and np.isnan(to_number(v)) for v in values)
        kinds = words.is_classification(column) or sum(map(words.is_benthic, values)) > 1
        if is_text and kinds and column not in layout.used():
            raise table.error(
                column,
                rows,
                "rows of one survey differ in what they measure",
                f"Pass group={column!r} and cover= with the labels to add up, repeats='sum' to "
                "add up all such rows, or repeats='mean' if they are replicates.",
            )


def _surveyed(
    frame: pd.DataFrame, table: Table, layout: Layout, findings: Findings
) -> pd.DataFrame:
    missing = frame["cover"].isna().to_numpy()
    if missing.all():
        raise DataError(
            f"{table.source}: every value of {listing(map(repr, layout.cover)) or 'cover'} is "
            "missing. Check cover=; a workbook's formulas have values only once Excel has saved it."
        )
    if missing.any():
        empty = np.setdiff1d(frame["row"][missing], frame["row"][~missing])
        findings.leave_out(table.lines[empty], "cover is missing")
    return frame[~missing]
