import pytest

import reefstan as rs


@pytest.fixture(scope="session")
def bleaching_truth():
    return rs.simulate(reefs=4, sites=2, years=(2001, 2010), observation_sd=0.03, missing=0.15)


@pytest.fixture(scope="session")
def bleaching_train(bleaching_truth):
    return bleaching_truth.surveys.select(years=(2001, 2008))


@pytest.fixture(scope="session")
def pooled_fits(bleaching_train):
    options = {"chains": 2, "warmup": 150, "draws": 250, "progress": False, "warn": False}
    return {
        pooling: rs.fit(bleaching_train, pooling=pooling, max_depth=7, **options)
        for pooling in ("partial", "none", "complete")
    }


@pytest.fixture(scope="session")
def brief_fit():
    """A fit that is only long enough to have draws."""

    def fit(surveys, **options):
        settings = {"chains": 1, "warmup": 30, "draws": 50, "max_depth": 4}
        return rs.fit(surveys, progress=False, warn=False, **settings | options)

    return fit
