"""What one sample is: the columns within which groups add up to the whole, or occur once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.codes import Integers, Mask, combine, count_of, holds_numbers, shared, varying
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import OVERFULL, adds_up, constant
from reefstan.surveys.kinds import (
    Kind,
    Rows,
    filled,
    in_blocks,
    is_wordy,
    kind,
    like_group_codes,
    may_mark_samples,
)
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Arguments, Impossible, Offer, Question
from reefstan.tables.table import listing

_MAX_COLUMNS, _MAX_LEVELS = 10, 4
_FEW_POINTS = 10


def find_samples(
    rows: Rows, chosen: Mask, layout: Layout, given: Arguments
) -> tuple[Integers, list[str]]:
    """Split visits into samples. Return each row's sample, and the columns that were needed.

    `chosen` marks the rows that make the cover. Rows that share a sample and a label add up.
    """
    repeats = given["repeats"] or ("sum" if layout.own_total else None)
    if layout.points or layout.dataset:
        return rows.sample, []
    if not layout.group and given["repeats"] != "sum":
        if not given["repeats"] and (repeated := shared(rows.sample)).any():
            _ask_about_kinds(rows.evidence(repeated), rows, repeated, layout)
        return np.arange(len(chosen)), []
    rows, columns, unsettled = _split_by_sums(rows, layout, repeats)
    while (unsettled := unsettled & _in_samples_of(rows, shared(rows.sample, rows.label))).any():
        some = rows.evidence(unsettled)
        if not (found := _separating(some, layout, repeats, given["transect"])):
            break
        rows, columns = _split(rows, found, unsettled), columns + found
    repeated = unsettled & chosen & shared(rows.sample, rows.label)
    if repeats == "sum" or not repeated.any():
        return rows.sample, columns
    return _split_in_order(rows, repeated, layout, repeats), columns


def doubt_pooled_points(rows: Rows, chosen: Mask, layout: Layout, findings: Findings) -> None:
    """Points have no sums to show their transects, which matter if they differ in length."""
    rows = replace(rows, amount=chosen.astype(float)).evidence(np.ones(len(chosen), dtype=bool))
    pooled = rows.sums() / np.bincount(combine(rows.sample))
    parts = {c: combine(rows.sample, *rows.codes(c)) for c in _candidates(rows, layout)}
    parts = {
        column: part
        for column, part in parts.items()
        if np.median(np.bincount(part)) >= _FEW_POINTS
        and not (rows.table.missing(column).any() or words.is_remark(column))
        and (in_blocks(part) or not is_wordy(rows.table, column))
        and kind(rows, column) == Kind.NO
    }
    if column := min(parts, key=lambda column: parts[column].max(), default=""):
        covers = pd.Series(rows.amount).groupby([rows.sample, parts[column]]).mean()
        if (change := np.abs(covers.groupby(level=0).mean() - pooled).max()) > 0.001:
            findings.doubts.append(
                f"column {column!r}: points are pooled across it. If it tells samples apart, "
                f"pass transect={column!r}, which moves cover by up to {change:.1%} of the "
                "seabed. If not, set transect= to False."
            )


def _in_samples_of(rows: Rows, marked: Mask) -> Mask:
    return np.bincount(rows.sample, marked)[rows.sample] > 0


def _split(rows: Rows, columns: Sequence[str], where: Mask | bool) -> Rows:
    return replace(rows, sample=combine(rows.sample, *(c * where for c in rows.codes(*columns))))


def _candidates(rows: Rows, layout: Layout) -> list[str]:
    measured = {*layout.values, layout.group, layout.total}
    return [column for column in varying(rows.table, rows.sample) if column not in measured]


def _subsets(rows: Rows, columns: Sequence[str]) -> Iterator[list[str]]:
    """Yield few columns before many, and only one of any columns that split the rows alike."""
    splits = {combine(rows.sample, *rows.codes(c)).tobytes(): c for c in reversed(columns)}
    distinct = [column for column in columns if column in splits.values()][:_MAX_COLUMNS]
    for size in range(_MAX_LEVELS + 1):
        yield from map(list, combinations(distinct, size))


def _split_by_sums(rows: Rows, layout: Layout, repeats: str | None) -> tuple[Rows, list[str], Mask]:
    """Find the columns within which groups make a whole. Also mark the rows left unsettled."""
    everywhere = np.ones(len(rows.sample), dtype=bool)
    if layout.own_total or not layout.group or count_of(rows.label) < 2:
        return rows, [], everywhere
    some = rows.evidence(everywhere)
    candidates = [c for c in _candidates(some, layout) if kind(some, c) < Kind.SURELY]
    # Four photos of 25 points make 100 too, but are no whole.
    if not layout.total and (some.amount % 1 == 0).all():
        steady = (constant(some.sums(*columns)) for columns in _subsets(some, candidates))
        if any(total and 5 <= total <= 50 for total in steady):
            return rows, [], everywhere
    for whole in (1,) if layout.total else (100, 1):
        overfull = some.sums().max() > whole * OVERFULL
        for columns in _subsets(some, candidates if overfull else []):
            if _are_wholes(_split(some, columns, True), whole, repeats):
                split = _split(rows, columns, (rows.sums() > whole * OVERFULL)[rows.sample])
                return split, columns, (split.sums() > whole * OVERFULL)[split.sample]
    return rows, [], everywhere


def _are_wholes(rows: Rows, whole: float, repeats: str | None) -> bool:
    sums = rows.sums()
    if not adds_up(sums, whole):
        return False
    # Two transects of nearly 50 points come near 100 too, so adding rows needs better proof.
    is_exact = (rows.amount % 1 != 0).any() or np.median(sums[sums > 0]) == whole
    return not shared(rows.sample, rows.label).any() or (repeats != "mean" and bool(is_exact))


def _separating(rows: Rows, layout: Layout, repeats: str | None, transect: object) -> list[str]:
    """Choose the columns that tell samples apart, or ask if they might instead be added up."""
    candidates = _candidates(rows, layout)
    least = Kind.SURELY if repeats == "mean" else Kind.PROBABLY
    kinds = [column for column in candidates if kind(rows, column) >= least]
    others = [c for c in candidates if c not in kinds and may_mark_samples(rows, c)]
    organism = combine(rows.label, *rows.codes(*kinds))
    found = _fewest_samples(rows, others, organism)
    if repeats != "sum" or layout.own_total:
        return found if organism.any() else []
    doubtful = [column for column in found if is_wordy(rows.table, column)]
    if not organism.any():
        # Nothing is known to be an organism, so it must be the one column of words.
        if len(doubtful) == 1:
            return [column for column in found if column not in doubtful]
        doubtful = found
    elif kinds and not found and shared(rows.sample, organism).any():
        doubtful = [column for column in others if not holds_numbers(rows.table, column)]
    if doubtful and transect is None:
        raise _samples_or_parts(rows, layout, doubtful)
    return [] if transect is False else [column for column in found if column not in doubtful]


def _fewest_samples(rows: Rows, columns: list[str], organism: Integers) -> list[str]:
    """Find the columns that make the fewest samples in which each organism occurs once."""
    size = len(organism)
    unsplit = size - count_of(rows.sample, organism)
    best, least = [], (unsplit, count_of(rows.sample))
    for subset in _subsets(rows, columns):
        sample = combine(rows.sample, *rows.codes(*subset))
        repeated, samples = size - count_of(sample, organism), count_of(sample)
        # Measurements can tell nearly all rows apart too, but they make no sets of them.
        makes_sets = samples <= 0.9 * size or not organism.any()
        is_sound = makes_sets and (in_blocks(sample) or repeated <= 0.05 * unsplit)
        if is_sound and (repeated, samples) < least:
            best, least = subset, (repeated, samples)
    return best


def _samples_or_parts(rows: Rows, layout: Layout, columns: list[str]) -> Question:
    return Question(
        f"{rows.table.source}: the rows to be added up differ in {listing(map(repr, columns))}, "
        "which may tell samples apart.",
        [({"transect": columns[0]}, "if it does")] if len(columns) == 1 else [],
        "Name every column that does in transect=, or set transect= to False if none does.",
    )


def _split_in_order(rows: Rows, repeated: Mask, layout: Layout, repeats: str | None) -> Integers:
    """With no column to go by, the second row of a label belongs to the second sample."""
    some = rows.evidence(repeated)
    _ask_about_kinds(some, rows, repeated, layout, Kind.SURELY if repeats else Kind.PERHAPS)
    slot = combine(rows.sample, rows.label)
    times = pd.Series(np.bincount(slot)[slot]).groupby(rows.sample)
    uneven = repeated & (times.transform("min") < times.transform("max")).to_numpy()
    if uneven.any() and not repeats:
        problem = "a sample has more rows for this label than for others, and no column says why"
        raise Question(
            rows.table.locate(layout.group or "", uneven, problem),
            [({"repeats": "sum"}, "if they are parts of one sample")],
            "If they are of separate samples, add a column that names each sample.",
        )
    order = pd.Series(slot).groupby(slot).cumcount().to_numpy()
    return combine(rows.sample, order * _in_samples_of(rows, repeated))


def _ask_about_kinds(
    some: Rows, rows: Rows, repeated: Mask, layout: Layout, least: Kind = Kind.PERHAPS
) -> None:
    """Refuse to average rows that may be different organisms rather than replicates."""
    differing = varying(some.table, combine(some.sample, some.label))
    kinds = {
        column: kind(some, column) for column in layout.free(some.table) if column in differing
    }
    if not layout.group and not any(map(words.may_be_hard_coral, layout.cover)):
        kinds |= {c: Kind.PROBABLY for c in kinds if not kinds[c] and like_group_codes(some, c)}
    column = max(kinds, key=kinds.__getitem__, default="")
    if not column or kinds[column] < least:
        return
    if kinds[column] == Kind.PERHAPS:
        site = [*names(layout.site), column] if layout.site else column
        raise Question(
            rows.table.locate(column, repeated, "one survey has a row for each of these"),
            [({"site": site}, "if they are places")],
            "If they are replicates, name the column in transect=; if organisms, in group=.",
        )
    problem = rows.table.locate(column, repeated, "rows of one survey differ in what they measure")
    if least == Kind.SURELY:
        raise Impossible(f"{problem} Their mean is no cover, so leave repeats= out.")
    labels = filled(some.table, column)
    corals = sum(map(words.is_hard_coral, labels))
    offers: list[Offer] = []
    advice = []
    if layout.group or any(map(words.is_hard_coral, layout.cover)) or corals == len(labels):
        offers.append(({"repeats": "sum"}, "to add them up, if all are live hard coral"))
    elif not any(map(words.is_other_group, labels)) or corals > len(labels) / 2:
        advice.append("Only if every one is live hard coral, set repeats= to 'sum'.")
    if not layout.group:
        advice.insert(
            0, f"To choose the hard corals, pass group={column!r} and name them in cover=."
        )
    if kinds[column] < Kind.SURELY:
        advice.append("If they are replicates, name the column in transect=.")
    raise Question(problem, offers, " ".join(advice))


def repeated_totals(rows: Rows, layout: Layout) -> tuple[Mask, list[str]]:
    """Mark rows that only repeat their sample's cover, as beside each species of coral or fish.

    Also return the columns that tell those samples apart.
    """
    none = np.zeros(len(rows.sample), dtype=bool)
    some = rows.evidence(~none)
    candidates = _candidates(some, layout)
    kinds = [column for column in candidates if kind(some, column) >= Kind.PROBABLY]
    amount = pd.factorize(some.amount)[0]
    for columns in _subsets(some, [c for c in candidates if c not in kinds]) if kinds else ():
        sample = combine(some.sample, *some.codes(*columns))
        is_constant = count_of(sample, amount) == count_of(sample)
        has_kinds = count_of(sample, *some.codes(*kinds)) >= 1.5 * count_of(sample)
        if is_constant and has_kinds and count_of(amount[shared(sample)]) > 2:
            sample = combine(rows.sample, *rows.codes(*columns), pd.factorize(rows.amount)[0])
            return pd.Series(sample).duplicated().to_numpy(), columns
    return none, []
