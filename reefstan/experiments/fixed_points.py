"""Fit the four fixed-point models to a file of records, at one or more levels of aggregation."""

from typing import Any

from reefstan import points
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.errors import DataError
from reefstan.experiments import _point_fits as shared
from reefstan.results.report import Report

_TEXT_OPTIONS = ("empty", "unknown", "date", "state", "encoding", "delimiter", "decimal")
_OTHER_OPTIONS = ("missing", "point", "sheet", "header")


def run(analysis: Analysis) -> Report:
    levels = _levels(analysis.settings.table("levels"), _read(analysis))
    years = analysis.settings.number("years", 15.0, minimum=0)
    posteriors = shared.posterior_jobs(analysis, levels)
    results = analysis.compute(shared.estimate_jobs(analysis, levels) | posteriors)

    page = Report(analysis.title, simulated=next(iter(levels.values())).simulated)
    shared.describe_levels(analysis, page, levels, results)
    shared.describe_posteriors(analysis, page, {name: results[name] for name in posteriors}, years)
    shared.keep_main_tables(analysis, page)
    return page


def _read(analysis: Analysis) -> points.FixedPoints:
    table = analysis.settings.table("data")
    options: dict[str, Any] = {key: table.text(key) for key in _TEXT_OPTIONS if key in table}
    options |= {key: table.value(key) for key in _OTHER_OPTIONS if key in table}
    if "dayfirst" in table:
        options["dayfirst"] = table.flag("dayfirst")
    dates = table.table("dates")
    options["dates"] = {written: dates.value(written) for written in dates.keys()}  # noqa: SIM118
    mapping = table.value("mapping", None)
    options["mapping"] = analysis.data_file(mapping) if isinstance(mapping, str) else mapping
    return points.read_points(analysis.data_file(table.text("file")), **options)


def _levels(tables: Settings, data: points.FixedPoints) -> dict[str, points.FixedPoints]:
    """Each [levels.NAME] table lists the states in each group. With none, the data as read."""
    levels = {}
    for name in tables.keys():  # noqa: SIM118 (not a dict)
        table = tables.table(name)
        groups = {group: table.texts(group) for group in table.keys()}  # noqa: SIM118
        try:
            levels[name] = data.aggregate(groups)
        except DataError as error:
            raise tables.error(name, f"cannot be used: {error}") from None
    return levels or {"all": data}
