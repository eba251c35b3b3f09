"""Cells to fractions: percent, fraction or count, decided on evidence and checked for range."""

import numpy as np

from reefstan.surveys.codes import Floats, Mask
from reefstan.surveys.counts import ask_if_counts, is_code
from reefstan.surveys.findings import Findings
from reefstan.surveys.groups import Groups
from reefstan.surveys.layouts import Layout
from reefstan.surveys.questions import Question
from reefstan.tables import Table

WHOLE = {"percent": 100.0, "fraction": 1.0}
_SLACK = 1e-6  # what a spreadsheet's arithmetic can leave above a whole


def fractions(
    table: Table, layout: Layout, units: str | None, groups: Groups, findings: Findings
) -> tuple[Floats, float]:
    """Return the values as fractions, NaN where missing, and what the file writes for a whole."""
    values = np.column_stack([table.numbers(column, thousands=False) for column in layout.values])
    signed = _percent_signs(table, layout)
    bare = np.where(signed, np.nan, values)
    if not (values < 0).any():
        ask_if_counts(table, layout, groups, bare, units, findings)
    if (bad := (values < 0) | (values > 100 + _SLACK)).any():
        remedy = _remedy(values[bad])
        remedy += " For point counts, pass total= instead." * bool((values > 100).any())
        _refuse(table, layout, bad, "cover is out of range", remedy)
    summed = None if groups.whole is None else "percent" if groups.whole[0] == 100 else "fraction"
    if units:
        why = "as stated"
        if summed and summed != units and not signed.all():
            findings.doubts.append(
                f"units={units!r}: the groups of a survey add up to {WHOLE[summed]:g}, which "
                f"suggests units={summed!r}."
            )
    elif not (bare > 0).any():
        units, why = "percent", "from the % signs" if signed.any() else "since all are zero"
    elif summed:
        units, why = summed, f"since the groups of a survey add up to {WHOLE[summed]:g}"
    else:
        units, why = _decide(table, layout, bare, groups)
    if (bad := bare > WHOLE[units] + _SLACK).any():
        remedy = f"{_remedy(values[bad])} If the file is in percent, pass units='percent'."
        _refuse(table, layout, bad, f"cover is above 1, but is in fractions {why}", remedy)
    findings.notes.append(f"Units: {units}, {why}.")
    return np.where(signed, values / 100, values / WHOLE[units]), WHOLE[units]


def shares(table: Table, layout: Layout, totals: Floats, findings: Findings) -> Floats:
    """Return counts as fractions of the total of their row."""
    counts = np.column_stack([table.numbers(column) for column in layout.values])
    total = layout.total
    said = repr(total) if isinstance(total, str) else f"{total:g}" if total else "each sample's sum"
    if (signed := _percent_signs(table, layout)).any():
        _refuse(table, layout, signed, "a percentage among counts", "Leave total= out.")
    if isinstance(total, str) and (totals < 0).any():
        remedy = _remedy(totals[totals < 0])
        raise table.error(total, (totals < 0).any(axis=1), "the total is negative", remedy)
    if (bad := (counts < 0) | ((counts > totals) & (not layout.own_total))).any():
        remedy = _remedy(counts[bad])
        _refuse(table, layout, bad, f"the count is not between 0 and the total, {said}", remedy)
    findings.notes.append(f"Units: point counts out of {said}.")
    return counts / np.where(totals > 0, totals, np.nan)


def _remedy(bad: Floats) -> str:
    codes = ", ".join(f"{code:g}" for code in np.unique(bad))
    if is_code(bad):
        return f"Correct it or, if it is a code for 'not surveyed', pass missing=[{codes}]."
    return "Correct it, or declare it with missing= if it is a code for 'not surveyed'."


def _percent_signs(table: Table, layout: Layout) -> Mask:
    return np.column_stack(
        [
            np.array([value.endswith("%") for value in values], dtype=bool)[codes]
            for codes, values in map(table.distinct, layout.values)
        ]
    )


def _refuse(table: Table, layout: Layout, bad: Mask, problem: str, remedy: str) -> None:
    first = int(bad.any(axis=0).argmax())
    raise table.error(layout.values[first], bad[:, first], problem, remedy)


def _decide(table: Table, layout: Layout, bare: Floats, groups: Groups) -> tuple[str, str]:
    """Column names are not evidence: 'percent_cover' often holds fractions."""
    positive = bare[bare > 0]
    # Macroalgae in percent does not prove that the coral beside it is.
    is_cover = [
        bool(layout.group or layout.year_columns) or c in layout.cover for c in layout.values
    ]
    cover = bare[:, is_cover][bare[:, is_cover] > 0]
    if _mostly_above_one(cover if len(cover) and not layout.units else positive):
        return "percent", f"since values reach {positive.max():g}"
    others = groups.amounts.drop(columns=[*layout.cover, *layout.macroalgae], errors="ignore")
    numbers = others.to_numpy(float)
    if layout.group and _mostly_above_one(numbers[(numbers > 0) & (numbers <= 100)]):
        return "percent", "since the other groups in the same column exceed 1"
    if layout.units == "fraction" or (layout.units == "percent" and positive.max() > 1):
        return layout.units, f"as usual for {layout.name}"
    if len(cover) and cover.max() <= 1:
        positive = cover
    if positive.max() > 1:
        remedy = "Pass units='percent', or correct these cells if the rest are fractions."
        _refuse(table, layout, bare > 1, "only a few values exceed 1", remedy)
    raise Question(
        f"{table.source}, column {layout.values[0]!r}: no plain number exceeds 1, so "
        f"{positive.max():g} could be a fraction ({positive.max() * 100:g}%) or the percent cover "
        f"of a degraded reef ({positive.max():g}%).",
        [({"units": "fraction"}, ""), ({"units": "percent"}, "")],
    )


def _mostly_above_one(positive: Floats) -> bool:
    """Low cover in percent runs smoothly through 1; slips among fractions jump past it."""
    above = positive[positive > 1]
    smooth = len(above) >= max(2, len(positive) / 10) and above.min() < 2 < above.max()
    return bool(smooth or len(above) > len(positive) / 2)
