"""The rows that `where=` keeps."""

from typing import Any

import numpy as np

from reefstan.errors import DataError, suggest
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.codes import Mask
from reefstan.surveys.findings import Findings
from reefstan.surveys.measures import mixes_groups
from reefstan.surveys.names import plain
from reefstan.surveys.questions import Arguments
from reefstan.tables import Table
from reefstan.tables.cells import as_text, to_number
from reefstan.tables.table import listing


def keep_rows(table: Table, given: Arguments, findings: Findings) -> Table:
    """Keep the rows that have one of the wanted values in each column."""
    for column, wanted in (given["where"] or {}).items():
        keep = _matching(table, str(column), wanted)
        findings.leave_out(table.lines[~keep], f"not the chosen {table.require(str(column))!r}")
        table = table.take(keep)
    return table


def _matching(table: Table, column: str, wanted: Any) -> Mask:
    codes, cells = table.distinct(column)
    keep = np.zeros(len(cells), dtype=bool)
    for value in wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]:
        text = as_text(value)
        found = np.array([plain(cell) == plain(text) for cell in cells])
        if not found.any():
            found = np.array([to_number(cell) == to_number(text) for cell in cells])
        if not found.any():
            raise DataError(
                f"{table.source}, column {table.require(column)!r}: no row that is left has "
                f"{text!r}.{suggest(text, cells)} Give where= one of "
                f"{listing(map(repr, cells), 30)}."
            )
        keep |= found
    if not keep.any():
        raise DataError(f"where= has no value for {column!r}, so it keeps no row. Give it one.")
    return keep[codes]


def labels_as_cover(table: Table, given: Arguments) -> Arguments:
    """Choose coral by its label rather than drop the rest, or samples without it would vanish."""
    cover = names(given["cover"])
    is_wide = words.usual(table.columns, words.CORAL) or any(map(words.is_group, cover))
    if is_wide or len(cover) > 1 or not all(name in table for name in cover):
        return given
    for column, wanted in (given["where"] or {}).items():
        group = table.require(str(column))
        is_other = given["group"] is not None and table.find(str(given["group"])) != group
        has_coral = any(map(words.is_hard_coral, table.distinct(group)[1]))
        if is_other or not (has_coral and mixes_groups(table, group)):
            continue
        labels = list(dict.fromkeys(table.text(group)[_matching(table, group, wanted)]))
        if len(labels) == 1 or all(map(words.is_hard_coral, labels)):
            where = {name: value for name, value in given["where"].items() if name != column}
            value = cover[0] if cover else given["value"]
            return {**given, "where": where, "group": group, "cover": labels, "value": value}
    return given
