"""The trend model's mean cover beside what AIMS and NOAA publish from the same surveys."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.special import expit, logit

from reefstan._util.plotting import COLOURS, band, panels, plain
from reefstan.analysis.folder import Analysis
from reefstan.analysis.models import fit_job
from reefstan.cover.base import CoverFit
from reefstan.results.report import Report

if TYPE_CHECKING:
    from reefstan.experiments.trend_checks import Check


def manta(analysis: Analysis) -> "Check":
    """AIMS's manta tows by region."""
    settings = analysis.settings.table("manta")
    surveys = analysis.surveys(data="manta_tows", selection=None)
    listed, published = (_csv(analysis, settings.text(key)) for key in ("regions", "published"))
    reef_id = surveys.table.groupby("reef")["reef_id"].first()
    regions = dict(reef_id.map(listed.groupby("REEF_ID")["REGION"].first()))
    published.columns = ["region", "year", "published", "published_lower", "published_upper"]

    def add(report: Report, found: dict[str, Any]) -> None:
        fit = found["manta tows"]
        table = fit.mean_cover("region").merge(_typical_reef(fit)).merge(published)
        seen = table[table["surveyed"]]
        summary = seen.groupby("region")[list(seen)].apply(_agreement).reset_index()
        report.heading("Manta tows beside AIMS's series").table("manta_agreement", summary)
        report.figure(analysis.keep_figure("manta", _plot_regions(table)), "Bands as published")
        report.table("manta", table, "Each region and year")

    job = fit_job(surveys, model="trend", regions=regions, **analysis.sampling())
    return {"manta tows": job}, add


def noaa(analysis: Analysis) -> "Check":
    """NOAA's random sites in the Florida Keys, with each stratum as a reef."""
    settings = analysis.settings.table("noaa")
    surveys = analysis.surveys(data="noaa_sites", selection=None)
    strata, published = (_csv(analysis, settings.text(key)) for key in ("strata", "published"))

    def add(report: Report, found: dict[str, Any]) -> None:
        fit, rows = found["NOAA"], []
        for year, sites in surveys.frame.groupby("year"):
            area = strata[strata["YEAR"] == year].groupby("STRAT")["NTOT"].sum()
            # NOAA leaves out a stratum that has no site that year.
            area = area.where(area.index.isin(sites["reef"]), 0)
            theirs = published[published["YEAR"] == year].iloc[0]
            row = fit.mean_cover(area=area, years=year).assign(
                published=theirs["avCvr"] / 100,
                published_se=theirs["SE"] / 100,
                unweighted=sites["cover"].mean(),
            )
            rows.append(row.drop(columns=["surveyed", "reefs_surveyed"]))
        table = pd.concat(rows, ignore_index=True)
        table["held"] = table["published"].between(table["lower"], table["upper"])
        report.heading("Florida Keys beside NOAA's means").table("noaa", table)

    return {"NOAA": fit_job(surveys, model="trend", **analysis.sampling())}, add


def _csv(analysis: Analysis, name: str) -> pd.DataFrame:
    return pd.read_csv(analysis.data_file(name))


def _typical_reef(fit: CoverFit) -> pd.DataFrame:
    """The inverse logit of the reefs' mean logit, which is closer to what AIMS reports."""
    logits = logit(fit.mean_cover_draws("reef").clip(0.001, 0.999))
    by_region = logits.assign_coords(region=("reef", fit.reef_regions())).groupby("region").mean()
    return expit(by_region.median("draw")).to_series().rename("typical_reef").reset_index()


def _agreement(rows: pd.DataFrame) -> pd.Series:
    overlap = (rows["lower"] <= rows["published_upper"]) & (
        rows["published_lower"] <= rows["upper"]
    )
    figures = {"years": len(rows), "correlation": rows["median"].corr(rows["published"])}
    for name, column in (("mean", "median"), ("typical", "typical_reef")):
        gap = rows[column] - rows["published"]
        figures |= {f"{name}_minus_published": gap.mean(), f"{name}_rmse": np.sqrt((gap**2).mean())}
    return pd.Series(figures | {"bands_overlap": overlap.mean()})


def _plot_regions(table: pd.DataFrame) -> Figure:
    regions = table.groupby("region")
    figure, axes = panels(
        len(regions), columns=1, size=(7, 1 + 2 * len(regions)), sharex=True, sharey=True
    )
    for (region, rows), ax in zip(regions, axes, strict=True):
        year = rows["year"]
        band(ax, year, rows["lower"], rows["upper"], COLOURS[0])
        band(ax, year, rows["published_lower"], rows["published_upper"], COLOURS[1])
        ax.plot(year, rows["median"], color=COLOURS[0], label="Mean cover")
        ax.plot(year, rows["typical_reef"], ":", color=COLOURS[0], label="Typical reef")
        ax.plot(year, rows["published"], color=COLOURS[1], label="Published by AIMS")
        ax.set_title(plain(region), fontsize=10)
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.axes[0].set_ylim(bottom=0)
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=3, frameon=False)
    return figure
