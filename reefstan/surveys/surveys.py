"""The checked, tidy surveys that every later step starts from."""

import os
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reefstan._util.files import write_csv
from reefstan.errors import DataError, suggest
from reefstan.surveys.summary import describe, headline
from reefstan.tables.cells import as_text, name_key
from reefstan.tables.dates import FIRST_YEAR, LAST_YEAR
from reefstan.tables.table import listing, row_list

KEYS = ["reef", "site", "year"]
COLUMNS = [*KEYS, "cover"]
MAX_SITES = 100_000
MAX_YEAR_SPAN = 200


class Surveys:
    """Cover (0 to 1) with one row per reef, site and year.

    Args:
        table: Columns reef, site, year and cover. Further columns are carried along.
        source: The file that the surveys came from; only its name is kept.
        simulated: Whether the data are simulated. A true `simulated` column also says so.
        notes: Sentences on how the file was understood, shown by `summary`.
        left_out: Rows of the file that were not used, in columns row and reason.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        source: str | os.PathLike[str] = "DataFrame",
        simulated: bool = False,
        notes: Iterable[str] = (),
        left_out: pd.DataFrame | None = None,
    ) -> None:
        # A Windows path splits on both kinds of slash.
        self.source = PureWindowsPath(source).name
        self._table = _checked(table, self.source)
        marked = self._table.pop("simulated") if "simulated" in self._table else []
        self.simulated = bool(simulated) or any(is_true(as_text(mark)) for mark in set(marked))
        self.notes = (notes,) if isinstance(notes, str) else tuple(notes)
        self.left_out = pd.DataFrame(columns=["row", "reason"]) if left_out is None else left_out

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the columns reef, site, year and cover, sorted by the first three."""
        return self.table[COLUMNS]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of `frame` with whatever was carried along, such as macroalgae."""
        table = self._table.copy()
        # With these, read_surveys can take the table back without being told again.
        table.attrs = {"units": "fraction", "simulated": self.simulated}
        return table

    @property
    def reefs(self) -> list[str]:
        """Reef names, sorted."""
        return list(self._table["reef"].unique())

    @property
    def years(self) -> list[int]:
        """The years with at least one survey."""
        return [int(year) for year in np.unique(self._table["year"])]

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<Surveys: {headline(self._table, self.source, self.simulated)}>"

    def __str__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """Say what was understood: layout, units, reefs, sites, years, gaps and rows left out."""
        return describe(self._table, self.source, self.simulated, self.notes, self.left_out)

    def select(
        self,
        *,
        reefs: str | Iterable[str] | None = None,
        years: int | Iterable[int | None] | None = None,
    ) -> "Surveys":
        """Keep some reefs, and one year or an inclusive (first, last) range; None is open."""
        keep = np.ones(len(self), dtype=bool)
        if reefs is not None:
            names = [reefs] if isinstance(reefs, str | int) else reefs
            keep &= self._table["reef"].isin(self._known_reefs(names)).to_numpy()
        if years is not None:
            first, last = _year_range(years)
            present = self._table["year"][keep]
            keep &= self._table["year"].between(first, last).to_numpy()
            if len(present) and not keep.any():
                raise DataError(
                    f"{self.source} has no surveys for years={years!r}. Those of the chosen "
                    f"reefs run from {present.min()} to {present.max()}."
                )
        return self.subset(keep)

    def _known_reefs(self, names: Iterable[str]) -> list[str]:
        known = self.reefs
        spellings: dict[str, list[str]] = {}
        for reef in known:
            spellings.setdefault(name_key(reef), []).append(reef)
        chosen = []
        for name in map(str, names):
            alike = spellings.get(name_key(name), [])
            if name not in alike and len(alike) != 1:
                longer = [reef for reef in known if name_key(name) in name_key(reef)]
                hint = f" Did you mean {longer[0]!r}?" if len(longer) == 1 else suggest(name, known)
                raise DataError(
                    f"{self.source} has no reef {name!r}.{hint} "
                    f"Its reefs are {listing(map(repr, known))}."
                )
            chosen.append(name if name in alike else alike[0])
        return chosen

    def subset(self, mask: ArrayLike) -> "Surveys":
        """Keep the rows of `frame` for which `mask` is true."""
        keep = np.asarray(mask)
        if keep.dtype != bool or keep.shape != (len(self),):
            raise DataError(
                f"The mask must hold one True or False for each of {len(self)} surveys."
            )
        if not keep.any():
            raise DataError(f"The selection leaves no surveys of {self.source}. Widen it.")
        notes = self.notes
        if notes and not keep.all() and not notes[0].startswith("Selected"):
            notes = (f"Selected from {len(self):,} surveys, which were read as follows.", *notes)
        return Surveys(
            self._table[keep],
            source=self.source,
            simulated=self.simulated,
            notes=notes,
            left_out=self.left_out,
        )

    def to_csv(self, path: str | os.PathLike[str]) -> Path:
        """Write a tidy file that `read_surveys` reads back with no arguments."""
        marks: dict[str, Any] = {"simulated": True} if self.simulated else {}
        write_csv(self._table.assign(cover_units="fraction", **marks), Path(path))
        return Path(path)


def is_true(cell: str) -> bool:
    """Whether a cell says yes, also as spreadsheets in other languages write it."""
    return cell.casefold() in {
        *("true", "t", "yes", "y", "1", "simulated"),
        *("wahr", "vrai", "verdadero", "verdadeiro", "waar", "vero"),
    }


def _year_range(years: Any) -> tuple[float, float]:
    if isinstance(years, range) and years.step == 1 and len(years):
        return years[0], years[-1]
    ends = list(years) if isinstance(years, Iterable) else [years, years]
    if len(ends) == 2 and all(end is None or isinstance(end, int | np.integer) for end in ends):
        first = -np.inf if ends[0] is None else ends[0]
        last = np.inf if ends[1] is None else ends[1]
        if first <= last:
            return first, last
    raise DataError(f"years= takes one year or (first, last), like (1995, 2004), not {years!r}.")


def _checked(table: pd.DataFrame, source: str) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise DataError("Surveys takes a DataFrame. To read a file, use read_surveys.")
    if absent := [name for name in COLUMNS if list(table.columns).count(name) != 1]:
        raise DataError(
            f"{source} needs exactly one column each of {listing(map(repr, absent))}. "
            "For a table with other column names, use read_surveys."
        )
    if table.empty:
        raise DataError(f"{source} holds no surveys.")
    table = table.reset_index(drop=True)
    table.attrs = {}

    def refuse(bad: pd.Series, column: str, problem: str) -> None:
        if bad.any():
            raise DataError(
                f"{source}, {row_list(np.flatnonzero(bad) + 1)}, column {column!r}: {problem} "
                f"({listing(table[column][bad].unique())}). Correct it, or use read_surveys, "
                "which converts units, leaves out missing cover and averages repeats."
            )

    for name in ("reef", "site"):
        refuse(table[name].isna() | (table[name] == ""), name, "no name")
        table[name] = table[name].astype(str)
    year, cover = (pd.to_numeric(table[n], errors="coerce").astype(float) for n in COLUMNS[2:])
    whole = year.between(FIRST_YEAR, LAST_YEAR) & (year == year.round())
    refuse(~whole, "year", f"not a year from {FIRST_YEAR} to {LAST_YEAR}")
    refuse(~cover.between(0, 1), "cover", "not a fraction from 0 to 1")
    table = table.assign(year=year.astype("int64"), cover=cover)
    refuse(table.duplicated(KEYS, keep=False), "year", "a site has two rows for one year")
    _check_limits(table, source)
    order = COLUMNS + [name for name in table.columns if name not in COLUMNS]
    return table[order].sort_values(KEYS, ignore_index=True)


def _check_limits(table: pd.DataFrame, source: str) -> None:
    first, last = table["year"].min(), table["year"].max()
    if last - first > MAX_YEAR_SPAN:
        raise DataError(
            f"{source} runs from {first} to {last}, beyond the limit of {MAX_YEAR_SPAN} years. "
            "Look for a mistyped year."
        )
    if len(table) > MAX_SITES:
        check_site_count(len(table.drop_duplicates(["reef", "site"])), source)


def check_site_count(sites: int, source: str) -> None:
    """Refuse more sites than any programme has, which points to a wrong column."""
    if sites > MAX_SITES:
        raise DataError(
            f"{source} has more than the limit of {MAX_SITES:,} sites. Check that reef= and site= "
            "name fixed places rather than single records, or split the file by region."
        )
