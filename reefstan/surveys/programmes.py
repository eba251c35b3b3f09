"""What the layouts of monitoring programmes fix."""

from dataclasses import replace

import numpy as np

from reefstan.surveys.layouts import OWN_LAYOUT, Layout
from reefstan.surveys.questions import Arguments
from reefstan.tables import Table


def recognise(table: Table) -> Layout:
    """Return what is fixed by a monitoring programme's layout, if the table has one."""
    find = table.find
    if all(name in table for name in ("reef", "site", "year", "cover", "cover_units")):
        return Layout(OWN_LAYOUT, units="fraction")
    if "reef_name" in table and ("year_code" in table or "visit_no" in table):
        aims = Layout(year=find("report_year", "year_code"), units="percent")
        if cover := find("mean_live_coral"):
            cots = find("mean_cots_per_tow")
            carried = {"cots_per_tow": cots} if cots else {}
            return replace(aims, name="AIMS manta tow", cover=(cover,), carried=carried)
        if "site_no" in table:
            return replace(aims, name="AIMS photo transects")
    if all(name in table for name in ("site_name", "station_id", "stony_coral")):
        return Layout("CREMP", find("site_name"), find("station_id"), units="fraction")
    return Layout()


def ncrmp(table: Table, given: Arguments) -> tuple[Table, Layout] | None:
    """Read NOAA's site covers with each stratum as a reef, since no site is visited twice."""
    needed = ("year", "primary_sample_unit", "strat", "cover_group", "percent_cvr")
    if not all(name in table for name in needed):
        return None
    year, unit, stratum, group, value = map(table.require, needed)
    layout = Layout("NCRMP site covers", year=year, units="percent")
    if given["group"] is not False:
        layout = replace(layout, group=group, value=value)
    places = {"latitude": table.find("lat_degrees"), "longitude": table.find("lon_degrees")}
    layout = replace(layout, carried={role: name for role, name in places.items() if name})
    if given["reef"] is not None:
        return table, layout
    finer = table.find("analysis_stratum")
    if finer and len(table.distinct(finer)[1]) > len(table.distinct(stratum)[1]):
        stratum = finer
    if "region" in table and len(table.distinct("region")[1]) > 1:
        table = table.joined(["region", stratum], "region and stratum")
        stratum = table.columns[-1]
    # A unit's number is used again for another place in another year.
    parts = [year, unit, *(name for name in ("station_nr", "habitat_cd") if name in table)]
    table = table.joined(parts, "year, unit and habitat")
    return table, replace(layout, reef=stratum, site="year, unit and habitat")


def gcrmn(table: Table, given: Arguments) -> tuple[Table, Layout] | None:
    """Read gcrmndb_benthos, which has a row for each taxon found in a quadrat or transect."""
    needed = (
        "dataset_id",
        "decimal_latitude",
        "decimal_longitude",
        "category",
        "measurement_value",
    )
    if not all(name in table for name in needed):
        return None
    dataset, latitude, longitude, group, value = map(table.require, needed)
    if "subcategory" in table and given["cover"] is None:
        algae = table.text("subcategory") == "Macroalgae"
        group = "category, with macroalgae apart"
        table = table.with_columns({group: np.where(algae, "Macroalgae", table.text("category"))})
    table = table.joined([latitude, longitude], "position", ", ")
    reef = table.find("locality") or "position"
    if (unnamed := table.missing(reef)).any():
        named = np.where(unnamed, table.text("position"), table.text(reef))
        table, reef = table.with_columns({"locality or position": named}), "locality or position"
    # With the dataset and the date, this is the unit that GCRMN's own checks add up.
    samples = ["position", "habitat", "verbatim_depth", "parent_event_id", "event_id"]
    region = table.find("region", "higher_geography")
    return table, Layout(
        "GCRMN benthos",
        reef=reef,
        group=group,
        value=value,
        replicates=(dataset, *filter(None, map(table.find, samples))),
        carried={"region": region} if region else {},
        units="percent",
        dataset=dataset,
    )
