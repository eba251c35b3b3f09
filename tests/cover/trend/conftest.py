from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import reefstan as rs
from reefstan.surveys import Surveys


@pytest.fixture(scope="session")
def rotating():
    """Rich reefs are surveyed early and poor ones late. The North loses half its coral in 2006."""
    rng = np.random.default_rng(3)
    reef, site, year = np.indices((16, 2, 8)).reshape(3, -1)
    year, north = 2001 + year, reef % 2 == 0
    level = -2 + 0.12 * reef + rng.normal(0, 0.2, (16, 2))[reef, site] - north * (year >= 2006)
    level += rng.normal(0, 0.04, (16, 8)).cumsum(axis=1)[reef, year - 2001]
    truth = pd.DataFrame(
        {
            "reef": [f"Reef {number:02}" for number in reef],
            "site": site,
            "year": year,
            "cover": expit(level),
            "region": np.where(north, "North", "South"),
            "latitude": -15 - 0.1 * reef - 2 * ~north,
            "longitude": 146 + 0.1 * reef,
        }
    )
    seen = (year != 2003) & np.select([reef < 6, reef < 10], [year > 2004, True], year <= 2005)
    counted = truth.assign(cover=rng.binomial(500, truth["cover"]) / 500)[seen]
    return SimpleNamespace(truth=truth, surveys=Surveys(counted, simulated=True))


@pytest.fixture(scope="session")
def trend_fit(rotating):
    return rs.fit(rotating.surveys, model="trend", regions="region", progress=False, warn=False)
