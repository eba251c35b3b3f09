"""Delimited text to a rectangle of trimmed cells that remembers its line numbers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reefstan.errors import DataError
from reefstan.tables.cells import Cells, distinct, to_number, trim

MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 100_000_000

WHITESPACE = "whitespace"
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", WHITESPACE: "spaces"}
_BLOCK_CELLS = 200_000
_QUOTED = re.compile(r'(?<![^\s,;|"])"[^"]*"')

Record = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank, padded to one width."""

    cells: Cells
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]  # before padding
    form: str


def check_size(rows: int, columns: int, source: str) -> None:
    """Refuse a table beyond the stated limits."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise DataError(
                f"{source} has more than the limit of {limit:,} {what}. "
                "Keep only the columns and rows you need, or split it by region."
            )


def split_text(text: str, source: str, encoding: str, delimiter: str | None) -> Grid:
    """Split text on the given delimiter, or on the one that its rows agree on."""
    if text.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise DataError(f"{source} is a web page or XML, not a table. Download it again as CSV.")
    check_size(text.count("\n"), 1, source)
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", " ": WHITESPACE}.get(delimiter or "", delimiter)
    delimiter = delimiter or _find_delimiter(text)
    if delimiter != WHITESPACE and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise DataError(f"delimiter= must be one character or 'whitespace', not {delimiter!r}.")
    form = f"{encoding} text separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    return to_grid(_records(text, delimiter, source), source, form)


def _find_delimiter(text: str) -> str:
    """Choose the mark that splits the most rows into the same number of cells."""
    lines = [line for line in _QUOTED.sub("q", text[:200_000]).split("\n")[:300] if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    widths = {mark: [line.count(mark) + 1 for line in lines] for mark in "\t;|,"}
    marked = any(2 * sum(width > 1 for width in row) > len(lines) for row in widths.values())
    # Spaces also stand inside names, so they give way to any other mark except among numbers.
    rows = [line.split() for line in lines]
    if all(map(_all_numbers, rows[1:])) if marked else any(_all_numbers(r[-1:]) for r in rows):
        widths[WHITESPACE] = [len(row) for row in rows]
    tallies = {mark: Counter(w for w in row if w > 1) for mark, row in widths.items()}
    scores = {mark: tally.total() + max(tally.values()) for mark, tally in tallies.items() if tally}
    # Commas also stand inside numbers and names, so a rarer mark that does nearly as well wins.
    for mark in ("\t", ";", "|", WHITESPACE):
        if mark in scores and scores[mark] >= 0.75 * max(scores.values()):
            first = next(row for row, width in enumerate(widths[mark]) if width > 1)
            comma_header = first and 2 < widths[","][first - 1] == widths[","][first]
            if not comma_header:
                return mark
    return ","


def _all_numbers(row: list[str]) -> bool:
    return not any(cell.endswith(",") or np.isnan(to_number(cell)) for cell in row)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == WHITESPACE:
        lines, delimiter = (line.replace("\t", " ").strip() + "\n" for line in lines), " "
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(text: str, delimiter: str, source: str) -> Iterator[Record]:
    # The added line end shows up in the last cell if, and only if, a quote is left open.
    reader = _reader(io.TextIOWrapper(io.BytesIO(f"{text}\n\n".encode()), "utf-8"), delimiter)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallowed_rows(row, delimiter):
                raise csv.Error
            if row:
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'{source}, row {line}: a quotation mark (") is not closed, or a cell is far too '
            "long. Close or remove the quote; if the file was cut short, fetch it again."
        ) from None


def _swallowed_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really rows caught behind a stray quote."""
    if row[-1].endswith("\n\n"):
        return True
    return any("\n" in cell and cell.count(delimiter) >= max(len(row) - 1, 2) for cell in row)


def to_grid(records: Iterator[Record], source: str, form: str) -> Grid:
    """Collect records a block at a time, so that repeated cells share their memory."""
    blocks = []
    height = width = 0
    for block in _blocks(records):
        blocks.append(block)
        height, width = height + len(block.lines), max(width, int(block.widths.max()))
        check_size(height, width, source)
    cells = np.full((height, width), "", dtype=object, order="F")
    lines, widths = np.zeros((2, height), dtype=np.int64)
    end = 0
    for block in blocks:
        present = np.arange(width) < block.widths[:, None]
        codes = np.full(present.shape, -1)
        codes[present] = block.codes
        filled = (block.values != "")[codes].any(axis=1)
        rows = slice(end, end := end + int(filled.sum()))
        cells[rows] = block.values[codes[filled]]
        lines[rows], widths[rows] = block.lines[filled], block.widths[filled]
    return Grid(cells[:end], lines[:end], widths[:end], form)


class _Block(NamedTuple):
    codes: NDArray[np.int32]  # the rows end to end
    values: Cells  # ends with a blank, for code -1
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]


def _blocks(records: Iterator[Record]) -> Iterator[_Block]:
    while True:
        # One flat list, since a list for each row would keep the garbage collector busy.
        flat: list[str] = []
        lines, widths = [], []
        for line, row in records:
            flat += row
            lines.append(line)
            widths.append(len(row))
            if len(flat) >= _BLOCK_CELLS:
                break
        if not lines:
            return
        codes, values = distinct(np.fromiter(flat, dtype=object, count=len(flat)))
        trimmed = np.array([*map(trim, values), ""], dtype=object)
        yield _Block(codes.astype(np.int32), trimmed, np.array(lines), np.array(widths))
