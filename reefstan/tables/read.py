"""From a file or DataFrame to a Table: choose the sheet and find the header."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.tables.cells import Cells, as_text, name_key, to_number
from reefstan.tables.dates import plain_year
from reefstan.tables.grid import Grid, check_size, split_text
from reefstan.tables.table import Table, listing, row_list
from reefstan.tables.text import decode, read_bytes
from reefstan.tables.workbook import read_sheets

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_HEADER_WITHIN = 200


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = True,
    missing: str | float | Iterable[str | float] | None = None,
    expect: Iterable[str] = (),
) -> Table:
    """Read a delimited text file, an xlsx workbook or a DataFrame as text cells.

    Args:
        source: A path or a DataFrame.
        sheet: A sheet's name, or its position from 0. Needed if several hold tables.
        encoding: A code page such as "cp1250", if the file is not Unicode.
        delimiter: One character or "whitespace". Found from the file by default.
        decimal: "." or ",", for numbers such as 1,234 that the file does not settle.
        header: True finds the header below any title rows, and a number is its row in the
            file. False means that there is none, and the columns are called "1", "2", ...
            None takes the last of any rows of words above the numbers as the header.
        missing: Further codes for a missing value, such as -999 or "X".
        expect: Column names that help to find the sheet and the header.
    """
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal= must be '.' or ',', not {decimal!r}.")
    expected = {name_key(name) for name in expect}
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source)
    elif isinstance(source, str | os.PathLike):
        name, content = Path(source).name, read_bytes(source)
        if content.startswith(b"PK\x03\x04"):
            grid = _only_table(read_sheets(content, name, sheet), name, expected)
        elif sheet is not None:
            raise DataError(f"{name} is not an xlsx workbook, so it has no sheets. Omit sheet=.")
        else:
            text, used = decode(content, name, encoding)
            grid = split_text(text, name, used, delimiter)
        table = _from_grid(grid, name, header, expected)
    else:
        raise DataError(f"Expected a path or a pandas DataFrame, not {type(source).__name__}.")
    if not len(table):
        raise DataError(f"{table.source} has no rows of data. Check that it is the right file.")
    codes = [missing] if isinstance(missing, str | int | float) else missing
    codes = () if codes is None else codes
    return replace(table, decimal=decimal, missing_codes=tuple(map(as_text, codes)))


def _from_frame(frame: pd.DataFrame) -> Table:
    check_size(len(frame), frame.shape[1], "DataFrame")
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    cells = np.empty(frame.shape, dtype=object, order="F")
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position]
        codes, values = pd.factorize(column.map(as_text) if column.dtype == object else column)
        cells[:, position] = np.array([*map(as_text, values.to_numpy(object)), ""], object)[codes]
    filled = (cells != "").any(axis=1)
    names = [" ".join(map(as_text, n)) if isinstance(n, tuple) else as_text(n) for n in frame]
    return Table("DataFrame", _named(names), cells[filled], np.flatnonzero(filled) + 1)


def _only_table(grids: dict[str, Grid], source: str, expected: set[str]) -> Grid:
    """Pass over empty sheets and pages of notes, but never choose between two tables."""
    filled = {title: grid for title, grid in grids.items() if len(grid.cells)}
    tables = {title: grid for title, grid in filled.items() if min(grid.cells.shape) > 1} or filled
    if not tables:
        raise DataError(f"{source} is empty. Check that it is the right file and sheet.")
    likely = {
        title: grid for title, grid in tables.items() if _matches(grid.cells, expected).max() > 1
    }
    if len(likely or tables) > 1:
        raise DataError(
            f"{source} has tables on sheets {listing(map(repr, likely or tables), 30)}. "
            "Pass sheet= to choose one."
        )
    return next(iter((likely or tables).values()))


def _matches(cells: Cells, expected: set[str]) -> np.ndarray:
    rows = cells[:_HEADER_WITHIN]
    return np.array([len(expected & set(map(name_key, row))) if expected else 0 for row in rows])


def _from_grid(grid: Grid, source: str, header: bool | int | None, expected: set[str]) -> Table:
    if not len(grid.cells):
        raise DataError(f"{source} is empty. Check that it is the right file.")
    if header is True:
        top = _find_header(grid.cells, expected)
    elif header is None:
        top = _lines_of_words(grid.cells) - 1
    elif header is False:
        top = -1
    elif header in grid.lines:
        top = int(np.searchsorted(grid.lines, header))
    else:
        raise DataError(f"{source}: row {header} is blank or absent, so it cannot be the header.")
    cells, lines = grid.cells[top + 1 :], grid.lines[top + 1 :]
    names = list(grid.cells[top]) if top >= 0 else [""] * cells.shape[1]
    short: list[int] = []
    if top >= 0 and len(lines) and not grid.form.startswith("xlsx"):
        _refuse_long_rows(grid, top, source)
        widths = grid.widths[top + 1 :]
        named = int(np.flatnonzero(grid.cells[top] != "")[-1]) + 1
        short = lines[widths < min(named, np.median(widths))].tolist()
    while names and not names[-1] and not (cells[:, len(names) - 1] != "").any():
        names.pop()
    titles = tuple(
        (int(grid.lines[row]), " ".join(filter(None, grid.cells[row]))) for row in range(top)
    )
    table = Table(source, _named(names), cells[:, : len(names)], lines, grid.form, titles)
    table = replace(table, short_lines=tuple(short))
    if top < 0 or not names:
        return table
    # Files that were joined end to end repeat their header.
    repeats = np.flatnonzero(cells[:, 0] == names[0])
    repeats = repeats[(table.cells[repeats] == np.array(names, object)).all(axis=1)]
    table = replace(table, header_lines=tuple(lines[repeats].tolist()))
    return table.take(np.delete(np.arange(len(table)), repeats)) if len(repeats) else table


def _named(names: list[str]) -> tuple[str, ...]:
    return tuple(" ".join(name.split()) or str(i) for i, name in enumerate(names, start=1))


def _is_number(cell: str) -> bool:
    return not math.isnan(to_number(cell))


def _lines_of_words(cells: Cells) -> int:
    for position, row in enumerate(cells[:_HEADER_WITHIN]):
        filled = [cell for cell in row if cell]
        if not filled[0].startswith("#") and 2 * sum(map(_is_number, filled)) >= len(filled):
            return position
    return 1


def _find_header(cells: Cells, expected: set[str]) -> int:
    """The header has the most expected names, or else is the first row to span the data."""
    matches = _matches(cells, expected)
    # Expected names may also be labels in the data, such as Coral or Porites.
    for row in np.flatnonzero(matches > 1).tolist():
        matches[row] *= not (_has_number(cells[row]) and _repeats_a_word(cells, row))
    if matches.max() > 1:
        return int(matches.argmax())
    filled = cells[:_HEADER_WITHIN] != ""
    wide = filled.sum(axis=1) > filled.sum(axis=1).max() / 2
    used = filled[wide].mean(axis=0) > 0.5
    # R and pandas leave the first column, of row names, without a heading.
    used[0] = used[0] and used.sum() == 1
    spanning = np.flatnonzero(wide & filled[:, used].all(axis=1))
    top = next((int(row) for row in spanning if not cells[row, 0].startswith("# ")), 0)
    return top - 1 if top and _has_number(cells[top]) and wide[top - 1] else top


def _has_number(row: Cells) -> bool:
    return any(_is_number(cell) and not plain_year(cell) for cell in row)


def _repeats_a_word(cells: Cells, row: int) -> bool:
    """Whether a row shares a word, such as its reef, with the same column of a row near it."""
    is_shared = (cells[max(row - 3, 0) : row + 4] == cells[row]).sum(axis=0) > 1
    return any(cell and not _is_number(cell) for cell in cells[row][is_shared])


def _refuse_long_rows(grid: Grid, top: int, source: str) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    width, widths, lines = grid.widths[top], grid.widths[top + 1 :], grid.lines[top + 1 :]
    cells = grid.cells[top + 1 :]
    long = (cells[:, width:] != "").any(axis=1)
    if long.any():
        raise DataError(
            f"{source}, {row_list(lines[long])}: more cells than the {width} in the header "
            f"(row {grid.lines[top]}). Put quotes round names and decimal commas that hold the "
            "separator, or pass delimiter= or header= if either was misjudged."
        )
    # A row longer than both the header and its neighbours has had its last, blank cell pushed out.
    if (pushed := widths > max(width, np.median(widths))).any():
        pushed &= (cells[:, width - 1] != "") & (np.mean(cells[:, width - 1] == "") > 0.5)
        if pushed.any():
            raise DataError(
                f"{source}, {row_list(lines[pushed])}: more cells than the {width} in the "
                "header. Put quotes round names and decimal commas that hold the separator."
            )
