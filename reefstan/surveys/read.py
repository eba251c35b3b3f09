"""From a monitoring file to Surveys."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from reefstan.errors import DataError, ReefstanWarning, check_choice
from reefstan.surveys import vocabulary as words
from reefstan.surveys.averaging import average
from reefstan.surveys.carried import carry
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import OWN_LAYOUT, Layout, names, resolve
from reefstan.surveys.names import doubt_spellings, place_names
from reefstan.surveys.platforms import mermaid, reefcloud
from reefstan.surveys.programmes import ncrmp, recognise
from reefstan.surveys.rows import survey_rows
from reefstan.surveys.samples import Rules, combine, to_samples
from reefstan.surveys.surveys import Surveys, check_site_count, is_true
from reefstan.surveys.years import survey_dates, survey_years
from reefstan.tables import Table, read_table
from reefstan.tables.read import Source
from reefstan.tables.table import listing, row_list

Column = str | Literal[False] | None
Several = str | Sequence[str] | None

_USUAL_HEADINGS = (*words.REEF, *words.SITE, *words.YEAR, *words.DATE, *words.VALUE, *words.CORAL)


def read_surveys(
    source: Source,
    *,
    reef: str | None = None,
    site: Column = None,
    year: Several = None,
    date: str | None = None,
    cover: Several = None,
    macroalgae: Several | Literal[False] = None,
    group: Column = None,
    value: str | None = None,
    total: str | float | None = None,
    transect: Several = None,
    latitude: Column = None,
    longitude: Column = None,
    region: Column = None,
    covariates: Several = None,
    units: str | None = None,
    year_basis: str | None = None,
    dayfirst: bool | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    absent: str = "missing",
    repeats: str | None = None,
    rename: Mapping[str, str] | None = None,
    fill_down: bool = False,
    labelset: Source | None = None,
    simulated: bool = False,
    sheet: str | int | None = None,
    header: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Surveys:
    """Read cover by reef, site and year from a text file, an xlsx workbook or a DataFrame.

    AIMS, CREMP, MERMAID and ReefCloud files need no arguments, nor do tables with the usual
    column names. What the file leaves open raises a DataError that names the argument to pass.
    Print the result to see what was understood.

    Args:
        source: A path or a DataFrame.
        year: A column of years, or the columns that each hold one year.
        reef, site, date: Columns. `site=False` averages each reef's sites.
        cover, macroalgae: One or more columns, or labels in the `group` column, to add up.
        group, value: In a long table, the column of labels and the column of numbers.
        total: For point counts, the column with the number of points, or that number.
        transect: Columns that tell replicates of one site and year apart.
        latitude, longitude, region, covariates: Columns to carry along in `Surveys.table`.
        units: "percent" or "fraction".
        year_basis: "calendar", or "report" for July to June. AIMS files default to "report".
        dayfirst: Whether 03/04/2020 is 3 April.
        missing: Further codes for "not surveyed", such as -999.
        absent: "zero" if a long table has no row for a label whose cover is zero.
        repeats: "mean" or "sum", for rows that share reef, site, date, transect and label.
        rename: Reef names to replace, as {"Davies Rf": "Davies Reef"}.
        fill_down: Whether a blank reef, site or year means "as above".
        labelset: A ReefCloud project's label set, with columns CODE and FUNCTIONAL GROUP.
        simulated: Label the surveys as simulated wherever they appear.
        sheet, header, encoding, delimiter, decimal: As in `reefstan.tables.read_table`.
    """
    given = dict(locals())  # the arguments by name, since several steps each need a few
    _check_choices(given)
    named = [
        name for role in ("reef", "site", "year", "date", "cover") for name in names(given[role])
    ]
    table = read_table(
        source,
        **{name: given[name] for name in ("sheet", "encoding", "delimiter", "decimal", "missing")},
        header=header or True,
        expect=(*_USUAL_HEADINGS, *named),
    )
    findings = Findings()
    table, layout = _find_layout(table, given, findings)
    for column in filter(None, (layout.reef, layout.site)):
        check_site_count(len(table.distinct(column)[1]), table.source)
    table = survey_rows(table, layout, fill_down, findings)
    surveys = _tidy(table, layout, given, findings)
    for doubt in findings.doubts:
        warnings.warn(f"{table.source}, {doubt}", ReefstanWarning, stacklevel=2)
    return Surveys(
        surveys,
        source=table.source,
        simulated=simulated or _says_simulated(source, table),
        notes=[*findings.notes, *(f"Check {doubt}" for doubt in findings.doubts)],
        left_out=findings.left_out(),
    )


def _check_choices(given: dict[str, Any]) -> None:
    for name, choices in (
        ("units", ("percent", "fraction")),
        ("year_basis", ("calendar", "report")),
        ("absent", ("missing", "zero")),
        ("repeats", ("mean", "sum")),
    ):
        if given[name] is not None:
            check_choice(name, given[name], choices)
    for name in ("dayfirst", "fill_down", "simulated"):
        if given[name] not in (None, True, False):
            raise DataError(f"{name}= must be True or False, not {given[name]!r}.")
    rename = given["rename"] or {}
    if not isinstance(rename, Mapping) or not all(
        isinstance(n, str) and n for n in rename.values()
    ):
        raise DataError("rename= takes old and new names, like {'Davies Rf': 'Davies Reef'}.")
    total = given["total"]
    if total is not None and given["units"]:
        raise DataError("total= is for point counts, which have no units=. Pass only one.")
    if not isinstance(total, str | None) and not (np.isscalar(total) and 0 < total < np.inf):  # type: ignore[operator]
        raise DataError(f"total= takes a column or a positive number of points, not {total!r}.")


def _find_layout(table: Table, given: dict[str, Any], findings: Findings) -> tuple[Table, Layout]:
    exported = mermaid(table, findings) or reefcloud(table, given, given["labelset"], findings)
    table, known = exported or ncrmp(table, given) or (table, recognise(table))
    if given["labelset"] is not None and not known.name.startswith("ReefCloud"):
        raise DataError(f"{table.source} is not a ReefCloud export of points. Omit labelset=.")
    if getattr(given["source"], "attrs", {}).get("units") == "fraction" and not known.name:
        known = Layout(OWN_LAYOUT, units="fraction")
    layout = resolve(table, known, given)
    findings.notes[:0] = [f"Form: {table.form}.", layout.describe()]
    if turf := [name for name in layout.macroalgae if words.group_key(name) == "algae"]:
        who = "AIMS's" if layout.name.startswith("AIMS") else "in most programmes"
        findings.doubts.append(
            f"macroalgae={turf[0]!r}: {who} 'Algae' includes turf and coralline algae, so it "
            "overstates macroalgae."
        )
    return table, layout


def _tidy(table: Table, layout: Layout, given: dict[str, Any], findings: Findings) -> pd.DataFrame:
    reefs, sites = place_names(table, layout, given["rename"] or {}, findings)
    if not layout.year_columns:
        years = survey_years(table, layout, given["year_basis"], given["dayfirst"], findings)
    elif given["year_basis"]:
        raise DataError(f"{table.source} has years as columns, so year_basis= cannot apply.")
    else:
        years = np.zeros(len(table), dtype=np.int64)
    places = combine(pd.factorize(reefs)[0], pd.factorize(sites)[0])
    check_site_count(int(places.max()) + 1, table.source)
    rules = Rules(given["units"], given["repeats"], given["absent"])
    samples = to_samples(table, layout, places, years, rules, findings)
    asked = {role for role in words.CARRIED if given.get(role)} | set(names(given["covariates"]))
    rows = samples["row"].to_numpy()
    carried = carry(table.take(rows), layout.carried, asked, findings)
    dates = survey_dates(table.take(rows), layout, given["dayfirst"], findings)
    if dates is not None:
        carried.setdefault("date", dates)
    # Kept apart from the samples' own columns, since a covariate may be called "row".
    keys = {name: name if name in words.CARRIED else f"covariate {name}" for name in carried}
    samples = samples.assign(**{keys[name]: carried[name] for name in carried})
    expected = {table.require(column) for column in names(given["transect"])}
    expected |= set(layout.replicates if given["site"] is False else ())
    surveys = average(samples, table, layout, expected, findings)
    rows = surveys.pop("row").to_numpy()
    surveys = surveys.assign(reef=reefs[rows], site=sites[rows], line=table.lines[rows])
    doubt_spellings(surveys, findings)
    if layout.total is None:
        _doubt_mixed_units(surveys, findings)
    return surveys.drop(columns="line").rename(columns={key: n for n, key in keys.items()})


def _doubt_mixed_units(surveys: pd.DataFrame, findings: Findings) -> None:
    """Report a year or reef that looks like fractions pasted into a table of percentages."""
    for key in ("year", "reef"):
        groups = surveys.groupby(key)["cover"]
        low = groups.transform("max").between(1e-9, 0.01) & (groups.transform("size") >= 3)
        if low.any() and not low.all() and surveys["cover"][~low].median() > 0.1:
            findings.doubts.append(
                f"{row_list(surveys['line'][low])}: cover is at most 1% throughout "
                f"{listing(surveys[key][low].unique())}, and far higher elsewhere. That is kept; "
                "if those rows are fractions among percentages, correct them."
            )
            return


def _says_simulated(source: Source, table: Table) -> bool:
    marks = table.distinct("simulated")[1] if "simulated" in table else []
    return any(map(is_true, marks)) or getattr(source, "attrs", {}).get("simulated") is True
