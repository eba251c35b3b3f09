"""Forecasts from past origins, scored beside baselines. docs/backtesting.md has the settings."""

import pandas as pd

from reefstan.analysis.folder import Analysis
from reefstan.analysis.models import model_options
from reefstan.analysis.settings import REQUIRED
from reefstan.cover.backtesting import plots, reporting
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.backtesting.verdict import verdicts
from reefstan.engines import choose_engine
from reefstan.results.registry import MODELS
from reefstan.results.report import Report


def run(analysis: Analysis) -> Report:
    """Backtest each of [models], and keep the tables and the two summary figures."""
    surveys, sampling = analysis.surveys(), analysis.sampling()
    sampling["engine"] = choose_engine(sampling.get("engine"))
    design, listed = analysis.settings.table("backtest"), analysis.settings.table("models")
    labels = listed.keys()
    models = {
        label: model_options(analysis, listed.table(label), label if label in MODELS else REQUIRED)
        for label in labels
    }
    plan = make_plan(
        surveys,
        models or "disturbance",
        design.integers("origins", None),
        design.integer("horizon", 3, minimum=1),
        design.integer("max_lead", None, minimum=1),
        sampling,
        design.flag("hindsight", False),
    )
    chosen_on = design.integers("chosen_on", None) or []
    if not set(chosen_on) < set(plan.targets):
        raise design.error("chosen_on", f"must be some but not all of {list(plan.targets)}.")
    result = Backtest(plan, analysis.compute(plan.jobs()))

    opening = _held_out(result, chosen_on) if chosen_on else None
    report = reporting.backtest_report(result, analysis.title, opening)
    for name, table in report.tables.items():
        analysis.keep_table(name, table.assign(simulated=True) if surveys.simulated else table)
    analysis.keep_figure("skill", plots.plot_skill(result))
    analysis.keep_figure("calibration", plots.plot_calibration(result))
    return report


def _held_out(result: Backtest, chosen_on: list[int]) -> Report:
    """Scores at the origins that shaped a model flatter it, so the others stand apart."""
    held_out = [origin for origin in result.origins if origin not in chosen_on]
    parts = {
        "chosen on": result.select(origins=chosen_on),
        "held out": result.select(origins=held_out),
    }
    report = Report("Held-out origins").heading("Held-out origins")
    report.text(
        f"The model was chosen on {', '.join(map(str, chosen_on))}. "
        f"On {', '.join(map(str, held_out))} alone:"
    )
    for text, level in verdicts(parts["held out"]):
        report.notice(text, level)
    tables = {name: reporting.scores_with_skill(part) for name, part in parts.items()}
    table = pd.concat(tables, names=["origins"]).reset_index(level=0)
    return report.table("held_out", table, decimals=reporting.DECIMALS, headers=reporting.HEADERS)
