"""ReefCloud's export of points, with one label for each."""

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Arguments
from reefstan.surveys.surveys import is_true
from reefstan.tables import Table, name_key, read_table
from reefstan.tables.cells import Cells
from reefstan.tables.read import Source
from reefstan.tables.table import listing

_WHO = ("machine", "human")


def reefcloud(table: Table, given: Arguments, findings: Findings) -> tuple[Table, Layout] | None:
    """Give each point of a ReefCloud export its reef and its group."""
    date = table.find("survey_start_date (UTC)", "survey_start_date")
    kinds = ("group_code", "classification")
    labelled = any(f"point_{who}_{kind}" in table for who in _WHO for kind in kinds)
    if not (date and labelled and "site_name" in table):
        return None
    if "image_disabled" in table:
        codes, values = table.distinct("image_disabled")
        disabled = np.array([is_true(value) for value in values])[codes]
        findings.lose(table.lines[disabled], "image disabled")
        table = table.take(~disabled)
    labels = _point_labels(table, names(given["cover"]), given["labelset"], findings)
    findings.notes.append("Points: a person's label replaces the machine's.")
    reef = table.text("site_reef_name" if "site_reef_name" in table else "site_name")
    reef = np.where(reef == "", table.text("site_name"), reef)
    replicates = map(table.find, ("survey_id", "survey_depth", "survey_transect_number"))
    return table.with_columns({"reef or site name": reef, "point's label": labels}), Layout(
        "ReefCloud points",
        reef="reef or site name",
        site=table.require("site_name"),
        date=date,
        group="point's label",
        replicates=tuple(filter(None, replicates)),
        points=True,
    )


def _point_labels(
    table: Table, cover: tuple[str, ...], labelset: Source | None, findings: Findings
) -> Cells:
    def cells(who: str, kind: str) -> Cells:
        if (column := f"point_{who}_{kind}") not in table:
            return np.full(len(table), "", dtype=object)
        return np.where(table.missing(column), "", table.text(column))

    labels = [cells(who, "classification") for who in _WHO]
    groups = [cells(who, "group_code") for who in _WHO]
    by_person = (labels[1] != "") | (groups[1] != "")
    fine, coarse = (np.where(by_person, human, machine) for machine, human in (labels, groups))
    if not ((fine != "") | (coarse != "")).any():
        raise DataError(f"{table.source} has no classified points. Export it after classification.")
    if labelset is not None:
        key = read_table(labelset, expect=("code", "functional group"))
        known = dict(zip(key.text("code"), key.text("functional group"), strict=True))
        if unknown := sorted(label for label in set(fine) if label and not known.get(label)):
            raise DataError(
                f"{key.source} gives no functional group for the labels "
                f"{listing(map(repr, unknown))} of {table.source}. Add them to it."
            )
        return np.array([known[f] if f else c for f, c in zip(fine, coarse, strict=True)], object)
    asked = set(map(name_key, cover))
    if not asked <= set(map(name_key, set(coarse))) and asked <= set(map(name_key, set(fine))):
        return fine
    if not (coarse != "").any() and (cover or words.usual(set(fine), words.CORAL)):
        return fine
    # A machine's label often has no group code, but has one where a person used it.
    pairs = pd.DataFrame({"label": np.concatenate(labels), "group": np.concatenate(groups)})
    pairs = pairs[pairs["group"] != ""].drop_duplicates().drop_duplicates("label", keep=False)
    known = dict(zip(pairs["label"], pairs["group"], strict=True))
    bare = (coarse == "") & (fine != "")
    if unknown := sorted(set(fine[bare]) - set(known)):
        raise DataError(
            f"{table.source} does not say which of its labels are hard coral. Pass labelset= with "
            "the project's label set file, or cover= with all the labels of hard coral. These "
            f"have no group: {listing(map(repr, unknown), 30)}."
        )
    if bare.any():
        coarse[bare] = [known[label] for label in fine[bare]]
        findings.notes.append(
            f"Group codes: {bare.sum():,} points have none, and take that of other points with "
            "the same label."
        )
    return coarse
