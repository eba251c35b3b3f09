"""Count matrices, and other values by state, as people give them."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reefstan._util.resources import data_file
from reefstan.errors import DataError, check_choice, suggest
from reefstan.states.classification import COVERS, STATES, TOLERANCE
from reefstan.tables import Table, read_table
from reefstan.tables.table import listing

PUBLISHED = ("caribbean", "great_barrier_reef")

_SOURCE_WORDS = ("from", "source")
_DESTINATION_WORDS = ("to", "destination")
_TOTALS = ("total", "totals", "sum", "all")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
_LARGEST_COUNT = 10**7


def published_counts(region: str) -> pd.DataFrame:
    """Table 3 ("caribbean") or Table 4 ("great_barrier_reef") of Lowe et al. (2011)."""
    check_choice("region", region, PUBLISHED)
    return read_counts(data_file(f"states/{region}.csv"))


def read_counts(
    path: str | os.PathLike[str],
    *,
    states: Sequence[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a count matrix with source states in its header and destinations down column one.

    A corner cell that starts with "from" says that the rows are the sources instead.
    A Total row or column is checked and dropped. `states` names states other than A-F.
    """
    table = read_table(
        path,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        expect=states or STATES,
    )
    labels, columns = _count_columns(table, _checked_names(states))
    frame = pd.DataFrame(
        np.column_stack([table.numbers(at, required=True) for at in columns]),
        index=pd.Index(table.text(labels), name=table.columns[labels]),
        columns=[table.columns[at] for at in columns],
    )
    return as_counts(frame, states=states, source=table.source)


def as_counts(
    counts: Any, *, states: Sequence[str] | None = None, source: str = "counts"
) -> pd.DataFrame:
    """Check nested lists, an array or a DataFrame, and label it `[to, from]`."""
    if isinstance(counts, str | os.PathLike):
        return read_counts(counts, states=states)
    if isinstance(counts, pd.DataFrame) and _is_labelled(counts):
        frame = _by_label(counts, _checked_names(states), source)
    else:
        frame = _by_position(counts, states, source)
    return frame.rename_axis(index="to", columns="from")


def as_initial(initial: Any, states: Sequence[str]) -> pd.Series:
    """Numbers of reefs in each state, from a sequence, or a mapping that may leave out zeros."""
    if isinstance(initial, Mapping) or (
        isinstance(initial, pd.Series) and not isinstance(initial.index, pd.RangeIndex)
    ):
        given = dict(
            zip(_match(initial.keys(), states, "initial"), dict(initial).values(), strict=True)
        )
        initial = [given.get(state, 0) for state in states]
    cells = np.asarray(initial, dtype=object)
    if cells.shape != (len(states),):
        raise DataError(
            f"initial needs a number of reefs for each of {listing(states, 12)}, not {initial!r}."
        )
    numbers = [_count(cell, f"initial, state {s!r}") for s, cell in zip(states, cells, strict=True)]
    return pd.Series(numbers, index=pd.Index(states, name="state"), name="reefs")


def as_state_cover(cover: Any, states: Sequence[str]) -> pd.DataFrame:
    """Mean covers by state, from states x (coral, macroalgae) or a mapping of either kind."""
    form = "state_cover needs a coral and a macroalgal cover (0 to 1) for each of "
    form += f"{listing(states, 12)}, such as {{{states[0]!r}: (0.12, 0.08), ...}}."
    try:
        frame = pd.DataFrame(cover)
        if isinstance(cover, Mapping) and "coral" not in cover:
            frame = frame.T
        frame = frame.set_index("state") if "state" in frame else frame
        if set(COVERS) <= set(frame.columns):
            frame = frame[list(COVERS)]
        values = frame.to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise DataError(form) from None
    named = not pd.api.types.is_integer_dtype(frame.columns)
    if values.shape != (len(states), 2) or (named and list(frame.columns) != list(COVERS)):
        raise DataError(form)
    by_position = isinstance(frame.index, pd.RangeIndex)
    labels = states if by_position else _match(frame.index, states, "state_cover")
    for state, (coral, algae) in zip(labels, values, strict=True):
        if not (coral >= 0 and algae >= 0 and coral + algae <= 1 + TOLERANCE):
            raise DataError(
                f"state_cover, state {state!r}: coral {coral:g} and macroalgae {algae:g} must be "
                "fractions that sum to at most 1 (100%). Divide percentages by 100."
            )
    table = pd.DataFrame(values, index=pd.Index(labels, name="state"), columns=list(COVERS))
    return table.loc[list(states)]


def names_years(headings: Iterable[Any]) -> bool:
    """Whether a table's headings are those of surveys rather than of a count matrix."""
    return any(word in str(name).casefold() for name in headings for word in ("year", "date"))


def _count_columns(table: Table, names: list[str]) -> tuple[int, list[int]]:
    """The position of the column of row labels, and those of the counts."""
    headings = {
        at: heading.casefold()
        for at, heading in enumerate(table.columns)
        if heading.casefold() not in _REMARKS and (table.text(at) != "").any()
    }
    known = {*_TOTALS, *(name.casefold() for name in names)}
    others = [at for at, heading in headings.items() if heading not in known]
    if len(others) > 1 and names_years(table.columns):
        raise DataError(
            f"{table.source} looks like surveys, not a count matrix. Read it with read_surveys."
        )
    if not others or len(headings) < 2:
        raise DataError(
            f"{table.source} needs a column that names each row's state, and a column of counts "
            "for each source state, under a header such as: to,A,B,C,D,E,F."
        )
    columns = [at for at in headings if at != others[0]]
    _match([table.columns[at] for at in columns], names, f"{table.source}, header", totals=True)
    return others[0], columns


def _checked_names(states: Sequence[str] | None) -> list[str]:
    names = [str(state).strip() for state in (STATES if states is None else states)]
    if len(names) < 2 or len({name.casefold() for name in names}) < len(names):
        raise DataError(f"states must be two or more different names, not {states!r}.")
    return names


def _is_labelled(frame: pd.DataFrame) -> bool:
    return not all(list(axis) == list(range(len(axis))) for axis in frame.axes)


def _rows_are_sources(frame: pd.DataFrame) -> bool:
    """Go by the first telling word in the name of the rows, or else of the columns."""
    for name, is_rows in ((frame.index.name, True), (frame.columns.name, False)):
        for word in re.findall("[a-z]+", str(name).casefold()):
            if word in _SOURCE_WORDS + _DESTINATION_WORDS:
                return (word in _SOURCE_WORDS) == is_rows
    return False


def _by_position(counts: Any, states: Sequence[str] | None, source: str) -> pd.DataFrame:
    cells = np.asarray(counts, dtype=object)
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1] or len(cells) < 2:
        found = "rows of unequal length" if cells.ndim == 1 else f"a {type(counts).__name__}"
        raise DataError(
            f"{source} must be a square matrix of at least two states, with destinations as rows "
            f"and sources as columns, not {f'shape {cells.shape}' if cells.ndim > 1 else found}. "
            "Leave out any totals."
        )
    size = len(cells)
    letters = [chr(ord("A") + i) if size <= 26 else f"S{i + 1}" for i in range(size)]
    names = _checked_names(letters if states is None else states)
    if len(names) != size:
        raise DataError(f"{source} has {size} states, but states= names {len(names)}.")
    frame = _whole(pd.DataFrame(cells, index=names, columns=names), source)
    return frame.T if isinstance(counts, pd.DataFrame) and _rows_are_sources(counts) else frame


def _by_label(frame: pd.DataFrame, names: list[str], source: str) -> pd.DataFrame:
    if pd.api.types.is_integer_dtype(frame.index) and not frame.empty:
        if all(isinstance(cell, str) for cell in frame.iloc[:, 0]):
            frame = frame.set_index(frame.columns[0])
        elif frame.shape[0] == frame.shape[1] and isinstance(frame.index, pd.RangeIndex):
            frame = frame.set_axis(frame.columns.rename(frame.index.name), axis=0)
    if frame.empty:
        raise DataError(f"{source} holds no counts. Give a row and a column for each state.")
    transposed = _rows_are_sources(frame)
    frame = frame.set_axis(_match(frame.index, names, f"{source}, rows", totals=True), axis=0)
    frame = frame.set_axis(_match(frame.columns, names, f"{source}, columns", totals=True), axis=1)
    frame = _whole(frame, source)
    frame = _without_total(_without_total(frame, "column", source).T, "row", source).T
    frame = frame.reindex(index=names, columns=names, fill_value=0)
    return frame.T if transposed else frame


def _match(
    labels: Iterable[Any], names: Sequence[str], place: str, *, totals: bool = False
) -> list[str]:
    """The state that each label means, whatever its case and spacing."""
    known = dict.fromkeys(_TOTALS if totals else (), "") | {n.casefold(): n for n in names}
    matched: list[str] = []
    for label in labels:
        name = known.get(str(label).strip().casefold())
        if name is None:
            remedy = " Correct it, or name your own states with states=." if totals else ""
            raise DataError(
                f"{place}: unknown state {label!r}.{suggest(label, names)} "
                f"The states are {listing(names, 12)}.{remedy}"
            )
        if name in matched:
            raise DataError(f"{place}: {label!r} appears twice. Keep one, or add them up.")
        matched.append(name)
    return matched


def _without_total(frame: pd.DataFrame, line: str, source: str) -> pd.DataFrame:
    """Drop the row of totals, which `_match` labels "", once it agrees with the counts."""
    if "" not in frame.index:
        return frame
    body = frame.drop(index="")
    for name in frame.columns[body.sum() != frame.loc[""]][:1]:
        raise DataError(
            f"{source}, {line} {name or 'Total'!r}: the counts sum to {body[name].sum()}, but "
            f"the total says {frame.loc['', name]}. Correct one or the other."
        )
    return body


def _whole(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    numbers = [
        [
            _count(cell, f"{source}, row {row or 'Total'!r}, column {column or 'Total'!r}")
            for column, cell in zip(frame.columns, cells, strict=True)
        ]
        for row, cells in zip(frame.index, frame.to_numpy(dtype=object), strict=True)
    ]
    return pd.DataFrame(numbers, index=frame.index, columns=frame.columns, dtype="int64")


def _count(cell: Any, place: str) -> int:
    try:
        number = float(cell)
    except (TypeError, ValueError):
        number = float("nan")
    if not np.isfinite(number):
        raise DataError(f"{place}: {cell!r} is not a count. Write 0 where nothing was seen.")
    if number < 0:
        raise DataError(f"{place}: the count {number:g} is negative. Counts are 0 or more.")
    if number != round(number):
        raise DataError(
            f"{place}: the count {number:g} is fractional. "
            "Give whole numbers, not proportions or probabilities."
        )
    if number > _LARGEST_COUNT:
        raise DataError(f"{place}: {number:g} is above the limit of {_LARGEST_COUNT:,}.")
    return int(number)
