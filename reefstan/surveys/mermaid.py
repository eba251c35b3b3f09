"""MERMAID's exports, recast as ordinary tables."""

import ast
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.tables import Table, name_key
from reefstan.tables.cells import Cells, as_text
from reefstan.tables.table import listing

_MERMAID = re.compile(
    r"(benthicpit|benthiclit|benthicpqt)?percentcover(?:by)?benthiccategory"
    r"(?:avg|average)?(?!avg|average|sd|standard)(.*)"
)


def mermaid(table: Table, findings: Findings) -> tuple[Table, Layout] | None:
    """Give a MERMAID export one column per benthic category, whichever way it spells them."""
    found = {column: _MERMAID.fullmatch(name_key(column)) for column in table.columns}
    matches = {column: match for column, match in found.items() if match}
    site = table.find("site", "site_name")
    if not matches or not site:
        return None
    categories: dict[str, list[Cells]] = {}
    for column, match in matches.items():
        if match[2]:
            table.numbers(column, thousands=False)
            parts = {match[2]: np.where(table.missing(column), "", table.text(column))}
        else:
            parts = _unpack(table, column)
        for category, cells in parts.items():
            categories.setdefault(category, []).append(cells)
    if len(methods := sorted({match[1] or "" for match in matches.values()})) > 1:
        findings.notes.append(f"Methods: {listing(methods)} are averaged where they coincide.")
    added = {
        {"hardcoral": "hard coral"}.get(category, category): _across_methods(table, parts)
        for category, parts in categories.items()
        if category not in table
    }
    reef = None if table.find(*words.REEF) else site
    layout = Layout("MERMAID sample events", reef, parts=tuple(matches), units="percent")
    return table.with_columns(added), layout


def _unpack(table: Table, column: str) -> dict[str, Cells]:
    """The API's CSV holds all categories in one cell, as {'Hard coral': 31.5, ...}."""
    records: list[dict[str, str]] = []
    for row, (cell, missing) in enumerate(
        zip(table.text(column), table.missing(column), strict=True)
    ):
        record = {} if missing else _mapping(cell)
        if not isinstance(record, dict):
            raise table.error(column, [row], "not a list of categories", "Export the file again.")
        records.append({name_key(name): as_text(value) for name, value in record.items()})
    frame = pd.DataFrame(records, dtype=object).fillna("")
    return {str(category): frame[category].to_numpy(object) for category in frame}


def _mapping(cell: str) -> Any:
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError):
            continue
    return None


def _across_methods(table: Table, parts: list[Cells]) -> Cells:
    if len(parts) == 1:
        return parts[0]
    methods = replace(
        table, columns=tuple(map(str, range(len(parts)))), cells=np.column_stack(parts)
    )
    numbers = pd.DataFrame(
        {name: methods.numbers(name, thousands=False) for name in methods.columns}
    )
    # A code such as -999 must reach the range check rather than vanish into a mean.
    mean = numbers.mean(axis=1).where(numbers.max(axis=1) <= 100, numbers.max(axis=1))
    mean = mean.where(numbers.min(axis=1) >= 0, numbers.min(axis=1))
    return np.array([as_text(value) for value in mean], dtype=object)
