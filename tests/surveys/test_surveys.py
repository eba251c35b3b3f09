import numpy as np
import pandas as pd
import pytest

from reefstan.errors import DataError
from reefstan.surveys import Surveys, plot_series, read_surveys


@pytest.fixture
def table():
    return pd.DataFrame(
        {
            "year": [2005, 2001, 2001, 2002],
            "reef": ["Davies Reef", "Davies Reef", "=Récif $1$", "Davies Reef"],
            "site": ["01", "01", "-2", "01"],
            "cover": [0.004, 0.001, 0.0, 0.1 / 30],
            "macroalgae": [0.5, np.nan, 0.25, 1],
            "depth": [5.0, 5.0, 9.5, 5.0],
            "zoning": ["open", "open", "closed", "open"],
        },
        index=[7, 7, 3, 1],
    )


def test_frame_is_tidy_sorted_and_a_copy(table):
    surveys = Surveys(table, source=r"C:\Users\ana\surveys.csv")
    assert list(surveys.frame) == ["reef", "site", "year", "cover"]
    assert surveys.frame["year"].to_dict() == {0: 2001, 1: 2001, 2: 2002, 3: 2005}
    assert (surveys.source, surveys.reefs) == ("surveys.csv", ["=Récif $1$", "Davies Reef"])
    changed = surveys.table
    changed.loc[0, "cover"] = 9
    assert surveys.frame["cover"].max() == 0.004


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cover": [0.1, 20, 0.1, 0.1]}, "row 2, column 'cover': not a fraction"),
        ({"cover": [0.1, 0.1, np.nan, 0.1]}, "row 3, column 'cover'"),
        ({"year": [2001, 20004, 2002, 2003]}, "row 2, column 'year'"),
        ({"year": [2001.5, 2004, 2002, 2003]}, "row 1, column 'year'"),
        ({"year": [1850, 2004, 2002, 2100]}, "limit of 200 years"),
        ({"year": 2001}, "rows 1, 2, 4.*two rows for one year"),
        ({"site": ["1", None, "1", "1"]}, "row 2, column 'site': no name"),
    ],
)
def test_a_table_built_by_hand_is_checked(table, change, message):
    with pytest.raises(DataError, match=message):
        Surveys(table.assign(**change))


def test_too_many_sites_are_refused():
    sites = pd.DataFrame({"reef": "A", "site": range(100_001), "year": 2001, "cover": 0.1})
    with pytest.raises(DataError, match="limit of 100,000 sites"):
        Surveys(sites)


def test_select(table):
    surveys = Surveys(table, simulated=True)
    assert surveys.select(years=(2002, 2005)).years == [2002, 2005]
    assert surveys.select(years=(None, 2002)).years == [2001, 2002]
    assert surveys.select(years=range(2001, 2005)).years == [2001, 2002]
    chosen = surveys.select(reefs="DAVIES REEF", years=2001)
    assert (len(chosen), chosen.simulated) == (1, True)
    assert surveys.subset(surveys.frame["cover"] == 0).reefs == ["=Récif $1$"]


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"reefs": ["Davis Reef"]}, "Did you mean 'Davies Reef'"),
        ({"reefs": ["davies"]}, "Did you mean 'Davies Reef'"),
        ({"reefs": []}, "leaves no surveys"),
        ({"years": (2003, 2004)}, "run from 2001 to 2005"),
        ({"years": (2005, 2001)}, r"\(first, last\)"),
        ({"years": [2001, 2002, 2005]}, r"\(first, last\)"),
    ],
)
def test_a_bad_selection_is_explained(table, selection, message):
    with pytest.raises(DataError, match=message):
        Surveys(table).select(**selection)


@pytest.mark.parametrize("simulated", [True, False])
def test_surveys_read_back_with_no_arguments(table, tmp_path, simulated):
    surveys = Surveys(table, simulated=simulated)
    path = surveys.to_csv(tmp_path / "tidy.csv")
    assert "\n=" not in path.read_text(encoding="utf-8")
    for source in (path, surveys.table):
        again = read_surveys(source)
        pd.testing.assert_frame_equal(again.table, surveys.table, check_exact=True)
        assert again.simulated is simulated
        assert ("simulated" in repr(again)) is simulated


def test_the_summary_counts_gaps(table):
    summary = str(Surveys(table))
    assert "4 surveys of 2 sites on 2 reefs, 2001-2005" in summary
    assert "2 site-years not surveyed" in summary
    assert "2003-2004 at Davies Reef, site 01" in summary


def test_the_plot_breaks_its_lines_at_gaps_and_keeps_names_as_text(table):
    figure = plot_series(Surveys(table, simulated=True))
    assert "simulated" in figure.get_suptitle()
    assert [ax.get_title() for ax in figure.axes] == [r"=Récif \$1\$", "Davies Reef"]
    solid = figure.axes[1].lines[1]
    np.testing.assert_allclose(solid.get_ydata(), [0.1, 1 / 3, np.nan, np.nan, 0.4])


def test_many_reefs_are_plotted_as_means_by_region():
    reefs = pd.DataFrame({"reef": np.arange(30).repeat(2), "site": ["a", "b"] * 30, "year": 2001})
    reefs = reefs.assign(cover=[0.1, 0.3] * 30, region=["North"] * 20 + ["South"] * 40)
    axes = plot_series(Surveys(reefs)).axes
    assert [ax.get_title() for ax in axes] == ["North: 10 reefs", "South: 20 reefs"]
    assert axes[0].lines[1].get_ydata() == pytest.approx([20])
