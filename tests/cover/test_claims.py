"""What tables and statements may claim."""

import warnings

import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.bleaching.identification import QUANTITIES, judge
from reefstan.cover.forecast import with_last_survey

SURVEYS = rs.Surveys(
    pd.DataFrame(
        {
            "reef": ["old", "old", "new", "new"],
            "site": ["1", "2", "1", "1"],
            "year": [2012, 2014, 2014, 2021],
            "cover": 0.3,
        }
    ),
    simulated=True,
)


@pytest.mark.parametrize(
    ("width", "prior_width", "sensitivity", "identified"),
    [
        (0.1, 2, 0.01, [True] * 6),
        (0.3, 2, 0.01, [True] * 5 + [False]),
        (2.6, 9, 0.0, [False] * 6),
        (0.1, 0.12, 0.01, [False] * 6),
        (0.1, 2, 0.2, [False] * 6),
        (0.1, 2, np.nan, [False] * 6),
    ],
)
def test_identified_means_narrow_and_owed_to_the_surveys(
    width, prior_width, sensitivity, identified
):
    draws = np.linspace(0, 1 / 0.9, 201)[:, None, None] * np.ones((1, len(QUANTITIES)))
    table = judge(width * draws, prior_width * draws, np.full((1, 6), sensitivity))
    assert table["width"].to_numpy() == pytest.approx(width)
    assert table["identified"].tolist() == identified


def test_a_forecast_gives_each_last_survey_and_warns_of_old_ones():
    cells = SURVEYS.frame[["reef", "site"]].drop_duplicates(ignore_index=True)
    forecast = rs.Forecast(cells.assign(year=2024), np.zeros((5, 3)), SURVEYS)
    with pytest.warns(rs.ReefstanWarning, match="2 of 3 sites.*12 years at old.* in 2012"):
        assert forecast.summary()["last_surveyed"].tolist() == [2021, 2012, 2014]


def test_a_reef_was_last_surveyed_when_any_of_its_sites_was():
    with warnings.catch_warnings(action="error"):
        table = with_last_survey(pd.DataFrame({"reef": ["old", "unseen"]}), SURVEYS, year=2019)
    assert table["last_surveyed"].tolist() == pytest.approx([2014, np.nan], nan_ok=True)


def test_surveys_of_weight_zero_are_no_part_of_a_forecasts_history(bleaching_train, brief_fit):
    years = bleaching_train.frame["year"]
    forecast = brief_fit(bleaching_train, pooling="complete", weights=years < 2008).forecast(2008)
    assert forecast.summary()["last_surveyed"].max() == 2007
    with warnings.catch_warnings(action="error"):
        assert forecast.score(bleaching_train).loc["model", "n"] == (years == 2008).sum()
