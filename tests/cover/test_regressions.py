import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reefstan.cover.levels import cover_of, level_of
from reefstan.cover.regressions import regression_forecasts


def table(levels):
    """From years x reefs x sites."""
    index = pd.MultiIndex.from_product(map(range, levels.shape), names=["year", "reef", "site"])
    return pd.DataFrame({"cover": cover_of(levels.ravel())}, index).reset_index()


def targets(history, lead):
    last = history[history["year"] == history["year"].max()].reset_index(drop=True)
    return last.assign(year=last["year"] + lead, lead=lead)


@pytest.mark.parametrize(("lead", "fitted_lead"), [(1, 1), (2, 2), (9, 4)])
def test_the_line_is_least_squares_with_its_residuals(lead, fitted_lead):
    levels = np.random.default_rng(1).normal(3, 0.5, (6, 2, 2))
    _, draws = regression_forecasts(table(levels), targets(table(levels), lead))["line"]
    x, y = levels[:-fitted_lead].ravel(), levels[fitted_lead:].ravel()
    line = stats.linregress(x, y)
    residuals = np.quantile(y - line.slope * x, [0.25, 0.5, 0.75])
    expected = line.slope * levels[-1].ravel() + residuals[:, None]
    found = np.quantile(level_of(draws), [0.25, 0.5, 0.75], axis=0)
    np.testing.assert_allclose(found, expected, atol=0.005)


def test_the_regression_learns_a_rule_in_its_predictors():
    levels = list(np.random.default_rng(1).normal(3, 0.5, (1, 8, 3)))
    for _ in range(6):
        reef = np.mean(levels, axis=2, keepdims=True)
        fall = np.minimum(reef[-1] - reef[-2], 0) if len(reef) > 1 else 0
        levels.append(
            0.2 * levels[-1] + 0.3 * reef[-1] + 0.5 * np.mean(levels, axis=0) + fall - 0.1
        )
    history = table(np.array(levels[:-1]))
    found = regression_forecasts(history, targets(history, 1))
    np.testing.assert_allclose(found["regression"][0], cover_of(levels[-1].ravel()), atol=1e-8)
    assert not np.allclose(found["line"][0], found["regression"][0], atol=1e-3)


@pytest.mark.parametrize(("years", "names"), [(1, []), (8, []), (9, ["line"])])
def test_a_short_history_allows_fewer(years, names):
    history = table(np.random.default_rng(1).normal(3, 0.5, (years, 1, 1)))
    assert list(regression_forecasts(history, targets(history, 1))) == names
