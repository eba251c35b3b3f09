"""Checks that the groups of a sample can be shares of one seabed."""

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import Integers, Mask, combine, holds_numbers, shared, spread, varying
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import OVERFULL, adds_up, spellings
from reefstan.surveys.kinds import filled
from reefstan.surveys.questions import Impossible, Question
from reefstan.surveys.samples import Samples, rows_of
from reefstan.tables import name_key
from reefstan.tables.table import listing, row_list

# Groups listed beside their own subtotals can make two wholes, but not more.
_BEYOND_SUBTOTALS = 2.5
_MEANS = ("mean", "median", "average", "estimate")


def check_sums(samples: Samples, findings: Findings) -> None:
    """Refuse a reading whose sums are impossible, whatever arguments led to it."""
    table, layout = samples.table, samples.layout
    label = spellings(table, layout.group)[0] if layout.group else np.zeros(len(table), dtype=int)
    added = shared(samples.sample, label)
    coral = added & rows_of(table, layout, layout.cover)
    _refuse_other_rows(samples)
    if coral.any() and not layout.points:
        _refuse_subtotals(samples, coral, label)
    if layout.own_total:
        _doubt_small_samples(samples, findings)
        return
    shares = samples.filled
    has_added = np.bincount(samples.sample, added)[:, None] > 0
    if (over := has_added & (shares > OVERFULL)).any():
        raise Impossible(
            f"{table.source}, {row_list(samples.lines(over))}: the groups of one sample add up to "
            f"{shares[over][0]:.0%}, so these rows are of several samples, or are repeated. Name "
            "the columns that tell samples apart in transect=, or add one. If the values are "
            "counts or lengths, set total= to 'sum'."
        )
    if not layout.group and added.mean() > 0.5 and adds_up(_cover(samples), 1):
        raise Impossible(
            f"{table.source}: the rows of each sample add up to 100%, so they are not all coral. "
            "Pass group= with the column of labels, and cover= with those of hard coral."
        )
    if len(samples.groups.members) > 1 and (shares > 0).any():
        _check_whole(samples, findings)
    if coral.any() and not layout.dataset and samples.groups.whole is None:
        _doubt_added_rows(samples, coral, findings)


def _doubt_added_rows(samples: Samples, added: Mask, findings: Findings) -> None:
    """Where no whole bears it out, only their labels show that rows are corals of one sample."""
    layout = samples.layout
    some, sample = samples.table.take(added), samples.sample[added]
    some, sample = some.take(spread(sample)), sample[spread(sample)]
    columns = [c for c in varying(some, sample) if c not in layout.values]
    columns = [c for c in columns if not (holds_numbers(some, c) or words.is_remark(c))]
    if (twice := shared(sample, *(some.distinct(c)[0] for c in columns))).any():
        findings.doubts.append(
            f"{row_list(some.lines[twice])}: these were added up, though no label tells them "
            "apart. If they are of separate samples, name the column that says so in transect=, "
            "or add one."
        )
    elif not layout.group:
        unknown = {c: [x for x in filled(some, c) if not words.is_hard_coral(x)] for c in columns}
        column = min(columns, key=lambda c: len(unknown[c]) / max(len(filled(some, c)), 1))
        labels = unknown[column]
        if others := [
            x for x in labels if words.is_other_group(x) and words.is_benthic(x) and len(x) > 2
        ]:
            raise Impossible(
                f"{some.source}, column {column!r}: {listing(map(repr, others))} would be counted "
                "as hard coral. Name that column in group=, and the hard corals in cover=."
            )
        if labels:
            (findings.doubts if len(labels) > 1 else findings.notes).append(
                f"column {column!r}: {listing(map(repr, labels), 10)} counted as hard coral. If "
                "any is not, name the column in group= and the corals in cover=; if they are "
                "samples, name it in transect=."
            )


def _doubt_small_samples(samples: Samples, findings: Findings) -> None:
    """A mistyped transect makes a sample of a few points, which would weigh as much as any."""
    usual = np.nanmedian(samples.out_of)
    if (small := (samples.out_of > 0) & (samples.out_of < usual / 4)).any():
        findings.doubts.append(
            f"{row_list(samples.lines(small))}: these make a sample of "
            f"{samples.out_of[small][0]:g} where most have {usual:g}, and it counts as much. "
            "Check for a mistyped name or number."
        )


def _cover(samples: Samples) -> np.ndarray:
    return np.bincount(samples.sample, np.nan_to_num(samples.values[:, 0]))


def _check_whole(samples: Samples, findings: Findings) -> None:
    groups, source = samples.groups, samples.table.source
    usual = np.median(samples.filled[samples.filled > 0])
    if groups.whole is not None:
        if samples.layout.total and not adds_up(samples.filled, 1):
            raise Impossible(
                f"{source}: the groups of each sample add up to 100, so they are percentages and "
                "not counts out of another total. Leave total= out."
            )
        return
    # A long table may also hold things that are not cover, such as the biomass of fish.
    amounts = groups.amounts[groups.members]
    whole = np.nanmedian(samples.out_of)
    covers = amounts.loc[:, (amounts.max() <= whole) | amounts.columns.map(words.is_group)]
    problem = f"the groups of a sample add up to {usual:.0%}"
    if covers.sum(axis=1).median() > whole * _BEYOND_SUBTOTALS or (
        usual > 1.1 and groups.steady and (amounts.fillna(0) % 1 == 0).all(axis=None)
    ):
        raise Impossible(
            f"{source}: {problem}. If they are counts or lengths, pass total='sum' and no units=. "
            "If some are subtotals, remove them, or keep the others with where=."
        )
    if covers.sum(axis=1).median() > whole * OVERFULL:
        findings.doubts.append(
            f"all rows: {problem}. Unless some are subtotals, the values are not cover."
        )
    elif groups.steady and usual < 0.9:
        findings.doubts.append(
            f"all rows: {problem}, nearly always. If nothing is left out, they are counts."
        )


def _refuse_other_rows(samples: Samples) -> None:
    """Rows of dead coral, or of standard errors, can be neither added to cover nor averaged."""
    layout = samples.layout
    coral = samples.table.take(rows_of(samples.table, layout, layout.cover))
    is_added = not layout.group and shared(samples.sample).any()
    for column in layout.free(coral):
        codes, cells = coral.distinct(column)
        if not 1 < len(cells) <= 20:
            continue
        keys = np.array(list(map(name_key, cells)))
        # SE and Upper are also places, unless a mean stands beside them.
        if (means := np.isin(keys, _MEANS)).any():
            bad, what = np.isin(keys, words.STATISTICS), "other statistics than the mean"
            kept = [cells[means.argmax()]]
        else:
            bad, what = np.isin(keys, words.DEAD) & is_added, "dead coral"
            kept = [cell for cell, is_bad in zip(cells, bad, strict=True) if not is_bad]
        if bad.any():
            raise Question(
                coral.locate(column, bad[codes], f"{what} would be counted as cover"),
                [({"where": {column: kept}}, "to leave those rows out")],
            )


def _refuse_subtotals(samples: Samples, added: Mask, label: Integers) -> None:
    """Look for a row that is, in most samples, the sum of the others."""
    rows = pd.Series(np.nan_to_num(samples.values[added, 0]))
    slots = rows[rows > 0].groupby(combine(samples.sample, label)[added][rows > 0])
    several = slots.size() > 2
    is_sum = np.isclose(2 * slots.max(), slots.sum(), rtol=0.01)[several]
    if len(is_sum) > 2 and is_sum.mean() > 0.9:
        lines = samples.table.lines[added][slots.idxmax()[several][is_sum]]
        raise Impossible(
            f"{samples.table.source}, {row_list(lines)}: each is the sum of its sample's other "
            "rows of coral, which would count twice. Remove the subtotals, or keep the other "
            "rows with where=."
        )
