"""What a backtest shows, in sentences that claim no more than was tested."""

from typing import Any

import numpy as np
import pandas as pd

from reefstan.cover.backtesting.result import HINDSIGHT, Backtest
from reefstan.cover.backtesting.skill import FEWEST_REEFS

_HONEST_COVERAGE = (0.85, 0.95)


def verdicts(result: Backtest) -> list[tuple[str, str]]:
    """For each model, best first: a paragraph and the level of its notice."""
    scores = result.scores().set_index("forecast").sort_values("crps", kind="stable")
    skill = result.skill().set_index(["forecast", "baseline"], drop=False)
    strongest = next(name for name in scores.index if name in result.baselines)
    rivals = list(dict.fromkeys(["persistence", strongest]))
    return [
        _verdict(model, scores.loc[model], [skill.loc[model, name] for name in rivals], result)
        for model in scores.index
        if model in result.models
    ]


def sampler_trouble(result: Backtest) -> list[str]:
    """A sentence for each model with fits that failed a diagnostic."""
    return [
        f"{(~fits['ok']).sum()} of {len(fits)} fits of “{model}” failed a diagnostic "
        f"({fits['divergences'].sum()} divergences, R-hat up to {fits['rhat'].max():.2f}, ESS down "
        f"to {fits['ess_bulk'].min():.0f}); more warmup and draws may change its scores."
        for model, fits in _fits_in_doubt(result).items()
    ]


def _fits_in_doubt(result: Backtest) -> dict[Any, pd.DataFrame]:
    table = result.diagnostics()
    if "ok" not in table:
        return {}
    return {model: f for model, f in table.groupby("forecast", sort=False) if not f["ok"].all()}


def _verdict(
    model: str, scores: pd.Series, skills: list[pd.Series], result: Backtest
) -> tuple[str, str]:
    """`skills` are against persistence, and against the strongest baseline if that is another."""
    if not np.isfinite(scores["crps"]):
        return f"“{model}” was not tested: some of its forecasts are not numbers.", "warning"
    first, last = skills[0], skills[-1]
    converged = model not in _fits_in_doubt(result)
    doubt = "" if converged else "its fits did not all pass their diagnostics"
    if not doubt and first["reefs"] < FEWEST_REEFS:
        doubt = f"with fewer than {FEWEST_REEFS} reefs there is no interval over reefs"
    if doubt:
        text = f"“{model}” was not tested against persistence, since {doubt}. As it stands, "
    else:
        text = f"“{model}” {_standing(first)} persistence: "
    text += f"{_margin(first)}. "
    strongest = f"the strongest baseline, “{last['baseline']}”"
    if last is first:
        text += "Persistence is the strongest baseline"
    elif doubt:
        text += f"Against {strongest}, {_margin(last)}"
    else:
        text += f"It {_standing(last)} {strongest}: {_margin(last)}"

    coverage, (low, high) = scores["coverage_90"], _HONEST_COVERAGE
    text += f". Its 90% intervals held {coverage:.0%} of the surveys"
    if model.endswith(HINDSIGHT):
        text = f"Told the covariates' true future, which no real forecast has: {text}"
    if doubt:
        return f"{text}.", "info" if converged else "warning"
    text += ", so they are too narrow" * int(coverage < low)
    text += ", so they are wider than they need be" * int(coverage > high)
    bad = first["upper"] < 0 or last["upper"] < 0 or coverage < low
    return f"{text}.", "warning" if bad else "good" if last["lower"] > 0 else "info"


def _standing(skill: pd.Series) -> str:
    if skill["lower"] > 0:
        return "forecasts better than"
    if skill["upper"] < 0:
        return "forecasts worse than"
    return "was not tested against" if pd.isna(skill["lower"]) else "cannot be told from"


def _margin(skill: pd.Series) -> str:
    if not np.isfinite(skill["skill"]):
        return "the baseline made no error, so there is no skill to give"
    intervals = [
        f"{skill[f'{prefix}lower']:+.1%} to {skill[f'{prefix}upper']:+.1%} over {units}"
        for units, prefix in {"reefs": "", "origins": "origin_"}.items()
        if pd.notna(skill[f"{prefix}lower"])
    ]
    text = f"its CRPS is {abs(skill['skill']):.1%} {'lower' if skill['skill'] > 0 else 'higher'}"
    return f"{text} (90% interval of its skill: {', '.join(intervals)})" if intervals else text
