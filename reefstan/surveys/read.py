"""From a monitoring file to Surveys."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import vocabulary as words
from reefstan.surveys.arguments import check_arguments, names
from reefstan.surveys.averaging import average
from reefstan.surveys.carried import carry
from reefstan.surveys.codes import Integers, combine
from reefstan.surveys.covers import sample_covers, worked_example
from reefstan.surveys.findings import Findings
from reefstan.surveys.layouts import OWN_LAYOUT, Layout, resolve
from reefstan.surveys.measures import find_measures
from reefstan.surveys.mermaid import mermaid
from reefstan.surveys.names import doubt_spellings, place_names
from reefstan.surveys.programmes import gcrmn, ncrmp, recognise
from reefstan.surveys.questions import Arguments, read_or_ask
from reefstan.surveys.reefcloud import reefcloud
from reefstan.surveys.rows import survey_rows
from reefstan.surveys.samples import Samples, dead_apart, to_samples, without_repeated_totals
from reefstan.surveys.sums import check_sums
from reefstan.surveys.surveys import Surveys, check_site_count, is_true
from reefstan.surveys.where import labels_as_cover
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
    reef: Several | Literal[False] = None,
    site: Several | Literal[False] = None,
    year: Several = None,
    date: str | None = None,
    cover: Several = None,
    macroalgae: Several | Literal[False] = None,
    group: Column = None,
    value: Column = None,
    total: Several | float = None,
    transect: Several | Literal[False] = None,
    latitude: Column = None,
    longitude: Column = None,
    region: Column = None,
    covariates: Several = None,
    where: Mapping[str, Any] | None = None,
    units: str | None = None,
    year_basis: str | None = None,
    dayfirst: bool | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    absent: str | None = None,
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

    AIMS, CREMP, GCRMN, MERMAID, NCRMP and ReefCloud files need no arguments, nor do tables with
    the usual column names. What the file leaves open raises a DataError that names the argument
    to pass. Print the result to see what was understood.

    Args:
        source: A path or a DataFrame.
        year: A column of years, or the columns that each hold one year.
        reef, site: A column, or several that make the name together. `reef=False` says that
            all rows are of one reef, and `site=False` averages each reef's sites.
        date: A column of survey dates.
        cover, macroalgae: One or more columns, or labels in the `group` column, to add up.
        group, value: In a long table, the column of labels and the column of numbers.
            `value=False` says that each row is one point.
        total: For point counts, the number of points, its column, the columns that add up to
            it, or "sum" for each sample's own sum.
        transect: Columns that tell samples apart, where the table's structure does not show it.
        where: The rows to keep, as {"Period": "Annual"} or {"Depth": [5, 10]}.
        latitude, longitude, region, covariates: Columns to carry along in `Surveys.table`.
        units: "percent" or "fraction".
        year_basis: "calendar", or "report" for July to June. AIMS files default to "report".
        dayfirst: Whether 03/04/2020 is 3 April.
        missing: Further codes for "not surveyed", such as -999.
        absent: "zero" or "missing", for a group that has no row or value in a surveyed sample.
            Left out, it means "missing" unless the table shows that zeros were omitted.
        repeats: "mean" or "sum", for rows that share a sample and a label.
        rename: Reef names to replace, as {"Davies Rf": "Davies Reef"}.
        fill_down: Whether a blank reef, site, region or year means "as above".
        labelset: A ReefCloud project's label set, with columns CODE and FUNCTIONAL GROUP.
        simulated: Label the surveys as simulated wherever they appear.
        sheet, header, encoding, delimiter, decimal: As in `reefstan.tables.read_table`.
    """
    given = dict(locals())  # the arguments by name, since several steps each need a few
    check_arguments(given)
    named = [
        name for role in ("reef", "site", "year", "date", "cover") for name in names(given[role])
    ]
    table = read_table(
        source,
        **{name: given[name] for name in ("sheet", "encoding", "delimiter", "decimal", "missing")},
        header=header or True,
        expect=(*_USUAL_HEADINGS, *named),
    )
    surveys, findings = read_or_ask(partial(_read, table), given)
    for doubt in findings.doubts:
        warnings.warn(f"{table.source}, {doubt}", ReefstanWarning, stacklevel=2)
    return Surveys(
        surveys,
        source=table.source,
        simulated=simulated or _says_simulated(source, table),
        notes=[*findings.notes, *(f"Check {doubt}" for doubt in findings.doubts)],
        left_out=findings.left_out(),
    )


def _read(table: Table, given: Arguments) -> tuple[pd.DataFrame, Findings]:
    findings, size = Findings(), len(table)
    given = labels_as_cover(table, given)
    table, layout = _find_layout(table, given, findings)
    for column in filter(None, (layout.reef, layout.site)):
        check_site_count(len(table.distinct(column)[1]), table.source)
    table = survey_rows(table, layout, given, findings)
    table = dead_apart(table, layout, findings)
    table, layout = without_repeated_totals(table, layout, findings)
    if not layout.year_columns:
        years = survey_years(table, layout, given["year_basis"], given["dayfirst"], findings)
    elif given["year_basis"]:
        raise DataError(f"{table.source} has years as columns, so year_basis= cannot apply.")
    else:
        years = np.zeros(len(table), dtype=np.int64)
    reefs, sites = place_names(table, layout, years, given["rename"] or {}, findings)
    places = combine(pd.factorize(reefs)[0], pd.factorize(sites)[0])
    check_site_count(int(places.max()) + 1, table.source)
    samples = to_samples(table, layout, combine(places, years), given, findings)
    check_sums(samples, findings)
    covers = _covers(samples, places, years, given["absent"], findings)
    surveys = _averaged(covers, samples, given, findings)
    rows = surveys.pop("row").to_numpy()
    surveys = surveys.assign(reef=reefs[rows], site=sites[rows], line=table.lines[rows])
    doubt_spellings(surveys, findings)
    if layout.total is None and not layout.own_total:
        _doubt_mixed_units(surveys, findings)
    findings.doubt_losses(size)
    findings.notes[:0] = [f"Form: {table.form}.", samples.layout.describe()]
    surveys = surveys.drop(columns="line")
    return surveys.rename(columns=lambda name: name.removeprefix("covariate ")), findings


def _find_layout(table: Table, given: Arguments, findings: Findings) -> tuple[Table, Layout]:
    table, known = (
        mermaid(table, findings)
        or reefcloud(table, given, findings)
        or ncrmp(table, given)
        or gcrmn(table, given)
        or (table, recognise(table))
    )
    if given["labelset"] is not None and not known.name.startswith("ReefCloud"):
        raise DataError(f"{table.source} is not a ReefCloud export of points. Omit labelset=.")
    if getattr(given["source"], "attrs", {}).get("units") == "fraction" and not known.name:
        known = Layout(OWN_LAYOUT, units="fraction")
    table, layout = find_measures(*resolve(table, known, given, findings), given, findings)
    if layout.name == OWN_LAYOUT:
        marks = {table.find("cover_units"), table.find("simulated")}
        taken = replace(layout, replicates=()).used() | marks
        rest = {column: column for column in table.columns if column not in taken}
        layout = replace(layout, carried=layout.carried | rest)
    if turf := [name for name in layout.macroalgae if words.group_key(name) == "algae"]:
        who = "AIMS's" if layout.name.startswith("AIMS") else "in most programmes"
        findings.doubts.append(
            f"macroalgae={turf[0]!r}: {who} 'Algae' includes turf and coralline algae, so it "
            "overstates macroalgae."
        )
    return table, layout


def _covers(
    samples: Samples, places: Integers, years: Integers, absent: str | None, findings: Findings
) -> pd.DataFrame:
    """Tabulate row (a position in the table), site, year, cover and perhaps macroalgae."""
    covers = sample_covers(samples, absent, findings)
    findings.notes.append(worked_example(samples, covers["cover"]))
    headings = list(samples.layout.year_columns.values())
    rows = samples.first_rows.repeat(len(headings) or 1)
    year = np.resize(headings, len(rows)) if headings else years[rows]
    frame = pd.DataFrame({"row": rows, "site": places[rows], "year": year})
    frame = frame.assign(**{name: values.ravel() for name, values in covers.items()})
    return frame.dropna(subset="cover")


def _averaged(
    covers: pd.DataFrame, samples: Samples, given: Arguments, findings: Findings
) -> pd.DataFrame:
    table, layout = samples.table.take(covers["row"].to_numpy()), samples.layout
    asked = {role for role in words.CARRIED if given.get(role)} | set(names(given["covariates"]))
    carried = carry(table, layout.carried, asked, findings)
    if (dates := survey_dates(table, layout, given["dayfirst"], findings)) is not None:
        carried.setdefault("date", dates)
    # Kept apart from the samples' own columns, since a covariate may be called "row".
    keys = {name: name if name in words.CARRIED else f"covariate {name}" for name in carried}
    covers = covers.assign(**{keys[name]: carried[name] for name in carried})
    expected = {table.require(column) for column in names(given["transect"])}
    expected |= set(layout.replicates if given["site"] is False or layout.dataset else ())
    return average(covers, samples, expected, findings)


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
