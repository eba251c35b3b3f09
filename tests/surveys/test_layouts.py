import numpy as np
import pytest

from reefstan.errors import DataError, ReefstanWarning

TWO = [("A", "01", 2001, 0.1), ("A", "01", 2002, 0.25)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Reef,Site,Year,Hard coral (%)\nA,01,2001,10\nA,01,2002,25", {}),
        (
            "Location,Transect,SampleYear,CoralCov\nA,01,2001,10\nA,01,2002,25",
            {"reef": "Location", "site": "Transect", "year": "SampleYear", "cover": "CoralCov"},
        ),
        ("reef,site,year,Acr,Por\nA,01,2001,4,6\nA,01,2002,20,5", {"cover": ["acr", "por"]}),
        (
            "reef,site,year,hits,of\nA,01,2001,20,200\nA,01,2002,10,40",
            {"cover": "hits", "total": "of"},
        ),
        ("reef,site,year,hits\nA,01,2001,20\nA,01,2002,50", {"cover": "hits", "total": 200}),
        ("reef,site,2001,2002,2003,Mean\nA,01,10,25,ND,17.5", {}),
        ("reef,site,2001,2002,area_1000m\nA,01,10,25,3\nAverage cover,,10,25,\nSD,,0,0,", {}),
        ("reef,site,c2001,c2002,a2001\nA,01,10,25,3", {"year": ["c2001", "c2002"]}),
        ("reef;site;year;cover\nA;01;2001;10,000\nA;01;2002;25,000", {}),
        ("reef,site,X2001,X2002\nA,01,10,25", {}),
        ("reef,site,2000/01,2001/02\nA,01,10,25", {}),
        ("reef,site,taxon,2001,2002\nA,01,Hard coral,10,25\nA,01,Sand,90,75", {}),
        ("reef,site,when,cover\nA,01,3/4/2001,10\nA,01,5/6/2002,25", {"year": "when"}),
        ("reef,site,date,cover\nA,01,3/4/2001,10\nA,01,,ND\nA,01,5/6/2002,25", {}),
        ("reef,site,year,cover\nA,01,2001,10\n,,2002,25", {"fill_down": True}),
        ("reef,site,year,cover\nA,01,2001,10\nA,01,2002,25\nA,01,2003,-1", {"missing": -1}),
    ],
)
def test_layouts_give_the_same_surveys(rows, text, options):
    assert rows(text, **options) == TWO


LONG = """
    reef,site,year,kind,amount
    A,01,2001,Acropora,4
    A,01,2001,porites,6
    A,01,2001,Sargassum,30
    A,01,2002,Acropora,20
    A,01,2002,Porites,5
    A,01,2002,Sargassum,NA
    """
CORALS = {"cover": ["Acropora", "Porites"], "value": "amount"}


@pytest.mark.parametrize("group", ["kind", None])
def test_labels_of_a_long_table_are_summed(read, group):
    table = read(LONG, group=group, macroalgae="Sargassum", **CORALS).table
    np.testing.assert_allclose(table[["cover", "macroalgae"]], [[0.1, 0.3], [0.25, np.nan]])


def test_different_organisms_are_never_averaged_as_replicates(rows):
    with pytest.raises(DataError, match="column 'kind'.*differ in what they measure.*group='kind'"):
        rows(LONG, cover="amount")
    assert rows(LONG, cover="amount", repeats="sum") == [("A", "01", 2001, 0.4)]


def test_genera_within_a_group_are_summed_only_on_request(rows):
    text = "reef,year,group,genus,cover\nA,2001,Hard coral,Favia,4\nA,2001,Hard coral,Isopora,6"
    with pytest.raises(DataError, match="column 'genus'.*repeats='sum'"):
        rows(text)
    assert rows(text, repeats="sum") == [("A", "1", 2001, 0.1)]


def test_a_label_without_a_row_is_zero_only_on_request(rows):
    text = LONG.replace("    A,01,2002,Porites,5\n", "")
    with pytest.warns(ReefstanWarning, match="rows 5, 6: no row for .*absent='zero'"):
        assert rows(text, **CORALS) == TWO[:1]
    assert rows(text, absent="zero", **CORALS) == [TWO[0], ("A", "01", 2002, 0.2)]
    assert rows(LONG.replace("Porites,5", "Porites,ND"), absent="zero", **CORALS) == TWO[:1]


def test_a_missing_part_makes_the_sum_missing(read):
    surveys = read("reef,year,a,b\nA,2001,4,6\nA,2002,20,", cover=["a", "b"])
    assert surveys.years == [2001]
    assert surveys.left_out.to_numpy().tolist() == [[3, "cover is missing"]]


def test_parts_that_exceed_the_whole_are_refused(read):
    with pytest.raises(DataError, match="row 2: the parts of cover add up to 120%"):
        read("reef,year,a,b\nA,2001,60,60", cover=["a", "b"])


def test_transects_are_summed_within_and_averaged_between(read):
    surveys = read(
        """
        reef,year,transect,taxon,cover
        A,2001,1,Acropora,10
        A,2001,2,Acropora,30
        A,2001,3,Acropora,NA
        A,2001,2,Porites,10
        A,2001,1,Porites,2
        A,2001,3,Porites,50
        """,
        cover=["Acropora", "Porites"],
    )
    assert surveys.frame["cover"].tolist() == pytest.approx([(0.12 + 0.40) / 2])
    assert "Averaged: 2 transects or visits into 1 survey" in surveys.summary()


def test_sites_can_be_averaged_into_reefs(rows):
    text = "reef,site,year,cover\nA,1,2001,10\nA,2,2001,30"
    assert rows(text, site=False) == [("A", "1", 2001, 0.2)]


@pytest.mark.parametrize("column", ["habitat", "Lugar"])
def test_averaging_across_what_may_be_places_is_reported(rows, column):
    text = f"reef,{column},year,cover\nA,crest,2001,10\nA,slope,2001,30"
    with pytest.warns(ReefstanWarning, match=f"rows 2, 3: rows that differ in '{column}'"):
        rows(text)
    assert rows(text, transect=column) == [("A", "1", 2001, 0.2)]
    assert len(rows(text, site=column)) == 2


def test_coordinates_region_and_covariates_are_carried(read):
    text = """
        reef,year,rep,cover,Lat,Lon,Area,DHW,Zoning
        A,2001,1,10,-17,179.9,North,2,open
        A,2001,2,20,-17,-179.9,North,4,open
        """
    table = read(text, region="area", covariates=["dhw", "Zoning"]).table
    assert table.iloc[0, 4:].to_dict() == {
        "latitude": -17,
        "longitude": 179.9,
        "region": "North",
        "dhw": 3,
        "Zoning": "open",
    }
    with pytest.raises(DataError, match=r"row 3, column 'DHW'.*missing=\[-999\]"):
        read(text.replace(",4,", ",-999,"), covariates="dhw")
    with pytest.warns(ReefstanWarning, match="latitude is not carried"):
        assert "latitude" not in read(text.replace("-17,", "17°S,")).table


def test_titles_totals_and_footnotes_are_left_out_and_listed(read):
    surveys = read(
        """
        Reef survey,,,
        reef,site,year,cover
        ,,,%
        A,01,2001,10
        A,01,2002,25
        A,Mean,2002,25
        A Total,,,35
        Grand total,,,35
        SD,,,10.6
        Source: our 2021 report
        ,,,35
        """
    )
    assert surveys.frame["cover"].tolist() == [0.1, 0.25]
    assert surveys.left_out["row"].tolist() == [1, 3, 6, 7, 8, 9, 10, 11]
    assert "5 rows, a total or mean of other rows (rows 6, 7, 8, 9, 11)" in surveys.summary()


def test_places_that_sound_like_totals_or_missing_values_are_kept(rows):
    names = [("All Saints", "N"), ("B", "all"), ("Mean Rock", "ND"), ("Mean Rock", "SE")]
    text = "reef,site,year,cover\n" + "".join(f"{reef},{site},2001,10\n" for reef, site in names)
    assert [row[:2] for row in rows(text)] == names


def test_report_years_run_from_july(read):
    text = "reef,date,cover\nA,30/06/2001,10\nA,01/07/2001,20"
    assert read(text, year_basis="report").years == [2001, 2002]
    assert read(text).years == [2001]


def test_day_and_month_must_be_settled_only_when_the_year_depends_on_them(read):
    text = "reef,date,cover\nA,03/09/2001,10"
    assert read(text).years == [2001]
    with pytest.raises(DataError, match="row 2, column 'date'.*dayfirst="):
        read(text, year_basis="report")
    assert read(text, year_basis="report", dayfirst=True).years == [2002]
    assert read(text, year_basis="report", dayfirst=False).years == [2001]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,year,cover\nA,2001,10", {}, "holds the reef. Pass reef="),
        ("reef,a,cover\nA,2001,10", {}, "holds the year. Pass year="),
        ("reef,year,a\nA,2001,10", {}, "holds the cover. Pass cover="),
        ("reef,year,coral\nA,2001,10", {"cover": "corla"}, "Did you mean 'coral'"),
        (LONG, {**CORALS, "cover": "Acropra", "group": "kind"}, "Did you mean 'Acropora'"),
        ("reef,site,year,cover\n,1,2001,10\n,2,2001,9", {}, "column 'reef' is empty"),
        ("reef,year,cover\nA,2001,10\n,2002,20", {}, "row 3, column 'reef'.*fill_down=True"),
        ("reef,year,cover\nA,2001,10\nA,,20", {}, "row 3, column 'year': no year"),
        ("reef,year,cover\nA,2003,10\nA,20004,20", {}, "row 3, column 'year'.*'20004'"),
        ("reef,2003,20004\nA,10,20", {}, "heading '20004'"),
        ("reef,2003,2O04\nA,10,20", {}, "heading '2O04'"),
        ("reef,coral 2003,algae 2003\nA,10,20", {}, "more than one thing"),
        ("reef,year,cover\nA,1860,9\nA,2100,9\nA,2101,9", {}, "row 2.*limit of 200"),
        ("reef,year,cover\nA,2001,ND", {}, "every value of 'cover' is missing"),
        ("reef,year,cover\nA,2001,10", {"year_basis": "report"}, "needs survey dates"),
        ("reef,year,cover\nA,2001,10", {"units": "percnt"}, "Did you mean 'percent'"),
        ("reef,year,cover\nA,2001,10", {"total": 0}, "positive number"),
        ("reef,year,cover\nA,2001,10", {"dayfirst": "no"}, "True or False"),
    ],
)
def test_errors_name_the_cause_and_the_remedy(read, text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reef,year,cover\nA,2003,10\nA,1904,20\nA,2005,9", "row 3: 1904 is more than 40 years"),
        ("reef,year,date,cover\nA,2013,12/6/1993,10", "2013, disagrees with '12/6/1993'"),
        ("reef,year,cover\nA,2140,10\nA,2141,20", "in the future"),
        ("reef,year,cover,sand\nA,2001,10,5\nA,2002,7\nA,2003,9,5", "row 3: fewer cells"),
    ],
)
def test_doubtful_rows_are_reported(read, text, message):
    with pytest.warns(ReefstanWarning, match=message):
        assert "Check row" in read(text).summary()
