"""The real files, against what plain pandas makes of them; and the platforms' exports."""

import numpy as np
import pandas as pd
import pytest

from reefstan.errors import DataError, ReefstanWarning
from reefstan.surveys import read_surveys

THESIS_REEFS = [
    *("YONGE REEF", "PANDORA REEF", "MIDDLE REEF(19011)", "JOHN BREWER REEF", "MYRMIDON REEF"),
    *("DIP REEF", "DAVIES REEF", "CHICKEN REEF", "BROOMFIELD REEF", "WRECK ISLAND REEF"),
    *("ONE TREE REEF", "21529S", "SNAKE (22088)", "LADY MUSGRAVE REEF", "GANNETT CAY REEF"),
]


@pytest.fixture
def aims(real_data):
    return real_data / "aims/ltmp_hc_sc_a_by_site.csv"


def test_aims_photo_transects(aims):
    raw = pd.read_csv(aims).query("GROUP_CODE == 'Hard Coral'")
    raw = raw.sort_values(["REEF_NAME", "SITE_NO", "YEAR_CODE"])
    table = read_surveys(aims).table
    assert len(table) == 4218
    assert table["reef"].tolist() == raw["REEF_NAME"].tolist()
    assert table["year"].tolist() == (raw["YEAR_CODE"] // 100 + 1).tolist()
    assert table["cover"].tolist() == (raw["COVER"] / 100).tolist()
    assert table["region"].tolist() == raw["SECTOR"].tolist()
    assert "macroalgae" not in table


@pytest.mark.parametrize(
    "options", [{}, {"year_basis": "calendar"}, {"cover": ["Hard Coral", "Soft Coral"]}]
)
def test_the_spreadsheet_copy_gives_the_same_surveys(aims, real_data, options):
    copy = read_surveys(real_data / "aims/resaved/wide_excel_dates.csv", **options)
    pd.testing.assert_frame_equal(copy.table, read_surveys(aims, **options).table)


def test_the_thesis_has_450_observations(aims):
    surveys = read_surveys(aims, year_basis="calendar")
    assert len(surveys.select(reefs=THESIS_REEFS, years=(1995, 2004))) == 450
    assert "378 transects or visits into 189 surveys" in surveys.summary()


def test_aims_algae_is_macroalgae_only_on_request_and_with_a_warning(aims):
    with pytest.warns(ReefstanWarning, match="includes turf"):
        table = read_surveys(aims, macroalgae="Algae").table
    first = table.query("reef == 'LOW ISLANDS REEF' and site == '1' and year == 1993")
    assert first["macroalgae"].item() == pytest.approx(0.3064)


def test_aims_manta_tow(real_data):
    path = real_data / "aims/manta-tow-by-reef.csv"
    means = pd.read_csv(path).groupby(["REEF_NAME", "REPORT_YEAR"])["MEAN_LIVE_CORAL"].mean()
    frame = read_surveys(path).frame
    np.testing.assert_allclose(frame["cover"], means / 100)
    assert set(frame["site"]) == {"1"}


def test_cremp(real_data):
    path = real_data / "cremp/CREMP_Pcover_2023_TaxaGroups.csv"
    raw = pd.read_csv(path).sort_values(["Site_name", "StationID", "Year"])
    table = read_surveys(path).table
    assert (len(table), (table["cover"] == 0).sum()) == (3918, 112)
    np.testing.assert_allclose(table[["cover", "macroalgae"]], raw[["Stony_coral", "Macroalgae"]])
    assert table["region"].tolist() == raw["Subregion"].tolist()
    in_percent = raw.assign(
        Stony_coral=raw["Stony_coral"] * 100, Macroalgae=raw["Macroalgae"] * 100
    )
    np.testing.assert_allclose(read_surveys(in_percent).frame["cover"], table["cover"])


def test_ncrmp_strata_weighted_by_area_give_the_published_means(real_data):
    table = read_surveys(real_data / "ncrmp/keys_sites.csv").table
    assert len(table) == len(table.drop_duplicates(["reef", "site"])) == 560
    assert table[["latitude", "longitude", "region"]].notna().all(axis=None)
    strata = pd.read_csv(real_data / "ncrmp/keys_strata.csv")
    area = strata.groupby(["YEAR", "STRAT"])["NTOT"].sum()
    means = [
        np.average(cover, weights=area[year][cover.index])
        for year in (2014, 2016, 2018)
        for cover in [table[table["year"] == year].groupby("reef")["cover"].mean()]
    ]
    published = pd.read_csv(real_data / "ncrmp/keys_published.csv")["avCvr"] / 100
    np.testing.assert_allclose(means, published, rtol=1e-6)


AVG = "percent_cover_benthic_category_avg"


@pytest.mark.parametrize(
    "text",
    [
        f"""
        project,site,latitude,sample_date,{AVG}_macroalgae,{AVG}_hard_coral,{AVG[:-3]}sd_hard_coral
        Fiji,Namena,-17.1,2019-05-02,10,31.5,4
        Fiji,Namena,-17.1,2021-05-02,20,25,3
        """,
        """
        Site,Latitude,Year,Month,Day,Percent cover by benthic category average
        Namena,-17.1,2019,5,2,"{'Hard coral': 31.5, 'Macroalgae': 10.0, 'Sand': None}"
        Namena,-17.1,2021,5,2,"{""Hard coral"": 25, ""Macroalgae"": 20, ""Sand"": null}"
        """,
        f"""
        site,latitude,sample_date,benthicpit_{AVG}_hard_coral,benthiclit_{AVG}_hard_coral,\
benthicpit_{AVG}_macroalgae
        Namena,-17.1,2019-05-02,30,33,10
        Namena,-17.1,2020-05-02,NA,NA,NA
        Namena,-17.1,2021-05-02,NA,25,20
        """,
    ],
    ids=["mermaidr", "api", "summary"],
)
def test_mermaid_sample_events(read, text):
    surveys = read(text)
    assert "MERMAID" in surveys.summary()
    assert surveys.table.pop("date").astype(str).tolist() == ["2019-05-02", "2021-05-02"]
    assert surveys.table.drop(columns="date").to_numpy().tolist() == [
        ["Namena", "1", 2019, 0.315, 0.1, -17.1],
        ["Namena", "1", 2021, 0.25, 0.2, -17.1],
    ]


@pytest.fixture
def points():
    columns = ["site_name", "survey_transect_number", "image_disabled"]
    columns += ["point_machine_classification", "point_human_classification"]
    records = [
        *[("North", 1, False, "ACR", "")] * 2,
        ("North", 1, False, "ACR", "SAND"),
        ("North", 1, False, "HAL", ""),
        ("North", 1, True, "ACR", ""),
        ("North", 1, False, "", ""),
        *[("North", 2, False, "SAND", "")] * 2,
        ("South", 1, False, "SAND", "POR"),
    ]
    frame = pd.DataFrame(records, columns=columns).assign(site_reef_name="Heron")
    return frame.assign(**{"survey_start_date (UTC)": "2022-03-04T01:00:00Z"})


GROUPS = {"ACR": "HC", "POR": "HC", "HAL": "MA", "SAND": "AB"}


def test_reefcloud_points_are_counted_by_transect(points):
    for who in ("human", "machine"):
        points[f"point_{who}_group_code"] = points[f"point_{who}_classification"].map(GROUPS)
    surveys = read_surveys(points)
    assert surveys.table.drop(columns="date").to_numpy().tolist() == [
        ["Heron", "North", 2022, (2 / 4 + 0) / 2, (1 / 4 + 0) / 2],
        ["Heron", "South", 2022, 1, 0],
    ]
    assert surveys.left_out.to_numpy().tolist() == [
        [5, "image disabled"],
        [6, "point not classified"],
    ]
    assert read_surveys(points, cover="ACR").frame["cover"].tolist() == [0.25, 0]


def test_reefcloud_labels_without_groups_need_the_label_set(points):
    with pytest.raises(DataError, match="labelset=.*'ACR', 'HAL'"):
        read_surveys(points)
    labelset = pd.DataFrame({"CODE": list(GROUPS), "FUNCTIONAL GROUP": list(GROUPS.values())})
    for options in ({"labelset": labelset}, {"cover": ["ACR", "POR"]}):
        assert read_surveys(points, **options).frame["cover"].tolist() == [0.25, 1]
    with pytest.raises(DataError, match="no functional group for the labels 'ACR'"):
        read_surveys(points, labelset=labelset[1:])


def test_reefcloud_labels_take_the_group_that_they_have_elsewhere(points):
    points["point_human_group_code"] = points["point_human_classification"].map(GROUPS)
    with pytest.raises(DataError, match="labelset=.*no group: 'ACR', 'HAL'"):
        read_surveys(points)
    points["point_machine_group_code"] = ["BL_HC", "", "", "MA", *[""] * 5]
    assert read_surveys(points).frame["cover"].tolist() == [0.25, 1]


def test_mermaid_whole_percentages_are_not_counts(rows):
    heading = ",".join(f"{AVG[:-4]}_{group}" for group in ("hard_coral", "sand"))
    text = f"site,sample_date,{heading}\nNamena,2019-05-02,30,70\nNamena,2021-05-02,24,76"
    assert [row[3] for row in rows(text)] == [0.3, 0.24]


def test_a_gcrmn_dataset_has_zeros_only_for_the_groups_that_it_records(read):
    table = read(
        """
        datasetID,locality,decimalLatitude,decimalLongitude,parentEventID,year,category,\
subcategory,genus,measurementValue
        1,Anvil,-17,149,1,2001,Hard coral,NA,Porites,10
        1,Anvil,-17,149,1,2001,Hard coral,NA,Favia,20
        1,Anvil,-17,149,2,2001,Algae,Macroalgae,NA,40
        2,NA,-18,150,NA,2001,Hard coral,NA,NA,25
        3,Brig,-19,151,NA,2001,Algae,Macroalgae,NA,60
        """
    ).table
    assert table["reef"].tolist() == ["-18, 150", "Anvil"]
    np.testing.assert_allclose(table[["cover", "macroalgae"]], [[0.25, np.nan], [0.15, 0.2]])
