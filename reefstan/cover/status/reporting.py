"""The status report: the answer first, then regions and reefs, and the methods last."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import pandas as pd

from reefstan.cover import fitting, means
from reefstan.cover.base import CoverFit
from reefstan.cover.ensemble.result import EnsembleFit
from reefstan.cover.grid import check_surveys
from reefstan.cover.means import Areas
from reefstan.cover.regions import ALL, Regions, region_of_each_reef
from reefstan.cover.status import methods, plots, wording
from reefstan.cover.status.fitting import YEARS_TO_LEARN, fit_arguments
from reefstan.cover.status.standing import WIDTH, YEARS_AHEAD, in_percent, outlook, standing
from reefstan.errors import DataError, ReefstanWarning
from reefstan.results.fit import Fit
from reefstan.results.report import Report
from reefstan.surveys import Surveys

TITLE = "Coral cover: status and trends"

# Beyond these, figures are folded, or left to the tables.
_REGIONS_OPEN = 12
_REEFS_A_FIGURE = 12
_REEFS_DRAWN = 300
# The list of changes holds so many falls and as many rises, from so many latest survey years.
_CHANGES_LISTED = 5
_RECENT_YEARS = 3

_WHAT_TO_DO = "“Checks of the calculation”, near the end, says what to do."


def status_report(
    source: Fit | Surveys,
    *,
    area: Areas = None,
    regions: Regions | Literal[False] = None,
    title: str = TITLE,
    **options: Any,
) -> Report:
    """Cover through time and how it changed, on one page: write it with `to_html` and `to_csv`.

    Args:
        source: Any fit of cover, or surveys, to which the trend model is then fitted.
        area, regions: As in `mean_cover`. `regions=False` ignores the surveys' regions.
        options: If `source` is surveys: outlook="ensemble" or "trend", and any for `reefstan.fit`.
    """
    if not isinstance(source, Fit):
        regions = checked_regions(source, regions, area)
        own = (options.pop(name, None) for name in ("outlook", "priors"))
        source = fitting.fit(source, **fit_arguments(source, regions, *own), **options)
    elif not isinstance(source, CoverFit):
        raise source.lacks("status report", "Pass surveys of cover, or a fit to them.")
    elif options:
        raise DataError(f"A fit is reported as it is. To set {', '.join(options)}, pass surveys.")
    if regions is None and set(source.settings.get("regions", [ALL])) != {ALL}:
        regions = dict(zip(source.grid.reefs, source.reef_regions(), strict=True))
    return _write(source, area, checked_regions(source.surveys, regions, area), title)


def checked_regions(
    surveys: Surveys, regions: Regions | Literal[False], area: Areas
) -> dict[str, str]:
    """Each reef's region for a report. Areas are checked against them, before any long work."""
    check_surveys(surveys)
    named = [ALL] * len(surveys.reefs)
    if regions is None and "region" in surveys.table:
        try:
            named = region_of_each_reef("region", surveys)
        except DataError as error:
            warnings.warn(f"The report has no regions. {error}", ReefstanWarning, stacklevel=3)
    elif regions is not False:
        named = region_of_each_reef(regions, surveys)
    means.reef_weights(surveys.reefs, named, area)
    return dict(zip(surveys.reefs, named, strict=True))


def _write(forecaster: CoverFit, area: Areas, regions: Mapping[str, str], title: str) -> Report:
    members = forecaster.members if isinstance(forecaster, EnsembleFit) else {}
    fit = members.get("trend", forecaster)
    report = Report(title, simulated=fit.simulated)
    if not fit.diagnose(warn=False).ok:
        report.notice(
            "Do not rely on these figures yet: the calculation behind them failed its checks. "
            f"{_WHAT_TO_DO}",
            "warning",
        )
    elif not forecaster.diagnose(warn=False).ok:
        report.notice(
            f"Do not rely on the outlook yet: its calculation failed a check. {_WHAT_TO_DO}",
            "warning",
        )
    series = partial(fit.mean_cover, area=area, regions=regions, width=WIDTH)
    draws = partial(fit.mean_cover_draws, area=area, regions=regions)
    overall, sizes = series("all"), pd.Series(regions).value_counts()
    _add_opening(report, overall, standing(draws("all")), len(regions), area is not None)
    if len(sizes) > 1:
        _add_regions(report, series("region"), standing(draws("region")), sizes)
    reefs = _with_places(standing(draws("reef")), fit.surveys, regions)
    if len(reefs) > 1:
        _add_changes(report, reefs, fit.surveys.years[-_RECENT_YEARS:][0])
        _add_map(report, reefs.assign(simulated=True) if fit.simulated else reefs)
    _add_reefs(report, series("reef"), reefs, fit.surveys.frame)
    add_outlook(report, fit, forecaster, overall, area, regions)
    _add_effort(report, overall, fit.surveys)
    methods.add_diagnostics(report, fit, forecaster)
    methods.add_methods(report, fit, forecaster, area is not None)
    return report


def _add_table(report: Report, name: str, table: pd.DataFrame, caption: str) -> None:
    """Figures in full, for the CSV file and for whoever unfolds them."""
    shown = in_percent(table).drop(columns="simulated", errors="ignore")
    places = {str(key): 2 if "p_decline" in key else 1 for key in shown if "itude" not in key}
    report.table(name, shown, caption, decimals=places, folded=True)


def _add_opening(
    report: Report, series: pd.DataFrame, now: pd.DataFrame, reefs: int, weighted: bool
) -> None:
    report.figure(
        plots.plot_mean_cover(series),
        f"The share of the seabed that is covered by coral{', weighted by area' * weighted}. "
        "The true value lies in the shaded range with 90% probability.",
    )
    for sentence in wording.status(now.iloc[0], reefs):
        report.text(sentence)
    _add_table(report, "status", now.drop(columns="all"), "These figures as a table")
    _add_table(report, "mean_cover", series, "Cover in every year")


def _add_regions(report: Report, series: pd.DataFrame, now: pd.DataFrame, sizes: pd.Series) -> None:
    report.heading("Regions")
    rows = [row for _, row in now.iterrows()]
    summary = pd.DataFrame(
        {
            "Region": now["region"],
            "Year": now["year"],
            "Cover": now["median"].map(wording.percent),
            "Since the previous survey": now["previous_p_decline"].map(wording.direction),
            "Change in points (90% range)": [wording.change_range(row, "previous") for row in rows],
        }
    )
    report.table("regions_summary", summary, "Each region when it was last surveyed", folded=False)
    top = series["upper"][series["surveyed"]].max()
    for row in rows:
        name = row["region"]
        figure = plots.plot_mean_cover(series[series["region"] == name], top=top, height=2.7)
        report.heading(name, 3)
        report.figure(figure, f"Coral cover in {name}", folded=len(rows) > _REGIONS_OPEN)
        report.text(" ".join(wording.status(row, sizes[name])))
    _add_table(report, "status_by_region", now, "Each region's status as a table")
    _add_table(report, "mean_cover_by_region", series, "Each region's cover in every year")


def _with_places(reefs: pd.DataFrame, surveys: Surveys, regions: Mapping[str, str]) -> pd.DataFrame:
    table, reefs = surveys.table, reefs.drop(columns="reefs_surveyed")
    if set(regions.values()) != {ALL}:
        reefs.insert(1, "region", reefs["reef"].map(regions))
    if not {"latitude", "longitude"} <= set(table):
        return reefs
    table["longitude"] = plots.unwrapped(table["longitude"])
    places = table.groupby("reef")[["latitude", "longitude"]].mean()
    return reefs.join(places.assign(longitude=(places["longitude"] + 180) % 360 - 180), on="reef")


def _add_changes(report: Report, reefs: pd.DataFrame, since: int) -> None:
    recent = reefs[reefs["year"] >= since].dropna(subset="previous_change")
    if recent.empty:
        return
    p = recent["previous_p_decline"]
    fell, rose = recent[p >= wording.SURE], recent[p <= 1 - wording.SURE]
    report.heading("Reefs that changed most").text(
        f"Of the {len(recent)} reefs that were surveyed again in {since} or later, cover clearly "
        f"fell on {len(fell)} and rose on {len(rose)} between their last two surveys."
    )
    for name, chosen in (
        ("falls", fell.nsmallest(_CHANGES_LISTED, "previous_change")),
        ("rises", rose.nlargest(_CHANGES_LISTED, "previous_change")),
    ):
        rows = [
            {
                "Reef": row["reef"],
                "Years": f"{row['previous_year']}–{row['year']}",
                "From": wording.percent(row["previous_cover"]),
                "To": wording.percent(row["median"]),
                "Change in points (90% range)": wording.change_range(row, "previous"),
            }
            for _, row in chosen.iterrows()
        ]
        if rows:
            report.table(f"largest_{name}", pd.DataFrame(rows), f"The largest {name}")


def _add_map(report: Report, reefs: pd.DataFrame) -> None:
    placed = reefs[reefs.reindex(columns=["latitude", "longitude"]).notna().all(axis=1)]
    if len(placed) > 1:
        years = sorted({placed["year"].min(), placed["year"].max()})
        report.heading("Map").figure(
            plots.plot_map(placed),
            f"The {len(placed)} reefs with a known position, each when it was last surveyed "
            f"({'–'.join(map(str, years))}). The shape shows its change since the survey before.",
        )


def _add_reefs(
    report: Report, series: pd.DataFrame, reefs: pd.DataFrame, surveys: pd.DataFrame
) -> None:
    report.heading("Each reef").text(
        "Grey dots are surveys of single sites. The line is the reef's estimated cover, and is "
        "dotted through years without a survey, when the estimate leans on other reefs and years."
    )
    visits = surveys.groupby("reef")["year"].nunique()
    names = sorted(visits.nlargest(_REEFS_DRAWN).index)
    if len(names) < len(reefs):
        report.text(f"The {len(names)} reefs surveyed most often are drawn. The tables have all.")
    top = max(surveys["cover"].max(), series["upper"][series["surveyed"]].max())
    for start in range(0, len(names), _REEFS_A_FIGURE):
        some = names[start : start + _REEFS_A_FIGURE]
        figure = plots.plot_reefs(series[series["reef"].isin(some)], surveys, top)
        caption = " to ".join(dict.fromkeys([some[0], some[-1]]))
        report.figure(figure, caption, folded=len(names) > _REEFS_A_FIGURE)
    _add_table(report, "status_by_reef", reefs, "Each reef's status as a table")
    _add_table(report, "mean_cover_by_reef", series, "Each reef's cover in every year")


def add_outlook(
    report: Report,
    fit: CoverFit,
    forecaster: CoverFit,
    past: pd.DataFrame,
    area: Areas = None,
    regions: Mapping[str, str] | None = None,
) -> None:
    """The next years by `forecaster`, after `past`, which is the mean cover by `fit`."""
    ahead = outlook(fit, forecaster, "all", area=area, regions=regions)
    end, last = ahead.iloc[-1], past["year"].iloc[-1]
    report.heading("Outlook").text(
        f"In {last + YEARS_AHEAD}, cover is expected to be about {wording.percent(end['median'])} "
        f"(90% range {wording.cover_range(end)}). The probability that it will be lower than in "
        f"{last} is {wording.chance(end['p_decline'])}. This assumes that the coming years are "
        "like those surveyed. It knows nothing of the heat, storms or outbreaks that lie ahead."
    )
    if past["surveyed"].sum() < YEARS_TO_LEARN:
        report.text("With so few years of surveys, it rests mostly on the model's assumptions.")
    report.figure(
        plots.plot_mean_cover(past.tail(12), ahead=ahead, height=3),
        f"Recent years and the next {YEARS_AHEAD}, by the {forecaster.description}.",
    )
    _add_table(report, "outlook", ahead, "The outlook as a table")
    if regions and len(set(regions.values())) > 1:
        by_region = outlook(fit, forecaster, "region", area=area, regions=regions)
        _add_table(report, "outlook_by_region", by_region, "Each region's outlook")


def _add_effort(report: Report, series: pd.DataFrame, surveys: Surveys) -> None:
    said = f"The report rests on {repr(surveys).strip('<>').removeprefix('Surveys: ')}."
    if unseen := series["year"][~series["surveyed"]].tolist():
        said += f" No reef was surveyed in {', '.join(map(str, unseen))}."
    report.heading("Survey effort").text(said)
    report.figure(plots.plot_effort(series), "Estimates are less sure where few reefs were seen.")
    sites = surveys.frame["year"].value_counts().reindex(series["year"], fill_value=0)
    effort = series[["year", "reefs_surveyed"]].assign(sites_surveyed=sites.to_numpy())
    report.table("effort", effort, "Reefs and sites surveyed in each year", folded=True)
