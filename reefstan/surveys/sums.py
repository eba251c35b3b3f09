"""Checks that the groups of a sample can be shares of one seabed."""

import numpy as np

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import count_of, shared
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import OVERFULL, adds_up, spellings
from reefstan.surveys.questions import Impossible, Question
from reefstan.surveys.samples import Samples, rows_of
from reefstan.tables import name_key
from reefstan.tables.table import row_list

# Groups listed beside their own subtotals can make two wholes, but not more.
_BEYOND_SUBTOTALS = 2.5
_DEAD = ("dead", "deadcoral", "recentlydead", "olddead", "recentlykilled")


def check_sums(samples: Samples, findings: Findings) -> None:
    """Refuse a reading whose sums are impossible, whatever arguments led to it."""
    table, layout = samples.table, samples.layout
    label = spellings(table, layout.group)[0] if layout.group else np.zeros(len(table), dtype=int)
    added = shared(samples.sample, label)
    if added.any():
        _refuse_dead_coral(samples)
    if layout.own_total:
        _doubt_small_samples(samples, findings)
        return
    filled = samples.filled
    has_added = np.bincount(samples.sample, added)[:, None] > 0
    if (over := has_added & (filled > OVERFULL)).any():
        raise Impossible(
            f"{table.source}, {row_list(samples.lines(over))}: the groups of one sample add up to "
            f"{filled[over][0]:.0%}, so these rows are of several samples, or are repeated. Name "
            "the columns that tell samples apart in transect=, or add one. If the values are "
            "counts or lengths, set total= to 'sum'."
        )
    if not layout.group and added.mean() > 0.5 and adds_up(_cover(samples), 1):
        raise Impossible(
            f"{table.source}: the rows of each sample add up to 100%, so they are not all coral. "
            "Pass group= with the column of labels, and cover= with those of hard coral."
        )
    if len(samples.groups.members) > 1 and (filled > 0).any():
        _check_whole(samples, findings)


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


def _refuse_dead_coral(samples: Samples) -> None:
    layout = samples.layout
    coral = samples.table.take(rows_of(samples.table, layout, layout.cover))
    for column in layout.free(coral):
        codes, cells = coral.distinct(column)
        if len(cells) > 20 or count_of(codes) < 2:
            continue
        if dead := [code for code, cell in enumerate(cells) if name_key(cell) in _DEAD]:
            alive = [c for c in samples.table.distinct(column)[1] if name_key(c) not in _DEAD]
            raise Question(
                coral.locate(column, np.isin(codes, dead), "dead coral would be counted as cover"),
                [] if layout.own_total else [({"where": {column: alive}}, "to leave it out")],
                f"Or give those rows another label in {layout.group or column!r}.",
            )
