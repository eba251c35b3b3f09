"""Read records of fixed points from a file or a DataFrame."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

from reefstan.errors import DataError, ReefstanWarning, check_choice, suggest
from reefstan.points import layouts
from reefstan.points.codes import Coding, read_mapping
from reefstan.points.data import FixedPoints, Groups
from reefstan.points.survey_dates import is_date
from reefstan.tables import Table, read_table
from reefstan.tables.cells import as_text
from reefstan.tables.read import Source
from reefstan.tables.table import listing

_WORRYING_LOSS = 0.2


def read_points(
    source: Source,
    *,
    empty: str | None = None,
    mapping: Groups | Source | None = None,
    missing: str | float | Iterable[str | float] = (),
    unknown: str = "error",
    dates: Mapping[str, str | float] | None = None,
    dayfirst: bool | None = None,
    point: str | Sequence[str] = (),
    date: str | None = None,
    state: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> FixedPoints:
    """Read the states of fixed points (wide or long), or transition counts per interval.

    Args:
        source: A delimited text file, an xlsx workbook or a DataFrame.
        empty: The state that is empty space, or one of its codes.
        mapping: {code: state}, {state: [codes]}, or a table whose first two columns are code
            and state. Without it, each code is a state.
        missing: Codes for a point that was not recorded, beyond blanks, NA and the like.
        unknown: What a code absent from the mapping is: an "error", or "missing".
        dates: Corrections, as {date as written: date meant}. "" leaves a date out.
        dayfirst: How to read 03/04/2001, if no other date settles it.
        point: The column or columns that together name a point.
        date: The column of dates in a long table.
        state: The column of codes in a long table.
        sheet: A workbook's sheet, by name or by position from 0.
        encoding: The file's code page, if it is not Unicode.
        delimiter: The column separator, if it is misjudged.
        decimal: "." or ",", for counts such as 1,234 that the file does not settle.
        header: The row that holds the column names, counted from 1, if it is misjudged.
    """
    check_choice("unknown", unknown, ["error", "missing"])
    points = [point] if isinstance(point, str) else list(point)
    expect = [*points, "point", date or "date", state or "state", *layouts.COUNT_COLUMNS]
    table = read_table(
        source,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=True if header is None else header,
        expect=expect,
    )
    absent = [missing] if isinstance(missing, str | int | float) else missing
    coding = Coding(
        group_of=None if mapping is None else read_mapping(mapping),
        missing={as_text(code) for code in absent},
        empty=None if empty is None else as_text(empty),
        unknown=unknown,
    )
    corrections = {as_text(written): as_text(meant) for written, meant in (dates or {}).items()}
    counted = _count(table, points, date, state, layouts.Dates(corrections, dayfirst), coding)
    notes = counted.coded.notes + _gap_note(counted, table.source)
    notes += [
        f"The date {a!r} was {f'read as {b!r}' if b else 'left out'}."
        for a, b in corrections.items()
    ]
    try:
        return FixedPoints(
            counted.transitions,
            counted.times,
            states=list(counted.coded.members),
            empty=_empty_state(coding.empty, counted.coded.members),
            occupied=counted.occupied,
            members=counted.coded.members,
            simulated=_is_simulated(table),
            notes=notes,
        )
    except DataError as error:
        raise DataError(f"{table.source}: {error}") from None


def _count(
    table: Table,
    points: list[str],
    date: str | None,
    state: str | None,
    dates: layouts.Dates,
    coding: Coding,
) -> layouts.Counted:
    if state is None and "from" in table and "to" in table:
        return layouts.read_counts(table, dates, coding)
    column = table.find(*layouts.STATE_COLUMNS) if state is None else table.require(state)
    is_wide = state is None and date is None and sum(map(is_date, table.columns)) > 1
    if column is None or is_wide:
        return layouts.read_wide(table, points, dates, coding)
    return layouts.read_long(table, points, date, column, dates, coding)


def _gap_note(counted: layouts.Counted, source: str) -> list[str]:
    if not counted.broken:
        return []
    note = f"Pairs of records left out because a date between them was missed: {counted.broken:,}."
    if counted.broken > _WORRYING_LOSS * (counted.broken + counted.transitions.sum()):
        remedy = "If one survey took several days, give its days one date with dates=."
        warnings.warn(f"{source}: {note} {remedy}", ReefstanWarning, stacklevel=3)
    return [note]


def _empty_state(empty: str | None, members: Mapping[str, Sequence[str]]) -> str | None:
    if empty is None or empty in members:
        return empty
    for state, codes in members.items():
        if empty in codes:
            return state
    raise DataError(
        f"no point is in the state {empty!r}, given as empty space.{suggest(empty, members)} "
        f"The states are {listing(map(repr, members), 40)}."
    )


def _is_simulated(table: Table) -> bool:
    if "simulated" not in table:
        return False
    return any(cell.casefold() in ("true", "yes", "1") for cell in table.distinct("simulated")[1])
