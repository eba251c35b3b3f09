"""Averages of pointwise scores, and skill with an interval from resampling reefs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reefstan.cover.scores import mean_scores

RESAMPLES = 2000
# Resampling fewer reefs than this gives intervals that are far too narrow.
FEWEST_REEFS = 5


def origin_averages(errors: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Each score's mean at each origin, averaged over origins. `n` counts all forecasts."""
    keys = [*by, "forecast"]
    per_origin = mean_scores(errors, list(dict.fromkeys([*keys, "origin"])))
    groups = per_origin.assign(rmse=per_origin["rmse"] ** 2).groupby(keys, sort=False)
    table = groups.mean()
    table = table.assign(n=groups["n"].sum(), rmse=np.sqrt(table["rmse"])).reset_index()
    return table.sort_values(list(by), kind="stable", ignore_index=True)


def skill_of(
    targets: pd.DataFrame, loss: np.ndarray, baseline_loss: np.ndarray, ends: Sequence[float]
) -> dict[str, float]:
    """1 - loss / baseline_loss, each averaged over origins, and the `ends` of its interval.

    Whole reefs are resampled, since a reef's sites and years share their fate.
    """
    reef, origin = (pd.factorize(targets[name])[0] for name in ("reef", "origin"))
    reefs = reef.max() + 1
    sums = np.zeros((3, reefs, origin.max() + 1))
    for table, values in zip(sums, (loss, baseline_loss, np.ones(len(loss))), strict=True):
        np.add.at(table, (reef, origin), values)
    resampled = np.random.default_rng(0).multinomial(reefs, np.full(reefs, 1 / reefs), RESAMPLES)
    model, baseline, count = np.vstack([np.ones(reefs), resampled]) @ sums
    count = np.maximum(count, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        skill = 1 - (model / count).sum(axis=1) / (baseline / count).sum(axis=1)
        lower, upper = np.quantile(skill[1:], ends) if reefs >= FEWEST_REEFS else (np.nan, np.nan)
    return {"reefs": int(reefs), "skill": skill[0], "lower": lower, "upper": upper}
