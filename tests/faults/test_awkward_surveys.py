"""The smallest and strangest surveys give a sound result or a clear error, never NaN."""

import numpy as np
import pytest

import reefstan as rs

pytestmark = [
    pytest.mark.filterwarnings("ignore::reefstan.errors.ReefstanWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning:reefstan"),
]

RISING = {2001: 0.2, 2002: 0.25, 2003: 0.28, 2004: 0.35}
AWKWARD = {
    "one reef with no missing cells": {("A", "1"): RISING, ("A", "2"): RISING},
    "one site and two years": {("A", "1"): {2001: 0.2, 2002: 0.25}},
    "a wholly missing site": {
        ("A", "1"): RISING,
        ("A", "2"): dict.fromkeys(RISING, np.nan),
        ("B", "1"): {2004: 0.3},
    },
    "exactly 0 and 1": {
        ("A", "1"): dict.fromkeys(RISING, 0.0),
        ("B", "1"): dict.fromkeys(RISING, 1.0),
    },
    "a 30-year gap": {("A", "1"): {1970: 0.5, 1971: 0.45, 2002: 0.1, 2003: 0.12}},
}
MODELS = {
    "partial": {"pooling": "partial"},
    "none": {"pooling": "none"},
    "disturbance": {"model": "disturbance"},
}


def assert_finite(table):
    numbers = table.select_dtypes("number")
    assert numbers.size
    assert np.isfinite(numbers.to_numpy(float)).all(), table


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", AWKWARD)
def test_every_result_is_a_number(simulated, quick_fit, case, model):
    surveys = simulated(AWKWARD[case])
    fit = quick_fit(surveys, **MODELS[model])
    assert_finite(fit.summary())
    assert np.isfinite(fit.loo().elpd)
    assert_finite(fit.forecast(years=surveys.years[-1]).quantiles([0.05, 0.5]))
    years = surveys.years[-1] + np.arange(1, 51)
    forecast = fit.forecast(years=years).summary()
    assert_finite(forecast)
    assert len(forecast) == 50 * len(surveys.frame.drop_duplicates(["reef", "site"]))
    bounds = forecast[["lower", "median", "upper"]].to_numpy()
    assert (np.diff(bounds, prepend=0, append=1) >= 0).all()


def test_a_wholly_missing_site_is_listed_as_left_out(simulated):
    surveys = simulated(AWKWARD["a wholly missing site"])
    assert surveys.left_out["row"].tolist() == [5, 6, 7, 8]
    assert "2" not in set(surveys.frame["site"])


@pytest.mark.parametrize("model", MODELS)
def test_a_single_year_is_refused(simulated, quick_fit, model):
    with pytest.raises(rs.DataError, match="year"):
        quick_fit(simulated({("A", "1"): {2001: 0.2}, ("A", "2"): {2001: 0.3}}), **MODELS[model])


def test_a_mistyped_forecast_year_is_refused(small_fit):
    with pytest.raises(rs.DataError, match="20004"):
        small_fit.forecast(years=[20004])
