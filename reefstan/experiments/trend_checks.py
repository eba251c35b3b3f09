"""Is the trend model's mean cover right? Each table of the settings asks in one way."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reefstan.analysis.folder import Analysis
from reefstan.analysis.models import fit_job
from reefstan.cover.trend.fitting import PROGRAM
from reefstan.experiments import _published_cover, _rotating_panels
from reefstan.results.jobs import Job
from reefstan.results.report import Report
from reefstan.surveys import Surveys

# A check's jobs, and what adds their results to the report.
Check = tuple[dict[str, Job], Callable[[Report, dict[str, Any]], None]]


def run(analysis: Analysis) -> Report:
    """Run those of [simulation], [thinning], [manta] and [noaa] that the settings have."""
    makers = {
        "simulation": _simulation,
        "thinning": _thinning,
        "manta": _published_cover.manta,
        "noaa": _published_cover.noaa,
    }
    checks = [make(analysis) for name, make in makers.items() if name in analysis.settings]
    found = analysis.compute({name: job for jobs, _ in checks for name, job in jobs.items()})
    report = Report(analysis.title)
    for jobs, add in checks:
        add(report, {name: found[name] for name in jobs})
    diagnoses = {
        name: fit.diagnose(warn=False).to_frame()
        for name, fit in found.items()
        if not isinstance(fit, pd.DataFrame)
    }
    if diagnoses:
        table = pd.concat(diagnoses, names=["fit"]).reset_index(level=0).dropna(axis=1)
        report.heading("Sampling").table("sampling", table)
    for name, table in report.tables.items():
        analysis.keep_table(name, table)
    return report


def _simulation(analysis: Analysis) -> Check:
    settings, sampling = analysis.settings.table("simulation"), analysis.sampling("brief_sampling")
    count, designs = settings.integer("programmes", minimum=2), settings.table("designs")
    jobs, design_of = {}, {}
    for at, name in enumerate(designs.keys()):
        table = designs.table(name)
        design = {
            "start": table.number("cover", minimum=0.005, maximum=0.7),
            "sites": table.integer("sites", minimum=1),
            "revisited": table.flag("revisited", True),
        }
        for number in range(count):
            call = partial(_rotating_panels.fit_and_compare, design, [at, number], **sampling)
            jobs[f"{name} {number + 1}"] = Job(call, [PROGRAM])
            design_of[f"{name} {number + 1}"] = name

    def add(report: Report, found: dict[str, Any]) -> None:
        rows = pd.concat(found, names=["programme"]).reset_index(level=0).reset_index(drop=True)
        parts = [*rows.groupby(rows["programme"].map(design_of), sort=False), ("all", rows)]
        table = [{"design": name} | _rotating_panels.summarise(part) for name, part in parts]
        report.heading("Simulated programmes").table(
            "simulation",
            pd.DataFrame(table).assign(simulated=True),
            "How often a region's 90% band held its true mean, and how often p_decline was above "
            "0.95 in unchanged years and after losses",
        )

    return jobs, add


def _thinning(analysis: Analysis) -> Check:
    settings, sampling = analysis.settings.table("thinning"), analysis.sampling("brief_sampling")
    repeats = range(settings.integer("repeats", minimum=1))
    panels = {
        name: _complete_panel(analysis.surveys(data=name, selection=None), settings.span(name))
        for name in ("aims", "cremp")
    }
    jobs = {
        f"{name} {repeat + 1}": Job(partial(_thinned_errors, panel, repeat, **sampling), [PROGRAM])
        for name, panel in panels.items()
        for repeat in repeats
    }

    def add(report: Report, found: dict[str, Any]) -> None:
        table = pd.concat(found, names=["thinning"]).reset_index(level=0)
        report.heading("Thinned panels").table(
            "thinning", table, "Root mean square errors against the complete panel's mean"
        )

    return jobs, add


def _complete_panel(surveys: Surveys, years: tuple[int, int]) -> Surveys:
    """The sites that were surveyed in every one of the `years`."""
    chosen = surveys.select(years=years)
    visits = chosen.frame.groupby(["reef", "site"])["year"].transform("size")
    return chosen.subset((visits == len(chosen.years)).to_numpy())


def _thinned_errors(panel: Surveys, repeat: int, **sampling: Any) -> pd.DataFrame:
    """Drop visits so that early years favour rich reefs and late years poor ones."""
    frame = panel.frame
    full = frame.pivot_table("cover", "year", "reef")
    rank = (full.mean().rank().to_numpy() - 1) / (full.shape[1] - 1)
    chance = 0.4 + 0.6 * np.outer(np.linspace(1, -1, len(full)), rank - 0.5)
    rng = np.random.default_rng([sampling["seed"], repeat])
    kept = full.where(rng.random(full.shape) < chance)
    visits = pd.MultiIndex.from_frame(frame[["year", "reef"]])
    fit = fit_job(
        panel.subset(visits.isin(kept.stack().dropna().index)), model="trend", **sampling
    ).call()
    found, truth = fit.mean_cover().set_index("year"), full.mean(axis=1)
    model, raw = (
        np.sqrt(((mean - truth) ** 2).mean()) for mean in (found["median"], kept.mean(axis=1))
    )
    diagnosis = fit.diagnose(warn=False)
    row = {
        "reefs": full.shape[1],
        "years": len(full),
        "model_error": model,
        "raw_error": raw,
        "ratio": model / raw,
        "coverage_90": truth[found.index].between(found["lower"], found["upper"]).mean(),
        "divergences": diagnosis.divergences,
        "rhat": diagnosis.rhat,
    }
    return pd.DataFrame([row])
