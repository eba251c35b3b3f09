"""Where the cover stands: in columns, under labels, or in a row for each point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reefstan.errors import DataError, suggest
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.codes import (
    count_of,
    holds_numbers,
    loose_numbers,
    shared,
    spread,
    varying,
)
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout, not_found
from reefstan.surveys.questions import Arguments, Question
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing

_MAX_LABELS = 2000


def find_measures(
    table: Table, layout: Layout, given: Arguments, findings: Findings
) -> tuple[Table, Layout]:
    """Add to a layout what holds the cover, the macroalgae and the total of points."""
    table, layout = _with_total(table, layout, given["total"])
    cover, macroalgae = names(given["cover"]), names(given["macroalgae"])
    if not layout.group and given["group"] is None:
        layout = replace(layout, group=_group_column(table, layout, cover, findings))
    if layout.group:
        if len(cover) == 1 and cover[0] in table and layout.value in (None, table.find(*cover)):
            layout, cover = replace(layout, value=table.require(cover[0])), ()
        if not layout.value and not layout.year_columns:
            table, layout = _with_values(table, layout, layout.points or given["value"] is False)
        options = _labels(table, layout.group or "")
    elif given["value"] is False:
        raise not_found(table, "the label of each point", "group=")
    elif layout.year_columns:
        if cover or macroalgae:
            raise DataError(
                f"{table.source} has years as columns, so cover= and macroalgae= name labels. "
                "Pass group= with the column of labels, or year= with the columns to use."
            )
        return table, layout
    else:
        options = [column for column in table.columns if column not in layout.used()]
    chosen = _match(table, layout, cover, options) or layout.cover
    chosen = chosen or words.usual(options, words.CORAL)
    if not chosen and not layout.group:
        chosen = (layout.value or _usual_value(table, layout) or "",)
    if not any(chosen) or (not cover and len({name_key(name) for name in chosen}) > 1):
        raise _no_cover(table, layout, options)
    algae = _match(table, layout, macroalgae, options)
    if given["macroalgae"] is None and not algae:
        algae = layout.macroalgae or words.usual(options, words.MACROALGAE)
        algae = algae if len({name_key(name) for name in algae}) == 1 else ()
    return table, replace(
        layout, cover=chosen, macroalgae=algae, value=layout.group and layout.value
    )


def _with_total(table: Table, layout: Layout, total: object) -> tuple[Table, Layout]:
    if total is None or isinstance(total, int | float | np.number):
        return table, replace(layout, total=None if total is None else float(total))
    if names(total) == ("sum",) and "sum" not in table:
        return table, replace(layout, own_total=True)
    if len(columns := list(map(table.require, names(total)))) > 1:
        sums = np.nansum([table.numbers(column) for column in columns], axis=0)
        columns = [f"sum of {listing(columns)}"]
        table = table.with_columns({columns[0]: sums.astype(str).astype(object)})
    return table, replace(layout, total=columns[0])


def _labels(table: Table, column: str) -> list[str]:
    return [label for label in table.distinct(column)[1] if label]


def mixes_groups(table: Table, column: str) -> bool:
    """Whether a column's labels name hard coral on some rows and something else on others."""
    labels = _labels(table, column)
    if not 1 < len(labels) <= _MAX_LABELS:
        return False
    others = 0 < sum(map(words.is_other_group, labels)) < len(labels)
    spelt_out = words.usual(labels, (*words.HARD_CORAL, "livecoral")) and not all(
        map(words.is_hard_coral, labels)
    )
    return bool(spelt_out) or (others and sum(map(words.is_group, labels)) > 1)


def _group_column(
    table: Table, layout: Layout, cover: Sequence[str], findings: Findings
) -> str | None:
    """Find a column of labels: one that holds those asked for, or coral among other groups."""
    free = layout.free(table)
    usual = [table.require(name) for name in words.GROUP if table.find(name) in free]
    if wanted := {name_key(name) for name in cover if name not in table}:
        holding = (c for c in usual + free if wanted & set(map(name_key, table.distinct(c)[1])))
        return next(holding, None)
    if len(cover) > 1 or any(map(words.is_group, cover)):
        return None
    if not cover and (layout.cover or words.usual(table.columns, words.CORAL)):
        return None
    is_plain = not cover or words.group_key(cover[0]) in ("", "value", "count")
    for column in usual:
        if is_plain and words.usual(_labels(table, column), words.CORAL):
            return column
    mixed = [column for column in free if mixes_groups(table, column)]
    mixed = mixed or [column for column in free if _measures_coral(table, layout, column)]
    mixed.sort(key=lambda column: not words.usual(_labels(table, column), words.CORAL))
    if not mixed:
        return None
    values = cover[0] if cover else layout.value or _usual_value(table, layout)
    is_seabed = _is_kind_of_seabed(table, layout, mixed[0])
    # Only a long table has a use for value=.
    is_long = layout.value or (is_plain and words.is_classification(mixed[0]))
    if not values or (is_long and not is_seabed):
        return mixed[0]
    question = Question(
        f"the rows of {values!r} may not all be coral, since column {mixed[0]!r} holds "
        f"{listing(map(repr, _labels(table, mixed[0])))}.",
        [({"group": mixed[0]}, "if that column says what each row measures")],
        "If it only describes the place, set group= to False.",
    )
    if not is_seabed:
        raise question.about(table.source)
    findings.doubts.append(f"cover: {question}")
    return None


def _measures_coral(table: Table, layout: Layout, column: str) -> bool:
    """Whether a visit has a row for coral, and other rows for what may be anything."""
    labels = _labels(table, column)
    if not 1 < len(labels) <= _MAX_LABELS or not words.usual(labels, words.CORAL):
        return False
    visits = layout.visits(table)
    differs = count_of(visits, table.distinct(column)[0]) > count_of(visits)
    return differs and sum(map(words.is_hard_coral, labels)) <= len(labels) / 2


def _is_kind_of_seabed(table: Table, layout: Layout, column: str) -> bool:
    """Whether each visit has just one label, and that says coral or bare ground."""
    others = [label for label in _labels(table, column) if not words.is_hard_coral(label)]
    is_bare = sum(map(words.is_bare, others)) > len(others) / 2
    return is_bare and column not in varying(table, layout.visits(table))


def _usual_value(table: Table, layout: Layout) -> str | None:
    free = [column for column in table.columns if column not in layout.used()]
    found = [c for c in free if name_key(c) in map(name_key, words.VALUE) or not words.group_key(c)]
    found = [column for column in found if name_key(column) == "cover"] or found
    return found[0] if len(found) == 1 else None


def _with_values(table: Table, layout: Layout, points: bool) -> tuple[Table, Layout]:
    """Find a long table's numbers. If it has none, each row is one point."""
    if not points and (value := _usual_value(table, layout)):
        return table, replace(layout, value=value)
    if not points:
        _ask_for_values(table, layout)
    table = table.with_columns({"(one point)": np.full(len(table), "1", dtype=object)})
    return table, replace(layout, value=table.columns[-1], points=True, own_total=True, total=None)


def _ask_for_values(table: Table, layout: Layout) -> None:
    visit = layout.visits(table)
    table, visit = table.take(spread(visit)), visit[spread(visit)]
    repeated = shared(visit, table.distinct(layout.group or "")[0]).mean() > 0.5
    differing = varying(table, visit) if repeated else table.columns
    numbers = [c for c in layout.free(table) if c in differing and holds_numbers(table, c)]
    measures = [c for c in numbers if not repeated or not _is_numbering(table, c, visit)]
    if measures or not repeated:
        raise Question(
            f"{table.source}: cannot tell which column holds the cover of each {layout.group!r}.",
            [({"value": measures[0]}, "if that does")] if len(measures) == 1 else [],
            f"Pass value= with one of {listing(map(repr, measures or table.columns), 30)}. "
            * (len(measures) != 1)
            + "If each row is one point, set value= to False." * bool(repeated),
        )


def _is_numbering(table: Table, column: str, visit: np.ndarray) -> bool:
    """Whether a column counts off points or photos: down the file, or each number equally often."""

    def counts_off(numbers: pd.Series) -> bool:
        steps, times = np.unique(numbers.dropna(), return_counts=True)
        if len(steps) < 2:
            return True
        gaps, moves = np.diff(steps).round(6), np.diff(numbers.dropna()).round(6)
        in_order = (
            np.mean(moves == gaps.min()) > 0.75 or np.isin(moves, (0, gaps.min())).mean() > 0.9
        )
        return bool(in_order or (np.ptp(gaps) == 0 and np.ptp(times) <= times.min() / 4))

    numbers = pd.Series(loose_numbers(table, column))
    return bool(numbers.groupby(visit).agg(counts_off).mean() > 0.8)


def _match(
    table: Table, layout: Layout, wanted: Sequence[str], options: Sequence[str]
) -> tuple[str, ...]:
    """Find columns or labels by name; 'Soft Coral' also finds SOFT_CORAL_COVER."""
    matched = []
    for name in wanted:
        found = [option for option in options if name_key(option) == name_key(name)]
        if not found and not (name in table and not layout.group):
            found = [o for o in options if words.group_key(o) == words.group_key(name) != ""]
            found = found if len(found) == 1 else []
        if layout.group and not found:
            raise DataError(
                f"{table.source}, column {layout.group!r}: no label {name!r}."
                f"{suggest(name, options)} Its labels are {listing(map(repr, options), 30)}."
            )
        matched += (
            found
            if layout.group
            else [table.require(name if name in table or not found else found[0])]
        )
    return tuple(dict.fromkeys(matched))


def _no_cover(table: Table, layout: Layout, options: Sequence[str]) -> DataError:
    if not layout.group:
        numbers = [c for c in layout.free(table) if holds_numbers(table, c)] or options
        return DataError(
            f"{table.source}: cannot tell which column holds the cover. Pass cover= with one of "
            f"{listing(map(repr, numbers), 30)}, or with several to add up."
        )
    return DataError(
        f"{table.source}: cannot tell which label of {layout.group!r} holds the cover to be "
        f"modelled. Pass cover= with all that are hard coral among "
        f"{listing(map(repr, options), 30)}."
    )
