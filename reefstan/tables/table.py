"""A table of text cells that can say where each one came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from reefstan.errors import DataError, suggest
from reefstan.tables import dates
from reefstan.tables.cells import (
    MISSING,
    Cells,
    decimal_marks,
    distinct,
    name_key,
    reads_two_ways,
    to_number,
)

Column = str | int


def listing(items: Iterable[object], limit: int = 5) -> str:
    """Join the first few items and count the rest."""
    words = [str(item) for item in items]
    more = f" and {len(words) - limit:,} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + more


def row_list(lines: ArrayLike) -> str:
    """Name rows for a message: 'row 4' or 'rows 4, 9'."""
    numbers = np.unique(np.asarray(lines)).tolist()
    return f"row{'s' * (len(numbers) > 1)} {listing(numbers)}"


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Trimmed text cells under named columns, made by `read_table`.

    A column is given by its name, in any case and spacing, or by its position from 0.
    `lines` holds each row's line number in the file (for a DataFrame, its position from 1).
    `titles` are the rows above the header. `short_lines` had fewer cells than their neighbours.
    `header_lines` repeated the header, and are not among the rows.
    """

    source: str
    columns: tuple[str, ...]
    cells: Cells
    lines: NDArray[np.int64]
    form: str = "DataFrame"
    titles: tuple[tuple[int, str], ...] = ()
    short_lines: tuple[int, ...] = ()
    decimal: str | None = None
    missing_codes: tuple[str, ...] = ()
    header_lines: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._positions

    def __repr__(self) -> str:
        return f"Table({self.source!r}, {len(self):,} rows, columns {listing(self.columns, 12)})"

    @property
    def frame(self) -> pd.DataFrame:
        """The cells as a DataFrame of text, indexed by line number."""
        return pd.DataFrame(self.cells, index=self.lines, columns=list(self.columns), dtype=str)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(name_key(name), []).append(position)
        return positions

    @cached_property
    def _distinct(self) -> dict[int, tuple[NDArray[np.intp], list[str]]]:
        return {}

    def find(self, *names: str) -> str | None:
        """Return the first of these columns that exists, as the file spells it."""
        return next((self.require(name) for name in names if name in self), None)

    def require(self, column: Column) -> str:
        """Return a column's name as the file spells it, or say which columns there are."""
        return self.columns[self._position(column)]

    def _position(self, column: Column) -> int:
        if not isinstance(column, str):
            if -len(self.columns) <= column < len(self.columns):
                return int(column) % len(self.columns)
            raise DataError(
                f"{self.source} has {len(self.columns)} column(s), but column {column + 1} is "
                "needed. Check that it is the right file and how its columns are separated."
            )
        found = self._positions.get(name_key(column), [])
        found = [position for position in found if self.columns[position] == column] or found
        if not found:
            raise DataError(
                f"{self.source} has no column {column!r}.{suggest(column, self.columns)} "
                f"Its columns are {listing(map(repr, self.columns), 30)}."
            )
        if any((self.cells[:, other] != self.cells[:, found[0]]).any() for other in found[1:]):
            raise DataError(
                f"{self.source}: columns {listing(position + 1 for position in found)} are all "
                f"called {column!r} but hold different values. Rename or remove all but one."
            )
        return found[0]

    def take(self, rows: ArrayLike) -> "Table":
        """Keep the rows picked by a mask or by positions."""
        picked = np.asarray(rows)
        if picked.dtype == bool and len(picked) == len(self) and picked.all():
            return self
        return replace(self, cells=self.cells[picked], lines=self.lines[picked])

    def with_columns(self, added: Mapping[str, Cells]) -> "Table":
        """Add columns of text at the right."""
        cells = np.column_stack([self.cells, *added.values()])
        return replace(self, columns=(*self.columns, *added), cells=cells)

    def joined(self, columns: Sequence[str], name: str, mark: str = " / ") -> "Table":
        """Add a column that joins the filled cells of others, with 1011.0 written as 1011."""
        parts = []
        for codes, values in map(self.distinct, columns):
            if all(re.fullmatch(r"(\d+\.0+)?", value) for value in values):
                values = [value.partition(".")[0] for value in values]
            parts.append(np.array(values, dtype=object)[codes])
        cells = [mark.join(filter(None, row)) for row in zip(*parts, strict=True)]
        return self.with_columns({name: np.array(cells, dtype=object)})

    def filled_down(self, columns: Iterable[str]) -> "Table":
        """Give each blank cell of these columns the last value above it."""
        cells = self.cells.copy()
        for position in map(self._position, columns):
            filled = np.where(cells[:, position] != "", np.arange(len(self)), 0)
            cells[:, position] = cells[np.maximum.accumulate(filled), position]
        return replace(self, cells=cells)

    def locate(self, column: Column, rows: ArrayLike, problem: str) -> str:
        """Describe bad cells (a mask or positions): file, rows, column and values."""
        picked = np.atleast_1d(np.asarray(rows))
        values = dict.fromkeys(repr(cell[:60]) for cell in self.text(column)[picked][:1000])
        return (
            f"{self.source}, {row_list(self.lines[picked])}, column {self.require(column)!r}: "
            f"{problem} ({listing(values)})."
        )

    def error(self, column: Column, rows: ArrayLike, problem: str, remedy: str) -> DataError:
        """Describe bad cells, as `locate` does, and their remedy."""
        return DataError(f"{self.locate(column, rows, problem)} {remedy}")

    def text(self, column: Column) -> Cells:
        """Return a column's cells as text, so that site 01 stays '01'."""
        return self.cells[:, self._position(column)]

    def distinct(self, column: Column) -> tuple[NDArray[np.intp], list[str]]:
        """Return each row's index into a column's distinct cells, and those cells."""
        position = self._position(column)
        if position not in self._distinct:
            self._distinct[position] = distinct(self.cells[:, position])
        return self._distinct[position]

    def missing(self, column: Column, words: frozenset[str] = MISSING) -> NDArray[np.bool_]:
        """Mark cells that are blank, NA, ND, 'No data' and the like, or a declared code."""
        codes, values = self.distinct(column)
        words = words | {code.casefold() for code in self.missing_codes}
        absent = np.array([value.casefold() in words for value in values], dtype=bool)
        if self.missing_codes:
            numbers = {to_number(code) for code in self.missing_codes} - {to_number("")}
            absent |= np.array([to_number(value) in numbers for value in values], dtype=bool)
        return absent[codes]

    def numbers(
        self, column: Column, *, required: bool = False, thousands: bool = True
    ) -> NDArray[np.float64]:
        """Parse a column, with NaN for missing cells unless `required`. '12.5%' gives 12.5.

        Pass `thousands=False` for a quantity that stays below 1,000, so that 12,345 is a decimal.
        """
        codes, values = self.distinct(column)
        missing = self._missing_unless(required, column, "number")
        decimal = self._decimal_mark(column) if thousands else self.decimal
        numbers = np.array([to_number(value, decimal) for value in values], dtype=float)[codes]
        if (bad := np.isnan(numbers) & ~missing).any():
            remedy = "Correct it, or declare it with missing= if it means 'not surveyed'."
            raise self.error(column, bad, "not a number", "Correct it." if required else remedy)
        return np.where(missing, np.nan, numbers)

    def integers(self, column: Column) -> NDArray[np.int64]:
        """Parse a column in which every cell must be a whole number."""
        numbers = self.numbers(column, required=True)
        if (bad := (numbers != np.round(numbers)) | (np.abs(numbers) > 2**53)).any():
            raise self.error(column, bad, "not a whole number", "Correct it.")
        return numbers.astype(np.int64)

    def _missing_unless(self, required: bool, column: Column, what: str) -> NDArray[np.bool_]:
        missing = self.missing(column)
        if required and missing.any():
            raise self.error(column, missing, f"no {what}", "Fill it in or remove the row.")
        return missing

    def _decimal_mark(self, column: Column) -> str:
        codes, values = self.distinct(column)
        if self.decimal or not (doubtful := [v for v in values if reads_two_ways(v)]):
            return self.decimal or "."
        marks = decimal_marks(values) or decimal_marks(set(self.cells[:2000].ravel()))
        if len(marks) == 1:
            return marks.pop()
        if not any("," in value for value in doubtful) and "," not in decimal_marks(values):
            return "."
        raise self.error(
            column,
            np.array([reads_two_ways(value) for value in values])[codes],
            "cannot tell a decimal mark from a thousands mark",
            "Pass decimal=',' or decimal='.'.",
        )

    def dates(self, column: Column, *, dayfirst: bool | None = None) -> NDArray[np.datetime64]:
        """Parse dates, with NaT for missing cells. One date such as 25/7/1996 sets the order."""
        by_day, by_month = self.date_readings(column, dayfirst=dayfirst)
        if (differ := (by_day != by_month) & ~np.isnat(by_day)).any():
            raise self.day_or_month_error(column, differ)
        return by_day

    def day_or_month_error(self, column: Column, rows: ArrayLike) -> DataError:
        """Describe dates whose order matters and is not settled by the file."""
        remedy = "Pass dayfirst=True for day/month/year or dayfirst=False for month/day/year."
        return self.error(column, rows, "cannot tell the day from the month", remedy)

    def date_readings(
        self, column: Column, *, dayfirst: bool | None = None
    ) -> tuple[NDArray[np.datetime64], NDArray[np.datetime64]]:
        """Return the dates read day first and month first: the same, if the order is known."""
        codes, values = self.distinct(column)
        missing = self.missing(column)
        both = np.array([dates.read_date(value) for value in values], dtype="datetime64[D]")
        both = both.reshape(-1, 2)[codes]
        both[missing] = np.datetime64("NaT", "D")
        if dayfirst is not None:
            both = both[:, [0, 0] if dayfirst else [1, 1]]
        by_day, by_month = both.T
        no_day, no_month = np.isnat(by_day) & ~missing, np.isnat(by_month) & ~missing
        if (bad := no_day & no_month).any():
            order = {None: "", True: "day-first ", False: "month-first "}[dayfirst]
            raise self.error(column, bad, f"not a {order}date", "Write it like 2004-06-12.")
        if no_day.any() and no_month.any():
            rows = [no_day.argmax(), no_month.argmax()]
            problem = "month-first and day-first dates are mixed"
            raise self.error(column, rows, problem, "Write them all like 2004-06-12.")
        return (by_month if no_day.any() else by_day), (by_day if no_month.any() else by_month)

    def years(self, column: Column) -> NDArray[np.int64]:
        """Parse years, seasons (1992/93 is 1993) or dates. Every cell must have one."""
        self._missing_unless(True, column, "year")
        codes, values = self.distinct(column)
        years = np.array(dates.read_years(values), dtype=np.int64)[codes]
        if (bad := years == 0).any():
            problem = f"not a year from {dates.FIRST_YEAR} to {dates.LAST_YEAR}"
            raise self.error(column, bad, problem, "Write it with four digits, like 2004.")
        # Day 1993 of Excel's calendar is 15 June 1905.
        is_date = np.array([not dates.plain_year(value) for value in values], dtype=bool)[codes]
        if (ruined := is_date & (years == 1905)).any():
            problem = "a spreadsheet has turned years into dates in 1905"
            remedy = "Format the column as numbers, or pass year= with another column."
            raise self.error(column, ruined, problem, remedy)
        return years
