"""Cells to fractions: percent, fraction or count, decided on evidence and checked for range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import Layout
from reefstan.tables import Table
from reefstan.tables.cells import to_number

Floats = NDArray[np.float64]

# Other columns are only evidence, so an even spread of a large file is enough.
EVIDENCE_ROWS = 2000
_SLACK = 1e-6  # what a spreadsheet's arithmetic can leave above a whole
WHOLE = {"percent": 100.0, "fraction": 1.0}
_CODE_REMEDY = "Correct it or, if it is a code for 'not surveyed', pass missing=[{code}]."


@dataclass(frozen=True)
class Context:
    """What the rest of the file says: the other groups' values, and each sample's sum."""

    others: Floats
    sums: Floats


def loose_numbers(table: Table, column: str) -> Floats:
    """Parse a column that is only evidence, so that a bad cell in it stops nothing."""
    codes, values = table.distinct(column)
    return np.array([to_number(value, table.decimal) for value in values])[codes]


def wide_context(table: Table, layout: Layout) -> Context:
    """Sum each row over all columns that name something on the seabed."""
    measured = {*layout.cover, *layout.macroalgae}
    others = [
        c for c in dict.fromkeys(table.columns) if c not in layout.used() and words.is_benthic(c)
    ]
    if layout.year_columns or len(others) + len(measured) < 2:
        return Context(np.empty(0), np.empty(0))
    sample = table.take(np.arange(0, len(table), max(len(table) // EVIDENCE_ROWS, 1)))
    numbers = [loose_numbers(sample, column) for column in (*measured, *others)]
    return Context(np.empty(0), np.nansum(numbers, axis=0))


def fractions(
    table: Table,
    columns: Sequence[str],
    layout: Layout,
    units: str | None,
    context: Context,
    findings: Findings,
) -> Floats:
    """Return the columns as fractions from 0 to 1, with NaN where a cell is missing."""
    counted = layout.total is not None
    values = np.column_stack([table.numbers(column, thousands=counted) for column in columns])
    signed = np.column_stack([_has_percent_sign(table, column) for column in columns])
    if layout.total is not None:
        if signed.any():
            _refuse(table, columns, signed, "a percentage among counts", "Leave total= out.")
        return _shares(table, columns, values, layout.total, findings)
    if (bad := (values < 0) | (values > 100 + _SLACK)).any():
        remedy = _CODE_REMEDY.format(code=f"{values[bad][0]:g}")
        remedy += " For point counts, pass total= instead." * bool((values > 100).any())
        _refuse(table, columns, bad, "cover is out of range", remedy)
    bare = np.where(signed, np.nan, values)
    if units:
        why = "as stated"
        if (summed := _units_of_sums(context)) and summed != units and not signed.all():
            findings.doubts.append(
                f"units={units!r}: the groups of a survey add up to {WHOLE[summed]:g}, which "
                f"suggests units={summed!r}."
            )
    elif not (bare > 0).any():
        units, why = "percent", "from the % signs" if signed.any() else "since all are zero"
    else:
        units, why = _decide(table, columns, layout, bare, context)
    if (bad := bare > WHOLE[units] + _SLACK).any():
        remedy = _CODE_REMEDY.format(code=f"{values[bad][0]:g}")
        remedy += " If the file is in percent, pass units='percent'."
        _refuse(table, columns, bad, f"cover is above 1, but is in fractions {why}", remedy)
    findings.notes.append(f"Units: {units}, {why}.")
    return np.where(signed, values / 100, values / WHOLE[units])


def _has_percent_sign(table: Table, column: str) -> NDArray[np.bool_]:
    codes, values = table.distinct(column)
    return np.array([value.endswith("%") for value in values])[codes]


def _refuse(
    table: Table, columns: Sequence[str], bad: np.ndarray, problem: str, remedy: str
) -> None:
    first = int(bad.any(axis=0).argmax())
    raise table.error(columns[first], bad[:, first], problem, remedy)


def _decide(
    table: Table, columns: Sequence[str], layout: Layout, bare: Floats, context: Context
) -> tuple[str, str]:
    """Column names are not evidence: 'percent_cover' often holds fractions."""
    if units := _units_of_sums(context):
        return units, f"since the groups of a survey add up to {WHOLE[units]:g}"
    positive = bare[bare > 0]
    if (positive == np.round(positive)).all() and (total := _likely_total(table, layout, context)):
        raise DataError(
            f"{table.source}, column {columns[0]!r}: these whole numbers may be point counts. "
            f"Pass total={total} if they are, or units='percent' if not."
        )
    # Macroalgae in percent does not prove that the coral beside it is.
    is_cover = [bool(layout.group or layout.year_columns) or c in layout.cover for c in columns]
    cover = bare[:, is_cover][bare[:, is_cover] > 0]
    if _mostly_above_one(cover if len(cover) and not layout.units else positive):
        return "percent", f"since values reach {positive.max():g}"
    if _mostly_above_one(context.others[(context.others > 0) & (context.others <= 100)]):
        return "percent", "since the other groups in the same column exceed 1"
    if layout.units == "fraction" or (layout.units == "percent" and positive.max() > 1):
        return layout.units, f"as usual for {layout.name}"
    if len(cover) and cover.max() <= 1:
        positive = cover
    if positive.max() > 1:
        remedy = "Pass units='percent', or correct these cells if the rest are fractions."
        _refuse(table, columns, bare > 1, "only a few values exceed 1", remedy)
    raise DataError(
        f"{table.source}, column {columns[0]!r}: no plain number exceeds 1, so {positive.max():g} "
        f"could be a fraction ({positive.max() * 100:g}%) or the percent cover of a degraded reef "
        f"({positive.max():g}%). Pass units='fraction' or units='percent'."
    )


def _units_of_sums(context: Context) -> str | None:
    sums = context.sums[context.sums > 0]
    for units, whole in WHOLE.items():
        if len(sums) and np.mean(np.abs(sums / whole - 1) < 0.015) > 0.8:
            return units
    return None


def _mostly_above_one(positive: Floats) -> bool:
    """Low cover in percent runs smoothly through 1; slips among fractions jump past it."""
    above = positive[positive > 1]
    smooth = len(above) >= max(2, len(positive) / 10) and above.min() < 2 < above.max()
    return bool(smooth or len(above) > len(positive) / 2)


def _likely_total(table: Table, layout: Layout, context: Context) -> str | None:
    """Look for signs that whole numbers are counts, and say what total= should then be."""
    for name in words.TOTAL:
        column = table.find(name)
        if column and column not in layout.used() and not (layout.year_columns and name == "total"):
            totals = loose_numbers(table, column)
            if ((totals >= 10) & (np.abs(totals - 100) > 1)).mean() > 0.5:
                return repr(column)
    sums = context.sums[context.sums > 0]
    if len(sums) > 1 and np.ptp(sums) == 0 and sums[0] % 10 == 0:
        return f"{sums[0]:g}"
    measured = [layout.value] if layout.value else layout.cover
    return " with the number of points" if any(map(words.is_count, measured)) else None


def _shares(
    table: Table, columns: Sequence[str], counts: Floats, total: str | float, findings: Findings
) -> Floats:
    totals = table.numbers(total) if isinstance(total, str) else np.full(len(table), float(total))
    if isinstance(total, str) and (totals < 0).any():
        remedy = _CODE_REMEDY.format(code=f"{np.nanmin(totals):g}")
        raise table.error(total, totals < 0, "the total is negative", remedy)
    if (bad := (counts < 0) | (counts > totals[:, None])).any():
        remedy = _CODE_REMEDY.format(code=f"{counts[bad][0]:g}")
        _refuse(table, columns, bad, f"the count is not between 0 and the total, {total!r}", remedy)
    findings.notes.append(f"Units: point counts out of {total!r}.")
    return counts / np.where(totals > 0, totals, np.nan)[:, None]
