"""The backtest report: the verdict first, then its evidence."""

import pandas as pd

from reefstan.cover.backtesting import plots
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.backtesting.skill import RESAMPLES
from reefstan.cover.backtesting.verdict import sampler_trouble, verdicts
from reefstan.results.report import RHAT_AND_ESS, Report

HEADERS = {
    "mae": "MAE",
    "rmse": "RMSE",
    "crps": "CRPS",
    "coverage_50": "in 50% interval",
    "coverage_90": "in 90% interval",
    "origin_lower": "lower, over origins",
    "origin_upper": "upper, over origins",
    "rhat": "largest R-hat",
    "ess_bulk": "smallest ESS",
}
DECIMALS = {"mae": 4, "rmse": 4, "crps": 4, "coverage_50": 2, "coverage_90": 2, "ess_bulk": 0}

_TERMS = (
    "A backtest forecasts years that have since been surveyed, from the surveys up to an earlier "
    "year: the origin. CRPS is a forecast's error, allowing for its stated uncertainty. A model's "
    "skill is the share by which its CRPS is below that of a simple rule, or baseline, such as "
    "persistence: “cover stays as it was”."
)

_SPLITS = {
    "origin": "By origin.",
    "years_ahead": "By years after the origin.",
    "lead": "By years since the site's last survey.",
    "reef": "By reef.",
}


def scores_with_skill(result: Backtest, by: str | None = None) -> pd.DataFrame:
    """`scores`, then the CRPS skill against persistence and its interval."""
    keys = ["forecast"] if by is None else [by, "forecast"]
    skill = result.skill(by=by, against="persistence")
    columns = ["skill"] if by == "reef" else ["skill", "lower", "upper"]
    table = result.scores(by=by).drop(columns="simulated", errors="ignore")
    return table.merge(skill[keys + columns], on=keys, how="left")


def backtest_report(
    result: Backtest, title: str = "Backtest", opening: Report | None = None
) -> Report:
    """The whole report, with the parts of `opening` straight after the verdict."""
    report = Report(title, simulated=result.surveys.simulated).text(_TERMS)
    for text, level in verdicts(result):
        report.notice(text, level)
    for text in sampler_trouble(result):
        report.notice(text, "warning")
    if opening is not None:
        report.extend(opening)
    if result.models:
        caption = "Skill, with 90% intervals. Above zero, a model beat persistence."
        report.figure(plots.plot_skill(result), caption)

    def table(name: str, frame: pd.DataFrame, caption: str) -> None:
        shown = frame.drop(columns="simulated", errors="ignore")
        report.table(name, shown, caption, decimals=DECIMALS, headers=HEADERS)

    report.heading("Scores").text(_method(result))
    table("scores", scores_with_skill(result), "Averaged over origins. Cover runs from 0 to 1.")
    if result.models:
        skill = pd.concat([result.skill(score=score) for score in ("crps", "mae")])
        table("skill", skill, "Skill against each baseline, with 90% intervals.")
        if len(result.models) > 1:
            between = pd.concat([result.skill(against=model) for model in result.models])
            table("skill_between_models", between, "CRPS skill of one model against another.")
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
        report.heading("Sampler diagnostics").text(RHAT_AND_ESS)
        table("diagnostics", result.diagnostics(), "One row per fit.")
    return report


def _method(result: Backtest) -> str:
    lead = f", at sites surveyed at most {result.max_lead} years before" if result.max_lead else ""
    return (
        f"Each model was fitted to the surveys in {result.surveys.source} up to "
        f"{', '.join(map(str, result.origins))} and scored on the surveys of the next "
        f"{result.horizon} years{lead}. Persistence forecasts a site's last cover, with the spread "
        "of past changes over the same lead. The historical mean has that of its own errors. "
        "The line is a least-squares fit to the site's last cover, and the regression adds its "
        "earlier cover and its reef's; each is shown only if every origin had surveys enough. "
        "MAE is the mean absolute error and RMSE the root mean squared error; as with CRPS, lower "
        f"is better. The skill's 90% interval comes from {RESAMPLES:,} resamples of whole reefs, "
        "so it covers other reefs in these years. The interval over origins is the guide to other "
        "years."
    )
