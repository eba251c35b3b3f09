"""Averages of pointwise scores, and skill with intervals over reefs and over origins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from reefstan.cover.scores import mean_scores

RESAMPLES = 2000
# Resampling fewer reefs than this gives intervals that are far too narrow.
FEWEST_REEFS = 5
FEWEST_ORIGINS = 5


def origin_averages(errors: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Each score's mean at each origin, averaged over origins. `n` counts all forecasts."""
    keys = [*by, "forecast"]
    per_origin = mean_scores(errors, list(dict.fromkeys([*keys, "origin"])))
    groups = per_origin.assign(rmse=per_origin["rmse"] ** 2).groupby(keys, sort=False)
    table = groups.mean()
    table[groups["crps"].count() < groups.size()] = np.nan
    table = table.assign(n=groups["n"].sum(), rmse=np.sqrt(table["rmse"])).reset_index()
    return table.sort_values(list(by), kind="stable", ignore_index=True)


def skill_of(
    targets: pd.DataFrame, loss: np.ndarray, baseline_loss: np.ndarray, ends: Sequence[float]
) -> dict[str, float]:
    """1 - loss / baseline_loss, each averaged over origins, and the `ends` of its intervals.

    For the first, whole reefs are resampled, since a reef's sites and years share their fate.
    """
    reef, origin = (pd.factorize(targets[name])[0] for name in ("reef", "origin"))
    reefs = reef.max() + 1
    sums = np.zeros((3, reefs, origin.max() + 1))
    for table, values in zip(sums, (loss, baseline_loss, np.ones(len(loss))), strict=True):
        np.add.at(table, (reef, origin), values)
    resampled = np.random.default_rng(0).multinomial(reefs, np.full(reefs, 1 / reefs), RESAMPLES)
    model, baseline, count = np.vstack([np.ones(reefs), resampled]) @ sums
    count = np.maximum(count, 1)
    model, baseline = model / count, baseline / count
    with np.errstate(divide="ignore", invalid="ignore"):
        skill = 1 - model.sum(axis=1) / baseline.sum(axis=1)
        lower, upper = np.quantile(skill[1:], ends) if reefs >= FEWEST_REEFS else (np.nan, np.nan)
        origin_lower, origin_upper = _over_origins(model[0], baseline[0], ends)
    return {
        **{"reefs": int(reefs), "skill": skill[0], "lower": lower, "upper": upper},
        **{"origins": len(model[0]), "origin_lower": origin_lower, "origin_upper": origin_upper},
    }


def _over_origins(loss: np.ndarray, baseline_loss: np.ndarray, ends: Sequence[float]) -> np.ndarray:
    """Student's interval for a ratio of means. Origins are too few to resample."""
    if len(loss) < FEWEST_ORIGINS:
        return np.full(2, np.nan)
    ratio = loss.mean() / baseline_loss.mean()
    error = np.std(loss - ratio * baseline_loss, ddof=1) / np.sqrt(len(loss)) / baseline_loss.mean()
    return np.asarray(1 - ratio + error * stats.t.ppf(ends, len(loss) - 1))
