"""All the groups of each sample, and what they add up to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import (
    Floats,
    Integers,
    holds_numbers,
    loose_numbers,
    spread,
    summed,
)
from reefstan.surveys.layouts import Layout
from reefstan.tables import Table, name_key

ROUNDING = 0.03  # what rounded percentages can add to a whole, or take from it
OVERFULL = 1.5  # more than overlapping canopies explain
_MAX_RUN, _RUN_SAMPLES = 400, 50


@dataclass(frozen=True)
class Groups:
    """Numbers as the file has them. With years as columns, each year is a sample of its own.

    `amounts` has a column for each group or column of numbers, for a spread of the samples.
    `members` are those that were added to give `sums`, which has every sample.
    `whole` is what the sums come to, if they are complete.
    `steady` is any other sum that nearly all samples have, such as a number of points.
    """

    amounts: pd.DataFrame
    members: list[str]
    sums: Floats
    whole: Floats | None
    steady: float | None = None


def adds_up(sums: Floats, whole: Floats | float) -> bool:
    """Whether most samples make the whole. One or two could come near it by chance."""
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = (sums / whole)[sums > 0]
    tolerance = ROUNDING if len(shares) > 2 else ROUNDING / 2
    return len(shares) > 0 and bool(np.mean(np.abs(shares - 1) <= tolerance + 1e-9) >= 0.75)


def constant(sums: Floats) -> float | None:
    """Return the sum that most samples have exactly, if there is one."""
    sums = sums[sums > 0]
    usual = float(np.median(sums)) if len(sums) > 1 else 0
    enough = len(sums) > 2 or usual % 10 == 0
    return usual if usual and enough and np.mean(np.isclose(sums, usual)) >= 0.75 else None


def amounts_in(table: Table, column: str) -> Floats:
    """Parse a column that is only added up, without its bad cells and its codes such as -1."""
    numbers = loose_numbers(table, column)
    return np.where(numbers < 0, np.nan, numbers)


def totals_of(table: Table, layout: Layout) -> Floats | None:
    """Return the number of points for each row, if the user has stated it."""
    if isinstance(layout.total, str):
        return table.numbers(layout.total)
    return None if layout.total is None else np.full(len(table), layout.total)


def spellings(table: Table, column: str) -> tuple[Integers, list[str]]:
    """Return each row's label as a code that ignores spelling, and one spelling of each."""
    codes, values = table.distinct(column)
    labels = pd.factorize(np.array([name_key(value) for value in values], dtype=object))[0]
    return labels[codes], [values[first] for first in np.unique(labels, return_index=True)[1]]


def find_groups(table: Table, layout: Layout, sample: Integers) -> Groups:
    """Find the groups that make up a sample, and add them up."""
    size, picked = int(sample.max()) + 1, spread(sample)
    some, kept = table.take(picked), np.unique(sample[picked])
    width = len(layout.year_columns) or 1
    if layout.group:
        label, labels = spellings(table, layout.group)
        values = np.column_stack([amounts_in(table, column) for column in layout.values])
        slot = np.searchsorted(kept, sample[picked]) * len(labels) + label[picked]
        cells = summed(values[picked], slot, len(kept) * len(labels))
        by_year = cells.reshape(len(kept), len(labels), width).swapaxes(1, 2)
        amounts = pd.DataFrame(by_year.reshape(-1, len(labels)), columns=labels)
    elif layout.year_columns:
        return Groups(pd.DataFrame(), [], np.full(size * width, np.nan), None)
    else:
        wanted = {*layout.values, *(c for c in layout.free(table) if holds_numbers(some, c))}
        columns = {c: amounts_in(some, c) for c in table.columns if c in wanted}
        amounts = pd.DataFrame(columns).groupby(sample[picked]).sum(min_count=1)
        # A column of 1s or 100s would make a whole with any low cover.
        fixed = (amounts == amounts.iloc[0]).all() & (len(amounts) > 2)
        amounts = amounts[
            [c for c in amounts if not fixed[c] or c in layout.values or words.is_benthic(c)]
        ]
    totals = totals_of(table, layout)
    if totals is not None:
        totals = totals[np.unique(sample, return_index=True)[1]]
    wholes = [np.full(size, 100.0), np.ones(size)]
    wholes = wholes if totals is None else [totals, wholes[0]]
    members, whole = _members(amounts, layout, [w[kept].repeat(width) for w in wholes])
    if layout.group:
        values[~np.isin(label, [labels.index(member) for member in members])] = np.nan
    else:
        numbers = pd.DataFrame({column: amounts_in(table, column) for column in members})
        values = numbers.sum(axis=1, min_count=1).to_numpy()[:, None]
    sums = summed(values, sample, size).ravel()
    if whole is not None:
        return Groups(amounts, members, sums, wholes[whole].repeat(width))
    return Groups(amounts, members, sums, None, _steady(amounts[members], layout))


def cover_in(amounts: pd.DataFrame, layout: Layout) -> list[str]:
    """Return the columns of `amounts` that make the cover, however their labels are spelt."""
    keys = set(map(name_key, layout.cover))
    return [name for name in amounts if name_key(name) in keys]


def _steady(amounts: pd.DataFrame, layout: Layout) -> float | None:
    """A constant sum means something only if the cover within it varies."""
    cover = amounts[cover_in(amounts, layout)].sum(axis=1)
    if amounts.shape[1] < 2 or cover[cover > 0].nunique() < 2:
        return None
    return constant(amounts[cover > 0].sum(axis=1).to_numpy())


def _members(
    amounts: pd.DataFrame, layout: Layout, wholes: list[Floats]
) -> tuple[list[str], int | None]:
    """Choose the set of groups that best makes one of these wholes, and say which it makes."""
    cover = cover_in(amounts, layout)
    sums_of_others = columns_that_add(amounts, cover)
    everything = [
        name
        for name in amounts
        if name in cover or not (words.is_no_group(name) or name in sums_of_others)
    ]
    if layout.group and layout.own_total:
        return everything, None
    named = [
        n for n in everything if n in layout.values or words.is_benthic(n) or words.is_group(n)
    ]
    sets = [everything] if layout.group else [named, everything]
    # Genera may be the parts of a total of coral that stands beside them.
    sets += [[n for n in s if n in cover or not words.is_hard_coral(n)] for s in sets]
    sets += runs(amounts[everything], cover, [*wholes, None])
    sums = [amounts[members].sum(axis=1).to_numpy() for members in sets]
    for index, whole in enumerate(wholes):
        errors = {
            at: np.nanmean(np.minimum(np.abs(sums[at] / np.maximum(whole, 1) - 1), ROUNDING)).round(
                4
            )
            for at, members in enumerate(sets)
            if len(members) > 1 and adds_up(sums[at], whole)
        }
        if errors:
            return sets[min(errors, key=errors.__getitem__)], index
    for members in sets:
        if _steady(amounts[members], layout):
            return members, None
    if layout.group:
        return sets[1] if words.usual(cover, words.HARD_CORAL) else everything, None
    return [name for name in named if name in layout.values or words.is_other_group(name)], None


def runs(
    amounts: pd.DataFrame, within: list[str], targets: list[Floats | None]
) -> Iterator[list[str]]:
    """Yield for each target the neighbouring columns, around some, that best add up to it.

    A target of None stands for any constant.
    """
    at = amounts.columns.get_indexer(pd.Index(within))
    rows = np.flatnonzero(amounts.sum(axis=1) > 0)[:: max(len(amounts) // _RUN_SAMPLES, 1)]
    if len(rows) < 3 or not len(at) or amounts.shape[1] > _MAX_RUN:
        return
    numbers = amounts.fillna(0).to_numpy()[rows]
    edges = np.pad(numbers.cumsum(axis=1), ((0, 0), (1, 0)))
    sums = edges[:, None, at.max() + 1 :] - edges[:, : at.min() + 1, None]
    for target in targets:
        wanted = np.median(sums, axis=0) if target is None else target[rows, None, None]
        errors = np.minimum(np.abs(sums - wanted), 3).mean(axis=0).round(6)
        first, last = np.unravel_index(errors[::-1].argmin(), errors.shape)
        yield list(amounts.columns[at.min() - first : at.max() + 1 + last])


def columns_that_add(amounts: pd.DataFrame, cover: list[str]) -> dict[str, list[str]]:
    """Find each column that is the sum of the cover and other columns, and those columns."""
    found: dict[str, list[str]] = {}
    if amounts.shape[1] > _MAX_RUN:
        return found
    larger = amounts.fillna(0).ge(amounts[cover].sum(axis=1), axis=0).mean() > 0.9
    for column in amounts.columns[larger].drop(cover, errors="ignore"):
        total = amounts[column].fillna(0).to_numpy()
        rest = amounts.drop(columns=column).fillna(0)
        for run in (_terms(rest, total), *runs(rest, cover, [total])):
            sums = amounts[run].sum(axis=1).to_numpy()
            if set(run) > set(cover) and np.mean(np.isclose(sums, total, rtol=0.01)) > 0.9:
                found[column] = run
    return found


def _terms(amounts: pd.DataFrame, total: Floats) -> list[str]:
    """With more samples than columns, least squares finds a sum's terms wherever they stand."""
    if len(amounts) <= amounts.shape[1]:
        return []
    weights = np.linalg.lstsq(amounts.to_numpy(float), total, rcond=None)[0]
    return list(amounts.columns[weights > 0.5])
