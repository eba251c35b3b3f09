from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import reefstan as rs


def logistic(start, growth, capacity, t):
    return capacity / (1 + (capacity / start - 1) * np.exp(-growth * t))


def gompertz(start, growth, capacity, t):
    return capacity * (start / capacity) ** np.exp(-growth * t)


@pytest.fixture(scope="session")
def closed_forms():
    return {"logistic": logistic, "gompertz": gompertz}


@pytest.fixture(scope="session")
def by_hand():
    return Path(__file__).parent / "bleaching_by_hand.stan"


@pytest.fixture(scope="session")
def zoned():
    """Logistic surveys and their truth. Growth is faster offshore; capacity falls with depth."""
    rng = np.random.default_rng(1)
    sites = pd.DataFrame({"reef": np.repeat(list("ABCDEFGHI"), 2), "site": ["1", "2"] * 9})
    sites["shelf"] = np.repeat(["inner", "mid", "outer"], 6)
    sites["depth"] = rng.uniform(2, 12, 18).round(1)
    chance = rng.normal(0, 0.04, (9, 2)).repeat(2, axis=0) + rng.normal(0, 0.02, (18, 2))
    offshore = sites["shelf"].map({"inner": 0, "mid": 0.1, "outer": 0.3})
    sites["growth"] = 1.5 * special.expit(4 * (-0.3 + offshore + chance[:, 0]))
    sites["capacity"] = special.expit(4 * (0.2 - 0.03 * sites["depth"] + chance[:, 1]))
    table = sites.assign(start=rng.uniform(0.05, 0.2, 18))
    table = table.merge(pd.DataFrame({"year": range(2001, 2009)}), how="cross")
    true = logistic(table["start"], table["growth"], table["capacity"], table["year"] - 2001)
    table["cover"] = (true + rng.normal(0, 0.03, len(table))).clip(0, 1)
    columns = ["reef", "site", "year", "cover", "shelf", "depth"]
    return rs.Surveys(table[columns], simulated=True), sites


@pytest.fixture(scope="session")
def zoned_fit(zoned):
    return rs.fit(
        zoned[0],
        dynamics="logistic",
        effects={"growth": "shelf", "capacity": ["depth"]},
        errors="independent",
        **{"chains": 1, "warmup": 200, "draws": 300, "target_accept": 0.8},
        progress=False,
        warn=False,
    )
