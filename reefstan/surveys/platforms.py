"""Exports of MERMAID and ReefCloud, recast as ordinary tables."""

import ast
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout, names
from reefstan.surveys.surveys import is_true
from reefstan.tables import Table, name_key, read_table
from reefstan.tables.cells import Cells, as_text
from reefstan.tables.read import Source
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
    layout = Layout(
        "MERMAID sample events", None if table.find(*words.REEF) else site, units="percent"
    )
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


def reefcloud(
    table: Table, given: dict[str, Any], labelset: Source | None, findings: Findings
) -> tuple[Table, Layout] | None:
    """Count a ReefCloud export's points into one row per transect and one column per group."""
    date = table.find("survey_start_date (UTC)", "survey_start_date")
    kinds = ("group_code", "classification")
    labelled = any(f"point_{who}_{kind}" in table for who in ("human", "machine") for kind in kinds)
    if not (date and labelled and "site_name" in table):
        return None
    labels = _point_labels(table, names(given["cover"]), labelset)
    disabled = np.zeros(len(table), dtype=bool)
    if "image_disabled" in table:
        codes, values = table.distinct("image_disabled")
        disabled = np.array([is_true(value) for value in values])[codes]
    findings.leave_out(table.lines[disabled], "image disabled")
    findings.leave_out(table.lines[~disabled & (labels == "")], "point not classified")
    used = ~disabled & (labels != "")
    if not used.any():
        raise DataError(f"{table.source} has no classified points. Export it after classification.")
    parts = ("site_reef_name", "site_name", date, "survey_id", "survey_depth")
    keys = [table.require(name) for name in (*parts, "survey_transect_number") if name in table]
    transects = pd.DataFrame({key: table.distinct(key)[0][used] for key in keys})
    transect = transects.groupby(keys, sort=False).ngroup().to_numpy()
    codes, groups = pd.factorize(labels[used])
    counts = np.zeros((transect.max() + 1, len(groups)), dtype=int)
    np.add.at(counts, (transect, codes), 1)
    first = table.take(np.flatnonzero(used)[np.unique(transect, return_index=True)[1]])
    reef = first.text("site_reef_name" if "site_reef_name" in table else "site_name")
    added = {str(group): counts[:, i].astype(str).astype(object) for i, group in enumerate(groups)}
    added["points counted"] = counts.sum(axis=1).astype(str).astype(object)
    added["reef or site name"] = np.where(reef == "", first.text("site_name"), reef)
    findings.notes.append(
        f"Points: {used.sum():,} counted in {len(first):,} transects; a person's label "
        "replaces the machine's."
    )
    site, total = table.require("site_name"), "points counted"
    layout = Layout("ReefCloud points", "reef or site name", site, None, date, total=total)
    return first.with_columns(added), replace(layout, replicates=tuple(keys[2:]))


def _point_labels(table: Table, cover: tuple[str, ...], labelset: Source | None) -> Cells:
    def labels(kind: str) -> Cells:
        merged = np.full(len(table), "", dtype=object)
        for column in (f"point_machine_{kind}", f"point_human_{kind}"):
            if column in table:
                merged = np.where(table.missing(column), merged, table.text(column))
        return merged

    fine = labels("classification")
    if labelset is not None:
        key = read_table(labelset, expect=("code", "functional group"))
        groups = dict(zip(key.text("code"), key.text("functional group"), strict=True))
        if unknown := sorted(label for label in set(fine) if label and not groups.get(label)):
            raise DataError(
                f"{key.source} gives no functional group for the labels "
                f"{listing(map(repr, unknown))} of {table.source}. Add them to it."
            )
        return pd.Series(fine, dtype=object).map(groups | {"": ""}).to_numpy(object)
    coarse = labels("group_code")
    asked = set(map(name_key, cover))
    wants_fine = not asked <= set(map(name_key, set(coarse)))
    if (coarse != "").any() and not (wants_fine and asked <= set(map(name_key, set(fine)))):
        return coarse
    if not cover and not any(words.group_key(label) in words.CORAL for label in set(fine)):
        raise DataError(
            f"{table.source} does not say which of its labels are hard coral. Pass labelset= with "
            "the project's label set file, or cover= with some of "
            f"{listing(map(repr, sorted(set(fine) - {''})), 30)}."
        )
    return fine
