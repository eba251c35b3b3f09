"""The status report, from an analysis folder. docs/status-report.md has the settings."""

from reefstan.analysis.folder import Analysis
from reefstan.analysis.models import fit_job
from reefstan.cover.status import read_areas, status_report
from reefstan.cover.status.fitting import fit_arguments
from reefstan.cover.status.reporting import checked_regions
from reefstan.errors import DataError
from reefstan.results.report import Report


def run(analysis: Analysis) -> Report:
    """Fit, and keep the report's tables."""
    surveys, sampling = analysis.surveys(), analysis.sampling()
    settings = analysis.settings.table("status")
    area, regions, priors = (settings.value(key, None) for key in ("area", "regions", "priors"))
    outlook = settings.text("outlook", None)
    if isinstance(area, str):
        area = read_areas(analysis.data_file(area))
    try:
        regions = checked_regions(surveys, regions, area)
        arguments = fit_arguments(surveys, regions, outlook, priors)
        job = fit_job(surveys, **arguments, **sampling)
    except DataError as error:
        raise settings.error(None, f"cannot be used. {error}") from None
    fit = analysis.compute({arguments["model"]: job})[arguments["model"]]
    report = status_report(fit, area=area, regions=regions, title=analysis.title)
    for name, table in report.tables.items():
        analysis.keep_table(name, table)
    return report
