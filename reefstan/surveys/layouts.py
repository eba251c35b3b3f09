"""Which column holds what: a programme's known layout, the usual names, or the user's word."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from reefstan.errors import DataError
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import names
from reefstan.surveys.codes import Integers, combine, count_of
from reefstan.surveys.findings import Findings
from reefstan.surveys.questions import Arguments
from reefstan.surveys.year_columns import find_year_columns, named_year_columns
from reefstan.tables import Table, name_key
from reefstan.tables.dates import read_date
from reefstan.tables.table import listing

OWN_LAYOUT = "reefstan surveys"
ONLY_REEF = "Reef"

_PLACE_AND_DATE = re.compile(
    r"^(?P<reef>[^\W\d][^_]*?)[_ -].*?(?P<date>(?:19|20)\d\d(?:-?\d\d){0,2})"
)


@dataclass(frozen=True)
class Layout:
    """The part that each column plays.

    `cover` and `macroalgae` are columns, or labels in the `group` column if there is one.
    `units` are those that the programme documents, which the values can still contradict.
    `parts` are the columns from which others were made, such as a reef's joined name.
    """

    name: str = ""
    reef: str | None = None
    site: str | None = None
    year: str | None = None
    date: str | None = None
    cover: tuple[str, ...] = ()
    macroalgae: tuple[str, ...] = ()
    group: str | None = None
    value: str | None = None
    total: str | float | None = None
    year_columns: dict[str, int] = field(default_factory=dict)
    replicates: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    carried: dict[str, str] = field(default_factory=dict)
    units: str | None = None
    own_total: bool = False  # a sample's total is the sum of its groups
    points: bool = False  # each row is one point
    dataset: str | None = None  # each dataset leaves out the zeros of the groups that it records

    @property
    def values(self) -> list[str]:
        """The columns that hold the numbers."""
        named = [self.value] if self.value else dict.fromkeys((*self.cover, *self.macroalgae))
        return list(self.year_columns or named)

    @property
    def marks(self) -> list[str]:
        """The columns that are known to tell the samples of a survey apart."""
        return [column for column in (self.date, *self.replicates) if column]

    def visits(self, table: Table) -> Integers:
        """Number the sets of rows that share a place, a year and all such marks."""
        keys = filter(None, (self.reef, self.site, self.year, *self.marks))
        return combine(*(table.distinct(column)[0] for column in keys))

    def used(self) -> set[Any]:
        """Every column that has a part."""
        single = {self.reef, self.site, self.year, self.date, self.group, self.value, self.total}
        measured = () if self.group else (*self.cover, *self.macroalgae)
        several = (*self.year_columns, *self.replicates, *self.parts, *self.carried.values())
        return {*single, *measured, *several}

    def free(self, table: Table) -> list[str]:
        """The columns that have no part, apart from any that share a heading."""
        used = self.used()
        return [c for c in table.columns if c not in used and table.columns.count(c) == 1]

    def describe(self) -> str:
        """Say which column was taken for what."""
        shape = "years as columns" if self.year_columns else "long" if self.group else "wide"
        shape = "one row per point" if self.points else shape
        parts = [f"reef {self.reef!r}", f"site {self.site!r}" if self.site else "no sites"]
        for name, sources in (("cover", self.cover), ("macroalgae", self.macroalgae)):
            if sources:
                parts.append(f"{name} {' + '.join(map(repr, sources))}")
        if self.year_columns:
            parts.append(f"cover in {listing(map(repr, self.year_columns), 4)}")
        if self.group:
            parts.append(f"labels in {self.group!r}")
        if self.value and not self.points:
            parts.append(f"values in {self.value!r}")
        return f"Layout: {self.name or 'table'} ({shape}); {', '.join(parts)}."


def resolve(
    table: Table, known: Layout, given: Arguments, findings: Findings
) -> tuple[Table, Layout]:
    """Lay the user's arguments over a known layout, and find places and years by the usual names.

    In `given`, None leaves a part to be found and False says that no column plays it.
    """
    given = dict(given)
    if len(years := names(given["year"])) > 1:
        known = replace(known, year_columns=named_year_columns(table, years))
        given |= {"year": False, "date": False}
    elif years:
        given["year"] = years[0]
    one_reef = given["reef"] is False
    if one_reef:
        table = table.with_columns({"(one reef)": np.full(len(table), ONLY_REEF, dtype=object)})
        given["reef"] = table.columns[-1]
    for role in ("reef", "site"):
        if len(parts := tuple(map(table.require, names(given[role])))) > 1:
            table = table.filled_down(parts) if given["fill_down"] else table
            table = table.joined(parts, f"{' + '.join(parts)} (joined)")
            known, given[role] = replace(known, parts=known.parts + parts), table.columns[-1]
        elif parts:
            given[role] = parts[0]
    layout = _usual_columns(table, _named_columns(table, known, given), given, one_reef)
    if not layout.name and given["reef"] is None and given["site"] is None:
        layout = _coarser_as_reef(table, layout, findings)
    covariates = {name: table.require(name) for name in names(given["covariates"])}
    for name in covariates:
        if name_key(name) in ("reef", "site", "year", "cover", "macroalgae", "simulated"):
            raise DataError(f"A covariate cannot be called {name!r}. Rename that column.")
    return table, replace(layout, carried=layout.carried | covariates)


def _named_columns(table: Table, layout: Layout, given: Arguments) -> Layout:
    def column(role: str) -> str | None:
        if not isinstance(given[role], str | int):
            raise DataError(f"{role}= takes the name of one column, not {given[role]!r}.")
        return None if given[role] is False else table.require(str(given[role]))

    roles = ("reef", "site", "year", "date", "group", "value")
    chosen: dict[str, Any] = {role: column(role) for role in roles if given[role] is not None}
    # A column that the user gives one part no longer has the part that its layout gave it.
    freed: dict[str, Any] = {
        role: None for role in roles if getattr(layout, role) in chosen.values()
    }
    if chosen.get("date") and not layout.name.startswith("AIMS"):
        freed["year"] = None
    carried = layout.carried | {
        role: column(role) for role in words.CARRIED if given.get(role) is not None
    }
    return replace(
        layout,
        **(freed | chosen),
        replicates=(*layout.replicates, *map(table.require, names(given["transect"]))),
        carried={role: name for role, name in carried.items() if name},
    )


def _usual_columns(table: Table, layout: Layout, given: Arguments, one_reef: bool) -> Layout:
    def free(candidates: Sequence[str]) -> list[str]:
        found = [table.require(name) for name in candidates if name in table]
        taken = layout.used() | {table.find(name) for name in names(given["cover"])}
        return [name for name in found if name not in taken and (table.text(name) != "").any()]

    if not layout.reef and (usual := table.find("reef")) and not (table.text(usual) != "").any():
        raise DataError(f"{table.source}: column {usual!r} is empty. Fill it in, or pass reef=.")
    for role, candidates in (
        ("reef", (*words.REEF, "reef_id", *words.SITE)),
        ("site", (*words.SITE, *(words.TRANSECT if one_reef else ()))),
        ("year", () if given["date"] or layout.name.startswith("AIMS") else words.YEAR),
        ("date", words.DATE),
    ):
        if getattr(layout, role) is None and given[role] is None and (found := free(candidates)):
            layout = replace(layout, **{role: found[0]})  # type: ignore[arg-type]
    if not (layout.year or layout.date or layout.year_columns):
        layout = replace(layout, year_columns=find_year_columns(table))
        if not layout.year_columns:
            _refuse_joined_names(table, table.columns)
            raise not_found(table, "the year", "year= or date=")
    _refuse_joined_names(
        table, [c for c in (layout.year, layout.date) if c and (given["year"] or given["date"])]
    )
    if layout.reef is None:
        raise not_found(table, "the reef", "reef=", ", or reef=False if all rows are of one reef")
    carried = {
        role: found[0]
        for role, candidates in words.CARRIED.items()
        if given.get(role) is None and (found := free(candidates))
    }
    replicates = (*layout.replicates, *free((*words.REPLICATE, *words.SITE)))
    return replace(layout, carried=carried | layout.carried, replicates=replicates)


def _refuse_joined_names(table: Table, columns: Sequence[str]) -> None:
    for column in columns:
        cells = [c for c in table.text(table.columns.index(column))[:200] if not any(read_date(c))]
        found = list(filter(None, map(_PLACE_AND_DATE.match, cells)))
        if len(found) > min(len(table), 200) / 2:
            raise DataError(
                f"{table.source}: column {column!r} seems to hold both a place and a date, such as "
                f"{found[0]['reef']!r} and {found[0]['date']!r} in {found[0].string!r}. Split it "
                "into columns called reef and date: with Text to Columns in a spreadsheet, or "
                f"with table.join(table[{column!r}].str.extract(r'{_PLACE_AND_DATE.pattern}')) "
                "in pandas."
            )


def _coarser_as_reef(table: Table, layout: Layout, findings: Findings) -> Layout:
    """Sites lie within reefs. If the 'reefs' lie within the sites, they are not reefs."""
    if not (layout.reef and layout.site):
        return layout
    filled = table.take((table.text(layout.reef) != "") & (table.text(layout.site) != ""))
    (reef, reefs), (site, sites) = filled.distinct(layout.reef), filled.distinct(layout.site)
    # Every reef may have a site 1, or A, or S2, so only names can show nesting.
    named = all(sum(map(str.isalpha, name)) > 1 for name in sites)
    if not (named and 1 < len(sites) <= len(reefs) / 2 and count_of(reef, site) == len(reefs)):
        return layout
    doubt = f"columns {layout.reef!r} and {layout.site!r}: the sites are coarser than the reefs"
    if name_key(layout.reef).startswith("reef") and not any(
        count_of(reef, filled.distinct(column)[0]) == len(reefs) for column in layout.replicates
    ):
        findings.doubts.append(f"{doubt}. If the sites are the reefs, pass reef={layout.site!r}.")
        return layout
    findings.doubts.append(
        f"{doubt}, so {layout.site!r} is taken as the reef and {layout.reef!r} as its samples. "
        "If not, name the columns in reef= and site=."
    )
    return replace(
        layout, reef=layout.site, site=None, replicates=(layout.reef, *layout.replicates)
    )


def not_found(table: Table, what: str, argument: str, otherwise: str = "") -> DataError:
    """Say that no column is known to play a part."""
    return DataError(
        f"{table.source}: cannot tell which column holds {what}. "
        f"Pass {argument} with one of {listing(map(repr, table.columns), 30)}{otherwise}."
    )
