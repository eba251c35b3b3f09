"""Which rows are surveys."""

import re

import numpy as np
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Arguments
from reefstan.surveys.where import keep_rows
from reefstan.tables import Table, name_key
from reefstan.tables.table import row_list

_TOTAL = r"(?:(?:grand|sub|overall|reef|site)[ -]?)?(?:totals?|sum|means?|averages?|avg)|overall"
_TOTAL += r"|all (?:sites|reefs|years|transects|stations|images|photos|quadrats)"
_TOTAL += r"|total général|gesamt|summe|promedio"
_IS_TOTAL = re.compile(
    rf"^(?:(?:{_TOTAL})(?: (?:%|\(|cover\b|coral\b|of |for |all ).*)?|all)\W*$", re.IGNORECASE
)
_HAS_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b", re.IGNORECASE)
# SE and N are also names of sites, so these count only in a row without a year or site.
_STATISTIC = re.compile(r"^(?:sd|se|st\.? ?dev|std|median|min|max|count|n)\W*$", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


def _matching(table: Table, column: str, pattern: re.Pattern[str]) -> NDArray[np.bool_]:
    codes, values = table.distinct(column)
    return np.array([pattern.search(value) is not None for value in values], dtype=bool)[codes]


def survey_rows(table: Table, layout: Layout, given: Arguments, findings: Findings) -> Table:
    """Leave out titles, totals, footnotes, and the rows that were not asked for."""
    findings.leave_out([line for line, _ in table.titles], "above the header")
    findings.leave_out(table.header_lines, "the header again")
    totals = _totals(table, layout)
    findings.leave_out(table.lines[totals], "a total or mean of other rows")
    table = table.take(~totals)
    if given["fill_down"]:
        keys = (layout.reef, layout.site, layout.year, layout.date, *(given["where"] or ()))
        keys += tuple(map(layout.carried.get, ("region", "shelf")))
        table = table.filled_down(
            filter(None, (*keys, *(layout.replicates if layout.group else ())))
        )
    notes = _notes(table, layout)
    findings.leave_out(table.lines[notes], "a note or a row with no data")
    if notes.all():
        raise DataError(f"{table.source} holds no rows with cover. Check the file and header=.")
    table = keep_rows(table.take(~notes), given, findings)
    if layout.points and layout.group:
        findings.lose(table.lines[table.missing(layout.group)], "point not classified")
        table = table.take(~table.missing(layout.group))
        if not len(table):
            raise DataError(f"{table.source}: no point has a label in {layout.group!r}.")
    if table.short_lines and len(short := np.intersect1d(table.lines, table.short_lines)):
        findings.doubts.append(
            f"{row_list(short)}: fewer cells than the other rows, so the last columns are read "
            "as blank. Check that no cell was dropped and that the file was not cut short."
        )
    return table


def _notes(table: Table, layout: Layout) -> NDArray[np.bool_]:
    """Mark comments, and rows with no number for cover that also lack a reef or a date."""
    assert layout.reef
    measured = layout.values if layout.group or layout.year_columns else layout.cover
    notes = (table.text(layout.reef) == "") | bool(layout.year_columns)
    for column in filter(None, (layout.year, layout.date)):
        notes |= ~_matching(table, column, _DIGIT)
    unplaced = table.take(notes)
    notes[notes] = ~np.any([_matching(unplaced, column, _DIGIT) for column in measured], axis=0)
    comment = np.fromiter((cell[:2] == "# " for cell in table.text(0)), dtype=bool)
    return notes | comment


def _totals(table: Table, layout: Layout) -> NDArray[np.bool_]:
    assert layout.reef
    nowhere = np.zeros(len(table), dtype=bool)
    when = layout.year or layout.date
    undated = ~_matching(table, when, _DIGIT) if when else nowhere
    no_site = table.text(layout.site) == "" if layout.site else nowhere
    unnamed = table.text(layout.reef) == ""
    incomplete = undated | (no_site & ~no_site.all())
    reef_codes, reefs = table.distinct(layout.reef)
    totals = nowhere.copy()
    # A label may also stand in the first column, whatever part that plays.
    if len(unplaced := np.flatnonzero(unnamed | incomplete)):
        totals[unplaced] = _matching(table.take(unplaced), table.columns[0], _HAS_TOTAL)
    for column in filter(None, (layout.reef, layout.site, when, *layout.replicates, *layout.parts)):
        exact = _matching(table, column, _IS_TOTAL)
        if exact.any() and column not in (layout.reef, when):
            # A reef's only site may well be called "all" or "mean".
            exact &= np.isin(reef_codes, reef_codes[~exact]) | incomplete
        totals |= exact | _matching(table, column, _HAS_TOTAL) & (incomplete | (column == when))
        totals |= _matching(table, column, _STATISTIC) & incomplete
    if not when and totals.any():
        # With years as columns no row has a date, so go by position: SD follows Mean.
        totals |= _matching(table, layout.reef, _STATISTIC) & np.maximum.accumulate(totals)
    # Pivot tables write "Davies Reef Total".
    known = set(map(name_key, reefs))
    stems = [name_key(_HAS_TOTAL.sub("", r)) if _HAS_TOTAL.search(r) else None for r in reefs]
    totals |= np.array([stem in known for stem in stems])[reef_codes]
    # A sum typed under a column often has no label at all.
    totals[-1] |= unnamed[-1] and (undated[-1] or not when) and (no_site[-1] or not layout.site)
    return totals
