"""Means and changes, on draws that are known."""

import numpy as np
import pandas as pd
import pytest

from reefstan.cover.forecast import as_years
from reefstan.cover.grid import Grid
from reefstan.cover.mean_cover import MeanCover
from reefstan.engines import Sampling
from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import Surveys

# Reef a has two sites. In every draw, cover is the site's start x the year's factor x the draw's.
START = np.array([0.1, 0.3, 0.4, 0.6])
BY_YEAR = np.array([1.0, 0.5, 0.25])
BY_DRAW = np.linspace(0.5, 1.5, 101)


class Known(MeanCover):
    def __init__(self, late_start=False):
        rows = [("a", 1, 2001, "N"), ("a", 2, 2001, "N"), ("b", 1, 2003, "N"), ("c", 1, 2001, "S")]
        table = pd.DataFrame(rows, columns=["reef", "site", "year", "region"])
        self.surveys = Surveys(table.assign(cover=0.2))
        self.grid, self.sampling, self.settings = Grid.from_surveys(self.surveys), Sampling(), {}
        self.late_start = late_start

    def cover_draws(self, years, *, thin=1):
        cover = BY_DRAW[:, None, None] * BY_YEAR[years - 2001, None] * START
        return np.where(self.late_start & (years[:, None] < self.grid.first_year), np.nan, cover)

    def _years(self, years):
        return as_years(years, 2001, 2003)


@pytest.mark.parametrize(
    ("level", "area", "expected"),
    [
        ("all", None, [0.4]),
        ("region", None, [0.3, 0.6]),
        ("reef", None, [0.2, 0.4, 0.6]),
        ("all", {"N": 1, "S": 3}, [(0.3 + 3 * 0.6) / 4]),
        ("all", pd.Series({"a": 3, "b": 1, "c": 0}), [0.25]),
        ("region", {"a": 3, "b": 1, "c": 0}, [0.25, 0.6]),
    ],
)
def test_means_count_reefs_alike_or_by_area(level, area, expected):
    first = Known().mean_cover(level, area=area).query("year == 2001")
    assert first["median"].tolist() == pytest.approx(expected)
    assert first["lower"].tolist() == pytest.approx(0.55 * np.array(expected))


def test_years_without_surveys_are_marked_for_each_region():
    table = Known().mean_cover("region")
    assert table["surveyed"].tolist() == [True, False, True, True, False, False]
    assert Known().mean_cover()["reefs_surveyed"].tolist() == [2, 0, 1]


def test_change_pairs_the_draws():
    row = Known().change(2001, (2002, 2003)).iloc[0]
    assert row[["ratio_lower", "ratio", "ratio_upper"]].tolist() == pytest.approx([0.375] * 3)
    assert row[["before", "after", "difference"]].tolist() == pytest.approx([0.4, 0.15, -0.25])
    assert row["difference_upper"] == pytest.approx(-0.25 * 0.55)
    assert row["p_decline"] == 1
    assert Known().change(2001, 2003, "region")["surveyed"].tolist() == [True, False]


def test_a_site_that_starts_late_is_held_at_its_first_cover_with_a_warning():
    with pytest.warns(ReefstanWarning, match="holds 1 of 4 sites"):
        table = Known(late_start=True).mean_cover()
    assert table["median"][0] == pytest.approx((0.2 + 0.1 + 0.6) / 3)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        ({"a": 1, "b": 1}, "no value for the reef 'c'"),
        ({"N": 1}, "no value for the region 'S'"),
        ({"N": 1, "s": 1}, "'s', which is no region.*Did you mean 'S'"),
        ({"a": 1, "b": 1, "c": 1, "N": 1}, "'N', which is no reef"),
        ({"N": 1, "S": -1}, "area of 'S' must be 0 or more"),
        ({"N": np.nan, "S": 1}, "area of 'N'"),
        ({"N": "big", "S": 1}, "area of 'N'"),
        (pd.Series([1, 2, 3], ["N", "N", "S"]), "'N' twice"),
        ({"N": 0, "S": 0}, "Every area is 0"),
        ([1, 2], "must map each reef"),
    ],
)
def test_bad_areas_are_refused_by_name(area, message):
    with pytest.raises(DataError, match=message):
        Known().mean_cover(area=area)


@pytest.mark.parametrize("before", [(2003, 2001), "2001", 2001.5, (2001, 2002, 2003), 1990, 2003])
def test_bad_periods_are_refused(before):
    with pytest.raises(DataError, match=r"before|years 2001 to 2003"):
        Known().change(before, 2003)


def test_the_bleaching_model_answers_too(pooled_fits, bleaching_train):
    raw = bleaching_train.frame.groupby(["year", "reef"])["cover"].mean().groupby("year").mean()
    found = pooled_fits["partial"].mean_cover(years=2008)
    assert found["median"].item() == pytest.approx(raw[2008], abs=0.05)
