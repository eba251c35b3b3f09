"""Which column holds what: a programme's known layout, the usual names, or the user's word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from reefstan.errors import DataError, suggest
from reefstan.surveys import vocabulary as words
from reefstan.surveys.year_columns import find_year_columns, named_year_columns
from reefstan.tables import Table, name_key
from reefstan.tables.table import listing

OWN_LAYOUT = "reefstan surveys"


@dataclass(frozen=True)
class Layout:
    """The part that each column plays.

    `cover` and `macroalgae` are columns, or labels in the `group` column if there is one.
    `units` are those that the programme documents, which the values can still contradict.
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
    carried: dict[str, str] = field(default_factory=dict)
    units: str | None = None

    def used(self) -> set[Any]:
        """Every column that has a part."""
        single = {self.reef, self.site, self.year, self.date, self.group, self.value, self.total}
        measured = () if self.group else (*self.cover, *self.macroalgae)
        return {*single, *measured, *self.year_columns, *self.replicates, *self.carried.values()}

    def describe(self) -> str:
        """Say which column was taken for what."""
        shape = "years as columns" if self.year_columns else "long" if self.group else "wide"
        parts = [f"reef {self.reef!r}", f"site {self.site!r}" if self.site else "no sites"]
        for name, sources in (("cover", self.cover), ("macroalgae", self.macroalgae)):
            if sources:
                parts.append(f"{name} {' + '.join(map(repr, sources))}")
        if self.year_columns:
            parts.append(f"cover in {listing(map(repr, self.year_columns), 4)}")
        if self.group:
            parts.append(f"labels in {self.group!r}")
        if self.value:
            parts.append(f"values in {self.value!r}")
        return f"Layout: {self.name or 'table'} ({shape}); {', '.join(parts)}."


def resolve(table: Table, known: Layout, given: dict[str, Any]) -> Layout:
    """Lay the user's arguments over a known layout, and fill the rest from the usual names.

    In `given`, None leaves a part to be found and False says that no column plays it.
    """
    years = names(given["year"])
    if len(years) > 1:
        known = replace(known, year_columns=named_year_columns(table, years))
        given = given | {"year": False, "date": False}
    elif years:
        given = given | {"year": years[0]}
    layout = _named_columns(table, known, given)
    layout = _usual_columns(table, layout, given)
    layout = _measures(table, layout, given)
    carried = dict(layout.carried)
    for name in names(given["covariates"]):
        if name_key(name) in ("reef", "site", "year", "cover", "macroalgae", "simulated"):
            raise DataError(f"A covariate cannot be called {name!r}. Rename that column.")
        carried[name] = table.require(name)
    if layout.name == OWN_LAYOUT:
        taken = {*layout.used(), *carried.values(), table.find("cover_units")}
        taken = taken - set(layout.replicates) | {table.find("simulated")}
        carried |= {column: column for column in table.columns if column not in taken}
    return replace(layout, carried=carried)


def names(argument: Any) -> tuple[str, ...]:
    """Take one name or several."""
    if argument is None or argument is False:
        return ()
    several = isinstance(argument, Iterable) and not isinstance(argument, str)
    return tuple(dict.fromkeys(map(str, argument))) if several else (str(argument),)


def _named_columns(table: Table, layout: Layout, given: dict[str, Any]) -> Layout:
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
    total = given["total"]
    return replace(
        layout,
        **(freed | chosen),
        total=table.require(total) if isinstance(total, str) else total or layout.total,
        replicates=(*layout.replicates, *map(table.require, names(given["transect"]))),
        carried={role: name for role, name in carried.items() if name},
    )


def _usual_columns(table: Table, layout: Layout, given: dict[str, Any]) -> Layout:
    def free(candidates: Sequence[str]) -> list[str]:
        found = [table.require(name) for name in candidates if name in table]
        taken = layout.used() | {table.find(name) for name in names(given["cover"])}
        return [name for name in found if name not in taken and (table.text(name) != "").any()]

    if not layout.reef and (usual := table.find("reef")) and not (table.text(usual) != "").any():
        raise DataError(f"{table.source}: column {usual!r} is empty. Fill it in, or pass reef=.")
    for role, candidates in (
        ("reef", (*words.REEF, "reef_id", *words.SITE)),
        ("site", words.SITE),
        ("year", () if given["date"] or layout.name.startswith("AIMS") else words.YEAR),
        ("date", words.DATE),
    ):
        if getattr(layout, role) is None and given[role] is None and (found := free(candidates)):
            layout = replace(layout, **{role: found[0]})  # type: ignore[arg-type]
    if layout.reef is None:
        raise _not_found(table, "the reef", "reef=")
    if not (layout.year or layout.date or layout.year_columns):
        layout = replace(layout, year_columns=find_year_columns(table))
        if not layout.year_columns:
            raise _not_found(table, "the year", "year= or date=")
    carried = {
        role: found[0]
        for role, candidates in words.CARRIED.items()
        if given.get(role) is None and (found := free(candidates))
    }
    replicates = (*layout.replicates, *free((*words.REPLICATE, *words.SITE)))
    return replace(layout, carried=carried | layout.carried, replicates=replicates)


def _measures(table: Table, layout: Layout, given: dict[str, Any]) -> Layout:
    cover, macroalgae = names(given["cover"]), names(given["macroalgae"])
    in_columns = bool(cover) and all(name in table for name in cover)
    if not layout.group and given["group"] is None:
        layout = replace(layout, group=_group_column(table, layout, cover))
    if group := layout.group:
        if in_columns and len(cover) == 1 and not layout.value:
            layout, cover = replace(layout, value=table.require(cover[0])), ()
        if not layout.value and not layout.year_columns:
            layout = replace(layout, value=_value_column(table, layout))
        options = [label for label in table.distinct(group)[1] if label]
    elif layout.year_columns:
        if cover or macroalgae:
            raise DataError(
                f"{table.source} has years as columns, so cover= and macroalgae= name labels. "
                "Pass group= with the column of labels, or year= with the columns to use."
            )
        return layout
    else:
        options = [column for column in table.columns if column not in layout.used()]
    chosen = _match(table, layout, cover, options) or layout.cover or _usual(options, words.CORAL)
    if not chosen and not layout.group:
        chosen = (layout.value or _value_column(table, layout),)
    if not chosen or (not cover and len({name_key(name) for name in chosen}) > 1):
        raise _not_found(table, "the cover to be modelled", "cover=", layout.group, options)
    algae = _match(table, layout, macroalgae, options)
    if given["macroalgae"] is None and not algae:
        algae = layout.macroalgae or _usual(options, words.MACROALGAE)
        algae = algae if len({name_key(name) for name in algae}) == 1 else ()
    return replace(layout, cover=chosen, macroalgae=algae, value=layout.group and layout.value)


def _group_column(table: Table, layout: Layout, cover: Sequence[str]) -> str | None:
    """Find a column of labels: one that holds those asked for, or has a usual name and coral."""
    wanted = {name_key(name) for name in cover if name not in table}
    if cover and not wanted and words.group_key(cover[0]) not in ("", "value", "count"):
        return None
    if not cover and (layout.cover or _usual(table.columns, words.CORAL)):
        return None
    usual = [table.require(name) for name in words.GROUP if name in table]
    for column in usual + (list(table.columns) if wanted else []):
        labels = table.distinct(column)[1] if column not in layout.used() else []
        if wanted & set(map(name_key, labels)) or (column in usual and _usual(labels, words.CORAL)):
            return column
    return None


def _value_column(table: Table, layout: Layout) -> str:
    free = [column for column in table.columns if column not in layout.used()]
    found = [c for c in free if name_key(c) in map(name_key, words.VALUE) or not words.group_key(c)]
    found = [column for column in found if name_key(column) == "cover"] or found
    if len(found) != 1:
        raise _not_found(table, "the cover", "value=" if layout.group else "cover=")
    return found[0]


def _usual(options: Iterable[str], synonyms: Sequence[str]) -> tuple[str, ...]:
    keys = {option: words.group_key(option) for option in options}
    best = next((synonym for synonym in synonyms if synonym in keys.values()), None)
    return tuple(option for option, key in keys.items() if key == best)


def _match(
    table: Table, layout: Layout, wanted: Sequence[str], options: Sequence[str]
) -> tuple[str, ...]:
    """Find columns or labels by name; 'Soft Coral' also finds SOFT_CORAL_COVER."""
    matched = []
    for name in wanted:
        found = [option for option in options if name_key(option) == name_key(name)]
        if not found and not (name in table and not layout.group):
            found = [o for o in options if words.group_key(o) == words.group_key(name) != ""]
            found = found if len(found) == 1 else []
        if layout.group and not found:
            raise DataError(
                f"{table.source}, column {layout.group!r}: no label {name!r}."
                f"{suggest(name, options)} Its labels are {listing(map(repr, options), 30)}."
            )
        matched += (
            found
            if layout.group
            else [table.require(name if name in table or not found else found[0])]
        )
    return tuple(dict.fromkeys(matched))


def _not_found(
    table: Table, what: str, argument: str, group: str | None = None, labels: Sequence[str] = ()
) -> DataError:
    kind, options = (f"label of {group!r}", labels) if group else ("column", table.columns)
    return DataError(
        f"{table.source}: cannot tell which {kind} holds {what}. "
        f"Pass {argument} with one of {listing(map(repr, options), 30)}."
    )
