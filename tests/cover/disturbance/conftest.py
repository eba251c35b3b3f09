import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import reefstan as rs

TRUTH = {
    "typical_growth": 0.15,
    "typical_capacity": 0.55,
    "typical_rate": 0.1,
    "aftermath": 3.0,
    "severe_share": 0.3,
    "mild_survival": 0.88,
    "severe_survival": 0.5,
    "typical_reef_noise": 0.08,
    "site_noise": 0.06,
    "survey_noise": 0.1,
    "noise_slope": 0.2,
    "momentum": 0.3,
    "momentum_memory": 0.5,
    "patchiness": 0.3,
    "covariate_effect[heat]": 0.9,
}


def _level(cover):
    return logit((cover + 0.01) / 1.02) - logit(0.01 / 1.02)


def _cover(level):
    return np.clip(1.02 * expit(level + logit(0.01 / 1.02)) - 0.01, 0, 1)


def _simulate(reefs, years, seed, spread=1.0):
    """The equations of docs/disturbance.md, one reef and year at a time."""
    rng, t, rows = np.random.default_rng(seed), TRUTH, []
    for reef in range(reefs):
        tempo = spread * rng.normal()
        memory = np.exp(-t["typical_growth"] * np.exp(0.4 * tempo) / 2)
        capacity = _level(expit(logit(t["typical_capacity"]) + 0.4 * spread * rng.normal()))
        level, count = _level(rng.uniform(0.1, 0.5)) + rng.normal(0, 0.2, 3), 0
        push = np.zeros(3)
        for year in range(2000, 2000 + years):
            heat = rng.normal()
            if year > 2000:
                effect = 0.4 * tempo + t["covariate_effect[heat]"] * heat
                count = rng.poisson(
                    t["typical_rate"] * np.exp(effect) * t["aftermath"] ** (count > 0)
                )
                severe = rng.random(count) < t["severe_share"]
                mean = np.where(severe, t["severe_survival"], t["mild_survival"])
                survival = rng.beta(15 * mean, 15 * (1 - mean)).prod()
                level = capacity + memory * (level - capacity)
                patch = t["patchiness"] * abs(level.mean()) * np.sqrt(survival * (1 - survival))
                level = capacity + memory * (rng.normal(survival * level, patch) - capacity)
                step = rng.normal(0, t["typical_reef_noise"] * np.exp(0.4 * tempo))
                step += rng.normal(0, t["site_noise"], 3)
                level += push + step
                push = t["momentum_memory"] * push + t["momentum"] * step * (count == 0)
            error = t["survey_noise"] * np.exp(t["noise_slope"] * (3 - level))
            seen = _cover(rng.normal(level, error))
            of_reef = (year, 4 + 2 * heat, count > 0, reef % 2)
            rows += [(f"R{reef:03}", str(s), seen[s], _cover(level[s]), *of_reef) for s in range(3)]
    columns = ["reef", "site", "cover", "true_cover", "year", "heat", "hit", "half"]
    return pd.DataFrame(rows, columns=columns)


@pytest.fixture(scope="session")
def truth():
    return TRUTH


@pytest.fixture(scope="session")
def simulate():
    return _simulate


@pytest.fixture(scope="session")
def world():
    return _simulate(reefs=24, years=15, seed=1)


@pytest.fixture(scope="session")
def fit(world):
    """To 2011. Half the reefs are surveyed in even years only, and one site starts late."""
    skipped = (world["half"] == 1) & (world["year"] % 2 == 1)
    late = (world["reef"] == "R000") & (world["site"] == "2") & (world["year"] < 2004)
    seen = world[(world["year"] <= 2011) & ~skipped & ~late]
    heat = world.drop_duplicates(["reef", "year"])[["reef", "year", "heat"]]
    return rs.fit(
        rs.Surveys(seen[["reef", "site", "year", "cover"]], simulated=True),
        model="disturbance",
        covariates=heat,
        chains=1,
        warmup=150,
        draws=250,
        progress=False,
        warn=False,
    )
