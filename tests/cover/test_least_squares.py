import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import reefstan as rs
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.least_squares import (
    curve_for_rates,
    fit_least_squares,
    standard_errors,
)

TRUTH = np.array([2.0, 1.1, 0.3, 0.4, 0.15])
AGE = np.array([0, 1, 2, 3, 4, 6, 7, 9])


def curve(age, *parameters):
    return ode.adaptive_trajectories(np.array(parameters[:4]), parameters[4], 9)[age.astype(int)]


def surveys(noise):
    """Two sites that straddle the true curve, so that the true curve is the best fit."""
    tables = [
        pd.DataFrame(
            {"reef": "A", "site": site, "year": 2000 + AGE, "cover": curve(AGE, *TRUTH) + gap}
        )
        for site, gap in enumerate([-noise, noise])
    ]
    return rs.Surveys(pd.concat(tables), simulated=True)


def test_the_truth_is_recovered_with_the_intervals_of_scipy():
    data = surveys(0.001)
    result = fit_least_squares(data, starts=2, progress=False)
    table = result.estimates
    assert table["estimate"].to_numpy() == pytest.approx(TRUTH, rel=0.02)
    assert result.reefs["rmse"][0] == pytest.approx(0.001, rel=1e-3)
    assert result.curves()["cover"].to_numpy() == pytest.approx(
        curve(np.arange(10), *TRUTH), abs=1e-4
    )
    _, covariance = optimize.curve_fit(
        curve, np.tile(AGE, 2), data.frame["cover"], TRUTH, epsfcn=1e-10
    )
    reach = stats.t.ppf(0.975, 16 - 5) * np.sqrt(np.diag(covariance))
    assert (table["upper"] - table["estimate"]).to_numpy() == pytest.approx(reach, rel=0.05)


def test_bounds_hold_for_estimates_and_intervals():
    table = fit_least_squares(surveys(0.05), starts=1, max_rate=1, progress=False).estimates
    assert table["lower"].min() >= 0
    assert table["upper"].max() <= 1
    assert table["on_bound"][0]


def test_a_direction_that_changes_nothing_has_a_huge_standard_error():
    x = np.linspace(-1, 1, 9)
    se = standard_errors(np.column_stack([np.ones(9), x, x]), np.full(9, 0.1))
    assert se[0] == pytest.approx(np.sqrt(0.09 / 6 / 9), rel=1e-3)
    assert se[1:].min() > 1e6


def test_published_rates_get_the_initial_cover_that_fits():
    found = curve_for_rates(TRUTH[:4], surveys(0.02))
    assert found["cover"].to_numpy() == pytest.approx(curve(np.arange(10), *TRUTH), abs=1e-3)


def test_a_reef_with_too_few_surveys_is_named():
    with pytest.raises(rs.DataError, match="'A' lack"):
        fit_least_squares(surveys(0.01).select(years=(2000, 2001)))
