import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.backtesting import backtest


@pytest.fixture(scope="session")
def surveys():
    """Random walks on five reefs. One skips 2004-2006, and one site starts in 2006."""
    rng, rows = np.random.default_rng(1), []
    for reef in ["<b>A</b>", "=B", "$C$", "D", "E"]:
        walk = 0.3 + rng.normal(0, 0.03, 10).cumsum()
        rows += [
            (reef, site, 2000 + t, walk[t] + rng.normal(0, 0.01))
            for site in "12"
            for t in range(10)
            if not (reef == "D" and 4 <= t <= 6) and not ((reef, site) == ("E", "2") and t < 6)
        ]
    return rs.Surveys(pd.DataFrame(rows, columns=["reef", "site", "year", "cover"]), simulated=True)


@pytest.fixture(scope="session")
def quick():
    """Chains far too short to trust, for tests of the machinery around them."""
    sampler = {"chains": 1, "warmup": 20, "draws": 40, "max_depth": 4, "seed": 3}
    return sampler | {"progress": False, "warn": False}


@pytest.fixture(scope="session")
def result(surveys, quick):
    models = {"disturbance": {}, "pooled": {"model": "bleaching", "pooling": "complete"}}
    return backtest(surveys, model=models, origins=[2004, 2006], cores=1, **quick)
