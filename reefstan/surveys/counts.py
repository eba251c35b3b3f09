"""Signs that numbers are counts of points or lengths of tape, and of what total."""

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import Floats, Integers, Mask, loose_numbers
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import OVERFULL, Groups, columns_that_add
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Impossible, Offer, Question
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing

Total = str | int | list[str] | None

_NEARLY_ALL, _LONG_LIST = 85, 7


def is_code(numbers: Floats) -> bool:
    """Whether numbers that are out of range look like codes, such as -1 or 999."""
    distinct = np.unique(numbers)
    return len(distinct) <= 3 and all(n < 0 or f"{n:g}"[:2] in ("99", "88", "77") for n in distinct)


def ask_if_counts(
    table: Table,
    layout: Layout,
    groups: Groups,
    values: Floats,
    units: str | None,
    findings: Findings,
) -> None:
    """Refuse numbers that may be counts or, if `units` are stated, that must be."""
    positive = values[values > 0]
    if not len(positive) or groups.whole is not None:
        return
    proven, too_large = _proven_total(table, layout, groups), not is_code(positive[positive > 100])
    are_whole = (positive == np.round(positive)).all()
    # Groups that stand beside their own subtotals make two wholes.
    is_unproven = proven in (None, 2, 200) or (isinstance(proven, str) and not layout.group)
    is_length = any(map(words.is_length, layout.values))
    if not are_whole and is_unproven and (units or not is_length):
        return
    what = (
        "whole numbers may be point counts"
        if are_whole and not is_length
        else "numbers may be lengths or areas"
    )
    problem = f"{table.source}, column {layout.values[0]!r}: these {what}"
    if units and proven:
        raise Impossible(
            f"{problem}, and are not in {units}, since the samples add up to {proven!r}. "
            "Leave units= out, and name that in total=."
        )
    if units:
        return
    likely = proven or _likely_total(layout, groups)
    column = _total_column(table, layout, values)
    if column and not proven and _no_percentages_of(table, column, values).mean() > 0.2:
        likely = column
    is_usual = column and name_key(column) in words.TOTAL_KEYS
    total = proven or (column if is_usual else likely)
    if not total and not is_length and not any(map(words.is_count, layout.values)):
        if not too_large:
            _doubt_counts(layout, groups, column, findings)
        return
    if not total and layout.group and len(groups.members) > 1:
        total = "sum"
    if isinstance(total, list) and not set(total) >= set(_neighbours(layout, groups)):
        total = None  # only their owner knows whether the columns beside them are groups too
    when = "if they are" + " and that takes in every point" * (
        total == "sum" or type(total) is list
    )
    offers: list[Offer] = [({"total": total}, when)] if total else []
    advice = [] if total else ["If so, pass total= with their total, or the columns that make it."]
    if not too_large and not likely:
        offers.append(({"units": "percent"}, "if not" if total else "if they are percentages"))
    elif not (too_large or proven):
        advice.append("If they are percentages, set units= to 'percent'.")
    raise Question(f"{problem}.", offers, " ".join(advice))


def _doubt_counts(layout: Layout, groups: Groups, column: str | None, findings: Findings) -> None:
    """Say what hints at counts, where percentages are likelier."""
    is_wide = not (layout.group or layout.year_columns)
    listed = groups.amounts[_listed(layout, groups) if is_wide else groups.members]
    sums, size = listed.sum(axis=1).to_numpy(), listed.shape[1]
    sums = sums[sums > 0]
    # A list that goes as far as sand, or whose labels are unknown, may well be complete.
    unknown = size - len(layout.cover) > 4 * is_wide and sum(map(words.is_group, listed)) < size / 2
    is_list = size > 2 and (unknown or any(map(words.is_bare, listed)))
    if column:
        sign = f"{column!r} may be their total. If so, pass total={column!r}."
    elif is_list and len(sums) > 2 and np.ptp(sums) > 0 and _far_from_100(sums, size):
        sign = (
            f"a sample's groups add up to anything from {sums.min():g} to {sums.max():g}. If "
            f"they take in every point, pass total={list(listed) if is_wide else 'sum'!r}."
        )
    else:
        return
    findings.doubts.append(
        f"column {layout.values[0]!r}: these whole numbers are not taken as counts of points, "
        f"but {sign} If they are percentages, units='percent' says so."
    )


def _far_from_100(sums: Floats, groups: int) -> bool:
    """A short list of percentages may leave out much of the seabed, and a long one little."""
    high = np.median(sums) if groups >= _LONG_LIST else sums.max()
    return bool(high < _NEARLY_ALL or np.quantile(sums, 0.75) > 110)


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
            is_cover = words.is_benthic(column) or words.says_percent(column)
            is_all = not _could_be_percent(groups.amounts[column].dropna().to_numpy())
            if len(run) > 2 and is_all and not is_cover:
                return column
    if len(sums) > 2 and (usual := groups.steady):
        return round(usual) if np.allclose(sums, round(usual)) else "sum"
    return None


def _total_column(table: Table, layout: Layout, values: Floats) -> str | None:
    """Find a column that may hold the number of points that the values are out of."""
    usual = list(filter(None, map(table.find, words.TOTAL)))
    for column in (*usual, *filter(words.may_be_total, table.columns)):
        is_sum_of_years = layout.year_columns and name_key(column) == "total"
        if column not in layout.free(table) or is_sum_of_years:
            continue
        totals = loose_numbers(table, column)[:, None]
        is_points = ((totals >= 10) & (np.abs(totals - 100) > 1)).mean() > 0.5
        fits = ~((totals % 1 > 0) | (values > totals)).any()
        fits &= (totals > 50).any() or _no_percentages_of(table, column, values).any()
        if is_points and (column in usual or fits):
            return column
    return None


def _no_percentages_of(table: Table, column: str, values: Floats) -> Mask:
    """Mark values that no count would round to: of 40 points, none makes 4% or 9%."""
    totals = loose_numbers(table, column)[:, None]
    step = 100 / np.where(totals > 0, totals, np.nan)
    return np.abs(np.round(values / step) * step - values) > 0.51


def _likely_total(layout: Layout, groups: Groups) -> Total:
    if groups.steady:
        return round(groups.steady)
    if layout.group or layout.year_columns:
        amounts = groups.amounts[groups.members]
        is_odd = not _could_be_percent(groups.sums) or _like_counts(amounts)
        return "sum" if len(groups.members) > 1 and is_odd else None
    # Beside a column that is called coral, unknown columns are too often something else.
    known = words.usual(layout.cover, words.CORAL) or not words.group_key(layout.cover[0])
    columns = groups.members if known and len(groups.members) < 3 else _neighbours(layout, groups)
    sums = groups.amounts[columns].sum(axis=1).to_numpy()
    # Cover may stand beside counts of fish, whose sums are large but uneven.
    are_groups = _alike(sums) or 1 < len(layout.cover) < len(columns) - 1
    if len(columns) > len(layout.cover) and are_groups and not _could_be_percent(sums):
        return columns
    columns = _listed(layout, groups)
    is_odd = len(columns) > len(layout.cover) and _like_counts(groups.amounts[columns])
    return columns if is_odd else None


def _like_counts(amounts: pd.DataFrame) -> bool:
    """Whether the sums of some groups show numbers of points rather than percentages."""
    counts = amounts.fillna(0).to_numpy().astype(np.int64)
    sums = counts.sum(axis=1)
    if len(sums := sums[sums > 0]) < 5:
        return False
    # With 25 points to each photo, sums go in steps that their terms do not.
    in_steps = np.gcd.reduce(sums) >= 5 * max(np.gcd.reduce(counts, axis=None), 1)
    # A protocol asks for certain numbers of points. Estimates by eye are round in every term.
    recur = _are_round(sums[(sums >= 15) & (sums < 100)], len(sums)) and not _are_round(counts, 1)
    # Percentages of a long list that goes as far as sand would come near 100.
    is_full_list = counts.shape[1] >= _LONG_LIST and any(map(words.is_bare, amounts))
    # Subtotals among them would put every sum above it, not some on either side.
    straddle = sums.min() < 90 and np.quantile(sums, 0.75) > 120
    are_known = sum(map(words.is_group, amounts)) > 0.6 * counts.shape[1]
    is_far = sums.max() < _NEARLY_ALL or (straddle and are_known)
    return bool(in_steps or recur or (is_full_list and is_far))


def _are_round(numbers: Integers, pairs: int) -> bool:
    """Whether at least so many pairs of numbers are equal, and more than differ by 1 or 2."""
    times = np.bincount(numbers[(numbers > 0) & (numbers <= 100)], minlength=3)
    same = (times * (times - 1)).sum() / 2
    return bool(same >= max(pairs, 10, times[1:] @ times[:-1] + times[2:] @ times[:-2]))


def _could_be_percent(sums: Floats) -> bool:
    """Sums of counts lie close under some other number than 100, or far above 100."""
    if not len(sums := sums[sums > 0]):
        return True
    is_close = _alike(sums) and (len(sums) >= 10 or sums.min() > 0.93 * sums.max())
    is_odd = is_close and not _NEARLY_ALL <= sums.max() <= 110
    return not is_odd and bool(np.quantile(sums, 0.75) < 100 * OVERFULL)


def _alike(sums: Floats) -> bool:
    return len(sums) > 3 and bool(np.quantile(sums, 0.1) > 0.85 * sums.max())


def _listed(layout: Layout, groups: Groups) -> list[str]:
    """Return a wide table's groups: those that are known if they reach to sand, or else all."""
    neighbours = _neighbours(layout, groups)
    known = [name for name in neighbours if name in groups.members or words.is_benthic(name)]
    is_most = any(map(words.is_bare, known)) and len(known) > len(neighbours) / 2
    return known if is_most else neighbours


def _neighbours(layout: Layout, groups: Groups) -> list[str]:
    """Return the columns of counts that stand together with the cover's."""

    def is_count(name: str) -> bool:
        cells = groups.amounts[name]
        counts = (cells.dropna() % 1 == 0).all() and cells.fillna(0).min() <= cells.max() * 0.8
        return name in groups.members or (counts and _may_be_group(cells))

    counts = pd.Series({name: is_count(name) for name in groups.amounts})
    block = (~counts).cumsum()
    return list(counts.index[counts & block.isin(block[list(layout.cover)])])


def _may_be_group(cells: pd.Series) -> bool:
    """Rule out a column of totals, or one that numbers the samples from 1."""
    numbering = cells.notna().all() and cells.min() == 1 and cells.nunique() == cells.max()
    return not numbering and not words.is_no_group(str(cells.name))


def own_totals(table: Table, layout: Layout, groups: Groups) -> Floats:
    """Return each sample's sum, once it is clear which columns are its groups."""
    unsure = [name for name in groups.amounts if name not in groups.members]
    unsure = [name for name in unsure if _may_be_group(groups.amounts[name])]
    is_clear = layout.group or not unsure or groups.steady
    if (len(groups.members) < 2 and not layout.points) or not is_clear:
        raise Question(
            f"{table.source}: cannot tell which groups make up all the points of a sample.",
            [],
            "Pass total= with the number of points, or with every column to add up among "
            f"{listing(map(repr, groups.amounts), 30)}.",
        )
    return groups.sums
