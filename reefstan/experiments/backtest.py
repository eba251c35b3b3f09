"""Forecasts from past origins, scored beside persistence. docs/backtesting.md has the settings."""

from typing import Any

import pandas as pd

from reefstan.analysis.folder import Analysis
from reefstan.analysis.settings import Settings
from reefstan.cover.backtesting import plots, reporting
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.fitting import MODELS
from reefstan.engines import choose_engine
from reefstan.results.report import Report


def run(analysis: Analysis) -> Report:
    """Backtest each of [models], and keep the tables and the two summary figures."""
    surveys, sampling = analysis.surveys(), analysis.sampling()
    sampling["engine"] = choose_engine(sampling.get("engine"))
    design, listed = analysis.settings.table("backtest"), analysis.settings.table("models")
    labels = listed.keys()
    models = {label: _model_options(analysis, label, listed.table(label)) for label in labels}
    plan = make_plan(
        surveys,
        models or "disturbance",
        design.integers("origins", None),
        design.integer("horizon", 3, minimum=1),
        design.integer("max_lead", None, minimum=1),
        sampling,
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


def _model_options(analysis: Analysis, label: str, table: Settings) -> dict[str, Any]:
    named = {"default": label} if label in MODELS else {}
    options: dict[str, Any] = {"model": table.text("model", choices=MODELS, **named)}
    options |= {key: table.integer(key, None, minimum=1) for key in ("chains", "warmup", "draws")}
    options["max_depth"] = table.integer("max_depth", None, minimum=1)
    options["target_accept"] = table.number("target_accept", None, minimum=0, maximum=1)
    options["priors"] = table.value("priors", None)
    if options["model"] == "bleaching":
        options |= {key: table.text(key, None) for key in ("pooling", "observation_sd")}
        options["forgetting"] = table.number("forgetting", None, minimum=0, maximum=1)
        options["solver_steps"] = table.integer("solver_steps", None, minimum=1)
        options["refine_solver"] = table.flag("refine_solver", True)
    else:
        options["regions"] = table.value("regions", None)
        given = table.value("covariates", None)
        options["covariates"] = analysis.data_file(given) if isinstance(given, str) else given
    return {key: value for key, value in options.items() if value is not None}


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
    for text, level in reporting.verdicts(parts["held out"]):
        report.notice(text, level)
    tables = {name: reporting.scores_with_skill(part) for name, part in parts.items()}
    table = pd.concat(tables, names=["origins"]).reset_index(level=0)
    return report.table("held_out", table, decimals=reporting.DECIMALS, headers=reporting.HEADERS)
