"""The backtest report: the verdict first, then its evidence."""

import pandas as pd

from reefstan.cover.backtesting import plots
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.backtesting.skill import FEWEST_REEFS, RESAMPLES
from reefstan.results.report import Report

HEADERS = {
    "mae": "MAE",
    "rmse": "RMSE",
    "crps": "CRPS",
    "coverage_50": "in 50% interval",
    "coverage_90": "in 90% interval",
    "rhat": "largest R-hat",
    "ess_bulk": "smallest ESS",
}
DECIMALS = {"mae": 4, "rmse": 4, "crps": 4, "coverage_50": 2, "coverage_90": 2, "ess_bulk": 0}

_HONEST_COVERAGE = (0.85, 0.95)
_SPLITS = {
    "origin": "By origin.",
    "years_ahead": "By years after the origin.",
    "lead": "By years since the site's last survey.",
    "reef": "By reef.",
}


def scores_with_skill(result: Backtest, by: str | None = None) -> pd.DataFrame:
    """`scores`, then the CRPS skill against persistence and its interval."""
    keys = ["forecast"] if by is None else [by, "forecast"]
    skill = result.skill(by=by).query("baseline == 'persistence'")
    columns = ["skill"] if by == "reef" else ["skill", "lower", "upper"]
    table = result.scores(by=by).drop(columns="simulated", errors="ignore")
    return table.merge(skill[keys + columns], on=keys, how="left")


def verdicts(result: Backtest) -> list[tuple[str, str]]:
    """For each model, best first: a paragraph and the level of its notice."""
    table = scores_with_skill(result)
    found = []
    for row in table[table["forecast"].isin(result.models)].sort_values("crps").itertuples():
        if row.lower > 0:
            standing = "forecasts better than persistence"
        elif row.upper < 0:
            standing = "forecasts worse than persistence"
        else:
            standing = "cannot be told from persistence"
        interval = (
            f"fewer than {FEWEST_REEFS} reefs, so no interval"
            if pd.isna(row.lower)
            else f"90% interval of its skill: {row.lower:+.1%} to {row.upper:+.1%}"
        )
        low, high = _HONEST_COVERAGE
        width = ", so they are too narrow" * (row.coverage_90 < low)
        width += ", so they are wider than they need be" * (row.coverage_90 > high)
        text = (
            f"“{row.forecast}” {standing}: its CRPS is {abs(row.skill):.1%} "
            f"{'lower' if row.skill > 0 else 'higher'} ({interval}). "
            f"Its 90% intervals held {row.coverage_90:.0%} of the surveys{width}."
        )
        bad = row.upper < 0 or row.coverage_90 < low
        found.append((text, "warning" if bad else "good" if row.lower > 0 else "info"))
    return found


def sampler_trouble(result: Backtest) -> list[str]:
    """A sentence for each model with fits that failed a diagnostic."""
    if not result.models:
        return []
    return [
        f"{(~fits['ok']).sum()} of {len(fits)} fits of “{model}” failed a diagnostic "
        f"({fits['divergences'].sum()} divergences, R-hat up to {fits['rhat'].max():.2f}, ESS down "
        f"to {fits['ess_bulk'].min():.0f}); more warmup and draws may change its scores."
        for model, fits in result.diagnostics().groupby("forecast", sort=False)
        if not fits["ok"].all()
    ]


def backtest_report(
    result: Backtest, title: str = "Backtest", opening: Report | None = None
) -> Report:
    """The whole report, with the parts of `opening` straight after the verdict."""
    report = Report(title, simulated=result.surveys.simulated)
    for text, level in verdicts(result):
        report.notice(text, level)
    for text in sampler_trouble(result):
        report.notice(text, "warning")
    if opening is not None:
        report.extend(opening)

    def table(name: str, frame: pd.DataFrame, caption: str) -> None:
        shown = frame.drop(columns="simulated", errors="ignore")
        report.table(name, shown, caption, decimals=DECIMALS, headers=HEADERS)

    report.heading("Scores").text(_method(result))
    table("scores", scores_with_skill(result), "Averaged over origins. Cover runs from 0 to 1.")
    if result.models:
        skill = pd.concat([result.skill(score=score) for score in ("crps", "mae")])
        table("skill", skill, "Skill against both baselines, with 90% intervals.")
        report.figure(plots.plot_skill(result), "Above zero, a model beat persistence.")
    report.heading("Calibration").figure(
        plots.plot_calibration(result),
        "Honest forecasts follow the diagonal. Left: below it, intervals are too narrow. "
        "Right: above it, cover was lower than forecast.",
    )
    if result.models:
        report.heading("Fan charts").text(
            "Each origin's median, 50% and 90% bands of a reef's mean cover. Black points are the "
            "surveyed means and grey ones the sites. Reefs run from the best skill to the worst."
        )
    for index, model in enumerate(result.models):
        report.figure(
            plots.plot_fans(result, model=model), f"Fan charts of “{model}”.", folded=index > 0
        )
    report.heading("Scores in detail")
    for by, caption in _SPLITS.items():
        table(f"scores_by_{by}", scores_with_skill(result, by), caption)
    if result.models:
        report.heading("Sampler diagnostics")
        table("diagnostics", result.diagnostics(), "One row per fit.")
    return report


def _method(result: Backtest) -> str:
    lead = f", at sites surveyed at most {result.max_lead} years before" if result.max_lead else ""
    return (
        f"Each model was fitted to {result.surveys.source} up to "
        f"{', '.join(map(str, result.origins))} and scored on the surveys of the next "
        f"{result.horizon} years{lead}. Persistence forecasts a site's last cover, with the spread "
        "of past changes over the same lead. The historical mean has that of its own errors. "
        "Lower MAE, RMSE and CRPS are better. Skill is the share by which CRPS is below "
        f"persistence's. Its 90% interval comes from {RESAMPLES:,} resamples of whole reefs, so it "
        "covers other reefs in these years, not other years."
    )
