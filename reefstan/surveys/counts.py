"""Signs that numbers are counts of points or lengths of tape, and of what total."""

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import Floats, holds_numbers, loose_numbers
from reefstan.surveys.groups import OVERFULL, Groups, columns_that_add
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Impossible, Offer, Question
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing

Total = str | int | list[str] | None


def is_code(numbers: Floats) -> bool:
    """Whether numbers that are out of range look like codes, such as -1 or 999."""
    distinct = np.unique(numbers)
    return len(distinct) <= 3 and all(n < 0 or f"{n:g}"[:2] in ("99", "88", "77") for n in distinct)


def ask_if_counts(
    table: Table, layout: Layout, groups: Groups, values: Floats, units: str | None
) -> None:
    """Refuse numbers that may be counts or, if `units` are stated, that must be."""
    positive = values[values > 0]
    if not len(positive) or groups.whole is not None:
        return
    proven, too_large = _proven_total(table, layout, groups), not is_code(positive[positive > 100])
    are_whole = (positive == np.round(positive)).all()
    # Groups that stand beside their own subtotals make two wholes.
    if not are_whole and (
        proven in (None, 2, 200) or (isinstance(proven, str) and not layout.group)
    ):
        return
    what = "whole numbers may be point counts" if are_whole else "numbers may be lengths or areas"
    problem = f"{table.source}, column {layout.values[0]!r}: these {what}"
    if units and proven:
        raise Impossible(
            f"{problem}, and are not in {units}, since the samples add up to {proven!r}. "
            "Leave units= out, and name that in total=."
        )
    if units:
        return
    likely = proven or _likely_total(layout, groups)
    total = proven or _named_total(table, layout) or likely
    if not total and not any(map(words.is_count, layout.values)):
        return
    if not total and layout.group and len(groups.members) > 1:
        total = "sum"
    when = "if they are" + " and that takes in every point" * (
        total == "sum" or type(total) is list
    )
    offers: list[Offer] = [({"total": total}, when)] if total else []
    otherwise = "" if total else "For counts, pass total= with the number of points or its column."
    if not too_large and not likely:
        offers.append(({"units": "percent"}, "if not" if total else "if they are percentages"))
    elif not (too_large or proven):
        otherwise = "If they are percentages, set units= to 'percent'."
    raise Question(f"{problem}.", offers, otherwise)


def _proven_total(table: Table, layout: Layout, groups: Groups) -> Total:
    """Find a column or a number that the groups of nearly every sample add up to."""
    sums = groups.sums[groups.sums > 0]
    if layout.group and len(groups.members) > 1 and len(sums) > 2:
        for column in layout.free(table):
            totals = pd.Series(loose_numbers(table, column))
            if totals.isin(sums).mean() > 0.9 and np.isin(sums, totals).mean() > 0.9:
                return column
    elif not layout.group and not layout.year_columns:
        for column, run in columns_that_add(groups.amounts, list(layout.cover)).items():
            # The total of some groups, such as all that are alive, may be a percentage.
            is_cover = words.is_benthic(column) or words.group_key(column) != name_key(column)
            is_all = not _could_be_percent(groups.amounts[column].dropna().to_numpy())
            if len(run) > 2 and is_all and not is_cover:
                return column
    if len(sums) > 2 and (usual := groups.steady):
        return round(usual) if np.allclose(sums, round(usual)) else "sum"
    return None


def _named_total(table: Table, layout: Layout) -> Total:
    for column in filter(None, map(table.find, words.TOTAL)):
        is_sum_of_years = layout.year_columns and name_key(column) == "total"
        if column not in layout.used() and not is_sum_of_years and holds_numbers(table, column):
            totals = loose_numbers(table, column)
            if ((totals >= 10) & (np.abs(totals - 100) > 1)).mean() > 0.5:
                return column
    return None


def _likely_total(layout: Layout, groups: Groups) -> Total:
    sums = groups.sums[groups.sums > 0]
    if groups.steady:
        return round(groups.steady)
    if layout.group or layout.year_columns:
        return None if len(groups.members) < 2 or _could_be_percent(sums) else "sum"
    # Beside a column that is called coral, unknown columns are too often something else.
    known = words.usual(layout.cover, words.CORAL) or not words.group_key(layout.cover[0])
    columns = groups.members if known and len(groups.members) < 3 else _neighbours(layout, groups)
    sums = groups.amounts[columns].sum(axis=1).to_numpy()
    if len(columns) <= len(layout.cover) or _could_be_percent(sums):
        return None
    # One column of cover may stand among counts of fish, whose sums are large but uneven.
    return columns if len(layout.cover) > 1 or _alike(sums) else None


def _could_be_percent(sums: Floats) -> bool:
    """Sums of counts lie close under some other number than 100, or far above 100."""
    if not len(sums := sums[sums > 0]):
        return True
    is_odd = _alike(sums) and not 90 <= sums.max() <= 110
    return not is_odd and bool(np.quantile(sums, 0.75) < 100 * OVERFULL)


def _alike(sums: Floats) -> bool:
    return len(sums) > 3 and bool(np.quantile(sums, 0.1) > 0.85 * sums.max())


def _neighbours(layout: Layout, groups: Groups) -> list[str]:
    """Return the columns of counts that stand together with the cover's."""

    def is_count(name: str) -> bool:
        cells = groups.amounts[name]
        numbering = cells.notna().all() and cells.min() == 1 and cells.nunique() == cells.max()
        counts = (cells.dropna() % 1 == 0).all() and cells.fillna(0).min() <= cells.max() * 0.8
        return name in groups.members or (counts and not numbering and not words.is_no_group(name))

    counts = pd.Series({name: is_count(name) for name in groups.amounts})
    block = (~counts).cumsum()
    return list(counts.index[counts & block.isin(block[list(layout.cover)])])


def own_totals(table: Table, layout: Layout, groups: Groups) -> Floats:
    """Return each sample's sum, once it is clear which columns are its groups."""
    unsure = [name for name in groups.amounts if name not in groups.members]
    unsure = [name for name in unsure if not words.is_no_group(name)]
    is_clear = layout.group or not unsure or groups.steady
    if (len(groups.members) < 2 and not layout.points) or not is_clear:
        raise Question(
            f"{table.source}: cannot tell which groups make up all the points of a sample.",
            [],
            "Pass total= with the number of points, or with every column to add up among "
            f"{listing(map(repr, groups.amounts), 30)}.",
        )
    return groups.sums
