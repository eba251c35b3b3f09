"""The three layouts of a table of fixed points: wide, long, and transition counts."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.points import survey_dates
from reefstan.points.codes import Coded, Coding, number_states
from reefstan.points.data import count_transitions
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing, row_list

STATE_COLUMNS = ("state", "code", "species", "taxon", "category", "species code")
DATE_COLUMNS = ("date", "survey date", "sample date", "time", "year")
COUNT_COLUMNS = ("start", "end", "from", "to", "count")
_PLACES = ("reef", "site", "station", "transect", "plot", "quad")
_POSITIONS = ("x", "y", "row", "col", "column", "id")
_LOOSEST_CHAIN = 0.05


@dataclass(frozen=True)
class Dates:
    """The user's instructions about dates. A correction to "" leaves that date out."""

    corrections: Mapping[str, str]
    dayfirst: bool | None

    def corrected(self, labels: Sequence[str], source: str) -> list[str]:
        for label in self.corrections:
            if label not in labels:
                raise DataError(
                    f"dates= corrects {label!r}, which is not in {source}.{suggest(label, labels)}"
                )
        return [self.corrections.get(label, label) for label in labels]


@dataclass(frozen=True)
class Counted:
    """What any layout comes to."""

    transitions: np.ndarray
    occupied: np.ndarray
    times: np.ndarray
    coded: Coded
    broken: int = 0  # pairs of records of one point with a missed date between them


def read_wide(table: Table, point: Sequence[str], dates: Dates, coding: Coding) -> Counted:
    """A row for each point and a column for each date."""
    labels = dates.corrected(table.columns, table.source)
    named = [table.require(name) for name in point]
    candidates = [i for i, label in enumerate(labels) if label and table.columns[i] not in named]
    dated = [i for i in candidates if survey_dates.is_date(labels[i])]
    # A column without a heading is named after its position, which is no date.
    headed = [i for i in dated if labels[i] != str(i + 1)]
    if any(survey_dates.is_calendar_date(labels[i]) for i in headed):
        dated = headed
    if len(dated) < 2:
        raise DataError(
            f"{table.source} is in none of the layouts of fixed points. It needs a column for each "
            "date, headed like 2004-06-12; or the columns point, date and state (name others with "
            "point=, date= and state=); or the columns start, end, from, to and count. Its "
            f"columns are {listing(map(repr, table.columns), 30)}."
        )
    _refuse_undated_surveys(table, [i for i in candidates if i not in dated], dated)
    where = f"{table.source}, column headings"
    times = survey_dates.in_years([labels[i] for i in dated], where, dates.dayfirst)
    survey_dates.check_order([table.columns[i] for i in dated], times, where)
    identifiers = named or [name for name in table.columns if _identifies(name)]
    if named or any("point" in name_key(name) for name in identifiers):
        _refuse_repeats(table, identifiers, "the same point is listed twice")
    coded = number_states(table, dated, coding)
    return _count(coded.numbers, times, coded)


def read_long(
    table: Table, point: Sequence[str], date: str | None, state: str, dates: Dates, coding: Coding
) -> Counted:
    """A row for each point at each date."""
    identifiers = [table.require(name) for name in point]
    identifiers = identifiers or [n for n in table.columns if _identifies(n) and n != state]
    if not identifiers or not (date := date or table.find(*DATE_COLUMNS)):
        raise DataError(
            f"{table.source} has states in column {state!r}, but it is not clear which columns "
            f"name the point and the date. Pass point= and date=, from {list(table.columns)}."
        )
    written = table.text(date)
    if name_key(date) == "year" and "month" in table:
        written = written + "-" + table.text("month")
    table, [(times, labels)] = _row_times(table, {date: written}, dates)
    surveys, survey = np.unique(times, return_inverse=True)
    _refuse_repeats(table, identifiers, "the same point is listed twice at one date", survey)
    points = _row_keys(table, identifiers)
    if (lone := np.bincount(points)[points] == 1).any():
        _caution(
            table,
            f"Points listed at one date only, perhaps mistyped: {row_list(table.lines[lone])}.",
        )
    _refuse_stray_date(points, survey, surveys, labels, f"{table.source}, column {date!r}")
    coded = number_states(table, [table.columns.index(state)], coding)
    history = np.full((points.max() + 1, len(surveys)), -1)
    history[points, survey] = coded.numbers[:, 0]
    return _count(history, surveys, coded)


def read_counts(table: Table, dates: Dates, coding: Coding) -> Counted:
    """A row for each interval and pair of states. Pairs left out count as zero."""
    written = {name: table.text(name) for name in ("start", "end")}
    table, [(starts, _), (ends, _)] = _row_times(table, written, dates)
    if (backward := ends <= starts).any():
        raise table.error("end", backward, "the date is not after the start", "Correct it.")
    times = np.unique([starts, ends])
    interval = np.searchsorted(times, starts)
    if (overlapping := times[interval + 1] != ends).any():
        raise table.error("end", overlapping, "this interval overlaps another", "Correct it.")
    counts = table.integers("count")
    if (counts < 0).any():
        raise table.error("count", counts < 0, "a count is negative", "Correct it.")
    others = [name for name in table.columns if name_key(name) not in ("count", "start", "end")]
    _refuse_repeats(table, others, "the same transition is counted twice", interval)
    columns = [table.columns.index(table.require(name)) for name in ("to", "from")]
    coded = number_states(table, columns, coding, counts)
    # Missed points, numbered -1, land in one extra state at the end.
    size = len(coded.members) + 1
    tally = np.zeros((len(times) - 1, size, size), dtype=np.int64)
    np.add.at(tally, (interval, *coded.numbers.T), counts)
    occupied = np.zeros((len(times), size), dtype=np.int64)
    occupied[:-1] = tally.sum(axis=1)
    occupied[1:] = np.maximum(occupied[1:], tally.sum(axis=2))
    ended, began = tally.sum(axis=2)[:-1], tally.sum(axis=1)[1:]
    if np.abs(ended - began).sum() > _LOOSEST_CHAIN * (ended + began).sum():
        _caution(
            table,
            "The points in each state at the end of one interval differ widely from those at the "
            "start of the next. Check for absent rows, and that from and to are not swapped.",
        )
    return Counted(tally[:, :-1, :-1], occupied[:, :-1], times, coded)


def _count(history: np.ndarray, times: np.ndarray, coded: Coded) -> Counted:
    surveyed = (history >= 0).any(axis=0)
    if surveyed.any() and not surveyed.all():
        skipped = listing(f"{time:.2f}" for time in times[~surveyed])
        coded.notes.append(f"Dates with no record, and left out: {skipped}.")
        history, times = history[:, surveyed], times[surveyed]
    transitions, occupied = count_transitions(history, len(coded.members))
    pairs = np.maximum((history >= 0).sum(axis=1) - 1, 0).sum()
    return Counted(transitions, occupied, times, coded, int(pairs - transitions.sum()))


def _caution(table: Table, message: str) -> None:
    warnings.warn(f"{table.source}: {message}", ReefstanWarning, stacklevel=5)


def _identifies(column: str) -> bool:
    key = name_key(column)
    return key in _POSITIONS or key.startswith(("point", *_PLACES))


def _row_keys(table: Table, columns: Sequence[str], *more: np.ndarray) -> np.ndarray:
    """A number for each distinct combination of cells."""
    parts = [table.distinct(name)[0] for name in columns] + list(more)
    return pd.MultiIndex.from_arrays(parts).factorize()[0]


def _refuse_repeats(table: Table, columns: Sequence[str], problem: str, *more: np.ndarray) -> None:
    keys = _row_keys(table, columns, *more)
    if (repeated := np.bincount(keys)[keys] > 1).any():
        raise table.error(
            columns[-1],
            keys == keys[repeated][0],
            f"{problem}, going by {listing(map(repr, columns), 10)}",
            "Remove the repeat, or name every column that tells points apart with point=.",
        )


def _refuse_undated_surveys(table: Table, others: Sequence[int], dated: Sequence[int]) -> None:
    """A survey under a mistyped heading must not be dropped as if it were a column of notes."""
    codes = set(table.cells[:, dated].ravel()) - {""}
    for column in others:
        name, cells = table.columns[column], table.cells[:, column]
        filled = cells[cells != ""]
        if not _identifies(name) and 2 * sum(cell in codes for cell in filled) > len(filled):
            raise DataError(
                f"{table.source}: column {name!r} holds states, but its heading is not a date. "
                f"Give its date with dates={{{name!r}: 'YYYY-MM-DD'}}, or leave it out with "
                f"dates={{{name!r}: ''}}."
            )


def _row_times(
    table: Table, written: Mapping[str, np.ndarray], dates: Dates
) -> tuple[Table, list[tuple[np.ndarray, np.ndarray]]]:
    """The rows not left out, with each date column in years and as it is written."""
    cells = np.column_stack(list(written.values()))
    for column, values in written.items():
        if (values == "").any():
            raise table.error(column, values == "", "no date", "Fill it in or remove the row.")
    which, distinct = pd.factorize(cells.ravel())
    labels = np.array(dates.corrected(list(distinct), table.source), dtype=object)
    unread = np.array([label != "" and not survey_dates.is_date(label) for label in labels])
    for column, bad in zip(written, unread[which].reshape(cells.shape).T, strict=True):
        if bad.any():
            raise table.error(column, bad, "not a date", "Write it like 2004-06-12.")
    if not (labels != "").any():
        raise DataError(f"dates= leaves out every date of {table.source}. Keep at least two.")
    where = f"{table.source}, column {' or '.join(map(repr, written))}"
    years = np.full(len(labels), np.nan)
    years[labels != ""] = survey_dates.in_years(list(labels[labels != ""]), where, dates.dayfirst)
    times = years[which].reshape(cells.shape)
    kept = ~np.isnan(times).any(axis=1)
    return table.take(kept), list(zip(times[kept].T, cells[kept].T, strict=True))


def _refuse_stray_date(
    points: np.ndarray, survey: np.ndarray, times: np.ndarray, labels: np.ndarray, where: str
) -> None:
    """Rows may come in any order, but one date that breaks every point's order is a slip."""
    rows = np.flatnonzero(points == np.bincount(points).argmax())
    if len(rows) < 4 or survey_dates.odd_one_out(times[survey[rows]]) is None:
        return
    place = np.full(len(times), np.nan)
    place[survey[rows]] = np.arange(len(rows))
    if not (pd.Series(place[survey]).groupby(points).diff() < 0).any():
        remedy = " If the date is right, sort the rows by date."
        survey_dates.check_order(list(labels[rows]), times[survey[rows]], where, remedy)
