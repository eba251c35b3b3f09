"""Reef-state Markov models of surveys or count matrices, and the results of Lowe et al. (2011)."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reefstan import states
from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.results.jobs import Job
from reefstan.results.report import Report
from reefstan.states import reporting as reports
from reefstan.states.classification import BANDS, COVERS
from reefstan.states.covariates import PROGRAM
from reefstan.states.fitting import StatesFit

# As printed in the paper's Results, for comparison only.
_PAPER: dict[str, dict[str, Any]] = {
    "Caribbean": {"damping": (2.55, 1.78, 4.02), "coral": 0.18, "macroalgae": 0.22},
    "Great Barrier Reef": {"damping": (1.26, 1.17, 1.38), "coral": 0.29, "macroalgae": 0.07},
}
_PAPER_TEST = {"statistic": 67.52, "df": 30, "p_value": 0.0001}
_REPEATS = 40


def run(analysis: Analysis) -> Report:
    """Run whichever of `published = true`, [counts] and [data] the settings hold."""
    settings = analysis.settings
    model, files = settings.table("model"), settings.table("counts")
    options: dict[str, Any] = {
        "seed": settings.integer("seed", minimum=0),
        "prior": model.number("prior", 1.0, minimum=0.01),
        "draws": model.integer("draws", 10_000, minimum=1),
    }
    years = model.integer("years_ahead", 10, minimum=0)
    published = settings.flag("published", False)
    names = files.keys()
    tables = {name: states.read_counts(analysis.data_file(files.text(name))) for name in names}
    if not (published or tables or "data" in settings):
        raise settings.error("data", "is missing. Add a [data] table of surveys, or [counts].")
    surveyed = _surveys(analysis, options, years) if "data" in settings else None
    analysis.check()

    page = Report(analysis.title)
    if published:
        _reproduce(analysis, page, options, years)
    if tables:
        fits = {name: states.fit(table, **options) for name, table in tables.items()}
        _matrices(analysis, page, fits, years, "counts")
    return page.extend(surveyed) if surveyed else page


def _surveys(analysis: Analysis, options: dict[str, Any], years: int) -> Report:
    """The whole path from raw surveys."""
    settings, model = analysis.settings, analysis.settings.table("model")
    edges: dict[str, Any] = {
        name: model.numbers(f"{name}_boundaries", [0.25, 0.5]) for name in COVERS
    }
    initial_year = model.integer("initial_year", None)
    splits = [(test.text("by"), test.numbers("at", None)) for test in settings.tables("tests")]
    stan = None
    if "covariates" in settings:
        stan = _covariate_options(settings.table("covariates"), options["prior"])
        stan |= analysis.sampling()
    surveys = analysis.surveys()
    analysis.check()

    moves = states.count_transitions(surveys, boundaries=states.Boundaries(**edges))
    fit = states.fit(moves, initial_year=initial_year, **options)
    page = Report(analysis.title, simulated=fit.simulated)
    reports.add_fit(page, fit, years, "Surveys")
    for name in ("states", "counts", "summary"):
        analysis.keep_table(f"surveys_{name}", page.tables[f"Surveys_{name}"])
    analysis.keep_figure("surveys_plane", states.plot_plane(fit))
    tests = {
        by + (f" at {', '.join(f'{cut:g}' for cut in at)}" if at else ""): states.homogeneity_test(
            moves, by=by, at=at, seed=options["seed"]
        )
        for by, at in splits
    }
    if tests:
        analysis.keep_table("surveys_tests", reports.add_tests(page, tests, "Surveys_tests"))
    if stan is not None:
        call = partial(states.fit_covariates, moves, progress=False, **stan)
        result = analysis.compute({"covariates": Job(call, programs=[PROGRAM])})["covariates"]
        reports.add_covariates(page, result)
        for name in ("covariates", "loo"):
            analysis.keep_table(name, page.tables[name])
        analysis.keep_table("diagnostics", result.diagnose().to_frame())
    return page


def _covariate_options(table: Settings, prior: float) -> dict[str, Any]:
    scales = {
        field.name: table.number(field.name, getattr(states.CovariatePriors, field.name))
        for field in fields(states.CovariatePriors)
        if field.name != "concentration"
    }
    return {
        "covariates": table.texts("columns", []),
        "region": table.value("region", None),
        "covariate_year": table.text("covariate_year", "first", choices=("first", "second")),
        "priors": states.CovariatePriors(concentration=prior, **scales),
    }


def _matrices(
    analysis: Analysis, page: Report, fits: dict[str, StatesFit], years: int, stem: str
) -> None:
    for name, fit in fits.items():
        reports.add_fit(page, fit, years, name)
    summaries = pd.concat({name: fit.summary() for name, fit in fits.items()}, names=["group"])
    analysis.keep_table(f"{stem}_summary", summaries.reset_index(level=0))
    if len(fits) > 1:
        tables = {name: fit.counts for name, fit in fits.items()}
        test = states.homogeneity_test(tables, seed=analysis.settings.integer("seed"))
        analysis.keep_table(f"{stem}_tests", reports.add_tests(page, {stem: test}, f"{stem}_tests"))


def _reproduce(analysis: Analysis, page: Report, options: dict[str, Any], years: int) -> None:
    """Tables 3 and 4 with the paper's prior and number of draws, whatever [model] says."""
    files = {name: f"states/{name.lower().replace(' ', '_')}.csv" for name in _PAPER}
    tables = {name: states.read_counts(analysis.bundled_file(file)) for name, file in files.items()}
    fits = {name: states.fit(table, seed=options["seed"]) for name, table in tables.items()}
    test = states.homogeneity_test(tables, permutations=0)
    rows = [
        {"quantity": f"likelihood ratio, {name}", "paper": value, "reefstan": getattr(test, name)}
        for name, value in _PAPER_TEST.items()
    ]
    for name, fit in fits.items():
        rows += _damping_rows(name, fit, options["seed"])
    page.heading("Lowe et al. (2011), reproduced from Tables 3 and 4")
    caption = (
        "The paper and reefstan each use 10,000 draws. The last two columns are the mean and SD "
        f"of {_REPEATS} such runs, so the SD is the Monte Carlo error of either."
    )
    table = analysis.keep_table("reproduction", pd.DataFrame(rows))
    as_printed = table.assign(paper=table["paper"].map("{:g}".format))
    page.table("reproduction", as_printed, caption)
    page.notice(
        "The paper prints neither the mean cover of each state nor the initial state counts, so "
        "its equilibrium covers and projections cannot be reproduced exactly."
    )
    limits = analysis.keep_table("published_cover_limits", _cover_limits(fits))
    caption = "Equilibrium cover if every state's mean lay at the bottom or the top of its range."
    page.table("published_cover_limits", limits, caption)
    _matrices(analysis, page, fits, years, "published")


def _damping_rows(name: str, fit: StatesFit, seed: int) -> list[dict[str, Any]]:
    repeats = states.fit(fit.counts, draws=_REPEATS * len(fit.matrices), seed=seed + 1)
    runs = np.vstack([fit.damping_ratio(), repeats.damping_ratio().reshape(_REPEATS, -1)])
    found = [runs.mean(axis=1), *np.quantile(runs, [0.025, 0.975], axis=1)]
    return [
        {
            "quantity": f"{name} damping ratio, {what}",
            "paper": paper,
            "reefstan": values[0],
            "mean_of_runs": values[1:].mean(),
            "sd_of_runs": values[1:].std(ddof=1),
        }
        for what, paper, values in zip(
            ("mean", "2.5%", "97.5%"), _PAPER[name]["damping"], found, strict=True
        )
    ]


def _cover_limits(fits: dict[str, StatesFit]) -> pd.DataFrame:
    rows = []
    for name, fit in fits.items():
        shares = fit.stationary().mean(axis=0)
        for cover in COVERS:
            edges = np.array([0, *getattr(states.Boundaries(), cover), 1])
            lowest, highest = shares @ edges[BANDS[cover] + [0, 1]]
            rows.append((name, cover, _PAPER[name][cover], lowest, highest))
    return pd.DataFrame(rows, columns=["region", "cover", "paper", "lowest", "highest"])
