import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import reefstan as rs
from reefstan.cover.status import plots, read_areas, wording
from reefstan.cover.status.standing import standing
from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import Surveys


@pytest.fixture(scope="module")
def report(trend_fit):
    return trend_fit.report(area={"North": 3, "South": 1})


def known(cover, surveyed, noise=0.0):
    """`standing` of one unit, from 2001 on."""
    draws = np.array(cover) + noise * np.random.default_rng(0).normal(size=(2000, len(cover)))
    coords = {
        "year": 2001 + np.arange(len(cover)),
        "reef": ["a"],
        "reefs_surveyed": (("year", "reef"), np.array(surveyed)[:, None]),
    }
    return standing(xr.DataArray(draws[..., None], coords, ["draw", "year", "reef"])).iloc[0]


def test_the_page_opens_with_the_plot_and_keeps_jargon_for_the_end(report):
    page = re.sub(r'src="[^"]*"', "", report.render())
    order = ["<img", "In 2008, coral cover was", "long-term mean", "Regions</h2>"]
    order += ["most</h2>", "Map</h2>", "Each reef</h2>", "Outlook</h2>", "effort</h2>", "R-hat"]
    places = [page.index(text) for text in order]
    assert places == sorted(places)
    assert "ELPD" not in page
    assert "Do not rely" not in page


def test_tables_are_in_percent_and_agree_with_the_fit(report, trend_fit):
    area, row = {"North": 3, "South": 1}, report.tables["status"].iloc[0]
    now = trend_fit.mean_cover(area=area, years=2008)["median"].item()
    assert row["cover_percent"] == pytest.approx(100 * now)
    for name, before in (("previous", 2007), ("long_term", (2001, 2007))):
        change = trend_fit.change(before, 2008, area=area).iloc[0]
        assert row[f"{name}_change_points"] == pytest.approx(100 * change["difference"])
        assert row[f"{name}_p_decline"] == pytest.approx(change["p_decline"])
    assert report.tables["outlook"]["year"].tolist() == [2009, 2010, 2011]


def test_a_unit_is_judged_by_its_own_surveyed_years():
    row = known([0.9, 0.4, 0.3, 0.5, 0.1, 0.9], [0, 1, 1, 0, 1, 0])
    assert [row["year"], row["previous_year"], row["long_term_year"]] == [2005, 2003, 2002]
    assert [row["previous_change"], row["long_term_change"]] == pytest.approx([-0.2, -0.3])


@pytest.mark.parametrize(
    ("cover", "expected"),
    [
        ([0.3, 0.2], "fallen by about 10.0 percentage points (probability of a fall: over 99%)"),
        ([0.3, 0.282], "has probably fallen"),
        ([0.3, 0.3], "has not clearly changed"),
        ([0.2, 0.2, 0.3], "above the long-term mean of 20.0% for 2001–2002"),
        ([0.3], "no earlier survey"),
    ],
)
def test_sentences_claim_as_much_as_the_probability_allows(cover, expected):
    assert expected in " ".join(wording.status(known(cover, [1] * len(cover), 0.01), 1))


def test_failed_diagnostics_come_first_and_names_stay_text(brief_fit):
    names = ["<b>$x^$", "=1+1"]
    table = pd.DataFrame({"reef": names * 2, "site": 1, "year": [2001, 2001, 2002, 2002]})
    table = table.assign(cover=[0.1, 0.2, 0.3, 0.0], region=["North", "", "North", ""])
    with pytest.warns(ReefstanWarning, match="no regions"):
        page = rs.status_report(brief_fit(Surveys(table), model="trend")).render()
    assert page.index("Do not rely") < page.index("<img")
    assert "<b>$" not in page
    assert "&lt;b&gt;$x^$" in page


def test_bad_areas_are_refused_before_the_fit(rotating):
    with pytest.raises(DataError, match="Did you mean 'North'"):
        rs.status_report(rotating.surveys, area={"Nort": 1, "South": 1}, draws=10**9)


def test_a_file_of_areas_keeps_names_as_text(tmp_path):
    (file := tmp_path / "areas.csv").write_text("reef;km2\n01;1,5\n02;3\n")
    assert dict(read_areas(file)) == {"01": 1.5, "02": 3}
    file.write_text("reef,year,km2\na,2001,2\n")
    with pytest.raises(DataError, match="has 3 columns"):
        read_areas(file)


def test_reefs_on_both_sides_of_the_date_line_stay_together():
    assert plots.unwrapped(pd.Series([179.0, -179.0])).tolist() == [179, 181]
    assert plots.unwrapped(pd.Series([-1.0, 1.0])).tolist() == [-1, 1]


def test_a_failed_outlook_is_not_reported_as_passed(trend_fit, brief_fit):
    failed = brief_fit(trend_fit.surveys, model="trend")
    page = rs.status_report(rs.EnsembleFit({"trend": trend_fit, "other": failed})).render()
    opening, checks = page.split("<img", 1)[0], page.split("Checks of the calculation</h2>")[1]
    assert "Do not rely on the outlook" in opening
    assert "R-hat" not in opening
    assert "The calculation passed" not in checks
    assert "“other”: The" in checks


def test_a_name_on_the_map_covers_no_other_reef_or_name():
    reefs = pd.DataFrame({"reef": ["Alone", "First", "Second", "Third"], "median": 0.3})
    reefs = reefs.assign(
        latitude=[-14, -15, -15, -15], longitude=[146, 147, 147, 147], previous_p_decline=0.5
    )
    figure = plots.plot_map(reefs)
    figure.draw_without_rendering()
    labels = figure.axes[0].texts
    assert [label.get_text() for label in labels][:2] == ["Alone", "First"]
    boxes = [label.get_window_extent() for label in labels]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
