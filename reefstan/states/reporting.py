"""A reef-state fit as one HTML page and its tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reefstan.errors import DataError
from reefstan.results.report import Report
from reefstan.states import plots
from reefstan.states.classification import STATES
from reefstan.states.comparison import compare
from reefstan.states.covariates import CovariateFit
from reefstan.states.fitting import StatesFit
from reefstan.states.homogeneity import HomogeneityTest
from reefstan.states.transitions import Transitions

_HEADERS = {
    "lower_95": "2.5%",
    "lower_50": "25%",
    "upper_50": "75%",
    "upper_95": "97.5%",
    "p_value": "p, chi-squared",
    "permutation_p_value": "p, permuting pairs",
    "block_p_value": "p, permuting blocks",
}


def report(
    fit: StatesFit | CovariateFit,
    *,
    tests: Mapping[str, HomogeneityTest] | None = None,
    years: int = 10,
    title: str = "Reef states",
) -> Report:
    """The data, posterior, projections and scenarios, with any tests; see `to_html`, `to_csv`.

    A covariate fit is reported after the plain model of the same pairs.
    """
    if not isinstance(fit, StatesFit | CovariateFit):
        raise DataError("Report the result of reefstan.states.fit or fit_covariates.")
    page = Report(title, simulated=fit.simulated)
    add_fit(page, fit.plain() if isinstance(fit, CovariateFit) else fit, years)
    if tests:
        add_tests(page, tests)
    if isinstance(fit, CovariateFit):
        add_covariates(page, fit)
    return page


def add_fit(page: Report, fit: StatesFit, years: int, name: str = "") -> None:
    """The plain model's sections. `name` tells several fits on one page apart."""
    stem, of = (f"{name}_", f"{name}: ") if name else ("", "")
    page.heading(f"{of}Transitions").text(
        "Each year a reef is in one of a few states, and a transition is its move from one year's "
        "state to the next. The chance of each move is estimated from how often it was seen."
    )
    if fit.transitions is not None:
        page.text(fit.transitions.summary())
    for note in fit.notes:
        page.notice(note, "warning" if note.startswith("Check ") else "info")
    if fit.transitions is not None:
        page.table(
            f"{stem}states",
            _state_table(fit, fit.transitions),
            "The states. Mean covers run from 0 to 1.",
        )
        page.figure(plots.plot_plane(fit), "Each arrow joins one reef in two consecutive years.")
    counts = fit.counts.rename_axis(index="to \\ from", columns=None).reset_index()
    page.table(f"{stem}counts", counts, "Yearly moves. Columns are source states.")
    page.figure(
        plots.plot_posterior(fit),
        "The prior is what was assumed of each chance, and the posterior what is known after the "
        "surveys. Where the two curves agree, the data say little.",
    )
    page.table(
        f"{stem}transitions", fit.transition_table(), "Transition probabilities.", headers=_HEADERS
    )

    page.heading(f"{of}Equilibrium and projection")
    page.text(
        "These say what would follow if conditions stayed as they were; they are not forecasts. "
        "The equilibrium is the share of reefs in each state in the long run. Each year, the "
        "distance from it is divided by about the damping ratio."
    )
    if fit.state_cover is None:
        page.notice("The mean cover of each state is unknown, so cover is not projected.")
    caption = "The damping ratio, then shares of reefs and covers at equilibrium (0 to 1)."
    page.table(f"{stem}summary", fit.summary(), caption, headers=_HEADERS)
    if fit.initial_counts is not None:
        caption = f"Year 0 is estimated from {fit.initial_counts.sum():,} reefs."
        page.figure(plots.plot_projection(fit, years=years), caption)
        table = fit.projection_table(years)
        page.table(
            f"{stem}projection", table, "Projection.", headers=_HEADERS, decimals={"year": 0}
        )
    if fit.states == STATES:
        page.heading(f"{of}Scenarios")
        page.text(
            "Where would the reefs settle if conditions, x, were better or worse for coral? Each "
            "unit of x multiplies the odds, against staying, of a move towards coral by 2.72, and "
            "divides those of a move towards macroalgae by as much. The sizes are assumed."
        )
        page.figure(plots.plot_scenarios(fit), "After Table 2 of Lowe et al. (2011).")
        table = fit.scenario_table()
        page.table(f"{stem}scenarios", table, "Scenarios.", headers=_HEADERS, decimals={"x": 2})


def add_tests(
    page: Report, tests: Mapping[str, HomogeneityTest], stem: str = "tests"
) -> pd.DataFrame:
    """A table of homogeneity tests, which is also returned."""
    table = pd.concat([test.to_frame() for test in tests.values()], ignore_index=True)
    table.insert(0, "test", list(tests))
    page.heading("Do the groups differ?")
    page.text(
        "A small p-value says that transition probabilities differ. The chi-squared value misses "
        "differences in sparse tables. Permuting pairs is exact if pairs are independent; "
        "permuting whole reefs or years (blocks) allows for what their pairs share. A large "
        "p-value does not show that groups are alike, and with few blocks it cannot be small."
    )
    decimals = {"statistic": 2} | {name: 4 for name in table if name.endswith("p_value")}
    caption = "Likelihood-ratio tests, with each group's number of pairs."
    page.table(stem, table, caption, headers=_HEADERS, decimals=decimals)
    return table


def add_covariates(page: Report, fit: CovariateFit) -> None:
    """The covariate model's sections."""
    page.heading("Covariates and regions")
    for note in fit.notes:
        if "lack a covariate" in note:
            page.notice(note, "warning")
    diagnosis = fit.diagnose()
    for problem in diagnosis.problems:
        page.notice(problem, "warning")
    if diagnosis.ok:
        page.notice(
            f"{diagnosis.draws:,} draws by {fit.engine} passed the sampler's checks.", "good"
        )
    page.text(
        "Favour is how far a covariate shifts the log odds of moves towards coral. Effect SD is "
        "how far single moves depart from that, and region SD how far regions differ. "
        "They describe associations, which need not be causes."
    )
    page.table("covariates", fit.summary(), "On the log-odds scale.", headers=_HEADERS)
    if fit.design.terms:
        page.figure(plots.plot_effects(fit), "Positive values favour coral.")
        page.table("effects", fit.effect_table(), "Effects on single moves.", headers=_HEADERS)
    if fit.design.regions:
        regions = {name: fit.at(region=name).summary() for name in fit.design.regions}
        table = pd.concat(regions, names=["region"]).reset_index(level=0)
        page.table("regions", table, "Equilibrium by region, at mean covariates.", headers=_HEADERS)
    caption = (
        "ELPD scores how well each pair is predicted from all the others, best first. Trust a "
        "difference above 4 and twice its standard error (SE). A high Pareto k marks a pair whose "
        "score is unreliable."
    )
    if not diagnosis.ok:
        caption += " The covariate fit failed its diagnostics, so its score may be wrong."
    page.table("loo", compare(fit), caption, decimals={"elpd_diff": 1, "diff_se": 1})


def _state_table(fit: StatesFit, transitions: Transitions) -> pd.DataFrame:
    table = transitions.boundaries.table()
    table["reef_years"] = [np.sum(transitions.reef_years["state"] == state) for state in STATES]
    if fit.state_cover is not None:
        table[["mean_coral", "mean_macroalgae"]] = fit.state_cover.to_numpy()
    return table
